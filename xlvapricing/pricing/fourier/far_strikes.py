"""Time values too small for the default method, whose error is a share of the forward.

Along the line of optimal damping the integrand is of the size of the price itself, so the
error is a share of the price, however small that is.
"""

import math
from itertools import pairwise, product

import numpy as np

from xlvapricing.models.base import IndexModel
from xlvapricing.models.hhw.far_lines import by_resolution
from xlvapricing.models.hhw.model import HestonHullWhite
from xlvapricing.pricing.fourier import gauss_laguerre, tails

_DISTANCES = 2.0 ** np.arange(-1.0, 16.0, 0.125)
# A far strike's best line lies close to the moments' explosion, where some transforms fail.
_MARGINS = (1.03, 1.12, 1.25, 1.5, 2.0)
_GOOD_ENOUGH = 1e-5
_ACCURACY = 1e-6
_ROUNDING = 1e-13
_LOG_TINY = -650.0


def _on_line(
    model: IndexModel, maturity: float, log_strike: float, damping: float, size: float
) -> tuple[float, float]:
    """`size` bounds the integral, which can be far less."""
    tolerance = 1e-3 * _ACCURACY * size
    for _ in range(2):
        values = gauss_laguerre.on_lines(
            model, maturity, np.array([log_strike]), np.array([damping]), tolerance
        )
        if values is None:
            break
        value, wanted = float(values[0]), max(_ACCURACY * float(values[0]), _ROUNDING * size)
        if tolerance <= wanted:
            return value, tolerance
        tolerance = max(0.5 * wanted, _ROUNDING * size)
    return math.nan, math.inf


def _on_two_lines(
    models: tuple[IndexModel, IndexModel], maturity: float, log_strike: float, margin: float
) -> tuple[float, float]:
    """Every line has the same integral, so a second one also shows an error in the transform."""
    dampings = _DISTANCES if log_strike >= 0.0 else -1.0 - _DISTANCES
    logs = tails.log_moments(models[0], 1.0 + dampings, maturity, margin) - dampings * log_strike
    logs -= np.log(1.0 + _DISTANCES)
    best = max(int(logs.argmin()), 1)
    if not _LOG_TINY < logs[best] < math.inf:
        return math.nan, math.inf
    (value, error), (second, _) = (
        _on_line(model, maturity, log_strike, dampings[line], math.exp(logs[line]))
        for model, line in zip(models, (best, best - 1), strict=True)
    )
    return value, error + abs(value - second)


def time_value(model: IndexModel, maturity: float, log_strike: float) -> tuple[float, float]:
    """With its error, which is infinite where it cannot be had."""
    models: list[IndexModel] = [model, model]
    if type(model) is HestonHullWhite:
        models = [*by_resolution(model)]
    best, least = (math.nan, math.inf), 1.0
    for margin, (coarse, fine) in product(_MARGINS, pairwise(models)):
        value, error = _on_two_lines((fine, coarse), maturity, log_strike, margin)
        if error < least * value:
            best, least = (value, error), error / value
        if least < _GOOD_ENOUGH:
            break
    return best
