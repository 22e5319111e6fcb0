"""The kernel that solves for the rate correlations' effect on the Heston-Hull-White transform.

With s the time to maturity, y = sqrt(v), b(s) the volatility of the bond that pays at maturity and
q = z² + iz, write the transform as its closed form at zero rate correlations times exp(g(s, y)).
If D(s) is the closed form's coefficient of v, then from g(0, y) = 0

    g_s = sigma²/8 (g_yy + g_y²) + (kappa vbar - sigma²/4) / (2y) g_y
          + [(sigma² D - pull) y + tilt] / 2 g_y + (tilt D - q rho_sr b) y,

    pull = kappa - i z rho_sv sigma,    tilt = (iz - 1) rho_vr sigma b.

The transform itself spans many orders of magnitude in y, but g is nearly linear, so a dozen
Chebyshev points resolve it. Time steps are trapezoidal, with g_y² taken as the product of its old
and new values (Kahan, 1993). That is linearly implicit and symmetric, so its error has even powers
only and extrapolation removes them.

Where the transform passes through zero at some y, which takes a weak reversion and a strongly
negative rho_sr, g has poles. Then `plain` marches the transform f itself, on finer grids, from 1:

    f_s = sigma²/8 f_yy + (the same drift, with D = 0) f_y - q/2 (y² + 2 rho_sr b y + b²) f.
"""

import math
from typing import Any

import numpy as np

from xlvapricing.models.heston.steps import Rates
from xlvapricing.models.heston.transform import Variance, faded_share, loadings
from xlvapricing.numerics import simd
from xlvapricing.numerics.arrays import ComplexArray, FloatArray, IntArray
from xlvapricing.numerics.jit import inline, kernel, leaf
from xlvapricing.numerics.lanes import (
    ENTRY,
    LANES,
    constant,
    less_product,
    load,
    reciprocal,
    store,
)

# What is stored for each time, each multiplied by half the length of a step there.
CLOCK, REVERSION, TILT, BY_ONE, BY_Y, BY_SQUARE, TERMS = 0, 1, 2, 3, 4, 5, 6


@inline
def put_term(table: FloatArray, entry: int, lane: int, value: complex) -> None:
    table[entry * ENTRY + lane] = value.real
    table[entry * ENTRY + LANES + lane] = value.imag


@kernel
def _clocks(
    z: ComplexArray, steps: int, maturity: float, variance: Variance, rates: Rates, plain: bool
) -> tuple[FloatArray, FloatArray, ComplexArray]:
    """For each node and time: half the step there, the bond's volatility, and D.

    Steps grow geometrically from the quick start.
    """
    _, kappa, _, sigma, rho = variance
    reversion, size = rates.mean_reversion, z.size * (steps + 1)
    times, clocks, nodes = np.empty(size), np.empty(size), np.empty(size, dtype=np.complex128)
    for node in range(z.size):
        quadratic = math.sqrt(simd.norm(z[node] * (z[node] + 1j)))
        quickest = math.sqrt(kappa**2 + reversion**2 + sigma**2 * quadratic)
        quickest += quadratic + 100.0 / maturity if plain else 0.0
        stretch = math.log(1.001 + 0.5 * quickest * maturity)
        scale, ratio, grown = maturity / math.expm1(stretch), math.exp(stretch / steps), 1.0
        for at in range(node * (steps + 1), (node + 1) * (steps + 1)):
            times[at], clocks[at] = scale * (grown - 1.0), 0.5 * stretch * scale * grown / steps
            nodes[at], grown = z[node], grown * ratio
    slopes, bond_vols = np.empty(size, dtype=np.complex128), np.empty(size)
    for at in range(size):
        slopes[at] = loadings(nodes[at], kappa, sigma, rho, times[at])[0]
    for at in range(size):
        x = reversion * times[at]
        bond_vols[at] = (
            rates.volatility * times[at] * faded_share(complex(x), complex(simd.exp(-x))).real
        )
    return clocks, bond_vols, slopes


@inline
def _put_terms(
    table: FloatArray,
    entry: int,
    lane: int,
    z: complex,
    at_time: tuple[float, float, complex],
    variance: Variance,
    rates: Rates,
    plain: bool,
) -> None:
    _, kappa, _, sigma, rho = variance
    clock, bond_vol, slope = at_time[0], at_time[1], 0j if plain else at_time[2]
    quadratic, pull = z * (z + 1j), kappa - 1j * z * rho * sigma
    tilt = simd.scaled(1j * z - 1.0, rates.rho_variance * sigma * bond_vol)
    source = tilt * slope - simd.scaled(quadratic, rates.rho_index * bond_vol)
    by_square = simd.scaled(quadratic, -0.5 * clock if plain else 0.0)
    put_term(table, entry + CLOCK, lane, complex(clock))
    put_term(table, entry + REVERSION, lane, simd.scaled(sigma**2 * slope - pull, 0.5 * clock))
    put_term(table, entry + TILT, lane, simd.scaled(tilt, 0.5 * clock))
    put_term(table, entry + BY_ONE, lane, simd.scaled(by_square, bond_vol**2))
    put_term(table, entry + BY_Y, lane, simd.scaled(source, clock))
    put_term(table, entry + BY_SQUARE, lane, by_square)


@inline
def _source(table: FloatArray, entry: int, y: float) -> Any:
    by_y = load(table, entry + BY_SQUARE) * y + load(table, entry + BY_Y)
    return by_y * y + load(table, entry + BY_ONE)


@leaf
def take_step(
    table: FloatArray,
    step: int,
    y: FloatArray,
    derivative: FloatArray,
    diffusion: FloatArray,
    sigma: float,
    plain: bool,
    matrix: FloatArray,
    g: FloatArray,
) -> None:
    size, old, new = y.size, step * TERMS, (step + 1) * TERMS
    stride = size + 1
    old_clock, new_clock = load(table, old + CLOCK), load(table, new + CLOCK)
    for row in range(size):
        slope, spread = constant(0.0), constant(0.0)
        for column in range(size):
            slope = slope + load(g, column) * derivative[row, column]
            spread = spread + load(g, column) * diffusion[row, column]
        old_drift = load(table, old + REVERSION) * y[row] + load(table, old + TILT)
        new_drift = load(table, new + REVERSION) * y[row] + load(table, new + TILT)
        old_source, new_source = _source(table, old, y[row]), _source(table, new, y[row])
        known = load(g, row) + old_clock * spread + old_drift * slope
        if plain:
            diagonal, known = constant(1.0) - new_source, known + old_source * load(g, row)
        else:
            diagonal, known = constant(1.0), known + old_source + new_source
            new_drift = new_drift + (old_clock + new_clock) * slope * (sigma * sigma / 8)
        for column in range(size):
            entry = new_clock * -diffusion[row, column] - new_drift * derivative[row, column]
            store(matrix, row * stride + column, entry)
        store(matrix, row * stride + row, load(matrix, row * stride + row) + diagonal)
        store(matrix, row * stride + size, known)

    # Gauss's elimination. Lanes cannot pivot each in its own way; the caller's comparison of two
    # resolutions would expose a breakdown.
    for pivot in range(size):
        top = pivot * stride
        inverse = reciprocal(load(matrix, top + pivot))
        for column in range(pivot + 1, stride):
            store(matrix, top + column, load(matrix, top + column) * inverse)
        for row in range(pivot + 1, size):
            start = row * stride
            factor = load(matrix, start + pivot)
            for column in range(pivot + 1, stride):
                above = load(matrix, top + column)
                store(
                    matrix,
                    start + column,
                    less_product(load(matrix, start + column), factor, above),
                )
    for row in range(size - 1, -1, -1):
        value = load(matrix, row * stride + size)
        for column in range(size - 1, row, -1):
            value = less_product(value, load(matrix, row * stride + column), load(g, column))
        store(g, row, value)


@kernel
def march(
    z: ComplexArray,
    maturity: float,
    variance: Variance,
    rates: Rates,
    y: FloatArray,
    derivative: FloatArray,
    diffusion: FloatArray,
    at_start: FloatArray,
    step_counts: IntArray,
    plain: bool,
    out: ComplexArray,
) -> None:
    """Fill `out[count, node]` with g (or f) at maturity and sqrt(v0), for each number of steps.

    `derivative` takes g at the points `y` to g_y, `diffusion` to the linear terms that are the same
    for every node, and `at_start` to its value at sqrt(v0). `z.size` is a multiple of `LANES`.
    """
    matrix, g = np.empty(y.size * (y.size + 1) * ENTRY), np.empty(y.size * ENTRY)
    for count in range(step_counts.size):
        steps = step_counts[count]
        table = np.empty((steps + 1) * TERMS * ENTRY)
        clocks, bond_vols, slopes = _clocks(z, steps, maturity, variance, rates, plain)
        for first in range(0, z.size, LANES):
            for lane in range(LANES):
                for step in range(steps + 1):
                    at = (first + lane) * (steps + 1) + step
                    at_time = (clocks[at], bond_vols[at], slopes[at])
                    _put_terms(
                        table, step * TERMS, lane, z[first + lane], at_time, variance, rates, plain
                    )
            for row in range(y.size):
                store(g, row, constant(1.0 if plain else 0.0))
            for step in range(steps):
                take_step(table, step, y, derivative, diffusion, variance.sigma, plain, matrix, g)
            for lane in range(LANES):
                value = 0j
                for row in range(y.size):
                    at = row * ENTRY + lane
                    value += simd.scaled(complex(g[at], g[at + LANES]), at_start[row])
                out[count, first + lane] = value
