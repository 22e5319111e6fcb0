"""Integrals of exponential decay that stay accurate as the rate goes to zero."""

import math

import numpy as np
from numpy.typing import ArrayLike

from xlvapricing.numerics import simd
from xlvapricing.numerics.arrays import FloatArray, flat
from xlvapricing.numerics.jit import leaf

_SERIES_BELOW = 0.3
# Taylor coefficients, highest power first.
_PLAIN = tuple((-1) ** n / math.factorial(n + 2) for n in range(13, -1, -1))
_SQUARED = tuple((-1) ** n * (2 ** (n + 2) - 2) / math.factorial(n + 3) for n in range(13, -1, -1))


def annuity(rate: float, time: ArrayLike) -> FloatArray:
    """B(t) = (1 - exp(-rate t)) / rate."""
    years = np.asarray(time, dtype=np.float64)
    return years if abs(rate) < 1e-100 else -np.expm1(-rate * years) / rate


@leaf
def _integrate(rate: float, times: FloatArray, squared: bool, out: FloatArray) -> None:
    for index in range(times.size):
        time, x = times[index], rate * times[index]
        if abs(x) < _SERIES_BELOW:
            share = simd.polynomial(x, _SQUARED) * time if squared else simd.polynomial(x, _PLAIN)
        else:
            lost = math.expm1(-x)
            share = (x + lost - 0.5 * lost**2) / x**3 * time if squared else (x + lost) / x**2
        out[index] = share * time**2


def _integral(rate: float, time: ArrayLike, squared: bool) -> FloatArray:
    out = np.empty(np.shape(time))
    _integrate(float(rate), flat(time), squared, out.reshape(-1))
    return out


def annuity_integral(rate: float, time: ArrayLike) -> FloatArray:
    """The integral of B from 0 to t."""
    return _integral(rate, time, squared=False)


def squared_annuity_integral(rate: float, time: ArrayLike) -> FloatArray:
    """The integral of B squared from 0 to t."""
    return _integral(rate, time, squared=True)
