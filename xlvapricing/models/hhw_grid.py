"""The grid in y = sqrt(v) on which `hhw_march` works, scaled to the parameters."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev as series

from xlvapricing.models.heston_steps import Rates
from xlvapricing.models.heston_transform import Variance
from xlvapricing.numerics import chebyshev
from xlvapricing.numerics.arrays import FloatArray


class Problem(NamedTuple):
    """One maturity's transform along the line Im z = `height`."""

    variance: Variance
    rates: Rates
    maturity: float
    height: float


class Span(NamedTuple):
    """The points lie from `low` to `high`, as Chebyshev's do in asinh(y / scale)."""

    low: float
    high: float
    scale: float


def _annuity(rate: float, time: float) -> float:
    return -math.expm1(-rate * time) / rate if rate > 1e-100 else time


def choose_span(problem: Problem, u_end: float, deviations: float) -> Span:
    """The values that y can reach, to so many deviations, under any node's change of measure."""
    v0, kappa, vbar, sigma, rho = problem.variance
    maturity, rates, order = problem.maturity, problem.rates, -problem.height
    # Along the line the variance reverts at a complex rate: slowest at u = 0, quickest at the end.
    slowest = math.sqrt(max((kappa - order * rho * sigma) ** 2 + sigma**2 * order * (1 - order), 0))
    quickest = math.hypot(kappa, sigma * u_end)
    # The top lies above the level of reversion, so that the drift there points inwards.
    level = kappa * vbar / max(slowest, kappa, 1e-100)
    latest = v0 * math.exp(-slowest * maturity) + kappa * vbar * _annuity(slowest, maturity)
    spread = 0.5 * deviations * sigma * math.sqrt(_annuity(slowest, maturity))
    bond_vol = rates.volatility * _annuity(rates.mean_reversion, maturity)
    tilted = 0.5 * abs(rates.rho_variance) * sigma * bond_vol * _annuity(0.5 * slowest, maturity)
    # With a negative rho_sr the forward is calmest, and so the transform largest, at this y.
    calmest = min(max(-rates.rho_index, 0.0) * bond_vol, spread)
    high = 1.05 * math.sqrt(max(v0, level, latest)) + calmest + tilted + spread + 1e-3
    # A variance that hardly moves never feels the condition at zero, and g need not meet it.
    sunk = math.sqrt(v0) * math.exp(-0.5 * quickest * maturity) - tilted - spread
    low = 0.5 * math.sqrt(v0) if sunk > 0.7 * math.sqrt(v0) else 0.0
    layer = math.sqrt((0.25 * sigma**2 + kappa * vbar) * _annuity(quickest, maturity))
    return Span(low, high, max(4.0 * layer, low, 1e-3 * high))


@cache
def _reference(points: int, level_at_start: bool) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Matrices from values at the points to Chebyshev coefficients, and to two derivatives.

    If `level_at_start`, the interpolant has one degree more, and no slope at -1.
    """
    x = chebyshev.points(points)
    coefficients = np.vstack([chebyshev.to_coefficients(points), np.zeros(points)])
    if level_at_start:
        vanishing = np.zeros(points + 1)
        vanishing[[-1, -3]] = 1.0, -1.0
        slopes = series.chebval(-1.0, series.chebder(coefficients))
        coefficients -= np.outer(
            vanishing, slopes / series.chebval(-1.0, series.chebder(vanishing))
        )
    first, second = (
        series.chebvander(x, points - order) @ series.chebder(coefficients, order)
        for order in (1, 2)
    )
    return coefficients, first, second


def operators(variance: Variance, span: Span, points: int) -> tuple[FloatArray, ...]:
    """The points, and the three operators on them that `march` takes."""
    v0, kappa, vbar, sigma, _ = variance
    coefficients, first, second = _reference(points, span.low == 0.0)
    low = math.asinh(span.low / span.scale)
    half = 0.5 * (math.asinh(span.high / span.scale) - low)
    y = span.scale * np.sinh(low + half * (1.0 + chebyshev.points(points)))
    squeeze = 1.0 / (half * np.hypot(span.scale, y))
    derivative = first * squeeze[:, None]
    noise = sigma**2 / 8 * squeeze**2
    # The variance all but never reaches the ends, so they need no condition: only the drift acts.
    noise[0] = noise[-1] = 0.0
    drift = (0.5 * kappa * vbar - sigma**2 / 8) / np.maximum(y, 1e-100) - noise * y * half**2
    if span.low == 0.0:
        # At zero both g_y = 0 and the equation's own limit are needed. Either alone admits a second
        # solution: one where Feller's condition fails badly, the other at 4 kappa vbar = sigma².
        noise[0], drift[0] = 0.5 * kappa * vbar * squeeze[0] ** 2, 0.0
    diffusion = noise[:, None] * second + drift[:, None] * derivative
    angle = math.acos((math.asinh(math.sqrt(v0) / span.scale) - low) / half - 1.0)
    return y, derivative, diffusion, np.cos(angle * np.arange(points + 1)) @ coefficients
