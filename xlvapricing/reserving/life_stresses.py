"""The standard shocks to mortality."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.valuation import Basis, value_book
from xlvapricing.mortality.shocked import Improving, Multiplied
from xlvapricing.parameters import setting


@dataclass(frozen=True)
class LifeShocks:
    """The first three defaults are the sizes in Solvency II's standard formula."""

    longevity: float = setting(
        0.2, "The lasting fall in the force of mortality.", low=0.0, high=1.0, fraction=True
    )
    mortality: float = setting(0.15, "The lasting rise in it.", low=0.0, high=4.0, fraction=True)
    catastrophe: float = setting(
        0.0015, "What is added to it for the next year.", low=0.0, high=0.1, fraction=True
    )
    improvement: float = setting(
        0.01, "A further fall in it each year.", low=0.0, high=0.1, fraction=True
    )


def stress_lives(book: Book, basis: Basis, shocks: LifeShocks) -> dict[str, Any]:
    """Columns with a row for each shock. `loss` counts only the rows whose liability rises."""
    scale, mortality = book.get("mortality_scale"), basis.mortality
    disaster = Multiplied(mortality, lambda time: -shocks.catastrophe * np.minimum(time, 1.0))
    stressed = {
        "longevity": (1.0 - shocks.longevity, mortality),
        "mortality": (1.0 + shocks.mortality, mortality),
        "catastrophe": (1.0, disaster),
        "improvement": (1.0, Improving(mortality, shocks.improvement)),
    }
    base = value_book(book, basis).net
    nets = np.array(
        [
            value_book(
                book.with_terms({"mortality_scale": scale * factor}), replace(basis, mortality=own)
            ).net
            for factor, own in stressed.values()
        ]
    )
    return {
        "stress": list(stressed),
        "size": [getattr(shocks, name) for name in stressed],
        "net": nets.sum(axis=1),
        "change": (nets - base).sum(axis=1),
        "loss": np.maximum(nets - base, 0.0).sum(axis=1),
    }
