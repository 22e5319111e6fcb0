"""Integrals of exponential decay that stay accurate as the rate goes to zero."""

import math

import numpy as np
from numpy.typing import ArrayLike

from xlvapricing.numerics.arrays import FloatArray

_SERIES_BELOW = 0.3
_POWERS = np.arange(14)
_FACTORIALS = np.array([math.factorial(n) for n in range(17)], dtype=np.float64)
_SECOND = (-1.0) ** _POWERS / _FACTORIALS[_POWERS + 2]
_SQUARED = (-1.0) ** _POWERS * (2.0 ** (_POWERS + 2) - 2) / _FACTORIALS[_POWERS + 3]


def annuity(rate: float, time: ArrayLike) -> FloatArray:
    """B(t) = (1 - exp(-rate t)) / rate."""
    years = np.asarray(time, dtype=np.float64)
    return years if abs(rate) < 1e-100 else -np.expm1(-rate * years) / rate


def annuity_integral(rate: float, time: ArrayLike) -> FloatArray:
    """The integral of B from 0 to t."""
    years = np.asarray(time, dtype=np.float64)
    x = rate * years
    small = np.abs(x) < _SERIES_BELOW
    safe = np.where(small, 1.0, x)
    series = x[..., None] ** _POWERS @ _SECOND
    return years**2 * np.where(small, series, (safe + np.expm1(-safe)) / safe**2)


def squared_annuity_integral(rate: float, time: ArrayLike) -> FloatArray:
    """The integral of B squared from 0 to t."""
    years = np.asarray(time, dtype=np.float64)
    x = rate * years
    small = np.abs(x) < _SERIES_BELOW
    safe = np.where(small, 1.0, x)
    lost = np.expm1(-safe)
    series = x[..., None] ** _POWERS @ _SQUARED
    return years**3 * np.where(small, series, (safe + lost - 0.5 * lost**2) / safe**3)
