"""Polynomial interpolation on Chebyshev's extreme points, ascending on [-1, 1]."""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from xlvapricing.numerics.arrays import FloatArray


@cache
def points(count: int) -> FloatArray:
    return np.asarray(chebyshev.chebpts2(count), dtype=np.float64)


@cache
def to_coefficients(count: int) -> FloatArray:
    """The matrix that takes values at the points to Chebyshev coefficients."""
    return np.ascontiguousarray(np.linalg.inv(chebyshev.chebvander(points(count), count - 1)))


def interpolation(count: int, at: FloatArray) -> FloatArray:
    """The matrix that takes values at the points to values at `at`."""
    angles = np.arccos(np.clip(at, -1.0, 1.0))
    return np.cos(angles[..., None] * np.arange(count)) @ to_coefficients(count)
