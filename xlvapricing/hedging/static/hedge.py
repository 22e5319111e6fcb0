"""A static hedge: positions bought today that match a liability's Greeks, or its value at a horizon."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.results import Valuation
from xlvapricing.guarantees.tasks import Progress, Runner, run_here
from xlvapricing.hedging.optimise import solvers
from xlvapricing.hedging.settings import HedgeSettings
from xlvapricing.horizon import greeks
from xlvapricing.horizon.future_market import FutureMarket, RealWorld
from xlvapricing.horizon.instruments import Instrument, revalue
from xlvapricing.horizon.liabilities import Liability, Policies
from xlvapricing.horizon.market import Market
from xlvapricing.horizon.proxy import Check, Proxy
from xlvapricing.models.economy import Economy
from xlvapricing.mortality.base import FEMALE, MALE, NO_SEX, Mortality
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.pricing.settings import DEFAULT_ACCURACY

FIRSTS = (0, 2**32)
"""The numbers of the first scenario that an optimiser sees, and of the first that a report does.
They are far apart, so that no choice of `scenarios` makes the two sets overlap."""

_DOUBTFUL_PROXY = 0.2


@dataclass(frozen=True)
class HedgeProblem:
    liability: Book | Liability
    instruments: Sequence[Instrument]
    spot: float | tuple[float, ...]
    economy: Economy[Any]
    mortality: Mortality | None
    settings: HedgeSettings
    real_world: RealWorld = None
    runner: Runner = run_here
    progress: Progress = lambda _: None

    @cached_property
    def owed(self) -> Liability:
        return Policies(self.liability) if isinstance(self.liability, Book) else self.liability

    @cached_property
    def market(self) -> Market:
        spots = self.spot if isinstance(self.spot, tuple) else (self.spot,)
        basis, accuracy = (self.economy, self.mortality), self.settings.accuracy or DEFAULT_ACCURACY
        return Market(spots, *basis, self.settings, 1.0, accuracy, self.runner, self.progress)

    @property
    def horizon(self) -> float:
        if self.settings.horizon is not None:
            return self.settings.horizon
        dated = [each.maturity for each in self.instruments if each.maturity > 0.0]
        return min(min(dated, default=1.0), self.owed.end or 1.0)

    def with_cohort(self, instrument: Instrument) -> Instrument:
        """One that is on lives, and has no age, is on the policies' cohort."""
        if not instrument.is_on_lives or not math.isnan(instrument.age):
            return instrument
        book = self.owed.book if isinstance(self.owed, Policies) else None
        lives = None if book is None or book.is_joint.any() else book.lives
        if lives is None or np.ptp(lives.age) or (np.ptp(lives.sex) and instrument.sex == NO_SEX):
            raise InputError(
                f"A {instrument.kind} needs an age, as the liability is not one cohort's policies."
            )
        sex = int(lives.sex[0]) if instrument.sex == NO_SEX else instrument.sex
        return replace(instrument, age=float(lives.age[0]), sex=sex)

    def future(self, horizons: FloatArray, instruments: Sequence[Instrument]) -> FutureMarket:
        """The optimiser's scenarios, and then as many that it does not see."""
        dates = [each.claim(self.market).times() for each in instruments]
        dates += [np.array([each.end - 1.0]) for each in instruments if each.is_on_lives]
        times = self.owed.times(self.market, horizons, np.maximum(np.concatenate(dates), 0.0))
        life = next((each.life for each in instruments if each.is_on_lives), self.owed.life)
        future = FutureMarket(self.market, self.real_world, times, FIRSTS, life)
        if not future.real_world:
            note(
                "The model has no drift, so the hedge's scenarios are risk-neutral, not real-world."
            )
        return future


@dataclass(frozen=True)
class Outcomes:
    """Values at a horizon, with an entry or a row for each scenario. They include what has been
    paid by then, with interest."""

    index_level: FloatArray
    liability: FloatArray
    instruments: FloatArray
    cash: FloatArray
    """What 1 today has grown to."""
    proxy: Proxy | None
    """Of the optimiser's scenarios and the unseen ones together."""
    real_world: bool

    @property
    def proxy_error(self) -> float:
        return 0.0 if self.proxy is None else self.proxy.error

    def half(self, which: int) -> "Outcomes":
        halves = {
            name: np.split(value, 2)[which]
            for name, value in vars(self).items()
            if isinstance(value, np.ndarray)
        }
        return replace(self, **halves)  # type: ignore[arg-type]


class StaticHedge:
    """The optimiser finds the units, unless they are given."""

    def __init__(
        self,
        problem: HedgeProblem,
        units: FloatArray | None = None,
        valuation: Valuation | None = None,
    ) -> None:
        """A `valuation` of the policies serves in place of one that is made again."""
        self.problem = problem
        if valuation is not None:
            self.liability_value = float(valuation.net.sum())
            if valuation.greeks and isinstance(problem.owed, Policies):
                self.liability_greeks = problem.owed.greeks_from(valuation, problem.market)
        self.instruments = [
            problem.with_cohort(each).struck(problem.market) for each in problem.instruments
        ]
        self.dealing = self._dealing()
        self._oversized: FloatArray = np.zeros(len(self.instruments))
        self.units = self._solve() if units is None else units

    def _dealing(self) -> solvers.Dealing:
        bid, ask, prices, lower, upper, lots = np.array(
            [(e.bid, e.ask, e.price, e.lower, e.upper, e.lot) for e in self.instruments]
        ).T
        prices = np.where(np.isnan(bid), prices, 0.5 * (bid + ask))
        for column in np.flatnonzero(np.isnan(prices)):
            prices[column] = self.instruments[column].value(self.problem.market)
        lots[np.isnan(lots) & [each.kind == "cash" for each in self.instruments]] = 0.0
        names = [f"{each.kind} in row {row}" for row, each in enumerate(self.instruments, 1)]
        return solvers.Dealing(names, prices, np.nan_to_num(0.5 * (ask - bid)), lower, upper, lots)

    @property
    def prices(self) -> FloatArray:
        """The ask for what is bought, and the bid for what is sold."""
        assert self.dealing.prices is not None
        return self.dealing.prices + np.sign(self.units) * self.dealing.half_spreads

    @property
    def cost(self) -> float:
        return float(self.units @ self.prices)

    @cached_property
    def liability_value(self) -> float:
        return self.problem.owed.value(self.problem.market)

    @cached_property
    def liability_greeks(self) -> dict[str, float]:
        return self.problem.owed.greeks(self.problem.market)

    @cached_property
    def greek_names(self) -> list[str]:
        on_lives = any(each.is_on_lives for each in self.instruments)
        return greeks.chosen_names(
            self.problem.settings.match_greeks, self.problem.market, on_lives
        )

    def instrument_greeks(self, names: Sequence[str]) -> FloatArray:
        market = self.problem.market
        return np.column_stack([greeks.greeks_of(each, market, names) for each in self.instruments])

    def _rows_to_match(self) -> tuple[FloatArray, FloatArray]:
        problem = self.problem
        if problem.settings.match == "scenarios":
            if problem.settings.match_greeks:
                raise InputError("settings has match_greeks, so it needs match to be greeks.")
            seen = self._at_horizon.half(0)
            return seen.liability, seen.instruments
        names = self.greek_names
        moves: FloatArray = np.ones(len(names))
        if problem.settings.greek_scale == "money":
            moves = greeks.typical_moves(problem.market, names)
        target = greeks.greeks_of(problem.owed, problem.market, names, self.liability_greeks)
        return moves * target, moves[:, None] * self.instrument_greeks(names)

    def _solve(self) -> FloatArray:
        settings = self.problem.settings
        if settings.budget_share is not None or settings.method == "cvar":
            budget = settings.budget_for(self.liability_value)
            settings = replace(settings, budget=budget, budget_share=None)
        target, values = self._rows_to_match()
        units = solvers.solve(target, values, self.dealing, settings)
        self._oversized = solvers.offsetting(target, values, units, self.dealing.names)
        return units

    def _outcomes(self, horizon: float) -> Outcomes:
        future = self.problem.future(np.array([horizon]), self.instruments)
        owed = self.problem.owed.revalue(future, horizon)
        liability = owed.values.total
        if owed.proxy is not None and any(each.is_on_lives for each in self.instruments):
            note(
                "Path-dependent policies show no risk of mortality at the horizon. So instruments on lives "
                "do not hedge theirs, and the risk that is left is understated."
            )
        if owed.proxy_error > _DOUBTFUL_PROXY * liability.std():
            note(
                f"The regression for path-dependent policies has an error of over "
                f"{_DOUBTFUL_PROXY:.0%} of the liability's deviation. Set a finer accuracy."
            )
        return Outcomes(
            future.level(0, horizon),
            liability,
            revalue(self.instruments, future, horizon),
            future.cash(horizon),
            owed.proxy,
            future.real_world,
        )

    @cached_property
    def _at_horizon(self) -> Outcomes:
        # Both sets at once: the cost lies in the tables of prices, which they then share.
        return self._outcomes(self.problem.horizon)

    @cached_property
    def check(self) -> Check | None:
        """Of a regression at the horizon, in money of that date."""
        outcomes = self._at_horizon
        return None if outcomes.proxy is None else outcomes.proxy.check(outcomes.liability)

    def unseen_outcomes(self, horizon: float | None = None) -> Outcomes:
        return (self._at_horizon if horizon is None else self._outcomes(horizon)).half(1)

    def positions(self) -> dict[str, list[Any]]:
        """The instruments as columns, leaving out those that none has, with the result beside them."""
        market = self.problem.market
        assets: Sequence[int | str | None] = market.names if len(market.names) > 1 else [None]
        assets = [1, 2] if market.has_two_assets else assets
        rows = [
            vars(each)
            | {"sex": {MALE: "M", FEMALE: "F"}.get(each.sex)}
            | {"asset": assets[each.number(market)] if each.is_on_index else None}
            for each in self.instruments
        ]
        labels = (
            "asset",
            "strike",
            "maturity",
            "age",
            "sex",
            "bid",
            "ask",
            "lower",
            "upper",
            "lot",
        )
        columns: dict[str, list[Any]] = {"kind": [each.kind for each in self.instruments]}
        for label in labels:
            cells = [None if row[label] != row[label] else row[label] for row in rows]
            if label in ("strike", "maturity") or any(cell is not None for cell in cells):
                columns[label] = cells
        results = {
            "units": self.units,
            "price": self.prices,
            "cost": self.units * self.prices + 0.0,
        }
        columns |= {label: values.tolist() for label, values in results.items()}
        if "asset" in columns and not market.has_two_assets:
            # Last, so that adding an index moves no column that a formula points to.
            columns["asset"] = columns.pop("asset")
        if self._oversized.any():
            columns["warning"] = [
                f"Offsets others: {times:,.0f} times the liability" if times else None
                for times in self._oversized.tolist()
            ]
        return columns
