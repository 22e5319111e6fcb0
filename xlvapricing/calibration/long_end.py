"""How much a fit to short options says about the long vols that guarantees depend on."""

from dataclasses import dataclass

import numpy as np

from xlvapricing.calibration.surface_fit import Fit
from xlvapricing.errors import InputError
from xlvapricing.market import black
from xlvapricing.models.base import IndexModel
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.pricing.methods import unit_prices
from xlvapricing.pricing.settings import PricingSettings

_LEAST_QUOTE_ERROR = 0.005
_STEP = 1e-3


@dataclass(frozen=True)
class TermStructure:
    maturities: FloatArray
    vols: FloatArray
    """At the forward."""
    play: FloatArray
    """How far each can move while the fitted vols move by no more than their own error."""


def forward_vols(model: IndexModel, maturities: FloatArray) -> FloatArray:
    at_the_money = np.zeros(maturities.size)
    prices = unit_prices(model, maturities, at_the_money, PricingSettings()).time_value
    return black.implied_deviation(at_the_money, np.minimum(prices, 1 - 1e-12)) / np.sqrt(
        maturities
    )


def term_structure(fit: Fit, maturities: FloatArray) -> TermStructure:
    """The play is to first order, over parameters that move the quotes' vols by the fit's weighted root
    mean square error (at least half a point), and none of which moves by more than its own size.

    Standard errors would be smaller and wrong: a fit's errors are far from independent.
    """
    proxy, point = fit.model.proxy(), fit.solution.point
    here = forward_vols(proxy, maturities)
    slopes = np.zeros((point.size, maturities.size))
    for index, unit in enumerate(np.eye(point.size)):
        step = _STEP if point[index] + _STEP < fit.space.high[index] else -_STEP
        try:
            moved = proxy.replace(fit.space.values(point + step * unit))
        except InputError:
            continue
        slopes[index] = (forward_vols(moved, maturities) - here) / step
    mean_square = np.average(fit.errors**2, weights=fit.used.weight)
    error = max(float(np.sqrt(mean_square)), _LEAST_QUOTE_ERROR)
    jacobian = fit.solution.jacobian
    stiffness = jacobian.T @ jacobian / error**2 + np.eye(point.size)
    play = np.sqrt(np.sum(slopes * np.linalg.solve(stiffness, slopes), axis=0))
    return TermStructure(maturities, forward_vols(fit.model, maturities), play)
