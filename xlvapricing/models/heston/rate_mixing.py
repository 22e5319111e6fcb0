"""How the short rate's Brownian step is correlated with the draws of the variance and the index.

Over a step, the rate's covariance with either is its correlation times the integral of sqrt(v). A
scheme that sees only the step's two ends does not give that, and is far out when the variance often
touches zero: by 4% of a ten-year put, at monthly steps and the parameters of a DAX fit. So the two
correlations are functions of the variance at the start, set so that both covariances are exact. They
are known before the draw, so the rate's step stays exactly normal.
"""

import math
from functools import lru_cache

import numpy as np

from xlvapricing.models.heston.mean_volatility import mean_volatility
from xlvapricing.models.heston.steps import Rates, step_equity
from xlvapricing.models.heston.transform import Variance
from xlvapricing.numerics import decay, simd
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.jit import leaf

_DEGREE = 7
MIXING = 1 + 2 * (_DEGREE + 1)
"""A scale of variance, then two polynomials in v / (v + scale), with the highest power first."""

_SHARES = 0.5 + 0.5 * np.polynomial.chebyshev.chebpts1(_DEGREE + 1)
_NORMALS = np.linspace(-6.0, 6.0, 241)
_CHANCES = np.exp(-0.5 * _NORMALS**2) / np.exp(-0.5 * _NORMALS**2).sum()
_UNIFORMS = np.array([0.5 * math.erfc(-normal / math.sqrt(2.0)) for normal in _NORMALS])
_ROOTS, _ROOT_WEIGHTS = np.polynomial.legendre.leggauss(6)


@lru_cache(maxsize=512)
def _mixing(variance: Variance, rho_index: float, rho_variance: float, length: float) -> FloatArray:
    _, kappa, vbar, sigma, _ = variance
    scale = (0.25 * sigma**2 + kappa * vbar) * length
    starts = scale * _SHARES / (1.0 - _SHARES)
    roots = 0.5 + 0.5 * _ROOTS  # of the share of the step, as the mean of sqrt(v) starts like one
    means = [mean_volatility(variance._replace(v0=start), length * roots**2) for start in starts]
    covariance = math.sqrt(length) * np.array(means) @ (roots * _ROOT_WEIGHTS)

    # What the scheme itself does from each start, for the index's own draw at +1 and at -1.
    shape = (2, starts.size, _NORMALS.size)
    state, equity = np.broadcast_to(starts[:, None], shape).flatten(), np.zeros(math.prod(shape))
    draws = [
        np.broadcast_to(each, shape).flatten()
        for each in (_UNIFORMS, _NORMALS, [[[1.0]], [[-1.0]]])
    ]
    step_equity(variance, length, np.array(draws[:1]), np.array(draws[1:]), state, equity)
    (up, down), following = equity.reshape(shape), state.reshape(shape)[0]
    by_draw = _CHANCES * _NORMALS
    to_noise = (
        1.0 + kappa * decay.annuity(kappa, length) / (1.0 + math.exp(-kappa * length))
    ) / sigma
    noise = to_noise * (following - following[:, :1]) @ by_draw
    with_variance = np.clip(rho_variance * covariance / noise, -1.0, 1.0)
    lacking = rho_index * covariance - with_variance * (0.5 * (up + down) @ by_draw)
    with_index = np.clip(lacking / (0.5 * (up - down) @ _CHANCES + 1e-300), -1.0, 1.0)
    polynomials = np.linalg.solve(np.vander(_SHARES), np.column_stack([with_variance, with_index]))
    return np.append(scale, polynomials.T)


@lru_cache(maxsize=8)
def _by_step(variance: Variance, rates: Rates, packed_times: bytes) -> FloatArray:
    # The correlations change slowly with the step's length, so lengths within 2% share theirs.
    sizes = np.rint(np.log(np.maximum(np.diff(np.frombuffer(packed_times)), 1e-6)) / 0.02)
    table = np.zeros((sizes.size + 1, MIXING))
    table[:, 0] = 1.0
    for size in np.unique(sizes) if rates.rho_index or rates.rho_variance else ():
        table[1:][sizes == size] = _mixing(
            variance, rates.rho_index, rates.rho_variance, math.exp(0.02 * size)
        )
    return table


def mixing_by_step(variance: Variance, rates: Rates, times: FloatArray) -> FloatArray:
    """A row of `MIXING` numbers for the step to each time."""
    return _by_step(variance._replace(v0=0.0), rates, times.tobytes())


@leaf
def mix_draws(m: FloatArray, variances: FloatArray, normals: FloatArray) -> None:
    """Turn the third row of `normals` into the rate's Brownian step, given a row `m` of mixing."""
    scale, of_variance, of_index, own = m[0], normals[0], normals[1], normals[2]
    first = (m[1], m[2], m[3], m[4], m[5], m[6], m[7], m[8])
    second = (m[9], m[10], m[11], m[12], m[13], m[14], m[15], m[16])
    for path in range(variances.size):
        share = variances[path] / (variances[path] + scale)
        a, b = simd.polynomial(share, first), simd.polynomial(share, second)
        a = min(max(a, -1.0), 1.0)
        room = 1.0 - a * a - b * b
        root = math.sqrt(room if room > 0.0 else 1.0 - a * a)
        rest = b * of_index[path] + root * own[path]
        own[path] = a * of_variance[path] + (
            rest if room > 0.0 else math.copysign(root, b) * of_index[path]
        )
