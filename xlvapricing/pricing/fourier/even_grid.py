"""The evenly spaced grids of the two FFT methods, refined until prices stop moving."""

import math
from collections.abc import Callable

import numpy as np

from xlvapricing.models.base import IndexModel
from xlvapricing.numerics.arrays import ComplexArray, FloatArray
from xlvapricing.numerics.interpolation import interpolate_evenly
from xlvapricing.pricing.fourier import tails

_ORDERS = np.append(0.0, 2.0 ** np.arange(-1.0, 10.0))
_FIRST_NODES, _LONGEST_FFT = 2**12, 2**22

Inversion = Callable[[ComplexArray, int], FloatArray]
"""Time values, from the transform at the first few frequencies and the length of the FFT."""


def shortest_period(
    model: IndexModel, maturity: float, log_strikes: FloatArray, damping: float, tolerance: float
) -> float:
    """The shift in log strike past which the damped time values of these options are negligible.

    An FFT repeats with its period. Chernoff's bound on each tail, at its best order, says how far
    apart the copies must be.
    """
    floor = math.log(0.01 * tolerance)
    calls = tails.log_moments(model, 1.0 + _ORDERS, maturity) - _ORDERS * log_strikes.min()
    puts = tails.log_moments(model, -_ORDERS, maturity) + (1.0 + _ORDERS) * log_strikes.max()
    fades = damping < _ORDERS
    right = np.min((calls - floor)[fades] / (_ORDERS[fades] - damping))
    left = np.min((puts - floor) / (1.0 + _ORDERS + damping))
    return 1.1 * float(max(right, left, np.abs(log_strikes).max()))


def read_off(on_grid: FloatArray, shares: FloatArray) -> FloatArray:
    """A periodic function at these shares of its period."""
    half = on_grid.size // 2
    wrapped = np.concatenate([on_grid[half - 8 :], on_grid[: half + 8]])
    return interpolate_evenly(wrapped, (shares + 0.5) % 1.0 * on_grid.size + 8, points=10)


def refine(
    invert: Inversion,
    model: IndexModel,
    maturity: float,
    log_strikes: FloatArray,
    damping: float,
    period: float,
    tolerance: float,
) -> FloatArray | None:
    """Halve the step in log strike until two grids agree. None if they never do."""
    height, spacing, maturities = -1j * (1.0 + damping), 2 * math.pi / period, np.array([maturity])
    survey = tails.Survey(model, maturity, np.array([damping]))
    (end,) = survey.ends(math.log(0.1 * tolerance) + np.min(damping * log_strikes, keepdims=True))
    needed = max(math.ceil(min(float(end) / spacing, _LONGEST_FFT)) + 1, 8)
    transform = np.empty(0, dtype=np.complex128)
    length = 4 * 2 ** math.ceil(math.log2(min(needed, _FIRST_NODES)))
    previous, agreements = np.full(log_strikes.size, np.inf), 0
    while length <= _LONGEST_FFT:
        nodes = min(needed, length // 4)
        if nodes > transform.size:
            z = spacing * np.arange(transform.size, nodes) + height
            transform = np.append(transform, np.exp(model.log_transform(z[None], maturities)))
        whole = nodes == needed
        values = invert(
            transform if whole else transform * tails.taper(np.arange(nodes) / nodes), length
        )
        trusted = whole or nodes * spacing > survey.revivals_end[0]
        agree = trusted and np.abs(values - previous).max() < 0.5 * tolerance
        agreements = agreements + 1 if agree else 0
        # Beside a cusp the error changes sign as the grid grows, so one agreement may be chance.
        if agreements == 2 or (agreements and whole):
            return np.clip(values, 0.0, np.exp(np.minimum(log_strikes, 0.0)))
        previous, length = values, 2 * length
    return None
