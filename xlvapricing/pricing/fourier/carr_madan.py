"""Carr and Madan (1999): the damped call's transform, inverted for all strikes by one FFT."""

import math

import numpy as np

from xlvapricing.models.base import IndexModel
from xlvapricing.numerics.arrays import ComplexArray, FloatArray
from xlvapricing.pricing.fourier import even_grid, tails

_PAPERS_DAMPING = 0.75


def _damping(model: IndexModel, maturity: float, log_strikes: FloatArray) -> float:
    """The papers' 0.75, unless a heavy right tail or a low strike would magnify errors with it.
    Then -0.5, which always works."""
    log_moment = tails.log_moments(model, np.array([3.0]), maturity)[0]
    return _PAPERS_DAMPING if log_moment < 3.0 and log_strikes.min() > -2.0 else -0.5


def time_values(
    model: IndexModel, maturity: float, log_strikes: FloatArray, tolerance: float
) -> FloatArray | None:
    damping = _damping(model, maturity, log_strikes)
    period = even_grid.shortest_period(model, maturity, log_strikes, damping, tolerance)
    # The copies' intrinsic values are geometric series. Taking them off lets the period be short.
    # For a negative damping this also adds the residue of the pole that the line has crossed.
    of_forward, of_strike = (1.0 / math.expm1(each * period) for each in (damping, 1.0 + damping))
    copies = of_forward - of_strike * np.exp(log_strikes)

    def invert(transform: ComplexArray, length: int) -> FloatArray:
        u = 2 * math.pi / period * np.arange(transform.size)
        damped = transform / ((damping + 1j * u) * (damping + 1.0 + 1j * u))
        on_grid = np.fft.irfft(damped.conj(), length) * (length / period)
        calls = np.exp(-damping * log_strikes) * even_grid.read_off(on_grid, log_strikes / period)
        return np.asarray(calls - copies + np.minimum(np.expm1(log_strikes), 0.0))

    return even_grid.refine(invert, model, maturity, log_strikes, damping, period, tolerance)
