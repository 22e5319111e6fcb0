"""The transform of Heston (1993), in a form that holds as sigma and kappa go to zero."""

import math
from typing import NamedTuple

import numpy as np

from xlvapricing.numerics import simd
from xlvapricing.numerics.arrays import ComplexArray, FloatArray
from xlvapricing.numerics.jit import inline, kernel

_NO_NOISE = np.empty(0)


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
def _parts(
    quadratic: complex, pull: complex, root: complex, faded: complex, sigma: float, time: float
) -> tuple[complex, complex]:
    """(1 - faded) / root, and the limit of D."""
    duration = simd.scaled(faded_share(simd.scaled(root, time), faded), time)
    # Two equal forms of (pull - root) / sigma²: take the one that does not cancel.
    by_sum = -quadratic * simd.reciprocal(pull + root)
    by_difference = simd.scaled(pull - root, 1.0 / (sigma * sigma + 1e-300))
    return duration, by_sum if simd.norm(pull + root) >= simd.norm(pull - root) else by_difference


@inline
def _solution(
    quadratic: complex, duration: complex, limit: complex, sigma: float, time: float
) -> tuple[complex, complex]:
    excess = simd.scaled(limit * duration, 0.5 * sigma * sigma)
    slope = simd.scaled(quadratic * duration, -0.5) * simd.reciprocal(1.0 + excess)
    return slope, limit * (time - duration * log_share(excess))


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
    duration, limit = _parts(quadratic, pull, root, faded, sigma, time)
    return _solution(quadratic, duration, limit, sigma, time)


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


@kernel
def _log_transform(
    nodes: ComplexArray,
    maturities: FloatArray,
    gaussian: FloatArray,
    v0: float,
    kappa: float,
    vbar: float,
    sigma: float,
    rho: float,
    out: ComplexArray,
) -> None:
    """`loadings` in stages, as the processor then works on several of their long chains at once."""
    z, width = nodes.reshape(-1), nodes.shape[1]
    times, first, second = np.empty(z.size), out.reshape(-1), np.empty_like(z)
    for row in range(maturities.size):
        for at in range(np.uint64(row * width), np.uint64((row + 1) * width)):
            times[at] = maturities[row]
    for at in range(z.size):
        first[at] = simd.csqrt(_discriminant(z[at], kappa, sigma, rho))
    for at in range(z.size):
        second[at] = simd.cexp(simd.scaled(first[at], -times[at]))
    for at in range(z.size):
        quadratic, pull = z[at] * (z[at] + 1j), _pull(z[at], kappa, sigma, rho)
        first[at], second[at] = _parts(quadratic, pull, first[at], second[at], sigma, times[at])
    for at in range(z.size):
        slope, level = _solution(z[at] * (z[at] + 1j), first[at], second[at], sigma, times[at])
        first[at] = simd.scaled(slope, v0) + simd.scaled(level, kappa * vbar)
    for row in range(gaussian.size):
        for at in range(np.uint64(row * width), np.uint64((row + 1) * width)):
            first[at] -= simd.scaled(z[at] * (z[at] + 1j), 0.5 * gaussian[row])


def log_transform(
    z: ComplexArray, maturities: FloatArray, variance: Variance, gaussian: FloatArray = _NO_NOISE
) -> ComplexArray:
    """Heston's log transform, with independent normal noise of variance `gaussian` added."""
    out = np.empty(z.shape, dtype=np.complex128)
    _log_transform(np.ascontiguousarray(z), maturities, gaussian, *variance, out)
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
