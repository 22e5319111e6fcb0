"""What a hedge knows of its liability, and policies as one."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.checks import check_book
from xlvapricing.guarantees.contracts.funds import equity_held
from xlvapricing.guarantees.greeks import named_indices
from xlvapricing.guarantees.projection import early_ends, steps_for
from xlvapricing.guarantees.results import Valuation
from xlvapricing.guarantees.tasks import Parts
from xlvapricing.guarantees.totals import book_totals
from xlvapricing.guarantees.valuation import Basis, needs_projection
from xlvapricing.horizon.book_claims import SMALL_BOOK, book_claim, dates_for, payment_dates
from xlvapricing.horizon.claims import Claim
from xlvapricing.horizon.future_market import FutureMarket, observation_times
from xlvapricing.horizon.greeks import Priced, by_asset
from xlvapricing.horizon.market import Market
from xlvapricing.horizon.proxy import Proxy, step_times
from xlvapricing.horizon.revaluation import Values
from xlvapricing.models.economy import Economy
from xlvapricing.mortality.base import Lives
from xlvapricing.mortality.stochastic import StochasticMortality
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import BoolArray, FloatArray
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.scenarios.supplied import SuppliedScenarios


@dataclass(frozen=True)
class Owed:
    """A liability at a horizon, in each scenario."""

    values: Values
    position: FloatArray
    """The one number that says most about how far it is in the money."""
    proxy: Proxy | None = None
    """Of the path-dependent rows."""

    @property
    def proxy_error(self) -> float:
        return 0.0 if self.proxy is None else self.proxy.error


class Liability(Priced):
    life: Lives | None = None
    """Any of its lives, if it has some."""

    @property
    @abstractmethod
    def end(self) -> float:
        """When its last payment can fall."""

    @abstractmethod
    def times(self, market: Market, horizons: FloatArray, others: FloatArray) -> FloatArray:
        """Those of the scenarios on which to revalue it, and other payments, at `horizons`."""

    @abstractmethod
    def revalue(self, future: FutureMarket, horizon: float) -> Owed: ...

    @abstractmethod
    def whole_claim(self, market: Market) -> Claim:
        """For marking on any later date."""


def by_regression(book: Book, pricing: Economy[Any] | SuppliedScenarios) -> BoolArray:
    """The rows that no formula revalues at a horizon."""
    return needs_projection(book) | isinstance(pricing, SuppliedScenarios)


def _with_scale(scale: float, basis: Basis, book: Book) -> tuple[Book, Basis]:
    scaled = {"mortality_scale": scale * book.get("mortality_scale")}
    return book if scale == 1.0 else book.with_terms(scaled), basis


def _workers(book: Book, market: Market) -> Parts:
    return Parts(book, market.runner, market.progress)


class Policies(Liability):
    """Rows with a formula are revalued by it, and the others by a regression proxy."""

    def __init__(self, book: Book) -> None:
        self.book, self.life = book, book.lives.take(slice(1))

    @property
    def end(self) -> float:
        return float(self.book.horizon.max())

    def _parts(self, market: Market) -> tuple[Book, Book]:
        """The rows with a formula, and those without."""
        by_path = by_regression(self.book, market.pricing)
        return self.book.take(np.flatnonzero(~by_path)), self.book.take(np.flatnonzero(by_path))

    def _basis(self, market: Market) -> Basis:
        if market.has_two_assets:
            raise InputError("model has two assets, but policies need a model of one index.")
        given = market.simulation
        settings = PricingSettings(
            given.scenarios, given.seed, given.steps_per_year, accuracy=market.accuracy
        )
        return Basis(market.pricing, market.needed_mortality("the liability is policies"), settings)

    def _steps_per_year(self, market: Market) -> int:
        """Rows share their scenarios up to a horizon, so all take the finest steps that any needs."""
        return int(steps_for(self.book, market.simulation.steps_per_year).max())

    def value(self, market: Market) -> float:
        return float(self.values([market])[0])

    def values(self, markets: Sequence[Market]) -> FloatArray:
        """On the same scenarios."""
        book, basis = _with_scale(markets[0].mortality_scale, self._basis(markets[0]), self.book)
        scales = (each.mortality_scale / markets[0].mortality_scale for each in markets[1:])
        rest = [
            partial(_with_scale, by, self._basis(m))
            for by, m in zip(scales, markets[1:], strict=True)
        ]
        totals = book_totals(_workers(book, markets[0]), basis, cases=rest)
        return totals.valuation.net.sum() + np.array(
            [0.0, *(each.amount for each in totals.changes)]
        )

    def greeks(self, market: Market) -> dict[str, float]:
        totals = book_totals(_workers(self.book, market), self._basis(market), greeks=True)
        return self.greeks_from(totals.valuation, market)

    def greeks_from(self, valuation: Valuation, market: Market) -> dict[str, float]:
        """A valuation's Greeks are by each policy's fund, and by a relative move in each named index."""
        book, basis, greeks = self.book, self._basis(market), valuation.greeks
        found = {name: float(greeks[name].sum()) for name in ("vega", "rho")}
        for greek, power in (("delta", 1), ("gamma", 2)):
            if named_indices(book, basis):
                in_money = [greeks[f"{greek}_{name}"].sum() for name in market.names]
            else:
                in_money = [greeks[greek] @ (book.fund * equity_held(book, basis)) ** power]
            per_unit = np.divide(in_money, np.power(market.spots, power)).tolist()
            found |= dict(zip(by_asset(greek, market), per_unit, strict=True))
        return {"value": float(valuation.net.sum()), **found}

    def times(self, market: Market, horizons: FloatArray, others: FloatArray) -> FloatArray:
        basis, (exact, by_path) = self._basis(market), self._parts(market)
        check_book(self.book, basis.mortality)
        if len(by_path):
            per_year = self._steps_per_year(market)
            return step_times(horizons, per_year, early_ends(self.book, per_year))
        dates = dates_for(exact, float(horizons.max()))
        if len(exact) <= SMALL_BOOK:
            dates = np.append(
                dates, book_claim(exact, basis.mortality, basis.economy, dates).times()
            )
        return observation_times(np.append(dates, others), horizons)

    def _by_formula(self, book: Book, future: FutureMarket, horizon: float) -> Values:
        basis, longevity = self._basis(future.market), future.longevity(horizon)
        assert longevity is not None
        if longevity.cohort is not None and book.is_joint.any():
            note("A joint life's value is taken as linear in the surprises of simulated mortality.")
        longest = book.lives.take(np.argmin(book.lives.age, keepdims=True))
        blend, dates = longevity.blend(longest, float(book.horizon.max())), dates_for(book, horizon)
        claims = [book_claim(book, mortality, basis.economy, dates) for _, mortality in blend]
        values = future.revaluation(0, horizon).values(claims)
        weights = np.array([np.broadcast_to(weight, future.size) for weight, _ in blend])
        return Values((weights * values.paid).sum(axis=0), (weights * values.live).sum(axis=0))

    def revalue(self, future: FutureMarket, horizon: float) -> Owed:
        (exact, by_path), basis = self._parts(future.market), self._basis(future.market)
        position = np.log(future.total_return(0, horizon))
        if not len(by_path):
            return Owed(self._by_formula(exact, future, horizon), position)
        if isinstance(basis.mortality, StochasticMortality):
            note("Path-dependent policies are revalued with expected deaths, not simulated ones.")
        workers, per_year = _workers(by_path, future.market), self._steps_per_year(future.market)
        fitted = Proxy(workers, basis, future, horizon, per_year)
        if not len(exact):
            return Owed(fitted.values, fitted.cover, fitted)
        rest = self._by_formula(exact, future, horizon)
        values = Values(rest.paid + fitted.values.paid, rest.live + fitted.values.live)
        return Owed(values, position, fitted)

    def whole_claim(self, market: Market) -> Claim:
        basis, problems = self._basis(market), self.book.problems()
        check_book(self.book, basis.mortality)
        problems.add(
            needs_projection(self.book),
            lambda _: (
                "its payments depend on the market's path or on further indices, and a backtest "
                "needs a formula."
            ),
        )
        problems.raise_if_any()
        dates = payment_dates(max(self.end, 1e-6), monthly_until=self.end)
        return book_claim(self.book, basis.mortality, basis.economy, dates)
