"""The grid in y = sqrt(v) on which `hhw.pde` works, scaled to the parameters."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev as series

from xlvapricing.models.heston.steps import Rates
from xlvapricing.models.heston.transform import Variance
from xlvapricing.numerics import chebyshev
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.jit import leaf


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
def _reference(points: int, level_at_start: bool) -> FloatArray:
    """Stacked matrices from values at the points to two derivatives and to Chebyshev coefficients.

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
    return np.ascontiguousarray(np.vstack([first, second, coefficients]))


@leaf
def _assemble(
    variance: Variance, span: Span, x: FloatArray, reference: FloatArray, out: FloatArray
) -> None:
    v0, kappa, vbar, sigma, _ = variance
    points, low = x.size, math.asinh(span.low / span.scale)
    half = 0.5 * (math.asinh(span.high / span.scale) - low)
    angle = math.acos((math.asinh(math.sqrt(v0) / span.scale) - low) / half - 1.0)
    for row in range(points):
        y = out[2 * points, row] = span.scale * math.sinh(low + half * (1.0 + x[row]))
        squeeze = 1.0 / (half * math.sqrt(span.scale**2 + y * y))
        # The variance all but never reaches the ends, so they need no condition: only drift acts.
        noise = sigma**2 / 8 * squeeze**2 if 0 < row < points - 1 else 0.0
        drift = (0.5 * kappa * vbar - sigma**2 / 8) / max(y, 1e-100) - noise * y * half**2
        if row == 0 and span.low == 0.0:
            # At zero both g_y = 0 and the equation's own limit are needed. Either alone admits a
            # second solution: one where Feller's condition fails badly, one at 4 kappa vbar = sigma².
            noise, drift = 0.5 * kappa * vbar * squeeze**2, 0.0
        for column in range(points):
            out[row, column] = reference[row, column] * squeeze
            out[points + row, column] = (
                noise * reference[points + row, column] + drift * out[row, column]
            )
    for degree in range(points + 1):
        weight = math.cos(angle * degree)
        for column in range(points):
            out[2 * points + 1, column] += weight * reference[2 * points + degree, column]


def operators(variance: Variance, span: Span, points: int) -> tuple[FloatArray, ...]:
    """The points, and the three operators on them that `march` takes."""
    out = np.zeros((2 * points + 2, points))
    _assemble(variance, span, chebyshev.points(points), _reference(points, span.low == 0.0), out)
    return out[-2], out[:points], out[points:-2], out[-1]
