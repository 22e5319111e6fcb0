"""One band of a model's table of options: a factor of 2 in the root of maturity.

Strikes lie evenly in asinh(|k| / (c sqrt(T))), puts on one side and calls on the other. A band is
refined until cubic interpolation in it is good enough, and keeps the error that it measured.
"""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from xlvapricing.errors import NumericalError
from xlvapricing.models.base import IndexModel
from xlvapricing.numerics import chebyshev
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.jit import leaf
from xlvapricing.pricing.fourier import filon
from xlvapricing.pricing.methods import deviations
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.pricing.unit_prices import Slices

FIRST_BAND, BANDS = -6, 10  # the root of maturity runs from 2**-6 to 2**4

_WIDEST_LOG_STRIKE = 16.0
_TOLERANCE, _PEAKED_TOLERANCE = 1e-7, 1e-5
_FIRST_SPACING, _FINEST_SPACING = 0.03, 0.004
_SETTINGS = PricingSettings(tolerance=1e-9)


@dataclass(frozen=True)
class Layout:
    first_root: float
    scale: float
    spacing: float
    solved: int
    """Maturities that are priced; the rows are interpolated from them."""
    rows: int

    def slices(self) -> Slices:
        roots = self.first_root * (1.5 + 0.5 * chebyshev.points(self.solved))
        columns = math.ceil(math.asinh(_WIDEST_LOG_STRIKE / (self.scale * roots[0])) / self.spacing)
        sizes = np.sinh(self.spacing * np.arange(columns + 1)) + 1e-200
        log_strikes = self.scale * roots[:, None] * np.append(-sizes, sizes)
        return Slices(roots**2, np.arange(self.solved + 1) * 2 * sizes.size, log_strikes.ravel())

    def spread(self, solved: FloatArray) -> FloatArray:
        """From a value for each option of `slices`, to values by row, side and column."""
        to_rows = _to_rows(self.solved, self.rows)
        return (to_rows @ solved.reshape(self.solved, -1)).reshape(self.rows, 2, -1)


@cache
def _to_rows(solved: int, rows: int) -> FloatArray:
    return chebyshev.interpolation(solved, np.linspace(-1.0, 1.0, rows))


@dataclass(frozen=True)
class Band:
    layout: Layout
    layers: tuple[FloatArray, ...]
    """The time value, and perhaps its slope and the density."""
    error: float


@leaf
def _interpolation_errors(values: FloatArray, weights: FloatArray) -> tuple[float, float]:
    """Of cubics along the rows and along the columns, from their fourth differences."""
    down, across = 0.0, 0.0
    for row in range(values.shape[0]):
        for side in range(2):
            line, weight = values[row, side], weights[side]
            for at in range(2, line.size - 2):
                bend = (
                    line[at - 2]
                    + line[at + 2]
                    - 4.0 * (line[at - 1] + line[at + 1])
                    + 6.0 * line[at]
                )
                across = max(across, abs(bend) * weight[at])
            for at in range(line.size if 2 <= row < values.shape[0] - 2 else 0):
                far = values[row - 2, side, at] + values[row + 2, side, at]
                near = values[row - 1, side, at] + values[row + 1, side, at]
                down = max(down, abs(far - 4.0 * near + 6.0 * line[at]) * weight[at])
    return down / 24, across / 24


def build_band(model: IndexModel, number: int) -> Band:
    first_root = 2.0 ** (number + FIRST_BAND)
    middle = 1.5 * first_root
    deviation = float(deviations(model, np.array([middle**2]))[0])
    layout = Layout(
        first_root, min(max(0.7 * deviation, 1e-6), 0.7) / middle, _FIRST_SPACING, 9, 41
    )
    # Interpolation converges slowly across a sharp peak, so options that matter are priced afresh.
    tolerance = _PEAKED_TOLERANCE if 3.0 * middle**2 < model.peaked_until else _TOLERANCE
    while True:
        slices = layout.slices()
        try:
            solved = filon.price(model, slices, _SETTINGS).time_value.reshape(layout.solved, -1)
        except NumericalError:  # perhaps only at maturities that nobody will ask for
            return Band(layout, (np.zeros((4, 2, 4)),), math.inf)
        # Errors count against the forward, or against a twentieth of the strike where that is more.
        weights = np.exp(-np.maximum(slices.log_strikes[: solved.shape[1]] - 3.0, 0.0))
        values = layout.spread(solved)
        tail = float(
            (np.abs(chebyshev.to_coefficients(layout.solved)[-1] @ solved) * weights).max()
        )
        errors = (tail, *_interpolation_errors(values, weights.reshape(2, -1)))
        by_maturity, by_row, by_column = (error / tolerance for error in errors)
        finer = replace(
            layout,
            spacing=max(
                layout.spacing * (0.9 * by_column**-0.25 if by_column > 1 else 1), _FINEST_SPACING
            ),
            solved=min(layout.solved + (4 if by_maturity > 1 else 0), 21),
            rows=min(math.ceil(layout.rows * (1.1 * by_row**0.25 if by_row > 1 else 1)), 129),
        )
        if finer == layout:
            return Band(layout, (values,), sum(errors))
        layout = finer


def band_like(band: Band, model: IndexModel) -> Band:
    """Another model on the same points, so that differences between the two are smooth."""
    if math.isinf(band.error):
        return band
    solved = filon.price(model, band.layout.slices(), _SETTINGS).time_value
    return replace(band, layers=(band.layout.spread(solved),))


def with_derivatives(band: Band, model: IndexModel) -> Band:
    if math.isinf(band.error):
        return replace(band, layers=band.layers * 3)
    prices = filon.price(model, band.layout.slices(), _SETTINGS, derivatives=True)
    return replace(band, layers=(*band.layers, *map(band.layout.spread, prices.derivatives())))
