"""The default method: Lewis's (2001) integral, by adaptive quadrature of Filon's kind.

    time value(k) = Black's(k) - exp(k/2)/pi * integral of Re[exp(-iuk) g(u)] over u > 0,
    g(u) = (transform(u - i/2) - Black's transform(u - i/2)) / (u² + 1/4).

Black's variance is matched at u = 0, and the subtraction removes the poles at u = ±i/2. On each
panel of u, g is stripped of its steady rotation and expanded in Legendre polynomials, whose
integrals against exp(-iuk) are spherical Bessel functions. So the panels depend on the model and
the maturity alone: any strike is exact however fast it oscillates, and a slowly decaying transform
costs one more panel for each doubling of the range.
"""

import math

import numpy as np
from numpy.polynomial import legendre

from xlvapricing.errors import NumericalError
from xlvapricing.market.black import scalar_derivatives, scalar_time_value
from xlvapricing.models.base import IndexModel
from xlvapricing.numerics import simd
from xlvapricing.numerics.arrays import ComplexArray, FloatArray, IntArray
from xlvapricing.numerics.jit import inline, kernel
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.pricing.unit_prices import Slices, UnitPrices

_ORDER = 16
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_DEGREES = np.arange(_ORDER)
# Values at the nodes to Legendre coefficients, each times the 2 of its Bessel integral.
_TO_LEGENDRE = legendre.legvander(_NODES, _ORDER - 1) * _WEIGHTS[:, None] * (2 * _DEGREES + 1)
# Below this frequency the Bessel recurrence is unstable, and Gauss's rule is exact in any case: it
# is summed as a Taylor series in the frequency, whose coefficients are moments.
_SLOW = 1.0
_TO_MOMENTS = (
    _WEIGHTS[:, None] * _NODES[:, None] ** _DEGREES / np.cumprod(np.maximum(_DEGREES, 1.0))
)
_PROBES = np.append(0.0, 2.0 ** np.arange(-1.0, 38.0)) - 0.5j
_FIRST_EDGES = (0.0, 1.6, 4.2, 8.6)  # in units of 1 / Black's deviation; his transform ends there
_LEAST_VARIANCE = 1e-22
_FAR_STRIKE = 6.0  # beyond it exp(k/2) magnifies the error, and a call within that error is zero
_MOST_ROUNDS, _MOST_PANELS = 24, 4000
# The columns of a table of panels.
_ROW, _CENTRE, _HALF, _ROTATION, _ERROR, _COLUMNS = 0, 1, 2, 3, 4, 5

# Two successive Bessel functions, and the Bessel and Taylor series so far.
_Sums = tuple[float, float, complex, complex]


@kernel
def _place(row: float, low: float, high: float, panel: FloatArray, z: ComplexArray) -> None:
    panel[_ROW], panel[_CENTRE], panel[_HALF] = row, 0.5 * (low + high), 0.5 * (high - low)
    for node in range(_ORDER):
        z[node] = complex(panel[_CENTRE] + panel[_HALF] * _NODES[node], -0.5)


@kernel
def _lay_out(
    probed: ComplexArray, tolerance: float, with_density: bool, variances: FloatArray
) -> tuple[FloatArray, ComplexArray]:
    """Panels out to where each maturity's transform has died, and their nodes."""
    most = probed.shape[0] * (_PROBES.size + 8)
    panels, z = np.empty((most, _COLUMNS)), np.empty((most, _ORDER), dtype=np.complex128)
    count, floor = 0, math.log(tolerance)
    for row in range(probed.shape[0]):
        variances[row] = -8.0 * probed[row, 0].real
        if not variances[row] > _LEAST_VARIANCE:
            continue
        deviation = math.sqrt(variances[row])
        end, previous = 0.0, 0.0
        for probe in range(1, _PROBES.size):
            u = _PROBES[probe].real
            # The tail of the price's integral is at most |transform| / u.
            allowed = floor + (8.0 if with_density else (probe - 2) * math.log(2.0))
            excess = probed[row, probe].real - allowed
            if excess > 0.0:
                end = u
            elif previous > 0.0:
                end = u * (0.5 + 0.5 * math.sqrt(previous / (previous - excess)))
            previous = excess
        low, edge = 0.0, 1
        while (edge < len(_FIRST_EDGES) or low < end) and edge < _PROBES.size + 8:
            high = _FIRST_EDGES[edge] / deviation if edge < len(_FIRST_EDGES) else 2.2 * low
            _place(row, low, high, panels[count], z[count])
            low, edge, count = high, edge + 1, count + 1
    return panels[:count], z[:count]


@kernel
def _expand(
    panels: FloatArray,
    logs: ComplexArray,
    variances: FloatArray,
    tolerance: float,
    with_density: bool,
    g: ComplexArray,
) -> tuple[FloatArray, ComplexArray]:
    """Fill `g` and each panel's rotation and error. Panels that are too coarse get the row -1, and
    their halves are returned."""
    halves = np.empty((2 * panels.shape[0], _COLUMNS))
    z = np.empty((2 * panels.shape[0], _ORDER), dtype=np.complex128)
    count = 0
    for index in range(panels.shape[0]):
        panel, log, values = panels[index], logs[index], g[index]
        centre, half, variance = panel[_CENTRE], panel[_HALF], variances[int(panel[_ROW])]
        turn = 0.0
        if (centre - half) ** 2 * variance > 70.0:
            turn = (log[_ORDER - 1].imag - log[0].imag) / (2.0 * _NODES[_ORDER - 1])
        for node in range(log.size):
            square = (centre + half * _NODES[node]) ** 2 + 0.25
            own = simd.cexp(complex(log[node].real, log[node].imag - turn * _NODES[node]))
            values[node] = simd.scaled(own - simd.exp(-0.5 * variance * square), half / square)
        last, before, size = 0j, 0j, 0.0
        for node in range(_ORDER):
            last += simd.scaled(values[node], _TO_LEGENDRE[node, _ORDER - 1])
            before += simd.scaled(values[node], _TO_LEGENDRE[node, _ORDER - 2])
            size += simd.norm(values[node]) * ((centre + half * _NODES[node]) ** 2 + 0.25) ** 2
        # The next Bessel function never exceeds 0.09, and the next coefficient is smaller again.
        error = math.sqrt(simd.norm(last) + simd.norm(before)) * (0.06 / math.pi)
        panel[_ROTATION], panel[_ERROR] = turn / half, error + 1e-17 * half / (centre**2 + 0.25)
        if with_density:
            error *= max(1.0, 1e-4 * centre**2 * variance)
        if size < (2e-15 * half) ** 2:
            panel[_ROW] = -1.0  # nothing but rounding: the model is Black's here
        elif not error <= tolerance:
            _place(panel[_ROW], centre - half, centre, halves[count], z[count])
            _place(panel[_ROW], centre, centre + half, halves[count + 1], z[count + 1])
            panel[_ROW], count = -1.0, count + 2
    return halves[:count], z[:count]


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


@kernel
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
    centre, half, rotation = panel[_CENTRE], panel[_HALF], panel[_ROTATION]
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
def _integrate(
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
        panel, row = panels[index], int(panels[index, _ROW])
        if row < 0:
            continue
        errors[row] += panel[_ERROR]
        first, last = starts[row], starts[row + 1]
        for layer in range(totals.shape[0]):
            for node in range(_ORDER):
                u = panel[_CENTRE] + panel[_HALF] * _NODES[node]
                by_strike = complex(0.5, -u) if layer == 1 else complex(-u * u - 0.25)
                values[node] = g[index, node] * by_strike if layer > 0 else g[index, node]
            _add_panel(panel, values, strikes[first:last], work, totals[layer][first:last])


@kernel
def _add_black(
    starts: IntArray,
    strikes: FloatArray,
    variances: FloatArray,
    errors: FloatArray,
    totals: FloatArray,
    error: FloatArray,
) -> None:
    for row in range(variances.size):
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


def price(
    model: IndexModel, slices: Slices, settings: PricingSettings, derivatives: bool = False
) -> UnitPrices:
    maturities, starts, log_strikes = slices
    tolerance = settings.tolerance or model.accuracy
    probes = np.empty((maturities.size, _PROBES.size), dtype=np.complex128)
    probes[:] = _PROBES
    variances, errors = np.empty(maturities.size), np.zeros(maturities.size)
    panels, z = _lay_out(model.log_transform(probes, maturities), tolerance, derivatives, variances)
    totals, error = (
        np.zeros((3 if derivatives else 1, log_strikes.size)),
        np.empty(log_strikes.size),
    )
    for _ in range(_MOST_ROUNDS):
        if not 0 < len(panels) <= _MOST_PANELS * maturities.size:
            break
        logs = model.log_transform(z, maturities[panels[:, _ROW].astype(np.int64)])
        g = np.empty_like(z)
        halves, z = _expand(panels, logs, variances, tolerance, derivatives, g)
        _integrate(panels, g, starts, log_strikes, totals, errors)
        panels = halves
    if len(panels) or not math.isfinite(variances.sum()):
        raise NumericalError(
            f"The Fourier integral of model {model.name} does not converge for these parameters. "
            "Try the method mc."
        )
    _add_black(starts, log_strikes, variances, errors, totals, error)
    return UnitPrices(totals[0], error, *totals[1:])
