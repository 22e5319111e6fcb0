"""What a policy's fund holds today."""

from dataclasses import replace

import numpy as np

from xlvapricing.guarantees.book import Book
from xlvapricing.market.curves import Curve
from xlvapricing.models.economy import IndexEconomy
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.scenarios.generator import SimulationSettings, simulate


def equity_held(book: Book, economy: IndexEconomy) -> FloatArray:
    """The share of each fund that is in the index."""
    share, target = book.get("equity_share"), book.get("vol_target")
    if not target.any():
        return share
    # Today's state may itself be uncertain, as a regime is.
    states = simulate(economy, np.array([0.0, 0.01]), SimulationSettings(256)).noise.state[0]
    vols, counts = np.unique(np.sqrt(economy.model.variance(states)), return_counts=True)
    managed = np.minimum(share[:, None], target[:, None] / np.maximum(vols, 1e-9))
    return np.where(target > 0.0, managed @ (counts / states.size), share)


def with_bonds_repriced(book: Book, economy: IndexEconomy, curve: Curve) -> Book:
    """The book just after the curve of `economy` has moved to `curve`: its funds hold bonds."""
    if "bond_term" not in book.terms:
        return book
    term = book.get("bond_term")
    gain = np.expm1(curve.log_discount(term) - economy.curve.log_discount(term))
    return replace(book, fund=book.fund * (1.0 + (1.0 - equity_held(book, economy)) * gain))
