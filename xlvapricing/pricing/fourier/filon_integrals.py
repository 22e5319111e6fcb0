"""The integrals of a panel's Legendre series against exp(-iuk), for many strikes k at once.

The spherical Bessel functions depend on the panel and the strike alone. So they are made once, and
serve every layer: the price and its derivatives by strike, or its derivatives by parameter.
"""

import math

import numpy as np
from numpy.polynomial import legendre

from xlvapricing.numerics import simd
from xlvapricing.numerics.arrays import ComplexArray, FloatArray, IntArray
from xlvapricing.numerics.jit import inline, kernel
from xlvapricing.numerics.lanes import ENTRY, constant, load, plus_scaled, store, times

ORDER = 2 * ENTRY
NODES, _WEIGHTS = legendre.leggauss(ORDER)
_DEGREES = np.arange(ORDER)
# Values at the nodes to Legendre coefficients, each times the 2 of its Bessel integral.
TO_LEGENDRE = legendre.legvander(NODES, ORDER - 1) * _WEIGHTS[:, None] * (2 * _DEGREES + 1)
# The same for half the nodes, with the sign of i**degree: an entry of even degrees, and one of odd.
_BY_PARITY = (TO_LEGENDRE * (-1.0) ** (_DEGREES // 2))[:ENTRY].reshape(-1, ENTRY, 2).mT.ravel()
# The columns of a table of panels.
ROW, CENTRE, HALF, ROTATION, ERROR, COLUMNS = range(6)

# Below this frequency f the Bessel recurrence is unstable upwards, so it runs down from the Taylor
# series in f² of j(f) / f**degree at the two highest degrees.
_SLOW = 2.0
_HIGHEST, _NEXT_HIGHEST = (
    tuple(
        (-0.5) ** n / (math.factorial(n) * math.prod(range(1, 2 * (degree + n) + 2, 2)))
        for n in range(9, -1, -1)
    )
    for degree in (ORDER - 1, ORDER - 2)
)

# Strikes are taken in batches, whose work stays in the first cache.
_ENTRIES = 8
_BATCH = _ENTRIES * ENTRY
# The first entry of each of a batch's rows. A slow strike has zeros in the rows of the upward
# recurrence and a fast one in those of the downward, so the sum of the two needs no branch.
_STRIKE, _COSINE, _SINE, _INVERSE, _LOWER, _FIRST, _FREQUENCY, _TOP, _BELOW_TOP, _BESSEL = range(
    0, 10 * _ENTRIES, _ENTRIES
)
_SUM = _BESSEL + ORDER


@inline
def _fill_coefficients(values: ComplexArray, layer: int, panel: int, out: FloatArray) -> None:
    """The layer's four entries: each coefficient times i**degree, by part and then by parity."""
    real_even = real_odd = imaginary_even = imaginary_odd = constant(0.0)
    for node in range(ENTRY):
        left, right = values[layer, panel, node], values[layer, panel, ORDER - 1 - node]
        even, odd = load(_BY_PARITY, 2 * node), load(_BY_PARITY, 2 * node + 1)
        real_even = plus_scaled(real_even, even, left.real + right.real)
        real_odd = plus_scaled(real_odd, odd, right.imag - left.imag)
        imaginary_even = plus_scaled(imaginary_even, even, left.imag + right.imag)
        imaginary_odd = plus_scaled(imaginary_odd, odd, left.real - right.real)
    store(out, 4 * layer, real_even)
    store(out, 4 * layer + 1, real_odd)
    store(out, 4 * layer + 2, imaginary_even)
    store(out, 4 * layer + 3, imaginary_odd)


@inline
def _start_batch(
    centre: float, half: float, rotation: float, size: int, slow: bool, fast: bool, work: FloatArray
) -> None:
    """Each strike's phase, and the first values of the recurrences that the batch needs."""
    for at in range(size):
        sine, cosine = simd.sincos(work[_STRIKE * ENTRY + at] * centre)
        work[_SINE * ENTRY + at], work[_COSINE * ENTRY + at] = sine, cosine
    for at in range(size if fast else 0):
        frequency = (rotation - work[_STRIKE * ENTRY + at]) * half
        sine, cosine = simd.sincos(frequency)
        inverse = 0.0 if abs(frequency) < _SLOW else 1.0 / frequency
        work[_INVERSE * ENTRY + at] = inverse
        work[_LOWER * ENTRY + at], work[_FIRST * ENTRY + at] = cosine * inverse, sine * inverse
    for at in range(size if slow else 0):
        frequency = (rotation - work[_STRIKE * ENTRY + at]) * half
        is_slow, square = abs(frequency) < _SLOW, frequency * frequency
        work[_FREQUENCY * ENTRY + at] = frequency if is_slow else 0.0
        work[_TOP * ENTRY + at] = simd.polynomial(square, _HIGHEST) if is_slow else 0.0
        work[_BELOW_TOP * ENTRY + at] = simd.polynomial(square, _NEXT_HIGHEST) if is_slow else 0.0


@inline
def _fill_downwards(entry: int, work: FloatArray) -> None:
    """An entry of Bessel functions for each degree, for this entry of the batch's strikes."""
    frequency = load(work, _FREQUENCY + entry)
    square, power = times(frequency, frequency), frequency
    upper, current = load(work, _TOP + entry), load(work, _BELOW_TOP + entry)
    store(work, _BESSEL + ORDER - 1, upper)
    for degree in range(ORDER - 2, -1, -1):
        store(work, _BESSEL + degree, current)
        upper, current = current, current * (2.0 * degree + 1.0) - times(square, upper)
    for degree in range(1, ORDER):
        store(work, _BESSEL + degree, times(load(work, _BESSEL + degree), power))
        power = times(power, frequency)


@inline
def _fill_upwards(entry: int, add: bool, work: FloatArray) -> None:
    inverse = load(work, _INVERSE + entry)
    lower, current = load(work, _LOWER + entry), load(work, _FIRST + entry)
    for degree in range(ORDER):
        store(work, _BESSEL + degree, load(work, _BESSEL + degree) + current if add else current)
        lower, current = current, times(inverse * (2.0 * degree + 1.0), current) - lower


@inline
def _fill_sum(coefficients: FloatArray, layer: int, entry: int, work: FloatArray) -> None:
    real_even = real_odd = imaginary_even = imaginary_odd = constant(0.0)
    for pair in range(ENTRY):
        even, odd = load(work, _BESSEL + 2 * pair), load(work, _BESSEL + 2 * pair + 1)
        at = 4 * ENTRY * layer + pair
        real_even = plus_scaled(real_even, even, coefficients[at])
        real_odd = plus_scaled(real_odd, odd, coefficients[at + ENTRY])
        imaginary_even = plus_scaled(imaginary_even, even, coefficients[at + 2 * ENTRY])
        imaginary_odd = plus_scaled(imaginary_odd, odd, coefficients[at + 3 * ENTRY])
    by_cosine = times(real_even + real_odd, load(work, _COSINE + entry))
    store(work, _SUM, by_cosine + times(imaginary_even + imaginary_odd, load(work, _SINE + entry)))


@kernel
def integrate(
    panels: FloatArray, g: ComplexArray, starts: IntArray, strikes: FloatArray, totals: FloatArray
) -> None:
    """Add each layer of `g` to that row of `totals`, but for panels of a negative row or no error."""
    layers = g.shape[0]
    work, coefficients = np.zeros((_SUM + 1) * ENTRY), np.empty(layers * 4 * ENTRY)
    for panel in range(panels.shape[0]):
        row = int(panels[panel, ROW])
        if row < 0 or panels[panel, ERROR] == 0.0:
            continue
        for layer in range(layers):
            _fill_coefficients(g, layer, panel, coefficients)
        centre, half, rotation = panels[panel, CENTRE], panels[panel, HALF], panels[panel, ROTATION]
        for first in range(starts[row], starts[row + 1], _BATCH):
            count, slow_ones = min(starts[row + 1] - first, _BATCH), 0
            for at in range(count):  # unsigned, or the check for negative indices stops vectorising
                work[_STRIKE * ENTRY + at] = strikes[np.uint64(first + at)]
                slow_ones += abs((rotation - work[_STRIKE * ENTRY + at]) * half) < _SLOW
            entries, slow, fast = (count + ENTRY - 1) // ENTRY, slow_ones > 0, slow_ones < count
            _start_batch(centre, half, rotation, entries * ENTRY, slow, fast, work)
            for entry in range(entries):
                if slow:
                    _fill_downwards(entry, work)
                if fast:
                    _fill_upwards(entry, slow, work)
                for layer in range(layers):
                    _fill_sum(coefficients, layer, entry, work)
                    for at in range(min(count - entry * ENTRY, ENTRY)):
                        strike = np.uint64(first + entry * ENTRY + at)
                        totals[layer, strike] += work[_SUM * ENTRY + at]
