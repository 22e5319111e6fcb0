"""The transform of Heston (1993), in a form that holds as sigma and kappa go to zero."""

import math
from typing import NamedTuple

import numpy as np

from xlvapricing.numerics import simd
from xlvapricing.numerics.arrays import ComplexArray, FloatArray
from xlvapricing.numerics.jit import inline, kernel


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
    duration = simd.scaled(faded_share(simd.scaled(root, time), faded), time)
    # Two equal forms of (pull - root) / sigma²: take the one that does not cancel.
    by_sum = -quadratic * simd.reciprocal(pull + root)
    by_difference = simd.scaled(pull - root, 1.0 / (sigma * sigma + 1e-300))
    limit = by_sum if simd.norm(pull + root) >= simd.norm(pull - root) else by_difference
    excess = simd.scaled(limit * duration, 0.5 * sigma * sigma)
    slope = simd.scaled(quadratic * duration, -0.5) * simd.reciprocal(1.0 + excess)
    return slope, limit * (time - duration * log_share(excess))


@inline
def loadings(
    z: complex, kappa: float, sigma: float, rho: float, time: float
) -> tuple[complex, complex]:
    """The log transform's coefficients of v0 and of kappa * vbar."""
    pull = complex(kappa + rho * sigma * z.imag, -rho * sigma * z.real)
    by_z = simd.scaled(z, sigma * sigma * (1.0 - rho) * (1.0 + rho))
    discriminant = kappa * kappa + z * (by_z + complex(0.0, sigma * (sigma - 2.0 * kappa * rho)))
    return riccati(z * (z + 1j), pull, discriminant, sigma, time)


@kernel
def _fill(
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
    for row in range(z.shape[0]):
        nodes, result = z[row], out[row]
        maturity, half_variance = maturities[row], 0.5 * gaussian[row]
        for index in range(nodes.size):
            node = nodes[index]
            slope, level = loadings(node, kappa, sigma, rho, maturity)
            heston = simd.scaled(slope, v0) + simd.scaled(level, kappa * vbar)
            result[index] = heston - simd.scaled(node * (node + 1j), half_variance)


def log_transform(
    z: ComplexArray, maturities: FloatArray, variance: Variance, gaussian: FloatArray | None = None
) -> ComplexArray:
    """Heston's log transform, with independent normal noise of variance `gaussian` added."""
    out = np.empty(z.shape, dtype=np.complex128)
    if gaussian is None:
        gaussian = np.zeros(maturities.size)
    _fill(np.ascontiguousarray(z), maturities, gaussian, *variance, out)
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
