"""The rate correlations' effect on the Heston-Hull-White transform, to a controlled error.

`hhw.pde` gives the effect g at single Fourier nodes. Divided by z² + iz it changes slowly with
u = Re z, so a few nodes and a Chebyshev series give it along a whole line. This file refines all
the grids together until two resolutions agree on the price of every option.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from xlvapricing.errors import NumericalError
from xlvapricing.models.hhw.grid import Problem, Span, choose_span, operators
from xlvapricing.models.hhw.pde import march
from xlvapricing.numerics import simd
from xlvapricing.numerics.arrays import ComplexArray, FloatArray, IntArray
from xlvapricing.numerics.jit import kernel

LineTransform = Callable[[ComplexArray], ComplexArray]


class _Resolution(NamedTuple):
    nodes: int
    points: int
    deviations: float
    steps: tuple[int, int, int]
    plain: bool = False
    """Solve for the transform itself, and hold its difference from the closed form in place of g."""


# Each is some ten times as accurate as the one before. Nearly all parameters stop at the second.
LADDER = (
    _Resolution(8, 10, 4.0, (4, 6, 8)),
    _Resolution(12, 14, 4.4, (6, 10, 14)),
    _Resolution(16, 20, 4.8, (12, 18, 24)),
    _Resolution(24, 28, 5.2, (20, 30, 40)),
    _Resolution(36, 38, 5.6, (36, 54, 72)),
    _Resolution(48, 40, 5.2, (48, 72, 96), plain=True),
    _Resolution(72, 56, 5.6, (72, 108, 144), plain=True),
    _Resolution(112, 76, 6.0, (112, 168, 224), plain=True),
)
_AGREEMENT = 5e-7
"""The most by which the last two resolutions may differ on any option, as a share of sqrt(F K)."""
_LOG_TAIL = math.log(1e-8)
_PROBES = 2.0 ** np.arange(-2.0, 26.0, 0.5)
_CHECKS = np.arange(0.5, 48.0) / 47.5


class Grids(NamedTuple):
    """Nodes lie in x = asinh(u / u_scale) / asinh(u_end / u_scale), from 0 to 1."""

    u_end: float
    u_scale: float
    span: Span
    resolution: _Resolution


@dataclass(frozen=True)
class Correction:
    grids: Grids
    coefficients: ComplexArray

    def add_to(self, z: ComplexArray, logs: ComplexArray) -> None:
        """Correct the closed form's `logs` in place. Both are contiguous; z lies on the line."""
        u_end, u_scale, _, resolution = self.grids
        series = np.zeros_like(logs) if resolution.plain else logs
        _add_series(self.coefficients, u_end, u_scale, z.reshape(-1), series.reshape(-1))
        if resolution.plain:
            faded = np.exp(-np.maximum(np.abs(z.real) / u_end - 1.0, 0.0))
            logs[...] = np.log(np.exp(logs) + series * faded + 1e-300)


@kernel
def _add_series(
    coefficients: ComplexArray, u_end: float, u_scale: float, z: ComplexArray, logs: ComplexArray
) -> None:
    # Even coefficients are real and odd ones imaginary, as g(-u) is the conjugate of g(u).
    x, even, odd = np.empty(z.size), np.zeros((2, z.size)), np.zeros((2, z.size))
    extent = math.asinh(u_end / u_scale)
    for index in range(z.size):
        # Past the end the transform is negligible, and g is held so that it stays so.
        u = min(abs(z[index].real), u_end) / u_scale
        x[index] = simd.log(u + math.sqrt(u * u + 1.0)) / extent
    for degree in range(coefficients.size - 2, -1, -2):
        slot = (degree // 2) & 1
        real, imaginary = coefficients[degree].real, coefficients[degree + 1].imag
        new_even, old_even, new_odd, old_odd = even[slot], even[1 - slot], odd[slot], odd[1 - slot]
        for index in range(z.size):
            twice = 4.0 * x[index] * x[index] - 2.0
            new_even[index] = real + twice * old_even[index] - new_even[index]
            new_odd[index] = imaginary + twice * old_odd[index] - new_odd[index]
    for index in range(z.size):
        real = even[0, index] - (2.0 * x[index] * x[index] - 1.0) * even[1, index]
        imaginary = math.copysign(x[index], z[index].real) * (odd[0, index] - odd[1, index])
        node = complex(min(max(z[index].real, -u_end), u_end), z[index].imag)
        weight = 1.0 / math.sqrt(node.real**2 + u_scale**2)
        logs[index] += simd.scaled(complex(real, imaginary) * node * (node + 1j), weight)


@cache
def _nodes(count: int, index: float) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The positive half of the zeros of Gegenbauer's polynomial of this index, and the matrices that
    take values there to even and to odd Chebyshev coefficients.

    A larger index crowds them less at the end, where an error in g has no weight left.
    """
    degrees = np.arange(1.0, 2 * count)
    beside = 0.5 * np.sqrt(
        degrees * (degrees + 2 * index - 1) / ((degrees + index - 1) * (degrees + index))
    )
    x = np.linalg.eigvalsh(np.diag(beside, -1))[count:]
    basis = chebyshev.chebvander(x, 2 * count - 1)
    return x, np.linalg.inv(basis[:, 0::2]), np.linalg.inv(basis[:, 1::2])


@cache
def extrapolation(steps: tuple[int, ...]) -> tuple[IntArray, FloatArray]:
    """Richardson's weights, for errors in even powers of the step."""
    counts = np.array(steps, dtype=np.int64)
    return counts, np.linalg.inv(np.vander((counts[0] / counts) ** 2, increasing=True))[0]


def solve_on(problem: Problem, grids: Grids, closed_form: LineTransform) -> Correction:
    """The correction on given grids, with no check of its error."""
    x, to_even, to_odd = _nodes(grids.resolution.nodes, 0.5 if grids.resolution.plain else 3.0)
    counts, weights = extrapolation(grids.resolution.steps)
    u = grids.u_scale * np.sinh(x * math.asinh(grids.u_end / grids.u_scale))
    z = u + 1j * problem.height
    g = np.empty((counts.size, z.size), dtype=np.complex128)
    y, derivative, diffusion, at_start = operators(
        problem.variance, grids.span, grids.resolution.points
    )
    plain = grids.resolution.plain
    variance, rates, maturity, _ = problem
    march(z, maturity, variance, rates, y, derivative, diffusion, at_start, counts, plain, g)
    effect = weights @ g - np.exp(closed_form(z)) if plain else weights @ g
    # Scaled so that an error in the series costs the same in price anywhere along the line.
    smooth = effect * np.hypot(u, grids.u_scale) / (z * (z + 1j))
    coefficients = np.zeros(2 * z.size, dtype=np.complex128)
    coefficients.real[0::2], coefficients.imag[1::2] = to_even @ smooth.real, to_odd @ smooth.imag
    return Correction(grids, coefficients)


def range_of_u(problem: Problem, rough: LineTransform) -> float:
    excess = rough(_PROBES + 1j * problem.height).real - np.log(np.maximum(_PROBES, 1)) - _LOG_TAIL
    first = max(int(np.argmax(excess < 0)), 1) if excess[-1] < 0 else _PROBES.size - 1
    share = min(max(excess[first - 1] / (excess[first - 1] - excess[first]), 0.0), 1.0)
    return float(_PROBES[first - 1] * 2.0 ** (0.5 * share))


def solve(problem: Problem, closed_form: LineTransform, rough: LineTransform) -> Correction:
    """The correction to `closed_form`; `rough` is a guess at the result, to find where it ends."""
    _, kappa, _, sigma, rho = problem.variance
    # About the distance to the nearest moment explosion, which limits how smooth g is in u.
    smooth_until = math.hypot(0.5, (kappa + 2 / problem.maturity) / (sigma * (1 + abs(rho)) + 1e-9))
    u_end = range_of_u(problem, rough)
    for _ in range(8):
        u_scale = min(smooth_until, u_end)
        x = _CHECKS * math.asinh(u_end / u_scale)
        z = u_scale * np.sinh(x) + 1j * problem.height
        weights = u_scale * np.cosh(x) * (x[1] - x[0]) / (math.pi * np.abs(z * (z + 1j)))
        uncorrected, previous = closed_form(z), None
        for resolution in LADDER:
            span = choose_span(problem, u_end, resolution.deviations)
            with np.errstate(all="ignore"):
                correction = solve_on(problem, Grids(u_end, u_scale, span, resolution), closed_form)
                logs = uncorrected.copy()
                correction.add_to(z, logs)
                transform = np.exp(logs)
                if previous is not None and np.abs(transform - previous) @ weights < _AGREEMENT:
                    break
            previous = transform
        else:
            break
        excess = logs[-1].real - math.log(max(u_end, 1.0)) - _LOG_TAIL
        if excess < 2.0:
            return correction
        u_end *= min(1.05 + excess / 16, 2.0)
    raise NumericalError(
        f"The full Heston-Hull-White model cannot be solved to 1e-6 at {problem.maturity:g} years "
        "for these parameters. Try the method mc."
    )
