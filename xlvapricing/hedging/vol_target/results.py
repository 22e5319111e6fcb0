"""What a managed fund earns and risks: its distribution by target and horizon, and one path."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.hedging.vol_target.fund import Future, Market, TargetSettings, past_market
from xlvapricing.market.history import PriceHistory
from xlvapricing.models.base import IndexModel
from xlvapricing.numerics.arrays import FloatArray

Row = dict[str, Any]


def _outcomes(
    market: Market, targets: Sequence[float | None], periods: int, most: float
) -> FloatArray:
    """By target, then by measure (as `_summary` unpacks them), then by path."""
    years, measures = periods / market.calendar.per_year, []
    for target in targets:
        weights = market.weights(target, most)
        returns, weights = market.fund_returns(weights)[:, :periods], weights[:, :periods]
        values = returns.cumsum(axis=1)
        falls = np.maximum.accumulate(np.maximum(values, 0.0), axis=1) - values
        measures.append(
            [
                values[:, -1] / years,
                returns.std(axis=1, ddof=1) * math.sqrt(market.calendar.per_year),
                -np.expm1(-falls.max(axis=1)),
                weights.mean(axis=1),
                np.abs(np.diff(weights, axis=1)).sum(axis=1) / years,
            ]
        )
    return np.array(measures)


def _summary(outcomes: FloatArray) -> Row:
    returns, vols, drawdowns, weights, turnovers = outcomes
    spread = float(returns.std())
    standard = (returns - returns.mean()) / spread if spread > 1e-12 else None
    quantiles = np.quantile(returns, [0.0, 0.05, 0.5, 0.95, 1.0]).tolist()
    names = ("min_return", "return_5", "median_return", "return_95", "max_return")
    return {
        "mean_return": float(returns.mean()),
        "mean_vol": float(vols.mean()),
        "vol_of_vol": float(vols.std()),
        "return_std_dev": spread,
        "skewness": None if standard is None else float((standard**3).mean()),
        "kurtosis": None if standard is None else float((standard**4).mean()),
        **dict(zip(names, quantiles, strict=True)),
        "vol_5": float(np.quantile(vols, 0.05)),
        "vol_95": float(np.quantile(vols, 0.95)),
        "mean_drawdown": float(drawdowns.mean()),
        "mean_weight": float(weights.mean()),
        "turnover": float(turnovers.mean()),
        "paths": returns.size,
    }


def _count_periods(horizon: float, per_year: float) -> int:
    periods = round(horizon * per_year)
    if periods < 2:
        raise InputError(
            f"horizon is {horizon:g} years, but a volatility needs two periods or more."
        )
    return periods


def _need(history: PriceHistory | None) -> PriceHistory:
    if history is None:
        raise InputError("Give a model to simulate, or prices to run the strategy on, or both.")
    return history


def distribution(
    targets: Sequence[float],
    horizons: Sequence[float],
    model: IndexModel | None,
    history: PriceHistory | None,
    settings: TargetSettings,
) -> list[Row]:
    """For each horizon, a row for each target and one for the index. All share their paths."""
    funds, most = [*targets, None], settings.max_weight
    if model is None:
        past = past_market(_need(history), settings)
        per_year, available = past.calendar.per_year, past.index.shape[1]
        counts = [_count_periods(horizon, per_year) for horizon in horizons]
        if max(counts) > available:
            raise InputError(
                f"horizon is {max(horizons):g} years, but prices has {available / per_year:.2f} left "
                f"after the {past.calendar.window:,} returns of the first forecast."
            )
        parts = [[_outcomes(each, funds, n, most) for each in past.stretches(n)] for n in counts]
    else:
        future = Future(model, history, settings)
        counts = [_count_periods(horizon, future.calendar.per_year) for horizon in horizons]
        blocks = future.each_block(
            max(counts), lambda market: [_outcomes(market, funds, n, most) for n in counts]
        )
        parts = [list(part) for part in zip(*blocks, strict=True)]
    return [
        {"horizon": horizon, "fund": "index" if target is None else "managed", "target": target}
        | _summary(outcomes)
        for horizon, part in zip(horizons, parts, strict=True)
        for target, outcomes in zip(funds, np.concatenate(part, axis=2), strict=True)
    ]


def one_path(
    target: float,
    horizon: float | None,
    model: IndexModel | None,
    history: PriceHistory | None,
    settings: TargetSettings,
) -> dict[str, list[Any]]:
    """A row for each change of weight, and one for the end: the last `horizon` years of the
    history, or a model's first scenario."""
    dates = None
    if model is None:
        market, period = past_market(_need(history), settings), settings.period(_need(history))
        count, every = market.index.shape[1], market.calendar.rebalance_every
        wanted = count if horizon is None else _count_periods(horizon, market.calendar.per_year)
        first = max(count - wanted, 0) // every * every
        if period.dates is not None:
            opens = np.flatnonzero(~period.gaps())[-count:]
            dates = period.dates[np.append(opens, opens[-1] + 1)]
    else:
        future = Future(model, history, settings)
        first, count = 0, _count_periods(horizon or 1.0, future.calendar.per_year)
        market = future.first_path(count)
    rows = np.append(np.arange(first, count, market.calendar.rebalance_every), count)
    weights = market.weights(target, settings.max_weight)

    def value(returns: FloatArray) -> list[float]:
        logs = np.append(0.0, returns[0].cumsum())
        return np.exp(logs[rows] - logs[first]).tolist()

    return {
        "time": ((rows - first) / market.calendar.per_year).tolist(),
        "index": value(market.index),
        "fund": value(market.fund_returns(weights)),
        "forecast_vol": [*market.forecast[0, rows[:-1]].tolist(), None],
        "weight": [*weights[0, rows[:-1]].tolist(), None],
        **({} if dates is None else {"date": dates[rows].astype(str).tolist()}),
    }
