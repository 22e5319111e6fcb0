"""A rolled hedge (Levendis, 2023, section 6.4.3): at the end of each period it is sold, and
instruments of the same moneyness and maturity are bought in new amounts.

The amounts depend on how far the liability is then in the money. They are optimised at a few such
points, each on the optimiser's scenarios that lie near it, and interpolated for the unseen ones.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.hedging.optimise import solvers
from xlvapricing.hedging.settings import HedgeSettings
from xlvapricing.hedging.static import report
from xlvapricing.hedging.static.hedge import StaticHedge
from xlvapricing.hedging.static.report import Profits
from xlvapricing.horizon.future_market import FutureMarket
from xlvapricing.horizon.instruments import Instrument, revalue
from xlvapricing.horizon.liabilities import Owed
from xlvapricing.horizon.market import Market
from xlvapricing.horizon.revaluation import Values
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray

_QUANTILES = np.array(
    [0.004, 0.025, 0.08, 0.17, 0.28, 0.39, 0.5, 0.61, 0.72, 0.83, 0.92, 0.975, 0.996]
)
_NEIGHBOURS_SHARE, _NEIGHBOURS_EACH = 0.1, 20
_MOVING_SHAPES = 4


@dataclass(frozen=True)
class _Period:
    """A row for each scenario. Gains are over the period, less interest on the value at its start."""

    position: FloatArray
    liability: FloatArray
    liability_gain: FloatArray
    prices: FloatArray
    gains: FloatArray
    growth: FloatArray
    half_spreads: FloatArray

    def take(self, rows: Any) -> "_Period":
        return _Period(**{name: each[rows] for name, each in vars(self).items()})


def _bought_at(instrument: Instrument, start: float, market: Market) -> Instrument:
    """Swaps and q-forwards are struck afresh."""
    strike = instrument.strike if instrument.is_on_index else math.nan
    return replace(instrument, start=start, strike=strike).struck(market)


def _at_point(near: _Period, point: float) -> FloatArray:
    """The liability's gains as they would be if all these scenarios began at `point`."""
    spreads = near.gains.std(axis=0)
    risky = spreads > 1e-9 * np.abs(near.prices).mean(axis=0)
    if not risky.any():
        return near.liability_gain
    shapes, sizes, _ = np.linalg.svd(near.gains[:, risky] / spreads[risky], full_matrices=False)
    shapes = shapes[:, sizes > 1e-7 * sizes[0]]
    distance = (near.position - point) / (np.ptp(near.position) or 1.0)
    moving = distance[:, None] * shapes[:, :_MOVING_SHAPES]
    fitted = np.linalg.lstsq(np.hstack([moving, shapes]), near.liability_gain, rcond=1e-9)[0]
    return near.liability_gain - moving @ fitted[: moving.shape[1]]


def _optimise(
    seen: _Period, dealing: solvers.Dealing, settings: HedgeSettings
) -> tuple[FloatArray, FloatArray]:
    """The points, and at each the units followed by what they cost above the liability's value.
    A budget in `settings` is that margin's limit."""
    count = max(round(_NEIGHBOURS_SHARE * len(seen.gains)), _NEIGHBOURS_EACH * seen.gains.shape[1])
    points, results = np.unique(np.quantile(seen.position, _QUANTILES)), []
    for point in points.tolist():
        near = seen.take(np.argsort(np.abs(seen.position - point), kind="stable")[:count])
        prices, owed, growth = near.prices.mean(axis=0), near.liability.mean(), near.growth[:, None]
        terms = replace(dealing, prices=prices, half_spreads=near.half_spreads.mean(axis=0))
        budget = settings.budget_for(owed) if settings.budget is None else owed + settings.budget
        limited = replace(settings, budget=budget, budget_share=None)
        target, values = _at_point(near, point) + owed * near.growth, near.gains + prices * growth
        units = solvers.solve(target, values, terms, limited)
        results.append(np.append(units, units @ prices - owed))
    return points, np.array(results)


def _later_settings(hedge: StaticHedge, today: float) -> HedgeSettings:
    settings = replace(hedge.problem.settings, lot=None)
    if settings.match == "greeks" or settings.method == "exact":
        note("After the first period, the rolled hedge matches scenarios by least squares.")
        settings = replace(settings, method="least_squares")
    return (
        settings if settings.budget is None else replace(settings, budget=settings.budget - today)
    )


def _period(
    hedge: StaticHedge,
    instruments: Sequence[Instrument],
    future: FutureMarket,
    end: float,
    owed: tuple[Owed, Owed],
) -> _Period:
    start, (before, after) = instruments[0].start, owed
    growth = future.cash(end) / future.cash(start)
    if start > 0.0:
        prices = revalue(instruments, future, start)
    else:
        prices = np.tile(np.asarray(hedge.dealing.prices), (future.size, 1))
    levels = [future.level(asset, start) / spot for asset, spot in enumerate(future.market.spots)]
    scales = [levels[each.number(future.market)] ** each.is_on_index for each in instruments]
    return _Period(
        before.position,
        before.values.live,
        after.values.total - before.values.total * growth,
        prices,
        revalue(instruments, future, end) - prices * growth[:, None],
        growth,
        np.column_stack(scales) * hedge.dealing.half_spreads,
    )


def rolled(hedge: StaticHedge) -> dict[str, list[Any]]:
    """Each period's own profit, and the total from today. The first period holds `hedge`."""
    problem, market = hedge.problem, hedge.problem.market
    ends, today = report.report_times(hedge, problem.horizon), hedge.liability_value
    series = [hedge.instruments]
    series += [[_bought_at(e, start, market) for e in series[0]] for start in ends[:-1].tolist()]
    future = problem.future(ends, [each for instruments in series for each in instruments])
    settings = _later_settings(hedge, today)
    dealing = replace(hedge.dealing, lots=np.zeros(hedge.units.size))
    maturities = np.array([each.maturity for each in hedge.instruments])
    undated, outlives = np.isnan(maturities), maturities > problem.horizon + 1e-9
    zeros, half = np.zeros(future.size), future.size // 2
    before = Owed(Values(zeros, zeros + today), zeros)
    rows = []
    last_units: FloatArray = np.zeros((half, hedge.units.size))
    totals: FloatArray = np.zeros((2, half))
    for instruments, end in zip(series, ends.tolist(), strict=True):
        after = problem.owed.revalue(future, end)
        period = _period(hedge, instruments, future, end, (before, after))
        unseen = period.take(slice(half, None))
        if instruments is hedge.instruments:
            units = np.tile(hedge.units, (half, 1))
            margin = unseen.prices @ hedge.units - today
        else:
            try:
                points, results = _optimise(period.take(slice(half)), dealing, settings)
            except InputError as error:
                raise InputError(
                    f"At the roll at {instruments[0].start:g} years: {error}"
                ) from None
            *columns, margin = (np.interp(unseen.position, points, each) for each in results.T)
            units = np.column_stack(columns)
        traded = np.abs(units - undated * last_units) + outlives * np.abs(last_units)
        spreads = (traded * unseen.half_spreads).sum(axis=1)
        gain = (units * unseen.gains).sum(axis=1) - unseen.liability_gain
        profits = Profits(
            -unseen.liability_gain,
            gain - spreads * unseen.growth,
            gain + margin * unseen.growth,
            math.sqrt(np.mean(after.values.total**2)),
        )
        totals = totals * unseen.growth + [profits.unhedged, profits.hedged]
        row = {"time": end, "cost": float(np.mean(unseen.liability + margin + spreads))}
        row |= profits.measures(settings.level)
        for name, measure in (("mean", np.mean), ("deviation", np.std)):
            row[f"total_{name}_unhedged"], row[f"total_{name}_hedged"] = measure(totals, axis=1)
        rows.append(row | report.basis_of(after.proxy_error, future.real_world))
        before, last_units = after, units
    return report.as_columns(rows)
