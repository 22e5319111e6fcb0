"""What a policy's fund holds today."""

import numpy as np

from xlvapricing.guarantees.book import Book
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
