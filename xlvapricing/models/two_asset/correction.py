"""The rate correlations' effect on the transform of two assets, to a controlled error.

At each frequency the effect g solves the equation of `hhw.pde`, with this model's coefficients.
Over its coupling it changes slowly with the frequency, so it is solved at a few hundred and
interpolated. All the grids are refined together until two resolutions agree on every price.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from xlvapricing.errors import NumericalError
from xlvapricing.models.heston.transform import Variance, riccati
from xlvapricing.models.hhw import pde
from xlvapricing.models.hhw.correction import extrapolation
from xlvapricing.models.hhw.grid import Problem, Span, choose_span, operators
from xlvapricing.models.hhw.pde import BY_Y, CLOCK, REVERSION, TERMS, put_term
from xlvapricing.models.two_asset.base import Lattice, exponential
from xlvapricing.models.two_asset.paths import Dynamics
from xlvapricing.numerics import simd
from xlvapricing.numerics.arrays import ComplexArray, FloatArray, IntArray
from xlvapricing.numerics.interpolation import lagrange_stencil
from xlvapricing.numerics.jit import kernel
from xlvapricing.numerics.lanes import ENTRY, LANES


class Coupled(Protocol):
    @property
    def dynamics(self) -> Dynamics: ...
    def coefficients(
        self, w1: ComplexArray, w2: ComplexArray
    ) -> tuple[ComplexArray, ComplexArray]: ...
    def coupling(self, w1: ComplexArray, w2: ComplexArray) -> ComplexArray: ...
    def log_transform(
        self, w1: ComplexArray, w2: ComplexArray, maturity: float
    ) -> ComplexArray: ...
    def log_envelope(self, w1: ComplexArray, w2: ComplexArray, maturity: float) -> FloatArray: ...


class _Resolution(NamedTuple):
    nodes: int
    """Between frequency 0 and the lattice's edge."""
    points: int
    deviations: float
    steps: tuple[int, ...]


class Grids(NamedTuple):
    resolution: _Resolution
    span: Span


_LADDER = (
    _Resolution(6, 10, 4.0, (4, 6, 8)),
    _Resolution(10, 14, 4.4, (6, 9, 12)),
    _Resolution(15, 18, 4.8, (10, 15, 20)),
    _Resolution(21, 24, 5.2, (16, 24, 32)),
    _Resolution(28, 32, 5.6, (24, 36, 48)),
)
_AGREEMENT = 30.0
"""Times the lattice's tolerance: a bound on how far the last two resolutions differ in any price."""
_EVEN_UNTIL = 3.0  # steps of the lattice; beyond, the nodes spread geometrically
_STENCIL = 8


@kernel
def _march(
    coefficients: ComplexArray,
    maturity: float,
    variance: Variance,
    bond: tuple[float, float],
    y: FloatArray,
    derivative: FloatArray,
    diffusion: FloatArray,
    at_start: FloatArray,
    step_counts: IntArray,
    out: ComplexArray,
) -> None:
    """Fill `out[count, node]` with g. A row of `coefficients` is quadratic, pull and coupling."""
    sigma, reversion, volatility = variance.sigma, max(bond[0], 1e-100), bond[1]
    nodes = coefficients.shape[0]
    matrix, g = np.empty(y.size * (y.size + 1) * ENTRY), np.empty(y.size * ENTRY)
    for count in range(step_counts.size):
        steps = step_counts[count]
        table = np.zeros((steps + 1) * TERMS * ENTRY)
        for first in range(0, nodes, LANES):
            for lane in range(LANES):
                quadratic, pull, coupling = coefficients[min(first + lane, nodes - 1)]
                discriminant = pull * pull + sigma * sigma * quadratic
                quickest = math.sqrt(variance.kappa**2 + reversion**2 + sigma**2 * abs(quadratic))
                stretch = math.log1p(0.5 * quickest * maturity) + 1e-100
                scale = maturity / math.expm1(stretch)
                for step in range(steps + 1):
                    time = scale * math.expm1(stretch * step / steps)
                    clock = 0.5 * stretch * (time + scale) / steps
                    drift = sigma**2 * riccati(quadratic, pull, discriminant, sigma, time)[0] - pull
                    bond_vol = -volatility * math.expm1(-reversion * time) / reversion
                    put_term(table, step * TERMS + CLOCK, lane, complex(clock))
                    put_term(table, step * TERMS + REVERSION, lane, simd.scaled(drift, 0.5 * clock))
                    put_term(
                        table, step * TERMS + BY_Y, lane, simd.scaled(coupling, bond_vol * clock)
                    )
            g.fill(0.0)
            for step in range(steps):
                pde.take_step(table, step, y, derivative, diffusion, sigma, False, matrix, g)
            for lane in range(min(LANES, nodes - first)):
                value = 0j
                for row in range(y.size):
                    at = row * ENTRY + lane
                    value += simd.scaled(complex(g[at], g[at + LANES]), at_start[row])
                out[count, first + lane] = value


def _span(model: Coupled, lattice: Lattice, maturity: float, deviations: float) -> Span:
    """That of the one asset whose variance reverts as slowly, and as quickly, as any node's here."""
    across, along = lattice.counts
    corners = lattice.exponents(np.array([0.0, across]), np.array([0.0, -along, along]))
    quadratic, pull = model.coefficients(*corners)
    variance, covariance, _, with_rate, rates = model.dynamics
    order = 0.5 - math.sqrt(0.25 - min(max(quadratic[0, 0].real, 1e-9), 0.25))
    rho = (variance.kappa - pull[0, 0].real) / (order * variance.sigma + 1e-300)
    calming = float(np.max(np.abs(with_rate) / (covariance.diagonal() + 1e-12)))
    alike = Problem(
        variance._replace(rho=rho), rates._replace(rho_index=-calming), maturity, -order
    )
    return choose_span(alike, math.sqrt(np.abs(quadratic).max() / 2), deviations)


def _interpolation(indices: FloatArray, nodes: int) -> tuple[FloatArray, FloatArray]:
    """Nodes on both sides of 0, and the matrix that takes values there to values at `indices`."""
    spacing = math.asinh(indices[-1] / _EVEN_UNTIL) / nodes
    positions = nodes + np.arcsinh(indices / _EVEN_UNTIL) / spacing
    matrix = np.zeros((indices.size, 2 * nodes + 1))
    np.put_along_axis(matrix, *lagrange_stencil(positions, 2 * nodes + 1, _STENCIL), axis=1)
    return _EVEN_UNTIL * np.sinh(spacing * np.arange(-nodes, nodes + 1)), matrix


def _effect(model: Coupled, lattice: Lattice, maturity: float, grids: Grids) -> ComplexArray:
    """g over the coupling, on the lattice."""
    (nodes, points, _, steps), span = grids
    (across, to_rows), (along, to_columns) = (_interpolation(e, nodes) for e in lattice.indices)
    w1, w2 = (each.ravel() for each in lattice.exponents(across[nodes:], along))
    coupling = model.coupling(w1, w2)
    coupling[np.abs(coupling) < 1e-9] = 1e-9
    counts, weights = extrapolation(steps)
    variance, g = model.dynamics.variance, np.empty((counts.size, w1.size), dtype=np.complex128)
    coefficients = np.column_stack([*model.coefficients(w1, w2), coupling])
    y, derivative, diffusion, at_start = operators(variance, span, points)
    bond = model.dynamics.rates[:2]
    _march(coefficients, maturity, variance, bond, y, derivative, diffusion, at_start, counts, g)
    half = np.nan_to_num(weights @ g / coupling).reshape(nodes + 1, along.size)
    return to_rows @ np.vstack([half[:0:-1, ::-1].conj(), half]) @ to_columns.T


def solve(
    model: Coupled, lattice: Lattice, maturity: float, grids: Grids | None = None
) -> tuple[ComplexArray, Grids]:
    """The transform on the lattice, and the coarsest grids that agree with it, which are enough for
    derivatives. Given grids are used without a check."""
    w1, w2 = lattice.exponents(*lattice.indices)
    closed, coupling = model.log_transform(w1, w2, maturity), model.coupling(w1, w2)
    ceiling = model.log_envelope(w1, w2, maturity) + 3.0

    def transform_with(grids: Grids) -> ComplexArray:
        logs = closed + coupling * _effect(model, lattice, maturity, grids)
        # Far out, where nothing is left of the transform, g can have poles.
        return np.where(logs.real < ceiling, exponential(logs), 0.0)

    if grids is not None:
        return transform_with(grids), grids
    # About the size of any payoff's transform, averaged over a cell of the lattice.
    cell = lattice.steps[0] * lattice.steps[1]
    u1, u2, blur = w1.imag, w2.imag, 0.1 + 0.1 * cell
    sizes = (u1**2 + blur) * (u2**2 + blur) * ((u1 + u2) ** 2 + blur)
    weights, previous = cell / (2 * math.pi**2) / np.sqrt(sizes), None
    for resolution in _LADDER:
        grids = Grids(resolution, _span(model, lattice, maturity, resolution.deviations))
        transform = transform_with(grids)
        if previous is not None:
            gap = np.sum(np.abs(transform - previous[0]) * weights)
            if gap < _AGREEMENT * lattice.tolerance:
                return transform, previous[1]
        previous = transform, grids
    raise NumericalError(
        f"The transform of hhw2 cannot be solved accurately at {maturity:g} years for these parameters."
    )
