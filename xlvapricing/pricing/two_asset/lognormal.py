"""Two lognormal assets: Black's formula for one, integrated over the other."""

import math

import numpy as np

from xlvapricing.market import black
from xlvapricing.market.black import normal_cdf, normal_pdf
from xlvapricing.models.two_asset.base import Lognormals
from xlvapricing.numerics.arrays import FloatArray, flat
from xlvapricing.numerics.jit import inline, kernel

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_REACH, _WIDEST, _SHARPEST = 7.5, 2.0, 1e-6


@inline
def _cap(other: float, strike: float, added: bool) -> float:
    return other + strike if added else min(other, strike)


@kernel
def _lesser(
    own: float, other: float, strike: float, added: bool, moments: tuple[float, float, float]
) -> float:
    """E[min(S1, S2 + K)] if `added`, else E[min(S1, S2, K)].

    z is the normal variable of S2, less its mean under the measure of S1. As the correlation nears
    1 the integrand gains corners, where S1 meets its cap; the panels narrow as they near one.
    """
    outer = math.sqrt(max(moments[1], 0.0))
    limit = math.sqrt(max(moments[0], 0.0))
    lean = min(max(moments[2] / outer, -limit), limit) if outer > 0.0 else 0.0
    inner = math.sqrt(max(limit * limit - lean * lean, 0.0))
    log_own = math.log(own) + 0.5 * lean * lean
    log_other = math.log(other) + outer * (lean - 0.5 * outer)
    corner = math.inf if added or outer == 0.0 else (math.log(strike) - log_other) / outer
    widest = min(_WIDEST, 2.0 / (outer + 1e-300))
    total, start = 0.0, -_REACH
    while start < _REACH:
        second = math.exp(log_other + outer * start)
        cap = _cap(second, strike, added)
        share = second / cap if added else (1.0 if start < corner else 0.0)
        room = max(2.0 * inner, 0.5 * abs(math.log(cap) - log_own - lean * start), _SHARPEST)
        slope = abs(outer * share - lean)
        bend = outer * outer * min(7.4 * share * (1.0 - share), 0.25)
        end = start + min(2.0 * room / (slope + math.sqrt(slope**2 + 2 * bend * room)), widest)
        end = corner if start < corner < end else end
        middle, half = 0.5 * (start + end), 0.5 * (end - start)
        for node in range(_NODES.size):
            z = middle + half * _NODES[node]
            cap = _cap(math.exp(log_other + outer * z), strike, added)
            log_strike = min(math.log(cap) - log_own - lean * z, 700.0)
            distance = log_strike / (inner + 1e-300)
            value = normal_cdf(distance - 0.5 * inner)
            value += math.exp(log_strike) * normal_cdf(-distance - 0.5 * inner)
            total += half * _WEIGHTS[node] * normal_pdf(z) * value
        start = end
    return own * total


@kernel
def _fill(columns: FloatArray, added: bool, out: FloatArray) -> None:
    for row in range(out.size):
        own, other, strike, first, second, shared = columns[row]
        valid = own > 0.0 and math.isfinite(own + other + strike + first + second + shared)
        other = max(other, 1e-300)
        out[row] = (
            _lesser(own, other, strike, added, (first, second, shared)) if valid else own * other
        )


class Lognormal:
    """A `Distribution`. The moments are one set, or one for each row; their shifts are not applied."""

    def __init__(self, moments: Lognormals) -> None:
        self._variances = {1: moments.variance_1, 2: moments.variance_2}
        self._covariance = moments.covariance

    def _values(self, asset: int, added: bool, *amounts: FloatArray) -> FloatArray:
        moments = self._variances[asset], self._variances[3 - asset], self._covariance
        columns = np.column_stack(np.broadcast_arrays(*amounts, *moments))
        out = np.empty(len(columns))
        _fill(flat(columns).reshape(columns.shape), added, out)
        return out

    def capped(
        self, asset: int, own: FloatArray, other: FloatArray, strike: FloatArray
    ) -> FloatArray:
        return self._values(asset, True, own, other, strike)

    def least(self, first: FloatArray, second: FloatArray, strike: FloatArray) -> FloatArray:
        return self._values(1, False, first, second, strike)

    def alone(self, asset: int, forward: FloatArray, strike: FloatArray) -> FloatArray:
        deviation = np.sqrt(np.maximum(self._variances[asset], 0.0))
        time_value = black.time_value(np.log(strike / np.maximum(forward, 1e-200)), deviation)
        return np.minimum(forward, strike) - forward * time_value
