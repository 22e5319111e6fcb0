"""The transform of Heston (1993), in a form that holds as sigma and kappa go to zero."""

import math
from typing import NamedTuple

import numpy as np

from xlvapricing.numerics import simd
from xlvapricing.numerics.arrays import ComplexArray, FloatArray
from xlvapricing.numerics.jit import inline, kernel, leaf

_NO_NOISE = np.empty(0)
# A batch of nodes passes from stage to stage in the rows of one array, real parts and then imaginary.
# At fixed distances, LLVM sees that the rows do not overlap, and vectorises without shuffling.
_BATCH = 128
_Z, _ROOT, _FADED, _DURATION, _LIMIT, _SHARE = range(6)
_TIME = 2 * 6 * _BATCH


class Variance(NamedTuple):
    """A square-root variance, and its correlation with the index."""

    v0: float
    kappa: float
    vbar: float
    sigma: float
    rho: float


@inline
def faded_share(x: complex, faded: complex) -> complex:
    """(1 - exp(-x)) / x, given `faded` = exp(-x)."""
    series = 1 / 120 + x * (-1 / 720 + x * (1 / 5040 - simd.scaled(x, 1 / 40320)))
    series = 1.0 + x * (-1 / 2 + x * (1 / 6 + x * (-1 / 24 + x * series)))
    return series if simd.norm(x) < 0.05**2 else (1.0 - faded) * simd.reciprocal(x)


@inline
def log_share(x: complex) -> complex:
    """ln(1 + x) / x."""
    series = 1 / 5 + x * (-1 / 6 + x * (1 / 7 - simd.scaled(x, 1 / 8)))
    series = 1.0 + x * (-1 / 2 + x * (1 / 3 + x * (-1 / 4 + x * series)))
    return series if simd.norm(x) < 0.02**2 else simd.clog(1.0 + x) * simd.reciprocal(x)


@inline
def _duration(root: complex, faded: complex, time: float) -> complex:
    """(1 - faded) / root."""
    return simd.scaled(faded_share(simd.scaled(root, time), faded), time)


@inline
def _limit(quadratic: complex, pull: complex, root: complex, sigma: float) -> complex:
    """The limit of D, (pull - root) / sigma², in whichever of two equal forms does not cancel."""
    by_sum = -quadratic * simd.reciprocal(pull + root)
    by_difference = simd.scaled(pull - root, 1.0 / (sigma * sigma + 1e-300))
    return by_sum if simd.norm(pull + root) >= simd.norm(pull - root) else by_difference


@inline
def _solution(
    quadratic: complex,
    duration: complex,
    limit: complex,
    excess: complex,
    share: complex,
    time: float,
) -> tuple[complex, complex]:
    slope = simd.scaled(quadratic * duration, -0.5) * simd.reciprocal(1.0 + excess)
    return slope, limit * (time - duration * share)


@inline
def riccati(
    quadratic: complex, pull: complex, discriminant: complex, sigma: float, time: float
) -> tuple[complex, complex]:
    """D and its integral over time, where D' = sigma² D² / 2 - pull D - quadratic / 2, D(0) = 0.

    `discriminant` is pull² + sigma² quadratic, which the caller can form without cancellation.
    This is the form of Albrecher et al. (2007), whose logarithm stays on its principal branch,
    with the divisions by sigma² carried out.
    """
    root = simd.csqrt(discriminant)
    faded = simd.cexp(simd.scaled(root, -time))
    duration, limit = _duration(root, faded, time), _limit(quadratic, pull, root, sigma)
    excess = simd.scaled(limit * duration, 0.5 * sigma * sigma)
    return _solution(quadratic, duration, limit, excess, log_share(excess), time)


@inline
def _pull(z: complex, kappa: float, sigma: float, rho: float) -> complex:
    return complex(kappa + rho * sigma * z.imag, -rho * sigma * z.real)


@inline
def _discriminant(z: complex, kappa: float, sigma: float, rho: float) -> complex:
    by_z = simd.scaled(z, sigma * sigma * (1.0 - rho) * (1.0 + rho))
    return kappa * kappa + z * (by_z + complex(0.0, sigma * (sigma - 2.0 * kappa * rho)))


@inline
def loadings(
    z: complex, kappa: float, sigma: float, rho: float, time: float
) -> tuple[complex, complex]:
    """The log transform's coefficients of v0 and of kappa * vbar."""
    pull, discriminant = _pull(z, kappa, sigma, rho), _discriminant(z, kappa, sigma, rho)
    return riccati(z * (z + 1j), pull, discriminant, sigma, time)


@inline
def _get(work: FloatArray, row: int, at: int) -> complex:
    return complex(work[2 * row * _BATCH + at], work[(2 * row + 1) * _BATCH + at])


@inline
def _put(work: FloatArray, row: int, at: int, value: complex) -> None:
    work[2 * row * _BATCH + at], work[(2 * row + 1) * _BATCH + at] = value.real, value.imag


@inline
def _excess(work: FloatArray, at: int, sigma: float) -> complex:
    return simd.scaled(_get(work, _LIMIT, at) * _get(work, _DURATION, at), 0.5 * sigma * sigma)


@leaf
def _solve_batch(
    z: ComplexArray,
    maturities: FloatArray,
    first: int,
    kappa: float,
    sigma: float,
    rho: float,
    work: FloatArray,
) -> int:
    """`riccati` up to its logarithm, for the nodes from `first` on. Returns how many it took.

    It goes in stages, as the processor then works on several of their long chains at once.
    """
    size = min(z.size - first, _BATCH)
    row, column = divmod(first, z.shape[1])
    for at in range(size):
        _put(work, _Z, at, z[np.uint64(row), np.uint64(column)])
        work[_TIME + at] = maturities[np.uint64(row)]
        row, column = (row, column + 1) if column + 1 < z.shape[1] else (row + 1, 0)
    for at in range(size):
        _put(work, _ROOT, at, simd.csqrt(_discriminant(_get(work, _Z, at), kappa, sigma, rho)))
    for at in range(size):
        _put(work, _FADED, at, simd.cexp(simd.scaled(_get(work, _ROOT, at), -work[_TIME + at])))
    for at in range(size):
        node, root = _get(work, _Z, at), _get(work, _ROOT, at)
        limit = _limit(node * (node + 1j), _pull(node, kappa, sigma, rho), root, sigma)
        _put(work, _LIMIT, at, limit)
        _put(work, _DURATION, at, _duration(root, _get(work, _FADED, at), work[_TIME + at]))
    for at in range(size):
        _put(work, _SHARE, at, log_share(_excess(work, at, sigma)))
    return size


@kernel
def _log_transform(
    z: ComplexArray,
    maturities: FloatArray,
    gaussian: FloatArray,
    v0: float,
    kappa: float,
    vbar: float,
    sigma: float,
    rho: float,
    out: ComplexArray,
) -> None:
    work, logs = np.empty(_TIME + _BATCH), out.reshape(-1)
    for first in range(0, z.size, _BATCH):
        for at in range(_solve_batch(z, maturities, first, kappa, sigma, rho, work)):
            node, time = _get(work, _Z, at), work[_TIME + at]
            duration, limit = _get(work, _DURATION, at), _get(work, _LIMIT, at)
            slope, level = _solution(
                node * (node + 1j),
                duration,
                limit,
                _excess(work, at, sigma),
                _get(work, _SHARE, at),
                time,
            )
            logs[np.uint64(first + at)] = simd.scaled(slope, v0) + simd.scaled(level, kappa * vbar)
    for row in range(gaussian.size):
        for at in range(z.shape[1]):
            out[row, at] -= simd.scaled(z[row, at] * (z[row, at] + 1j), 0.5 * gaussian[row])


def log_transform(
    z: ComplexArray, maturities: FloatArray, variance: Variance, gaussian: FloatArray = _NO_NOISE
) -> ComplexArray:
    """Heston's log transform, with independent normal noise of variance `gaussian` added."""
    out = np.empty(z.shape, dtype=np.complex128)
    _log_transform(np.ascontiguousarray(z), maturities, gaussian, *variance, out)
    return out


@inline
def _log_share_slope(x: complex, share: complex, inverse: complex) -> complex:
    """The derivative of `log_share`, given its value and 1 / (1 + x)."""
    series = -1 / 2 + x * (2 / 3 - simd.scaled(x, 3 / 4))
    return series if simd.norm(x) < 1e-4**2 else (inverse - share) * simd.reciprocal(x)


@kernel
def _derivatives(
    z: ComplexArray,
    maturities: FloatArray,
    v0: float,
    kappa: float,
    vbar: float,
    sigma: float,
    rho: float,
    out: ComplexArray,
) -> None:
    """The chain rule backwards through `riccati`: by_x is the log transform's derivative by x."""
    work, layers = np.empty(_TIME + _BATCH), out.reshape(out.shape[0], -1)
    half_square, drift = 0.5 * sigma * sigma, kappa * vbar
    for first in range(0, z.size, _BATCH):
        size = _solve_batch(z, maturities, first, kappa, sigma, rho, work)
        for at in range(size):
            node, time, share = _get(work, _Z, at), work[_TIME + at], _get(work, _SHARE, at)
            duration, limit = _get(work, _DURATION, at), _get(work, _LIMIT, at)
            quadratic, product, excess = (
                node * (node + 1j),
                limit * duration,
                _excess(work, at, sigma),
            )
            slope, level = _solution(quadratic, duration, limit, excess, share, time)
            inverse = simd.reciprocal(1.0 + excess)
            by_excess = simd.scaled(slope * inverse, -v0)
            by_excess -= simd.scaled(product * _log_share_slope(excess, share, inverse), drift)
            by_product = simd.scaled(by_excess, half_square)
            by_duration = simd.scaled(quadratic * inverse, -0.5 * v0)
            by_duration += limit * (by_product - simd.scaled(share, drift))
            # The limit solves a quadratic, so it moves by -limit / root for each unit of pull.
            over_root = simd.reciprocal(_get(work, _ROOT, at))
            through_limit = (simd.scaled(level, drift) + by_product * product) * over_root
            duration_slope = (simd.scaled(_get(work, _FADED, at), time) - duration) * over_root
            through_root = by_duration * duration_slope * over_root
            by_pull = through_root * _pull(node, kappa, sigma, rho) - through_limit
            by_half_square = through_root * quadratic + through_limit * limit + by_excess * product
            by_covariance = by_pull * complex(node.imag, -node.real)
            _put(work, 0, at, slope)  # the rows are spent, so they take the layers
            _put(work, 1, at, by_pull + simd.scaled(level, vbar))
            _put(work, 2, at, simd.scaled(level, kappa))
            _put(work, 3, at, simd.scaled(by_half_square, sigma) + simd.scaled(by_covariance, rho))
            _put(work, 4, at, simd.scaled(by_covariance, sigma))
        for layer in range(layers.shape[0]):
            for at in range(size):
                layers[layer, np.uint64(first + at)] = _get(work, layer, at)


def derivatives(z: ComplexArray, maturities: FloatArray, variance: Variance) -> ComplexArray:
    """Of `log_transform`: a layer for each field of `Variance`. It needs kappa or sigma above 0."""
    out = np.empty((len(variance), *z.shape), dtype=np.complex128)
    _derivatives(np.ascontiguousarray(z), maturities, *variance, out)
    return out


def explosion_time(order: float, variance: Variance) -> float:
    """When the moment of this order becomes infinite (Andersen and Piterbarg, 2007)."""
    growth = order * variance.rho * variance.sigma - variance.kappa
    discriminant = growth**2 - variance.sigma**2 * order * (order - 1)
    if 0 <= order <= 1 or (discriminant >= 0 and growth <= 0):
        return math.inf
    root = math.sqrt(abs(discriminant))
    if discriminant < 0:
        return 2 * math.atan2(root, growth) / root
    return math.log((growth + root) / (growth - root)) / root if root > 0 else 2 / growth
