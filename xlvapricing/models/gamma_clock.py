"""Gamma variates by their quantiles, so that they are antithetic and smooth in the shape."""

import math
from functools import lru_cache

import numpy as np

from xlvapricing.numerics import simd
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.interpolation import cubic_stencil
from xlvapricing.numerics.jit import kernel

_REACH = 6.4  # a 32-bit uniform's normal quantile is at most 6.34
_POINTS = 513
_NEARLY_NORMAL = 1e6


@lru_cache(maxsize=4096)
def _log_quantiles(shape: float) -> FloatArray:
    """ln of the quantiles of a gamma variate of mean 1, at evenly spaced normal quantiles."""
    from scipy import special

    normals = np.linspace(-_REACH, _REACH, _POINTS)
    if shape > _NEARLY_NORMAL:  # Wilson and Hilferty (1931)
        return 3.0 * np.log1p(normals / (3.0 * math.sqrt(shape)) - 1.0 / (9.0 * shape))
    # The series' first term gives the quantiles that are too small for a float.
    logs: FloatArray = (special.log_ndtr(normals) + math.lgamma(shape + 1.0)) / shape
    lower, upper = (logs > -40.0) & (normals < 0.0), (logs > -40.0) & (normals >= 0.0)
    logs[lower] = np.log(special.gammaincinv(shape, special.ndtr(normals[lower])))
    logs[upper] = np.log(special.gammainccinv(shape, special.ndtr(-normals[upper])))
    return logs - math.log(shape)


@kernel
def _look_up(table: FloatArray, normals: FloatArray, out: FloatArray) -> None:
    for path in range(normals.size):
        position = (normals[path] + _REACH) * ((_POINTS - 1) / (2.0 * _REACH))
        at, (a, b, c, d) = cubic_stencil(position, float(_POINTS))
        out[path] = a * table[at] + b * table[at + 1] + c * table[at + 2] + d * table[at + 3]
    for path in range(normals.size):
        out[path] = simd.exp(out[path])


def unit_gammas(shape: float, normals: FloatArray) -> FloatArray:
    """Variates of mean 1, at the same quantiles as `normals`. The shape may be infinite."""
    out = np.empty(normals.size)
    # Steps of one length differ by rounding, and should share a table.
    _look_up(_log_quantiles(float(f"{shape:.11g}")), normals, out)
    return out
