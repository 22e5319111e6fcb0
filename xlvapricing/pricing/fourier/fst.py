"""Fourier space time-stepping (Jackson, Jaimungal and Surkov, 2008; Hu, 2021, eq. 43).

The payoff is laid on a grid of x = ln(F / K), transformed, carried from maturity to today in one
step and transformed back. The payoff is min(F, K) / sqrt(F K) = exp(-|x| / 2), which unlike a put's
has no jump where the grid wraps round.
"""

import numpy as np

from xlvapricing.models.base import IndexModel
from xlvapricing.numerics.arrays import ComplexArray, FloatArray
from xlvapricing.pricing.fourier import even_grid

_DAMPING = -0.5


def _payoff(period: float, length: int) -> FloatArray:
    """Two Euler-Maclaurin terms at the kink raise the order of the method from two to six."""
    step = period / length
    payoff = np.exp(-0.5 * period * np.abs(np.fft.fftfreq(length)))
    payoff[0] -= step / 12 + step / 120 - step**3 / 2880
    payoff[[1, -1]] += step / 240
    return payoff


def time_values(
    model: IndexModel, maturity: float, log_strikes: FloatArray, tolerance: float
) -> FloatArray | None:
    period = 2.0 * even_grid.shortest_period(model, maturity, log_strikes, _DAMPING, tolerance)

    def invert(transform: ComplexArray, length: int) -> FloatArray:
        at_maturity = np.fft.rfft(_payoff(period, length))[: transform.size]
        today = even_grid.read_off(
            np.fft.irfft(at_maturity * transform, length), -log_strikes / period
        )
        return np.asarray(np.exp(np.minimum(log_strikes, 0.0)) - np.exp(0.5 * log_strikes) * today)

    return even_grid.refine(invert, model, maturity, log_strikes, _DAMPING, period, tolerance)
