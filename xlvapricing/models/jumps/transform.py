"""What Poisson jumps add to Heston's log transform (Duffie, Pan and Singleton, 2000)."""

import math
from typing import NamedTuple

import numpy as np

from xlvapricing.models.heston.transform import Variance, faded_share, log_share
from xlvapricing.numerics import simd
from xlvapricing.numerics.arrays import ComplexArray, FloatArray
from xlvapricing.numerics.jit import inline, kernel


class Jumps(NamedTuple):
    """The variance jumps by an exponential Z, and the log index by N(mean + loading Z, vol²)."""

    rate: float
    mean: float
    vol: float
    variance_mean: float = 0.0
    loading: float = 0.0

    @property
    def compensator(self) -> float:
        """The index's expected return from jumps, per year."""
        share = self.loading * self.variance_mean
        return self.rate * (math.expm1(self.mean + 0.5 * self.vol**2) + share) / (1.0 - share)


@inline
def _exposure(z: complex, variance: Variance, jumps: Jumps, time: float) -> complex:
    """The integral over time of E[exp((i z loading + D) Z)], for Heston's coefficient D of v0.

    This is nu of Levendis (2023), 6.2.2, with its missing factor T, and rearranged so that it holds
    as sigma, kappa and the variance's jump go to zero.
    """
    _, kappa, _, sigma, rho = variance
    quadratic = z * (z + 1j)
    pull = complex(kappa + rho * sigma * z.imag, -rho * sigma * z.real)
    root = simd.csqrt(pull * pull + simd.scaled(quadratic, sigma * sigma))
    elapsed = simd.scaled(root, time)
    duration = simd.scaled(faded_share(elapsed, simd.cexp(-elapsed)), time)
    at_once = simd.reciprocal(1.0 - simd.scaled(1j * z, jumps.loading * jumps.variance_mean))
    drag = simd.scaled(quadratic * at_once, 0.5 * jumps.variance_mean)
    growth = simd.scaled(pull - root, 0.5) + drag
    lost = (time - duration * log_share(growth * duration)) * drag * simd.reciprocal(growth + root)
    return at_once * (time - lost)


@kernel
def _fill_exposures(
    z: ComplexArray, maturities: FloatArray, variance: Variance, jumps: Jumps, out: ComplexArray
) -> None:
    for row in range(z.shape[0]):
        nodes, result, maturity = z[row], out[row], maturities[row]
        for index in range(nodes.size):
            result[index] = _exposure(nodes[index], variance, jumps, maturity)


@kernel
def _fill_arrivals(z: ComplexArray, jumps: Jumps, out: ComplexArray) -> None:
    """Multiply the exposures in `out` by the rate and by the transform of the normal jump."""
    for index in range(z.size):
        turned = 1j * z[index]
        normal = simd.cexp(turned * (jumps.mean + simd.scaled(turned, 0.5 * jumps.vol**2)))
        out[index] *= simd.scaled(normal, jumps.rate)


def arrivals(
    z: ComplexArray, maturities: FloatArray, variance: Variance, jumps: Jumps
) -> ComplexArray:
    """The expected number of jumps, times the transform of what one does to the log index."""
    z, out = np.ascontiguousarray(z), np.empty(z.shape, dtype=np.complex128)
    if jumps.variance_mean > 0.0:
        _fill_exposures(z, maturities, variance, jumps, out)
    else:
        out[...] = maturities[:, None]
    _fill_arrivals(z.reshape(-1), jumps, out.reshape(-1))
    return out


def compensation(z: ComplexArray, maturities: FloatArray, jumps: Jumps) -> ComplexArray:
    """The rest of the jumps' log transform: the chance of none, and the drift that offsets them."""
    return np.asarray((z * (-1j * jumps.compensator) - jumps.rate) * maturities[:, None])
