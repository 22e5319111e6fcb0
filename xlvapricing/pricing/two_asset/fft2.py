"""The two-dimensional FFT: one transform, inverted once, serves every strike and every spot.

Hurd and Zhou (2010) multiply the transform by that of the payoff. Their damping needs moments that
a stochastic volatility loses at long maturities, and their lattice misses the strikes. Here the FFT
instead tabulates, for each value of X2, the claim min(S1, B) by its cap B, in the form of Lewis
(2001). A price is the sum of that table along the curve on which the payoff's own cap lies.
"""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from xlvapricing.models.two_asset.base import TwoAssetModel
from xlvapricing.numerics import simd
from xlvapricing.numerics.arrays import ComplexArray, FloatArray, flat
from xlvapricing.numerics.jit import kernel
from xlvapricing.pricing.methods import unit_prices
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.pricing.two_asset.grid import Grid, choose_grid, too_fine

_ORDER = 8
"""Of the B-splines that interpolate the table. Their smoothing is undone in the transform."""
_CUT = 20
"""How many rows of the table share the corner of a payoff."""
_MOST_ENTRIES = 6_000_000
_COARSEST = 1e-5


def _spline_pieces() -> FloatArray:
    """[power, point]: the weights of the nearest points, as polynomials in the fractional position."""
    pieces = [
        sum(
            (
                (-1) ** knot
                * math.comb(_ORDER, knot)
                * Polynomial([piece - knot, 1.0]) ** (_ORDER - 1)
                for knot in range(piece + 1)
            ),
            Polynomial([0.0]),
        ).coef
        for piece in reversed(range(_ORDER))
    ]
    return np.ascontiguousarray(np.array(pieces).T / math.factorial(_ORDER - 1))


@cache
def _cut_pieces() -> FloatArray:
    """[power, row]: the weights that integrate the local interpolant up to a fractional position."""
    nodes = np.arange(_CUT) - (_CUT // 2 - 1.0)
    bases = (Polynomial.fromroots(np.delete(nodes, row)) for row in range(_CUT))
    pieces = np.array(
        [(each / each(at)).integ().coef for each, at in zip(bases, nodes, strict=True)]
    )
    whole = pieces.sum(axis=1)
    pieces[:, 0] = np.cumsum(whole[::-1])[::-1] - whole
    return np.ascontiguousarray(pieces.T)


_SPLINE = _spline_pieces()


class _Table(NamedTuple):
    """A row for each X2. The claim is worth sqrt(F1 B) times the spline through that row."""

    splines: FloatArray
    growth: FloatArray
    """exp(X2)."""
    origins: FloatArray
    """ln(B / F1) at each row's first point."""
    below: FloatArray
    """Before a row the claim is worth B times this,"""
    above: FloatArray
    """and after it F1 times this."""
    density: float
    """Points in a unit of ln B."""
    lowest: float
    spacing: float


@kernel
def _row_values(
    table: _Table, row: int, ratios: FloatArray, work: FloatArray, out: FloatArray
) -> None:
    """Set `out` to one row's part of E[min(S1, B)] / F1, for each B / F1."""
    splines, origin, end = table.splines[row], table.origins[row], table.splines.shape[1] - _ORDER
    for index in range(ratios.size):
        work[index] = (simd.log(ratios[index] + 1e-300) - origin) * table.density
        out[index] = math.sqrt(ratios[index])
    for index in range(ratios.size):
        position = work[index]
        if not position > 0.0:
            out[index] = ratios[index] * table.below[row]
        elif position >= end:
            out[index] = table.above[row]
        else:
            first = int(position)
            fraction, value = position - first, 0.0
            for point in range(_ORDER):
                weight = _SPLINE[_ORDER - 1, point]
                for power in range(_ORDER - 2, -1, -1):
                    weight = weight * fraction + _SPLINE[power, point]
                value += weight * splines[np.uint64(first + point)]
            out[index] *= value


@kernel
def _capped(table: _Table, other: FloatArray, strike: FloatArray) -> FloatArray:
    """The other forward and the strike are over F1, and so is the result."""
    total, (ratios, work, part) = np.zeros(other.size), np.empty((3, other.size))
    for row in range(table.growth.size):
        for index in range(other.size):
            ratios[index] = other[index] * table.growth[row] + strike[index]
        _row_values(table, row, ratios, work, part)
        for index in range(other.size):
            total[index] += part[index]
    return total


@kernel
def _least(table: _Table, other: FloatArray, strike: FloatArray, cut: FloatArray) -> FloatArray:
    """The cap is S2 up to the row where that meets the strike, and the strike from there on."""
    total, (corners, ratios, work, low, high) = np.zeros(other.size), np.empty((5, other.size))
    places = np.empty(other.size)
    for index in range(other.size):
        corner = (math.log(strike[index] / other[index]) - table.lowest) / table.spacing
        places[index], corners[index] = _CUT // 2 - 1 - np.floor(corner), corner - np.floor(corner)
    for row in range(table.growth.size):
        # A cap that has no weight in this row is set to 0, which costs nothing to value.
        for index in range(other.size):
            ratios[index] = other[index] * table.growth[row] if row + places[index] < _CUT else 0.0
        _row_values(table, row, ratios, work, low)
        for index in range(other.size):
            ratios[index] = strike[index] if row + places[index] >= 0 else 0.0
        _row_values(table, row, ratios, work, high)
        for index in range(other.size):
            place = row + places[index]
            weight = 1.0 if place < 0 else 0.0
            if 0 <= place < _CUT:
                for power in range(_CUT, -1, -1):
                    weight = weight * corners[index] + cut[power, int(place)]
            total[index] += weight * low[index] + (1.0 - weight) * high[index]
    return total


def _fast_size(least: float) -> int:
    power = 2 ** max(math.ceil(math.log2(least)) - 4, 0)
    return next(power * each for each in (8, 9, 10, 12, 15, 16) if power * each >= least)


def _shape(grid: Grid, cornered: bool) -> tuple[int, int]:
    """A smooth sum needs one row in each shortest wave; one that is cut at a corner needs three."""
    lattice = grid.lattice
    waves = (grid.bandwidth + 6.0) / lattice.steps[1]
    rows = max(2 * lattice.counts[1] + 1, (3.0 if cornered else 1.1) * waves)
    return _fast_size(rows), _fast_size(4 * lattice.counts[0])


def _invert(transform: ComplexArray, grid: Grid, rows: int, columns: int) -> _Table:
    shear, tilt, (step, row_step), (_, reach), _ = grid.lattice
    (left, lowest), (across, along) = grid.corner, grid.lattice.indices
    u, width, spacing = step * across, 2 * math.pi / step, 2 * math.pi / (row_step * rows)
    # The transform of min(S1, B) in ln B is 1 / (u² + 1/4).
    scaled = transform.T.conj() * np.exp(1j * row_step * lowest * along)[:, None]
    scaled *= np.exp(1j * u * left) / (u * u + 0.25)
    padded = np.zeros((rows, u.size), dtype=np.complex128)
    padded[: reach + 1], padded[-reach:] = scaled[reach:], scaled[:reach]
    x2 = lowest + spacing * np.arange(rows)
    modes = np.fft.ifft(padded, axis=0) * (np.exp(-tilt * x2) / width)[:, None]

    # The sum over modes is periodic, so it holds the claim's two tails from the neighbouring periods.
    # They are exponentials, which its value and slope at the edge settle.
    value, slope = 2.0 * modes.real.sum(axis=1) - modes[:, 0].real, -2.0 * modes.imag @ u
    tails = np.column_stack([0.5 * value - slope, 0.5 * value + slope])
    periodic = np.fft.irfft(modes * (columns / np.sinc(across / columns) ** _ORDER), columns)
    points = np.arange(columns + _ORDER) - (_ORDER // 2 - 1)
    gap = width / columns
    shapes = np.exp(0.5 * gap * np.array([-points, points - columns]))
    splines = periodic.take(points, axis=1, mode="wrap")
    splines -= tails @ (shapes / (math.sinh(0.25 * gap) / (0.25 * gap)) ** _ORDER)
    origins, kept = left + shear * x2, -math.expm1(-0.5 * width)
    below = kept * tails[:, 1] * np.exp(-0.5 * origins)
    above = kept * tails[:, 0] * np.exp(0.5 * (origins + width))
    return _Table(splines, np.exp(x2), origins, below, above, 1.0 / gap, lowest, spacing)


def _edge(transform: ComplexArray, grid: Grid) -> float:
    """About what the frequencies beyond the lattice would add to a price."""
    steps, counts = grid.lattice.steps, grid.lattice.counts
    across, along = np.abs(transform[-1]).max(), np.abs(transform[:, [0, -1]]).max()
    return float(np.max([across / (steps[0] * counts[0]), along / (steps[1] * counts[1])]))


def _tabulate(
    model: TwoAssetModel, maturity: float, tolerances: tuple[float, ...], cornered: bool
) -> tuple[_Table, Grid]:
    """At the first of the tolerances whose table fits in memory."""
    for tolerance in tolerances:
        for widen in (1.0, 1.3, 2.0):
            grid = choose_grid(model, maturity, tolerance, widen)
            shape = _shape(grid, cornered)
            if math.prod(shape) > _MOST_ENTRIES:
                break
            transform = model.transform_on(grid.lattice, maturity)
            if _edge(transform, grid) < 3.0 * tolerance:
                return _invert(transform, grid, *shape), grid
    raise too_fine(model, maturity)


@lru_cache(maxsize=4)
def _remembered(
    model: TwoAssetModel, maturity: float, tolerances: tuple[float, ...], cornered: bool
) -> tuple[_Table, Grid]:
    if not isinstance(model.origin, TwoAssetModel):
        return _tabulate(model, maturity, tolerances, cornered)
    grid = _remembered(model.origin, maturity, tolerances, cornered)[1]
    return _invert(model.transform_on(grid.lattice, maturity), grid, *_shape(grid, cornered)), grid


class Fourier:
    """A `Distribution`. Without a tolerance it aims for the model's own, and settles for 1e-5."""

    def __init__(
        self, model: TwoAssetModel, maturity: float, tolerance: float | None, cornered: bool
    ) -> None:
        """`cornered` says that `least` will be needed."""
        self._model, self._maturity, self._cornered = model, maturity, cornered
        fallbacks = (each for each in (1e-7, 1e-6, _COARSEST) if each > model.accuracy)
        self._tolerances = (tolerance,) if tolerance else (model.accuracy, *fallbacks)
        self.tolerance = 0.0
        """The coarsest that has been used."""

    def _table(self, asset: int) -> _Table:
        model = self._model if asset == 1 else self._model.swapped()
        table, grid = _remembered(model, self._maturity, self._tolerances, self._cornered)
        self.tolerance = max(self.tolerance, grid.lattice.tolerance)
        return table

    def capped(
        self, asset: int, own: FloatArray, other: FloatArray, strike: FloatArray
    ) -> FloatArray:
        return own * _capped(self._table(asset), flat(other / own), flat(strike / own))

    def least(self, first: FloatArray, second: FloatArray, strike: FloatArray) -> FloatArray:
        return first * _least(
            self._table(1), flat(second / first), flat(strike / first), _cut_pieces()
        )

    def alone(self, asset: int, forward: FloatArray, strike: FloatArray) -> FloatArray:
        maturities, log_strikes = np.full(strike.size, self._maturity), np.log(strike / forward)
        settings = PricingSettings(tolerance=min(0.01 * self._tolerances[0], 1e-9))
        prices = unit_prices(self._model.marginal(asset), maturities, log_strikes, settings)
        return np.minimum(forward, strike) - forward * prices.time_value
