"""A fund of index and cash that is managed to a volatility (Levendis, 2023, 5.4)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.hedging.vol_target.rolling_garch import fill_forecasts
from xlvapricing.market.curves import FlatCurve
from xlvapricing.market.history import PeriodSettings, PriceHistory, dividend_setting
from xlvapricing.models.base import IndexModel
from xlvapricing.models.economy import Economy
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.parameters import setting
from xlvapricing.scenarios.block import ScenarioBlock
from xlvapricing.scenarios.simulated import SimulatedScenarios, SimulationSettings

Result = TypeVar("Result")

_TRADING_DAYS = 252.0
_BLOCK = 64


def _periods(help: str, low: int = 1) -> Any:
    return setting(None, help, kind="whole", low=low, high=20_000)


@dataclass(frozen=True)
class TargetSettings(PeriodSettings):
    max_weight: float = setting(
        1.0,
        "The most of the fund in the index; above 1 it borrows.",
        low=0.0,
        high=3.0,
        strict=True,
        fraction=True,
    )
    rate: float | None = setting(
        None,
        "The continuous interest on cash. If left out, the model's own, or else 0.",
        low=-0.1,
        high=0.5,
        fraction=True,
    )
    dividend: float | None = dividend_setting()
    rebalance_every: int | None = _periods("Periods between new weights; else a week's.")
    refit_every: int | None = _periods("Periods between GARCH fits; else a month's.")
    window: int | None = _periods("Returns in each GARCH fit; 1,000 for daily closes.", low=50)
    scenarios: int = setting(1000, "How many paths to simulate.", kind="whole", low=4, high=200_000)
    seed: int = setting(1, "Fixes the random numbers.", kind="whole", low=0, high=2**53)


@dataclass(frozen=True)
class Calendar:
    """In periods."""

    per_year: float
    rebalance_every: int
    refit_every: int
    window: int

    @classmethod
    def of(cls, settings: TargetSettings, per_year: float) -> "Calendar":
        return cls(
            per_year,
            settings.rebalance_every or max(round(per_year / 52), 1),
            settings.refit_every or max(round(per_year / 12), 1),
            settings.window or (1000 if per_year > 200 else max(round(4 * per_year), 120)),
        )


@dataclass(frozen=True)
class Market:
    """What a manager faces: a row for each path, and a column for each period."""

    calendar: Calendar
    index: FloatArray
    """Log total returns."""
    cash: FloatArray
    forecast: FloatArray
    """The volatility, per year, from which the period's weight was set."""

    @classmethod
    def after_window(cls, calendar: Calendar, returns: FloatArray, cash: FloatArray) -> "Market":
        """The first `window` of `returns` serve the first forecast only."""
        window, every = calendar.window, calendar.rebalance_every
        returns = np.array(returns, dtype=np.float64, order="C")
        variances = np.empty((len(returns), returns.shape[1] - window))
        fill_forecasts(returns, window, calendar.refit_every, every, variances)
        held = variances[:, np.arange(variances.shape[1]) // every * every]
        cash = np.broadcast_to(cash, held.shape)
        return cls(calendar, returns[:, window:], cash, np.sqrt(held * calendar.per_year))

    def weights(self, target: float | None, most: float) -> FloatArray:
        """A target of None is the index itself."""
        return (
            np.ones(self.index.shape)
            if target is None
            else np.minimum(target / self.forecast, most)
        )

    def fund_returns(self, weights: FloatArray) -> FloatArray:
        """Log returns, with the weight kept constant between its changes."""
        gains = weights * np.expm1(self.index) + (1.0 - weights) * np.expm1(self.cash)
        if gains.min() <= -1.0:
            raise InputError("The geared fund loses everything in one period. Lower max_weight.")
        return np.log1p(gains)

    def stretches(self, periods: int) -> Iterator["Market"]:
        """Of a history: every run of so many periods that starts with a new weight, as paths."""
        starts = np.arange(0, self.index.shape[1] - periods + 1, self.calendar.rebalance_every)
        for first in range(0, starts.size, _BLOCK):
            at = starts[first : first + _BLOCK, None] + np.arange(periods)
            yield replace(
                self, index=self.index[0, at], cash=self.cash[0, at], forecast=self.forecast[0, at]
            )


def _past(
    history: PriceHistory, settings: TargetSettings, beyond: int
) -> tuple[Calendar, FloatArray]:
    """Total returns: at least `beyond` more than the window."""
    returns = settings.returns(history)
    calendar = Calendar.of(settings, returns.per_year)
    if len(returns) < calendar.window + beyond:
        raise InputError(
            f"prices gives {len(returns):,} returns, but the first forecast alone takes "
            f"{calendar.window:,}. Give more prices, or lower the setting window."
        )
    return calendar, returns.values + (settings.dividend or 0.0) / returns.per_year


def past_market(history: PriceHistory, settings: TargetSettings) -> Market:
    calendar, returns = _past(history, settings, beyond=2)
    if settings.rate is None or settings.dividend is None:
        note(
            "Interest and dividends are taken as 0 unless the settings rate and dividend give them."
        )
    cash = np.array((settings.rate or 0.0) / calendar.per_year)
    return Market.after_window(calendar, returns[None, :], cash)


class Future:
    """A model's real-world paths. They follow on from `history`; without one, the model makes a
    past of its own for the first forecast, and so the fund starts from no state in particular."""

    def __init__(
        self, model: IndexModel, history: PriceHistory | None, settings: TargetSettings
    ) -> None:
        if history is None:
            calendar = Calendar.of(settings, settings.periods_per_year or _TRADING_DAYS)
            self.calendar = calendar
            self._past: FloatArray = np.empty(0)
        else:
            self.calendar, returns = _past(history, settings, beyond=0)
            self._past = returns[-self.calendar.window :]
        if settings.dividend is not None and history is None:
            note("The setting dividend applies to prices only: a model's drift includes dividends.")
        has_own = settings.rate is None and model.own_curve() is not None
        if settings.rate is None and not has_own:
            note("Cash earns nothing unless the setting rate, or the model, gives interest.")
        self._economy = Economy(model, None if has_own else FlatCurve(settings.rate or 0.0))
        self._has_own_interest = has_own
        self._simulation = SimulationSettings(settings.scenarios, settings.seed, 52)

    def _market(self, periods: int, block: ScenarioBlock) -> Market:
        past = np.broadcast_to(self._past, (block.size, self._past.size))
        returns = np.hstack([past, np.diff(block.log_index(), axis=0).T])
        if self._has_own_interest:
            cash = -np.diff(block.log_deflator, axis=0).T[:, -periods:]
        else:
            cash = -np.diff(self._economy.curve.log_discount(block.times[:2]))
        return Market.after_window(self.calendar, returns, cash)

    def each_block(self, periods: int, work: Callable[[Market], Result]) -> list[Result]:
        return list(self._source(periods).map(lambda block: work(self._market(periods, block))))

    def first_path(self, periods: int) -> Market:
        return self._market(periods, replace(self._source(periods), block_size=2).block(0))

    def _source(self, periods: int) -> SimulatedScenarios:
        calendar = self.calendar
        times = np.arange(calendar.window - self._past.size + periods + 1) / calendar.per_year
        return SimulatedScenarios(self._economy, times, self._simulation, True, block_size=_BLOCK)
