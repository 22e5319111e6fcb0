"""The kernels of the default method, which `filon` describes and drives."""

import math

import numpy as np

from xlvapricing.market.black import fill_time_values, scalar_derivatives
from xlvapricing.numerics import simd
from xlvapricing.numerics.arrays import ComplexArray, FloatArray, IntArray
from xlvapricing.numerics.jit import inline, kernel, leaf
from xlvapricing.pricing.fourier.filon_integrals import (
    CENTRE,
    COLUMNS,
    ERROR,
    HALF,
    NODES,
    ORDER,
    ROTATION,
    ROW,
    TO_LEGENDRE,
    integrate,
)

PROBES = np.append(0.0, 2.0 ** np.arange(-1.0, 38.0)) - 0.5j
MOST_AT_FIRST = PROBES.size + 8
_FIRST_EDGES = (
    0.0,
    0.9,
    2.4,
    4.8,
    8.6,
)  # in units of 1 / Black's deviation; his transform ends there
_LEAST_VARIANCE = 1e-22
_FAR_STRIKE = 6.0  # beyond it exp(k/2) magnifies the error, and a call within that error is zero
_LOG_NEGLIGIBLE = math.log(1e-7)
# The rows of `by_maturity`: Black's variance, and the sum of the panels' errors.
_VARIANCE, _ERROR = range(2)

# A table of panels, their nodes and their maturities.
Panels = tuple[FloatArray, ComplexArray, FloatArray]


@leaf
def _place(row: int, low: float, high: float, maturities: FloatArray, at: int, out: Panels) -> None:
    panels, z, of_panels = out
    centre, half = 0.5 * (low + high), 0.5 * (high - low)
    panels[at, ROW], panels[at, CENTRE], panels[at, HALF] = row, centre, half
    of_panels[at] = maturities[row]
    for node in range(ORDER):
        z[at, node] = complex(centre + half * NODES[node], -0.5)


def room_for(count: int) -> Panels:
    """Kernels fill arrays that are made here, as returning one costs more than they take to run."""
    return np.empty((count, COLUMNS)), np.empty((count, ORDER), np.complex128), np.empty(count)


@leaf
def halve(panels: FloatArray, maturities: FloatArray, out: Panels) -> None:
    """The halves of the panels that `add_panels` found too coarse."""
    count = 0
    for index in range(panels.shape[0]):
        if panels[index, ROW] < 0:
            row, centre, half = (
                -1 - int(panels[index, ROW]),
                panels[index, CENTRE],
                panels[index, HALF],
            )
            _place(row, centre - half, centre, maturities, count, out)
            _place(row, centre, centre + half, maturities, count + 1, out)
            count += 2


@leaf
def lay_out(
    probed: FloatArray,
    maturities: FloatArray,
    tolerance: float,
    density_from: float,
    by_maturity: FloatArray,
    panels: FloatArray,
    z: ComplexArray,
    of_panels: FloatArray,
) -> int:
    """Panels out to where each maturity's transform has died. Returns how many."""
    count, floor, variances = 0, math.log(tolerance), by_maturity[_VARIANCE]
    for row in range(probed.shape[0]):
        variances[row] = -8.0 * probed[row, 0]
        if not variances[row] > _LEAST_VARIANCE:
            continue
        deviation = math.sqrt(variances[row])
        end, previous, with_density = 0.0, 0.0, maturities[row] >= density_from
        for probe in range(1, PROBES.size):
            u = PROBES[probe].real
            # The tail of the price's integral is at most |transform| / u.
            allowed = floor + (8.0 if with_density else (probe - 2) * math.log(2.0))
            excess = probed[row, probe] - allowed
            if excess > 0.0:
                end = u
            elif previous > 0.0:
                end = u * (0.5 + 0.5 * math.sqrt(previous / (previous - excess)))
            previous = excess
        low, edge = 0.0, 1
        while (edge < len(_FIRST_EDGES) or low < end) and edge < MOST_AT_FIRST:
            high = _FIRST_EDGES[edge] / deviation if edge < len(_FIRST_EDGES) else 2.2 * low
            _place(row, low, high, maturities, count, (panels, z, of_panels))
            low, edge, count = high, edge + 1, count + 1
    return count


@inline
def _unturned(log: complex, turn: float, node: int) -> complex:
    """The transform at a node, without the panel's steady rotation."""
    return simd.cexp(complex(log.real, log.imag - turn * NODES[node]))


@leaf
def _expand(
    panels: FloatArray,
    logs: ComplexArray,
    of_panels: FloatArray,
    tolerance: float,
    density_from: float,
    by_maturity: FloatArray,
    g: ComplexArray,
) -> int:
    """Fill `g` and each panel's rotation and error. Panels that are too coarse get a negative row, and
    are counted."""
    count = 0
    for index in range(panels.shape[0]):
        panel, log, values = panels[index], logs[index], g[index]
        centre, half, row = panel[CENTRE], panel[HALF], int(panel[ROW])
        turn, variance = 0.0, by_maturity[_VARIANCE, row]
        if (centre - half) ** 2 * variance > 70.0:
            turn = (log[ORDER - 1].imag - log[0].imag) / (2.0 * NODES[ORDER - 1])
        for node in range(log.size):
            square = (centre + half * NODES[node]) ** 2 + 0.25
            own = _unturned(log[node], turn, node)
            values[node] = simd.scaled(own - simd.exp(-0.5 * variance * square), half / square)
        last, before, size = 0j, 0j, 0.0
        for node in range(ORDER):
            last += simd.scaled(values[node], TO_LEGENDRE[node, ORDER - 1])
            before += simd.scaled(values[node], TO_LEGENDRE[node, ORDER - 2])
            size += simd.norm(values[node]) * ((centre + half * NODES[node]) ** 2 + 0.25) ** 2
        # The next Bessel function never exceeds 0.09, and the next coefficient is smaller again.
        error = math.sqrt(simd.norm(last) + simd.norm(before)) * (0.06 / math.pi)
        panel[ROTATION], panel[ERROR] = turn / half, error + 1e-17 * half / (centre**2 + 0.25)
        if of_panels[index] >= density_from:
            error *= max(1.0, 1e-4 * centre**2 * variance)
        if size < (2e-15 * half) ** 2:
            panel[ERROR] = 0.0  # nothing but rounding: the model is Black's here
        elif not error <= tolerance:
            panel[ROW], count = -1.0 - panel[ROW], count + 1
        else:
            by_maturity[_ERROR, row] += panel[ERROR]
    return count


@kernel
def add_panels(
    panels: FloatArray,
    logs: ComplexArray,
    of_panels: FloatArray,
    tolerance: float,
    density_from: float,
    by_maturity: FloatArray,
    starts: IntArray,
    strikes: FloatArray,
    totals: FloatArray,
) -> int:
    """Add the panels that are fine enough to `totals`, whose rows are the error, the value and, if
    there, the slope and density. Returns how many are too coarse."""
    g = np.empty((totals.shape[0] - 1, logs.shape[0], ORDER), dtype=np.complex128)
    coarse = _expand(panels, logs, of_panels, tolerance, density_from, by_maturity, g[0])
    for index in range(panels.shape[0] if g.shape[0] > 1 else 0):
        for node in range(ORDER):
            u = panels[index, CENTRE] + panels[index, HALF] * NODES[node]
            g[1, index, node] = g[0, index, node] * complex(0.5, -u)
            g[2, index, node] = simd.scaled(g[0, index, node], -u * u - 0.25)
    integrate(panels, g, starts, strikes, totals[1:])
    return coarse


@kernel
def add_black(
    starts: IntArray, strikes: FloatArray, by_maturity: FloatArray, out: FloatArray
) -> bool:
    """Turn the `totals` of `add_panels` into prices. False if a transform was not finite."""
    variances, errors, error, totals = by_maturity[_VARIANCE], by_maturity[_ERROR], out[0], out[1:]
    deviations, blacks = np.empty(strikes.size), np.empty(strikes.size)
    for row in range(variances.size):
        if not math.isfinite(variances[row]):
            return False
        deviation = math.sqrt(variances[row]) if variances[row] > _LEAST_VARIANCE else 0.0
        for index in range(starts[row], starts[row + 1]):
            deviations[index] = deviation
    fill_time_values(strikes, deviations, blacks)
    for row in range(variances.size):
        for index in range(starts[row], starts[row + 1]):
            k, deviation = strikes[index], deviations[index]
            root_strike = math.exp(0.5 * k)
            value = blacks[index] - root_strike / math.pi * totals[0, index]
            totals[0, index] = min(max(value, 0.0), min(1.0, root_strike**2))
            error[index] = root_strike * errors[row]
            if k > _FAR_STRIKE and min(value, 1.0) < error[index]:
                for layer in range(totals.shape[0]):
                    totals[layer, index] = 0.0
            elif totals.shape[0] > 1 and deviation > 0.0:
                slope, density = scalar_derivatives(k, deviation)
                totals[1, index] = slope - root_strike / math.pi * totals[1, index]
                totals[2, index] = density - root_strike / math.pi * totals[2, index]
    return True


@leaf
def find_significant(panels: FloatArray, logs: ComplexArray, out: IntArray) -> int:
    """The panels that a derivative by a parameter needs, and how many. It needs few digits, so the far
    tail is left out."""
    count = 0
    for index in range(panels.shape[0]):
        out[count], matters = index, False
        for node in range(ORDER):
            matters |= logs[index, node].real > _LOG_NEGLIGIBLE
        count += matters and panels[index, ROW] >= 0
    return count


@leaf
def difference(logs: ComplexArray, moved: ComplexArray, step: float, out: ComplexArray) -> None:
    """The slope from `logs` to `moved`, whose phases may have wrapped differently."""
    for index in range(logs.shape[0]):
        for node in range(logs.shape[1]):
            change = moved[index, node] - logs[index, node]
            phase = change.imag - 2 * math.pi * np.rint(change.imag * (0.5 / math.pi))
            out[index, node] = simd.scaled(complex(change.real, phase), 1.0 / step)


@kernel
def add_derivatives(
    panels: FloatArray,
    logs: ComplexArray,
    slopes: ComplexArray,
    starts: IntArray,
    strikes: FloatArray,
    totals: FloatArray,
) -> None:
    """From each layer of the log transform's `slopes`, a row of the time values'. The slopes become
    those of g, and the panels lose their errors."""
    by_log = np.empty(ORDER, dtype=np.complex128)
    for index in range(panels.shape[0]):
        centre, half, log = panels[index, CENTRE], panels[index, HALF], logs[index]
        turn = panels[index, ROTATION] * half
        panels[index, ERROR] = 1.0  # so that those where the model is Black's count too
        for node in range(log.size):
            square = (centre + half * NODES[node]) ** 2 + 0.25
            by_log[node] = simd.scaled(_unturned(log[node], turn, node), half / square)
        for layer in range(slopes.shape[0]):
            for node in range(ORDER):
                slopes[layer, index, node] *= by_log[node]
    integrate(panels, slopes, starts, strikes, totals)
    for index in range(strikes.size):
        factor = math.exp(0.5 * strikes[index]) / -math.pi
        for layer in range(totals.shape[0]):
            totals[layer, index] *= factor
