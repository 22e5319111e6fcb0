"""Choosing the lattice of frequencies on which a two-asset transform is inverted.

Its steps come from the tails, by Chernoff's bound, and its reach from the transform's decay.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from xlvapricing.errors import NumericalError
from xlvapricing.models.two_asset.base import Lattice, TwoAssetModel
from xlvapricing.numerics.arrays import FloatArray

_ORDERS = 2.0 ** np.arange(-5.0, 4.1, 0.25)  # in inverse deviations
_RADII = 2.0 ** np.arange(1.0, 12.1, 0.25)
_ANGLES = math.pi * np.arange(24) / 24
_SIDES = np.array([[-1.0, 0.0], [1.0, 0.0], [0.0, -1.0], [0.0, 1.0]])
_LEAST_DEVIATION = 1e-7


class Grid(NamedTuple):
    lattice: Lattice
    corner: tuple[float, float]
    """The least D and X2 of the box outside which the distribution is negligible."""
    bandwidth: float
    """The highest frequency along a line on which an asset, or the ratio of the two, is constant."""


def too_fine(model: TwoAssetModel, maturity: float) -> NumericalError:
    return NumericalError(
        f"At {maturity:g} years the transform of {model.name} decays too slowly for any grid, as it "
        "does where correlations are near their limits."
    )


def _box(
    model: TwoAssetModel, maturity: float, shear: float, deviations: FloatArray, level: float
) -> FloatArray:
    """How far D and X2 reach, down and up, under the measures of the exponents (1/2, 0) and
    (1/2, 1/2). Every payoff is bounded by those two."""
    orders = _ORDERS / np.repeat(deviations, 2)[:, None]
    across, along = _SIDES[:, :1] * orders, _SIDES[:, 1:] * orders
    w2 = np.array([0.0, 0.5])[:, None, None] + along - shear * across
    moments = model.log_moments(np.broadcast_to(0.5 + across, w2.shape), w2, maturity)
    return np.fmin.reduce((moments + level) / orders, axis=2).max(axis=0)


@lru_cache(maxsize=256)
def choose_grid(
    model: TwoAssetModel, maturity: float, tolerance: float, widen: float = 1.0
) -> Grid:
    (first, shared), (_, second) = model.covariance(maturity).tolist()
    shear = shared / second if second > 0.0 else 0.0
    deviations = np.sqrt(np.maximum([first - shear * shared, second], 0.0))
    if deviations.min() < _LEAST_DEVIATION:
        raise too_fine(model, maturity)
    # Chernoff's bound is some ten times the tail itself.
    reach = np.maximum(
        _box(model, maturity, shear, deviations, -math.log(3 * tolerance)), np.repeat(deviations, 2)
    )
    if not reach.max() < 500.0:
        raise too_fine(model, maturity)
    # This tilt gives the two ends of X2 the same weight in a price.
    tilt = float(0.5 * reach[3] / (reach[2] + reach[3]))
    floor = math.log(tolerance) - 0.5 * tilt * reach[2]

    rays = np.array([np.sin(_ANGLES), np.cos(_ANGLES)]) / deviations[:, None]
    across, along = rays[:, :, None] * _RADII
    envelope = model.log_envelope(0.5 + 1j * across, tilt + 1j * (along - shear * across), maturity)
    excess = envelope - np.log(np.maximum(np.hypot(across, along), 1.0)) - floor
    if not (excess < 0.0).any(axis=1).all():
        raise too_fine(model, maturity)
    beyond = np.maximum((excess < 0.0).argmax(axis=1), 1)
    above, below = (excess[np.arange(_ANGLES.size), each] for each in (beyond - 1, beyond))
    share = np.clip(np.nan_to_num(above / (above - below), nan=1.0), 0.0, 1.0)
    across, along = widen * rays * _RADII[beyond - 1] * 2.0 ** (0.25 * share)

    steps = (2 * math.pi / float(reach[0] + reach[1]), 2 * math.pi / float(reach[2] + reach[3]))
    counts = (math.ceil(across.max() / steps[0]), math.ceil(np.abs(along).max() / steps[1]))
    bandwidth = max(np.abs(along + slope * across).max() for slope in (-shear, 1.0 - shear))
    lattice = Lattice(shear, tilt, steps, (max(counts[0], 4), max(counts[1], 4)), tolerance)
    return Grid(lattice, (-float(reach[0]), -float(reach[2])), float(bandwidth))
