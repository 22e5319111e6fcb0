"""A model's options, tabulated once over maturity and strike, for books and filled-down cells.

The table is built band by band, as lookups reach them. A band depends on the model alone, so a lookup
gives the same answer whatever came before it.
"""

import math
import threading
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from xlvapricing.market import black
from xlvapricing.models.base import IndexModel
from xlvapricing.numerics import simd
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.interpolation import cubic_stencil
from xlvapricing.numerics.jit import inline, kernel, leaf
from xlvapricing.numerics.lanes import weighted_square
from xlvapricing.pricing.surface_bands import (
    BANDS,
    FIRST_BAND,
    Band,
    band_like,
    build_band,
    with_derivatives,
)
from xlvapricing.pricing.unit_prices import UnitPrices

# The columns of the index of bands.
_OFFSET, _ROWS, _COLUMNS, _SCALE, _DENSITY, _ERROR = range(6)


@inline
def _band_of(root: float) -> int:
    band: int = (simd.bits_of(root) >> 52) - 1023 - FIRST_BAND
    return min(max(band, 0), BANDS - 1)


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
        along = roots[option] * simd.from_bits((1023 - number - FIRST_BAND) << 52)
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
        self._bands: dict[tuple[int, bool], Band] = {}
        self._packed: dict[bool, tuple[int, FloatArray, FloatArray]] = {}
        self._lock = threading.RLock()

    def band(self, number: int, derivatives: bool = False) -> Band:
        model = self._model
        with self._lock:
            if (number, derivatives) not in self._bands:
                if derivatives:
                    band = with_derivatives(self.band(number), model)
                elif isinstance(model.origin, IndexModel):
                    band = band_like(_tabulated(model.origin).band(number), model)
                else:
                    band = build_band(model, number)
                self._bands[number, derivatives] = band
            return self._bands[number, derivatives]

    def _pack(self, wanted: int, derivatives: bool) -> tuple[int, FloatArray, FloatArray]:
        """Those bands in one flat table, with an index to it."""
        index, offset = np.zeros((BANDS, 6)), 0
        parts: list[FloatArray] = [np.empty(0)]
        for number in range(BANDS):
            if wanted >> number & 1:
                band = self.band(number, derivatives)
                (rows, _, columns), layout = band.layers[0].shape, band.layout
                index[number] = offset, rows, columns, layout.scale, 1 / layout.spacing, band.error
                parts += [layer.ravel() for layer in band.layers]
                offset += sum(layer.size for layer in band.layers)
        return wanted, index, np.concatenate(parts)

    def look_up(
        self, maturities: FloatArray, log_strikes: FloatArray, derivatives: bool = False
    ) -> UnitPrices:
        """Where the `error` is too large for its purpose, the caller prices that option afresh."""
        packed, needed = self._packed.get(derivatives), _bands_needed(maturities)
        if packed is None or needed & ~packed[0]:
            packed = self._pack(needed | (packed[0] if packed else 0), derivatives)
            self._packed[derivatives] = packed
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
