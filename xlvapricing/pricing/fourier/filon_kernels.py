"""The kernels of the default method, which `filon` describes and drives."""

import math

import numpy as np
from numpy.polynomial import legendre

from xlvapricing.market.black import scalar_derivatives, scalar_time_value
from xlvapricing.numerics import simd
from xlvapricing.numerics.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from xlvapricing.numerics.jit import inline, kernel, leaf

_ORDER = 16
NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_DEGREES = np.arange(_ORDER)
# Values at the nodes to Legendre coefficients, each times the 2 of its Bessel integral.
_TO_LEGENDRE = legendre.legvander(NODES, _ORDER - 1) * _WEIGHTS[:, None] * (2 * _DEGREES + 1)
# Below this frequency the Bessel recurrence is unstable, and Gauss's rule is exact in any case: it
# is summed as a Taylor series in the frequency, whose coefficients are moments.
_SLOW = 1.0
_TO_MOMENTS = _WEIGHTS[:, None] * NODES[:, None] ** _DEGREES / np.cumprod(np.maximum(_DEGREES, 1.0))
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
# The columns of a table of panels.
ROW, CENTRE, HALF, ROTATION, ERROR, COLUMNS = range(6)

# A table of panels, their nodes and their maturities.
Panels = tuple[FloatArray, ComplexArray, FloatArray]
# Two successive Bessel functions, and the Bessel and Taylor series so far.
_Sums = tuple[float, float, complex, complex]


@leaf
def _place(row: int, low: float, high: float, maturities: FloatArray, at: int, out: Panels) -> None:
    panels, z, of_panels = out
    centre, half = 0.5 * (low + high), 0.5 * (high - low)
    panels[at, ROW], panels[at, CENTRE], panels[at, HALF] = row, centre, half
    of_panels[at] = maturities[row]
    for node in range(_ORDER):
        z[at, node] = complex(centre + half * NODES[node], -0.5)


def room_for(count: int) -> Panels:
    """Kernels fill arrays that are made here, as returning one costs more than they take to run."""
    return np.empty((count, COLUMNS)), np.empty((count, _ORDER), np.complex128), np.empty(count)


@leaf
def halve(panels: FloatArray, maturities: FloatArray, out: Panels) -> None:
    """The halves of the panels that `expand` found too coarse."""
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
    with_density: BoolArray,
    variances: FloatArray,
    out: Panels,
) -> int:
    """Panels out to where each maturity's transform has died. Returns how many."""
    count, floor = 0, math.log(tolerance)
    for row in range(probed.shape[0]):
        variances[row] = -8.0 * probed[row, 0]
        if not variances[row] > _LEAST_VARIANCE:
            continue
        deviation = math.sqrt(variances[row])
        end, previous = 0.0, 0.0
        for probe in range(1, PROBES.size):
            u = PROBES[probe].real
            # The tail of the price's integral is at most |transform| / u.
            allowed = floor + (8.0 if with_density[row] else (probe - 2) * math.log(2.0))
            excess = probed[row, probe] - allowed
            if excess > 0.0:
                end = u
            elif previous > 0.0:
                end = u * (0.5 + 0.5 * math.sqrt(previous / (previous - excess)))
            previous = excess
        low, edge = 0.0, 1
        while (edge < len(_FIRST_EDGES) or low < end) and edge < MOST_AT_FIRST:
            high = _FIRST_EDGES[edge] / deviation if edge < len(_FIRST_EDGES) else 2.2 * low
            _place(row, low, high, maturities, count, out)
            low, edge, count = high, edge + 1, count + 1
    return count


@leaf
def expand(
    panels: FloatArray,
    logs: ComplexArray,
    variances: FloatArray,
    tolerance: float,
    with_density: BoolArray,
    g: ComplexArray,
) -> int:
    """Fill `g` and each panel's rotation and error. Panels that are too coarse get a negative row, and
    are counted."""
    count = 0
    for index in range(panels.shape[0]):
        panel, log, values = panels[index], logs[index], g[index]
        centre, half, variance = panel[CENTRE], panel[HALF], variances[int(panel[ROW])]
        turn = 0.0
        if (centre - half) ** 2 * variance > 70.0:
            turn = (log[_ORDER - 1].imag - log[0].imag) / (2.0 * NODES[_ORDER - 1])
        for node in range(log.size):
            square = (centre + half * NODES[node]) ** 2 + 0.25
            own = simd.cexp(complex(log[node].real, log[node].imag - turn * NODES[node]))
            values[node] = simd.scaled(own - simd.exp(-0.5 * variance * square), half / square)
        last, before, size = 0j, 0j, 0.0
        for node in range(_ORDER):
            last += simd.scaled(values[node], _TO_LEGENDRE[node, _ORDER - 1])
            before += simd.scaled(values[node], _TO_LEGENDRE[node, _ORDER - 2])
            size += simd.norm(values[node]) * ((centre + half * NODES[node]) ** 2 + 0.25) ** 2
        # The next Bessel function never exceeds 0.09, and the next coefficient is smaller again.
        error = math.sqrt(simd.norm(last) + simd.norm(before)) * (0.06 / math.pi)
        panel[ROTATION], panel[ERROR] = turn / half, error + 1e-17 * half / (centre**2 + 0.25)
        if with_density[int(panel[ROW])]:
            error *= max(1.0, 1e-4 * centre**2 * variance)
        if size < (2e-15 * half) ** 2:
            panel[ERROR] = 0.0  # nothing but rounding: the model is Black's here
        elif not error <= tolerance:
            panel[ROW], count = -1.0 - panel[ROW], count + 1
    return count


@inline
def _turned(value: complex, degree: int) -> complex:
    """value * i**degree."""
    once = complex(-value.imag, value.real) if degree & 1 else value
    return -once if degree & 2 else once


@inline
def _four_terms(
    terms: ComplexArray, first: int, frequency: float, inverse: float, sums: _Sums
) -> _Sums:
    """Four degrees of both series. LLVM vectorises a loop only if those in it unroll, and it will
    not unroll sixteen."""
    lower, current, bessel, taylor = sums
    for degree in range(first, first + 4):
        bessel += simd.scaled(terms[degree], current)
        lower, current = current, (2 * degree + 1) * inverse * current - lower
        taylor = simd.scaled(taylor, frequency) + terms[2 * _ORDER - 1 - degree]
    return lower, current, bessel, taylor


@leaf
def _add_panel(
    panel: FloatArray,
    values: ComplexArray,
    strikes: FloatArray,
    terms: ComplexArray,
    total: FloatArray,
) -> None:
    """Add the panel's integral to `total`, for every log strike."""
    for degree in range(_ORDER):
        bessel, taylor = 0j, 0j
        for node in range(_ORDER // 2):
            mirrored = values[_ORDER - 1 - node]
            both = values[node] - mirrored if degree & 1 else values[node] + mirrored
            bessel += simd.scaled(both, _TO_LEGENDRE[node, degree])
            taylor += simd.scaled(both, _TO_MOMENTS[node, degree])
        terms[degree], terms[_ORDER + degree] = _turned(bessel, degree), _turned(taylor, degree)
    centre, half, rotation = panel[CENTRE], panel[HALF], panel[ROTATION]
    for index in range(strikes.size):
        frequency = (rotation - strikes[index]) * half
        slow = abs(frequency) < _SLOW
        sine, cosine = simd.sincos(frequency)
        inverse = 1.0 / (1.0 if slow else frequency)
        sums = _four_terms(terms, 0, frequency, inverse, (cosine * inverse, sine * inverse, 0j, 0j))
        sums = _four_terms(terms, 4, frequency, inverse, sums)
        sums = _four_terms(terms, 8, frequency, inverse, sums)
        _, _, bessel, taylor = _four_terms(terms, 12, frequency, inverse, sums)
        integral = taylor if slow else bessel
        sine, cosine = simd.sincos(strikes[index] * centre)
        total[index] += cosine * integral.real + sine * integral.imag


@kernel
def integrate(
    panels: FloatArray,
    g: ComplexArray,
    starts: IntArray,
    strikes: FloatArray,
    totals: FloatArray,
    errors: FloatArray,
) -> None:
    """Add the panels to `totals`, whose rows are the value and, if there, the slope and density."""
    work = np.empty(2 * _ORDER, dtype=np.complex128)
    values = np.empty(_ORDER, dtype=np.complex128)
    for index in range(panels.shape[0]):
        panel, row = panels[index], int(panels[index, ROW])
        if row < 0 or panel[ERROR] == 0.0:
            continue
        errors[row] += panel[ERROR]
        first, last = starts[row], starts[row + 1]
        for layer in range(totals.shape[0]):
            for node in range(_ORDER):
                u = panel[CENTRE] + panel[HALF] * NODES[node]
                by_strike = complex(0.5, -u) if layer == 1 else complex(-u * u - 0.25)
                values[node] = g[index, node] * by_strike if layer > 0 else g[index, node]
            _add_panel(panel, values, strikes[first:last], work, totals[layer][first:last])


@leaf
def add_black(
    starts: IntArray,
    strikes: FloatArray,
    variances: FloatArray,
    errors: FloatArray,
    totals: FloatArray,
    error: FloatArray,
) -> bool:
    """Turn the integrals into prices. False if a transform was not finite."""
    for row in range(variances.size):
        if not math.isfinite(variances[row]):
            return False
        deviation = math.sqrt(variances[row]) if variances[row] > _LEAST_VARIANCE else 0.0
        for index in range(starts[row], starts[row + 1]):
            k = strikes[index]
            root_strike = math.exp(0.5 * k)
            value = scalar_time_value(k, deviation) - root_strike / math.pi * totals[0, index]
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
def weigh(panels: FloatArray, logs: ComplexArray, out: ComplexArray) -> None:
    """The derivative of g by the log transform, at each node."""
    for index in range(panels.shape[0]):
        centre, half, log = panels[index, CENTRE], panels[index, HALF], logs[index]
        turn, values = panels[index, ROTATION] * half, out[index]
        for node in range(log.size):
            own = simd.cexp(complex(log[node].real, log[node].imag - turn * NODES[node]))
            values[node] = simd.scaled(own, half / ((centre + half * NODES[node]) ** 2 + 0.25))


@leaf
def first_order(
    by_log: ComplexArray, logs: ComplexArray, moved: ComplexArray, out: ComplexArray
) -> None:
    """The change in g from `logs` to `moved`, whose phases may have wrapped differently."""
    for index in range(logs.shape[0]):
        for node in range(logs.shape[1]):
            change = moved[index, node] - logs[index, node]
            turns = np.rint(change.imag * (0.5 / math.pi))
            out[index, node] = by_log[index, node] * complex(
                change.real, change.imag - 2 * math.pi * turns
            )
