"""Instant shocks to the market and to the assumptions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.guarantees.basis import Basis
from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.funds import moved
from xlvapricing.guarantees.projection.samples import Case
from xlvapricing.guarantees.results import Valuation
from xlvapricing.guarantees.totals import Change
from xlvapricing.market.curves import ShiftedCurve
from xlvapricing.models.economy import Economy
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.parameters import setting
from xlvapricing.scenarios.supplied import SuppliedScenarios


def _shock(help: str, low: float, high: float) -> Any:
    return setting(0.0, help, low=low, high=high, fraction=True)


@dataclass(frozen=True)
class Stress:
    name: str = setting("", "What the stress is called.", kind="text")
    equity: float = _shock("The relative change in every index but bonds and cash.", -1, 3)
    rates: float = _shock("A parallel shift of zero rates.", -0.2, 0.2)
    vol: float = _shock("A parallel shift of the vol levels.", -0.9, 0.9)
    mortality: float = _shock("The relative change in the force of mortality.", -1, 4)
    longevity: float = _shock("The share by which the force of mortality falls.", 0, 1)
    lapse: float = _shock("The relative change in every yearly lapse rate.", -1, 4)
    by_index: tuple[tuple[str, float], ...] = ()
    """The relative changes of single indices, by name."""

    def shock_basis(self, basis: Basis) -> Basis:
        if not (self.vol or self.rates):
            return basis
        economy = basis.economy
        if self.vol:
            try:
                economy = economy.with_vols_shifted(self.vol)
            except InputError as error:
                raise InputError(
                    f"The stress '{self.name}' has vol {self.vol:g}, after which {error}"
                ) from None
        if self.rates:
            economy = economy.with_rates_shifted(self.rates)
        return replace(basis, market=economy)

    def index_moves(self, basis: Basis) -> FloatArray:
        indices = basis.indices
        moves = np.array([self.equity * each.is_equity for each in indices.members])
        for name, move in self.by_index:
            number = indices.number_of(name, f"stresses: the column equity_{name}")
            moves[number] += move * (1.0 + moves[number])
        return moves

    def shock_book(self, book: Book, basis: Basis) -> Book:
        """A fund moves with what it holds today, on the unshocked `basis`: indices, and bonds."""
        factors = {
            "mortality_scale": (1.0 + self.mortality) * (1.0 - self.longevity),
            "lapse_scale": 1.0 + self.lapse,
        }
        terms = {label: book.get(label) * by for label, by in factors.items() if by != 1.0}
        curve = ShiftedCurve(basis.curve, self.rates) if self.rates else None
        return moved(book, basis, self.index_moves(basis), curve).with_terms(terms)


def possible_stresses(stresses: Sequence[Stress], basis: Basis) -> Sequence[Stress]:
    """Those that the basis can take. A bad one is refused here, before any long work."""
    supplied = basis.market
    if isinstance(supplied, SuppliedScenarios):
        if left_out := [each.name for each in stresses if each.vol or each.rates]:
            note(
                "Supplied scenarios cannot be made again with other vols or rates, so these stresses "
                f"are left out: {'; '.join(left_out)}."
            )
        stresses = [each for each in stresses if not (each.vol or each.rates)]
        names = [basis.indices.names[number] for number in basis.indices.equities]
        is_plain = len(basis.indices) == len(names) == 1
        if supplied.kinds_guessed and not is_plain and any(e.equity for e in stresses):
            note(
                f"Judging by their names, an equity stress moves only: {', '.join(names) or 'none'}. "
                "To choose, list them in indices, with a bond_term beside bonds and cash, and a vol "
                "beside the others."
            )
    for stress in stresses:
        stress.shock_basis(basis)
        stress.index_moves(basis)
    return stresses


def _stressed(stress: Stress, basis: Basis, book: Book) -> tuple[Book, Basis]:
    return stress.shock_book(book, basis), stress.shock_basis(basis)


def stress_cases(stresses: Sequence[Stress], basis: Basis) -> list[tuple[str, Case]]:
    return [
        (each.name, partial(_stressed, each, basis)) for each in possible_stresses(stresses, basis)
    ]


def _on(basis: Basis, book: Book) -> tuple[Book, Basis]:
    return book, basis


def sensitivity_cases(basis: Basis) -> list[tuple[str, Case]]:
    """Each of the model's sources of risk, taken away in turn."""
    if basis.is_supplied:
        return []
    model = basis.economy.model
    # Today's curve is market data: it stays, even where it was the model's own.
    return [
        (
            name,
            partial(
                _on, replace(basis, market=Economy(model.replace(each), basis.curve, basis.indices))
            ),
        )
        for name, each in model.sensitivities().items()
    ]


def case_table(
    label: str, cases: Sequence[tuple[str, Case]], changes: Sequence[Change], base: Valuation
) -> dict[str, Any]:
    """Columns with a row for each case, whose names stand under `label`."""
    amount, error, net_error = np.reshape(changes, (-1, 3)).T
    return {
        label: [name for name, _ in cases],
        "net": base.net.sum() + amount,
        "change": amount,
        "stderr": net_error,
        "change_stderr": error,
    }
