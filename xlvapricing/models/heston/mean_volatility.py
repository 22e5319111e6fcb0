"""The mean of sqrt(v) for a square-root variance, and its integral against a bond's duration."""

import math
from functools import lru_cache

import numpy as np

from xlvapricing.models.heston.transform import Variance
from xlvapricing.numerics import decay, simd
from xlvapricing.numerics.arrays import FloatArray, flat
from xlvapricing.numerics.jit import kernel

# The trapezium rule in u, for ln(s) = 2 + 1.5 sinh(u): beyond one turn the integrand is a plain power.
_U, _U_STEP = np.linspace(-4.4, 4.4, 64, retstep=True)
_ARGUMENTS = np.exp(2.0 + 1.5 * np.sinh(_U))
_ARGUMENT_WEIGHTS = 1.5 * _U_STEP * np.cosh(_U) / (2 * np.sqrt(math.pi * _ARGUMENTS))
_LOST = tuple((-1) ** n / math.factorial(n + 1) for n in range(9, -1, -1))  # (1 - exp(-x)) / x
# The tanh-sinh rule on (0, 1): the mean can change within days, and the maturity be decades.
_EVEN = np.arange(-3.0, 3.01, 1 / 16)
_SHARES = 0.5 + 0.5 * np.tanh(0.5 * math.pi * np.sinh(_EVEN))
_SHARE_WEIGHTS = math.pi / 64 * np.cosh(_EVEN) / np.cosh(0.5 * math.pi * np.sinh(_EVEN)) ** 2
_QUICK_NODES, _QUICK_WEIGHTS = np.polynomial.legendre.leggauss(8)


@kernel
def _fill_means(
    v0: float, kappa: float, vbar: float, sigma: float, times: FloatArray, out: FloatArray
) -> None:
    terms = np.empty(_ARGUMENTS.size)
    for row in range(times.size):
        time = times[row]
        duration = time if kappa < 1e-100 else -math.expm1(-kappa * time) / kappa
        start, level = v0 * math.exp(-kappa * time), kappa * vbar * duration
        spread = 0.5 * sigma * sigma * duration
        unit = start + level + spread + 1e-200  # the integrand turns where s is its inverse
        start, level, spread = start / unit, level / unit, spread / unit
        for at in range(terms.size):
            # Dividing by the rounded excess over 1 makes ln(1 + x) / x good for small x too.
            grown = 1.0 + spread * _ARGUMENTS[at]
            share = simd.log(grown) / (grown - 1.0) if grown > 1.0 else 1.0
            terms[at] = _ARGUMENTS[at] * (start / grown + level * share)
        for at in range(terms.size):
            x = terms[at]
            lost = x * simd.polynomial(x, _LOST) if x < 0.1 else 1.0 - simd.exp(-x)
            terms[at] = lost * _ARGUMENT_WEIGHTS[at]
        total = 0.0
        for term in terms:
            total += term
        out[row] = total * math.sqrt(unit)


def mean_volatility(variance: Variance, times: FloatArray) -> FloatArray:
    """E[sqrt(v_t)], as the integral of (1 - E[exp(-s v_t)]) / (2 sqrt(pi) s**1.5) over s > 0.

    That equals the usual confluent hypergeometric form, which overflows as sigma goes to zero.
    """
    out, (v0, kappa, vbar, sigma, _) = np.empty(times.shape), map(float, variance)
    _fill_means(v0, kappa, vbar, sigma, flat(times), out.reshape(-1))
    return out


@lru_cache(maxsize=8192)
def volatility_covariance(variance: Variance, mean_reversion: float, maturity: float) -> float:
    """The integral of E[sqrt(v_t)] B(T - t) from 0 to the maturity T."""
    times = maturity * _SHARES
    durations = decay.annuity(mean_reversion, maturity - times)
    return maturity * float((mean_volatility(variance, times) * durations) @ _SHARE_WEIGHTS)


@kernel
def quick_covariance(
    variance: Variance, mean_reversion: float, maturities: FloatArray
) -> FloatArray:
    """`volatility_covariance` to a few per cent, taking v for a gamma variable."""
    v0, kappa, vbar, sigma, _ = variance
    kappa, mean_reversion = max(kappa, 1e-100), max(mean_reversion, 1e-100)
    out = np.empty(maturities.size)
    total = 0.0
    for row in range(maturities.size):
        maturity = maturities[row]
        if row == 0 or maturity != maturities[row - 1]:
            total = 0.0
            for node in range(_QUICK_NODES.size):
                time = 0.5 * maturity * (1.0 + _QUICK_NODES[node])
                lost = -math.expm1(-kappa * time)
                mean = v0 + (vbar - v0) * lost
                spread = sigma**2 * lost / kappa * (mean - 0.5 * vbar * lost)
                root = mean**1.5 / math.sqrt(mean**2 + 0.29 * spread + 1e-300)
                duration = -math.expm1(-mean_reversion * (maturity - time)) / mean_reversion
                total += 0.5 * maturity * _QUICK_WEIGHTS[node] * root * duration
        out[row] = total
    return out
