"""The mean of sqrt(v) for a square-root variance, and its integral against a bond's duration."""

import math

import numpy as np

from xlvapricing.models.heston.transform import Variance
from xlvapricing.numerics import decay
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.jit import kernel

_LOG_STEP = 0.4
_ARGUMENTS = np.exp(np.arange(-54.0, 54.0, _LOG_STEP))
# The tanh-sinh rule on (0, 1): the mean can change within days, and the maturity be decades.
_EVEN = np.arange(-3.0, 3.01, 1 / 16)
_SHARES = 0.5 + 0.5 * np.tanh(0.5 * math.pi * np.sinh(_EVEN))
_SHARE_WEIGHTS = math.pi / 64 * np.cosh(_EVEN) / np.cosh(0.5 * math.pi * np.sinh(_EVEN)) ** 2
_QUICK_NODES, _QUICK_WEIGHTS = np.polynomial.legendre.leggauss(8)


def mean_volatility(variance: Variance, times: FloatArray) -> FloatArray:
    """E[sqrt(v_t)], as the integral of (1 - E[exp(-s v_t)]) / (2 sqrt(pi) s**1.5) over s > 0.

    That equals the usual confluent hypergeometric form, which overflows as sigma goes to zero.
    """
    v0, kappa, vbar, sigma, _ = variance
    duration = decay.annuity(kappa, times)[..., None]
    spread = 0.5 * sigma**2 * duration * _ARGUMENTS + 1e-300
    from_start = v0 * np.exp(-kappa * times)[..., None] / (1.0 + spread)
    exponent = _ARGUMENTS * (from_start + kappa * vbar * duration * np.log1p(spread) / spread)
    return -np.expm1(-exponent) @ _ARGUMENTS**-0.5 * (_LOG_STEP / (2 * math.sqrt(math.pi)))


def volatility_covariance(
    variance: Variance, mean_reversion: float, maturities: FloatArray
) -> FloatArray:
    """The integral of E[sqrt(v_t)] B(T - t) from 0 to each maturity T."""
    times = maturities[:, None] * _SHARES
    durations = decay.annuity(mean_reversion, maturities[:, None] - times)
    return maturities * ((mean_volatility(variance, times) * durations) @ _SHARE_WEIGHTS)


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
