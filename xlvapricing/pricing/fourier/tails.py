"""What the papers' Fourier methods ask of a model to choose their grids: how its tails fall."""

import numpy as np

from xlvapricing.models.base import IndexModel
from xlvapricing.numerics.arrays import BoolArray, FloatArray

PROBES = 2.0 ** np.arange(-2.0, 40.0, 0.25)
_MARGIN = 1.25


def log_moments(
    model: IndexModel, orders: FloatArray, maturity: float, margin: float = _MARGIN
) -> FloatArray:
    """ln E[F_T ** order], and infinity for an order that is near or past the moments' explosion."""
    finite = [model.has_moment(0.5 + margin * (each - 0.5), maturity) for each in orders.tolist()]
    logs = np.full(orders.size, np.inf)
    z = -1j * orders[finite, None]
    with np.errstate(all="ignore"):
        logs[finite] = model.proxy().log_transform(z, np.full(len(z), maturity))[:, 0].real
    logs[(orders == 0.0) | (orders == 1.0)] = 0.0
    # Jensen's inequality holds unless the transform has overflowed.
    return np.where((logs >= -1e-9) | (np.abs(orders - 0.5) < 0.5), logs, np.inf)


def _after_last(holds: BoolArray) -> FloatArray:
    """For each row, the probe from which on it is false, or infinity."""
    return np.asarray(
        np.append(PROBES, np.inf)[(holds * np.arange(1, PROBES.size + 1)).max(axis=-1)]
    )


class Survey:
    """The transform at `PROBES`, with a row for the line of each damping."""

    def __init__(self, model: IndexModel, maturity: float, dampings: FloatArray) -> None:
        lines, rows = np.unique(dampings, return_inverse=True)
        z, maturities = PROBES - 1j * (1.0 + lines[:, None]), np.full(lines.size, maturity)
        logs, envelopes = model.log_transform(z, maturities), model.log_envelope(z, maturities)
        self.phases, self._envelopes = logs.imag[rows], envelopes[rows]
        self.revivals_end = _after_last(envelopes - logs.real > 0.1)[rows]
        """Before this, a quiet stretch of the transform may be only a trough."""

    def ends(self, log_allowed: FloatArray) -> FloatArray:
        """Past these, |transform| / u² adds up to less than is allowed."""
        return _after_last(self._envelopes - np.log(PROBES) > log_allowed[:, None])


def taper(shares: FloatArray) -> FloatArray:
    """Weights that fall smoothly from 1 to nothing as `shares` go from 0 to 1.

    A transform that is cut off sharply spoils every strike. Tapered, it spoils only those beside
    the cusp in the density that made it decay slowly.
    """
    return np.exp(-36.0 * shares**8)
