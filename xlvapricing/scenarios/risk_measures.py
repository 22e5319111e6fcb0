"""Value at risk and conditional tail expectation of equally likely losses."""

import math

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.numerics.arrays import FloatArray


def _rank(count: int, level: float) -> int:
    """The index, in ascending order, of the least loss with a share `level` at or below it."""
    # 0.07 * 100 is just over 7 in floating point, and must not round up to 8.
    return min(max(math.ceil(level * count * (1.0 - 1e-14)), 1), count) - 1


def value_at_risk(losses: FloatArray, level: float) -> float:
    """The least loss that is not exceeded in a share `level` of the scenarios."""
    if not 0.0 <= level < 1.0:
        raise InputError(f"A level is {level:g}, but must be from 0 to below 1, such as 99.5%.")
    if losses.size == 0:
        raise InputError("There are no losses to measure.")
    rank = _rank(losses.size, level)
    return float(np.partition(losses, rank, axis=None)[rank])


def tail_expectation(losses: FloatArray, level: float) -> float:
    """The mean of the worst share 1 - `level` of the losses.

    A scenario that straddles the level counts in part (Rockafellar and Uryasev, 2002).
    """
    threshold = value_at_risk(losses, level)
    return threshold + float(np.maximum(losses - threshold, 0.0).mean()) / (1.0 - level)
