"""Instant shocks to the market and to the assumptions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.guarantees.book import Book
from xlvapricing.guarantees.valuation import Basis, value_book
from xlvapricing.parameters import setting

_HIGHEST_LAPSE = 0.99


@dataclass(frozen=True)
class Stress:
    name: str = setting("", "What the stress is called.", kind="text")
    equity: float = setting(0.0, "The index's relative change.", low=-1, high=3, fraction=True)
    rates: float = setting(
        0.0, "A parallel shift of zero rates.", low=-0.2, high=0.2, fraction=True
    )
    vol: float = setting(
        0.0, "A parallel shift of the vol levels.", low=-0.9, high=0.9, fraction=True
    )
    mortality: float = setting(0.0, "The force's relative change.", low=-1, high=4, fraction=True)
    lapse: float = setting(0.0, "The lapse rate's relative change.", low=-1, high=4, fraction=True)

    def apply(self, book: Book, basis: Basis) -> tuple[Book, Basis]:
        economy = basis.economy
        if self.vol:
            try:
                economy = economy.with_model(
                    economy.model.replace(economy.model.shifted_volatility(self.vol))
                )
            except InputError as error:
                raise InputError(
                    f"The stress '{self.name}' has vol {self.vol:g}, after which {error}"
                ) from None
        if self.rates:
            economy = economy.with_rates_shifted(self.rates)
        terms = {
            "mortality_scale": book.get("mortality_scale") * (1.0 + self.mortality),
            "lapse": np.minimum(book.get("lapse") * (1.0 + self.lapse), _HIGHEST_LAPSE),
        }
        shocked = replace(book.with_terms(terms), fund=book.fund * (1.0 + self.equity))
        return shocked, replace(basis, economy=economy)


def stress_book(stresses: Sequence[Stress], book: Book, basis: Basis) -> dict[str, Any]:
    """Columns with a row for each stress."""
    base = value_book(book, basis).net.sum()
    nets = np.array([value_book(*stress.apply(book, basis)).net.sum() for stress in stresses])
    return {"stress": [stress.name for stress in stresses], "net": nets, "change": nets - base}
