"""Instant shocks to the market and to the assumptions."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.guarantees.book import Book
from xlvapricing.guarantees.funds import equity_held
from xlvapricing.guarantees.results import BATCHES, Valuation
from xlvapricing.guarantees.valuation import Basis, value_book
from xlvapricing.models.economy import Economy
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.parameters import setting
from xlvapricing.reserving.parts import Parts


def _shock(help: str, low: float, high: float) -> Any:
    return setting(0.0, help, low=low, high=high, fraction=True)


@dataclass(frozen=True)
class Stress:
    name: str = setting("", "What the stress is called.", kind="text")
    equity: float = _shock("The index's relative change.", -1, 3)
    rates: float = _shock("A parallel shift of zero rates.", -0.2, 0.2)
    vol: float = _shock("A parallel shift of the vol levels.", -0.9, 0.9)
    mortality: float = _shock("The relative change in the force of mortality.", -1, 4)
    longevity: float = _shock("The share by which the force of mortality falls.", 0, 1)
    lapse: float = _shock("The relative change in every yearly lapse rate.", -1, 4)

    def shock_basis(self, basis: Basis) -> Basis:
        economy = basis.economy
        if self.vol:
            try:
                model = economy.model.replace(economy.model.shifted_volatility(self.vol))
            except InputError as error:
                raise InputError(
                    f"The stress '{self.name}' has vol {self.vol:g}, after which {error}"
                ) from None
            economy = economy.with_model(model)
        if self.rates:
            economy = economy.with_rates_shifted(self.rates)
        return replace(basis, economy=economy)

    def shock_book(self, book: Book, basis: Basis) -> Book:
        """A fund moves with what it holds today, on the unshocked `basis`: the index, and bonds."""
        share = equity_held(book, basis.economy)
        bonds = np.expm1(-self.rates * book.get("bond_term"))
        factors = {
            "mortality_scale": (1.0 + self.mortality) * (1.0 - self.longevity),
            "lapse_scale": 1.0 + self.lapse,
        }
        terms = {label: book.get(label) * by for label, by in factors.items() if by != 1.0}
        fund = book.fund * (1.0 + share * self.equity + (1.0 - share) * bonds)
        return replace(book.with_terms(terms), fund=fund)


def _value_stressed(stress: Stress, basis: Basis, book: Book) -> Valuation:
    return value_book(stress.shock_book(book, basis), stress.shock_basis(basis))


def _error_of_change(base: Valuation, other: Valuation) -> float:
    """Both saw the same scenarios, so most of their error cancels. With few batches, its bound."""
    gaps = other.batch_errors - base.batch_errors
    if np.count_nonzero(base.batch_errors + other.batch_errors) < BATCHES // 2:
        return base.total_stderr + other.total_stderr
    return float(np.linalg.norm(gaps))


def _compared(cases: Iterator[list[Valuation]], base: Valuation) -> dict[str, FloatArray]:
    totals = [
        (
            each.net.sum(),
            (each.net - base.net).sum(),
            each.total_stderr,
            _error_of_change(base, each),
        )
        for each in map(Valuation.join, cases)
    ]
    columns = np.reshape(totals, (-1, 4)).T
    return dict(zip(("net", "change", "stderr", "change_stderr"), columns, strict=True))


def stress_book(
    stresses: Sequence[Stress], parts: Parts, basis: Basis, base: Valuation
) -> dict[str, Any]:
    """Columns with a row for each stress. `base` is the unstressed valuation."""
    cases = parts.map([partial(_value_stressed, stress, basis) for stress in stresses])
    return {"stress": [stress.name for stress in stresses], **_compared(cases, base)}


def sensitivities(parts: Parts, basis: Basis, base: Valuation) -> dict[str, Any]:
    """The same columns, with each of the model's sources of risk taken away in turn."""
    model = basis.economy.model
    changes: Mapping[str, Mapping[str, float]] = model.sensitivities()
    # Today's curve is market data: it stays, even where it was the model's own.
    economies = (Economy(model.replace(each), basis.economy.curve) for each in changes.values())
    cases = parts.map([partial(value_book, basis=replace(basis, economy=e)) for e in economies])
    return {"sensitivity": list(changes), **_compared(cases, base)}
