"""A model's options, tabulated once over maturity and strike, for books and filled-down cells.

The table is built in bands, each a factor of 2 in the root of maturity, as lookups reach them. A
band depends on the model alone, so a lookup gives the same answer whatever came before it. Along
a band, strikes lie evenly in asinh(|k| / (c sqrt(T))), puts on one side and calls on the other,
and lookups are cubic in both directions. Each band measures its own error.
"""

import math
import threading
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from xlvapricing.errors import NumericalError
from xlvapricing.market import black
from xlvapricing.models.base import IndexModel
from xlvapricing.numerics import chebyshev, simd
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.interpolation import cubic_stencil
from xlvapricing.numerics.jit import inline, kernel, leaf
from xlvapricing.numerics.lanes import weighted_square
from xlvapricing.pricing import filon
from xlvapricing.pricing.methods import deviations
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.pricing.unit_prices import Slices, UnitPrices

_FIRST_BAND, _BANDS = -6, 10  # the root of maturity runs from 2**-6 to 2**4
_WIDEST_LOG_STRIKE = 16.0
_TOLERANCE, _PEAKED_TOLERANCE = 1e-7, 1e-5
_FIRST_SPACING, _FINEST_SPACING = 0.04, 0.004
_LAYERS = 3
# The columns of the index of bands.
_OFFSET, _ROWS, _COLUMNS, _SCALE, _DENSITY, _ERROR = range(6)


@dataclass(frozen=True)
class _Layout:
    scale: float
    spacing: float
    solved: int
    """Maturities that are priced; the rows are interpolated from them."""
    rows: int


@dataclass(frozen=True)
class _Band:
    layout: _Layout
    values: FloatArray
    """By row, side, column, and layer: the time value, its slope and the density."""
    error: float


def _tabulate(model: IndexModel, band: int, layout: _Layout) -> tuple[FloatArray, FloatArray]:
    """The band's values, and its errors from the maturities, the rows and the columns."""
    roots = 2.0 ** (band + _FIRST_BAND) * (1.5 + 0.5 * chebyshev.points(layout.solved))
    columns = math.ceil(math.asinh(_WIDEST_LOG_STRIKE / (layout.scale * roots[0])) / layout.spacing)
    sizes = np.sinh(layout.spacing * np.arange(columns + 1)) + 1e-200
    k = layout.scale * roots[:, None, None] * np.array([-sizes, sizes])
    slices = Slices(roots**2, np.arange(layout.solved + 1) * k[0].size, k.ravel())
    prices = filon.price(model, slices, PricingSettings(tolerance=1e-9), derivatives=True)
    solved = np.stack([prices.time_value, *prices.derivatives()], axis=-1)
    to_rows = chebyshev.interpolation(layout.solved, np.linspace(-1.0, 1.0, layout.rows))
    values = (to_rows @ solved.reshape(layout.solved, -1)).reshape(layout.rows, *k.shape[1:], -1)

    # Errors count against the forward, or against a twentieth of the strike where that is more.
    weight = np.exp(-np.maximum(k[0] - 3.0, 0.0))
    tail = chebyshev.to_coefficients(layout.solved)[-1] @ prices.time_value.reshape(
        layout.solved, -1
    )
    time_value = values[..., 0]
    errors = (
        np.abs(tail.reshape(weight.shape)) * weight,
        np.abs(np.diff(time_value, 4, axis=0)) * weight / 24,
        np.abs(np.diff(time_value, 4, axis=2)) * weight[:, 2:-2] / 24,
    )
    return values, np.array([error.max() for error in errors])


def _build(model: IndexModel, band: int) -> _Band:
    if isinstance(model.origin, IndexModel):
        original = _tabulated(model.origin).band(band)
        if math.isinf(original.error):
            return original
        return _Band(original.layout, _tabulate(model, band, original.layout)[0], original.error)
    middle = 1.5 * 2.0 ** (band + _FIRST_BAND)
    deviation = float(deviations(model, np.array([middle**2]))[0])
    layout = _Layout(min(max(0.7 * deviation, 1e-6), 0.7) / middle, _FIRST_SPACING, 9, 33)
    # Interpolation converges slowly across a sharp peak, so options that matter are priced afresh.
    tolerance = _PEAKED_TOLERANCE if 3.0 * middle**2 < model.peaked_until else _TOLERANCE
    while True:
        try:
            values, errors = _tabulate(model, band, layout)
        except NumericalError:  # perhaps only at maturities that nobody will ask for
            return _Band(layout, np.zeros((4, 2, 4, _LAYERS)), math.inf)
        by_maturity, by_row, by_column = errors / tolerance
        finer = _Layout(
            layout.scale,
            max(layout.spacing * (0.9 * by_column**-0.25 if by_column > 1 else 1), _FINEST_SPACING),
            min(layout.solved + (4 if by_maturity > 1 else 0), 21),
            min(math.ceil(layout.rows * (1.1 * by_row**0.25 if by_row > 1 else 1)), 129),
        )
        if finer == layout:
            return _Band(layout, values, float(errors.sum()))
        layout = finer


@inline
def _band_of(root: float) -> int:
    band: int = (simd.bits_of(root) >> 52) - 1023 - _FIRST_BAND
    return min(max(band, 0), _BANDS - 1)


@kernel
def _bands_needed(maturities: FloatArray) -> int:
    needed = 0
    for index in range(maturities.size):
        needed |= 1 << _band_of(math.sqrt(maturities[index]))
    return needed


@kernel
def _locate(
    index: FloatArray, maturities: FloatArray, log_strikes: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Each option's root of maturity, and its place across its band. Short loops vectorise."""
    roots, places = np.empty(maturities.size), np.empty(maturities.size)
    for option in range(roots.size):
        roots[option] = math.sqrt(maturities[option])
    for option in range(roots.size):
        places[option] = index[_band_of(roots[option]), _SCALE]
    for option in range(roots.size):
        size = min(abs(log_strikes[option]) / (places[option] * roots[option] + 1e-300), 1e100)
        places[option] = simd.log(size + math.sqrt(size * size + 1.0))
    return roots, places


@leaf
def _interpolate(
    index: FloatArray,
    table: FloatArray,
    roots: FloatArray,
    places: FloatArray,
    log_strikes: FloatArray,
    out: FloatArray,
) -> None:
    """Fill the rows of `out`: time value, error and, if they are there, slope and density."""
    for option in range(roots.size):
        number = _band_of(roots[option])
        band = index[np.uint64(number)]
        along = roots[option] * simd.from_bits((1023 - number - _FIRST_BAND) << 52)
        row, row_weights = cubic_stencil(max(along - 1.0, 0.0) * (band[_ROWS] - 1.0), band[_ROWS])
        column, column_weights = cubic_stencil(places[option] * band[_DENSITY], band[_COLUMNS])
        columns, side = int(band[_COLUMNS]), log_strikes[option] >= 0.0
        start, stride = int(band[_OFFSET]) + (2 * row + side) * columns + column, 2 * columns
        value = max(weighted_square(table, start, stride, row_weights, column_weights), 0.0)
        out[0, option], out[1, option] = value, band[_ERROR]
        for layer in range(1, out.shape[0] - 1):
            at = start + layer * int(band[_ROWS]) * stride
            out[layer + 1, option] = weighted_square(table, at, stride, row_weights, column_weights)
        if along < 1.0:
            # Below the first band, options shrink with the root of maturity, and little is promised.
            out[0, option] *= along
            out[1, option] += table[int(band[_OFFSET])] * along
            if out.shape[0] > 2:
                out[2, option] *= along > 0.0
                out[3, option] = out[3, option] / along if along > 0.0 else 0.0


class Surface:
    def __init__(self, model: IndexModel) -> None:
        self._model = model
        self._bands: dict[int, _Band] = {}
        self._packed: tuple[int, FloatArray, FloatArray] = (0, np.zeros((_BANDS, 6)), np.zeros(0))
        self._lock = threading.RLock()

    def band(self, number: int) -> _Band:
        with self._lock:
            if number not in self._bands:
                self._bands[number] = _build(self._model, number)
            return self._bands[number]

    def _pack(self, wanted: int) -> tuple[int, FloatArray, FloatArray]:
        index, parts, offset = np.zeros((_BANDS, 6)), [], 0
        for number in range(_BANDS):
            if wanted >> number & 1:
                band = self.band(number)
                rows, _, columns, _ = band.values.shape
                layout = band.layout
                index[number] = offset, rows, columns, layout.scale, 1 / layout.spacing, band.error
                parts.append(np.moveaxis(band.values, -1, 0).ravel())
                offset += band.values.size
        return wanted, index, np.concatenate(parts)

    def look_up(
        self, maturities: FloatArray, log_strikes: FloatArray, derivatives: bool = False
    ) -> UnitPrices:
        """Where the `error` is too large for its purpose, the caller prices that option afresh."""
        packed, needed = self._packed, _bands_needed(maturities)
        if needed & ~packed[0]:
            packed = self._packed = self._pack(needed | packed[0])
        out = np.empty((4 if derivatives else 2, maturities.size))
        _, index, table = packed
        _interpolate(index, table, *_locate(index, maturities, log_strikes), log_strikes, out)
        if derivatives:
            self._model.mend_density(maturities, log_strikes, out[3])
        return UnitPrices(*out)


@dataclass(frozen=True)
class _BlackSurface:
    """Where the model is Black's, his formula needs no table, and agrees with a textbook to the cent."""

    vol: float

    def look_up(
        self, maturities: FloatArray, log_strikes: FloatArray, derivatives: bool = False
    ) -> UnitPrices:
        out = np.zeros((3 if derivatives else 1, maturities.size))
        black.fill_with_derivatives(log_strikes, self.vol * np.sqrt(maturities), out)
        return UnitPrices(out[0], np.zeros(maturities.size), *out[1:])


@lru_cache(maxsize=48)
def _tabulated(model: IndexModel) -> Surface:
    return Surface(model)


@lru_cache(maxsize=48)
def surface_of(model: IndexModel) -> Surface | _BlackSurface:
    u, maturities = np.array([0.0, 3.0, 100.0]), np.array([0.01, 1.0, 100.0])
    logs = model.proxy().log_transform(np.tile(u - 0.5j, (3, 1)), maturities)
    variances = -2.0 * logs / (maturities[:, None] * (u * u + 0.25))
    if np.allclose(variances, variances[0, 0], rtol=1e-13, atol=0.0):
        return _BlackSurface(math.sqrt(abs(variances[0, 0])))
    return _tabulated(model)
