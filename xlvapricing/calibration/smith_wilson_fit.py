"""The Smith-Wilson curve through a day's yields, by EIOPA's method for Solvency II."""

import math
from dataclasses import dataclass, replace

import numpy as np

from xlvapricing.calibration.curve_fit import CurveFit
from xlvapricing.errors import InputError, NumericalError
from xlvapricing.market.smith_wilson import LONGEST_NODE, MOST_NODES, SmithWilsonCurve, wilson_heart
from xlvapricing.market.yields import Yields
from xlvapricing.numerics.arrays import FloatArray

_MILLIONTHS = (50_000, 2_000_000)  # alpha's range, and the digits to which EIOPA gives it
_SCAN = 50_000
_GAP = 1e-4
_ACCURACY = 1e-7


@dataclass(frozen=True)
class Extrapolation:
    ufr: float
    alpha: float | None = None
    last_liquid: float | None = None
    convergence_term: float | None = None
    cra: float = 0.0
    va: float = 0.0


def _weights(yields: Yields, ufr: float, alpha: float) -> FloatArray:
    """The calibration vector at the payment dates, with which every instrument has its price."""
    dates, accrued, ends = yields.accruals
    flows = yields.rate[:, None] * accrued if yields.kind == "par" else np.zeros(accrued.shape)
    growth = {
        "par": np.ones(ends.size),
        "zero": np.exp(yields.rate * yields.term),
        "zero_annual": (1.0 + yields.rate) ** yields.term,
    }
    flows[np.arange(ends.size), ends] += growth[yields.kind]
    flows *= (1.0 + ufr) ** -dates
    matrix = flows @ wilson_heart(alpha, dates, dates) @ flows.T
    try:
        return np.linalg.solve(matrix, 1.0 - flows.sum(axis=1)) @ flows
    except np.linalg.LinAlgError:
        raise NumericalError("yields has terms too close together for smith_wilson.") from None


def _least_alpha(yields: Yields, ufr: float, convergence: float) -> float:
    """The least from 0.05 that brings the forward rate within a basis point of the ultimate one."""
    dates = yields.accruals[0]

    def converges(millionths: int) -> bool:
        alpha = millionths / 1e6
        weights = _weights(yields, ufr, alpha)
        limit = 1.0 + alpha * dates @ weights
        faded = np.sinh(alpha * dates) @ weights * math.exp(-alpha * convergence)
        return bool(limit > 0.0 and alpha * abs(faded) <= _GAP * (limit - faded))

    least, most = _MILLIONTHS
    high = next((each for each in range(least, most + 1, _SCAN) if converges(each)), None)
    if high is None:
        raise NumericalError(
            f"No alpha up to {most / 1e6:g} brings the forward rate to ufr by {convergence:g} years. "
            "Set a later convergence_term, or give alpha."
        )
    low = max(high - _SCAN, least - 1)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if converges(middle) else (middle, high)
    return high / 1e6


def _through(
    yields: Yields, ufr: float, alpha: float | None, convergence: float
) -> SmithWilsonCurve:
    dates = yields.accruals[0]
    if dates.size > MOST_NODES or dates[-1] > LONGEST_NODE:
        raise InputError(
            f"yields has {dates.size:,} payment dates, to {dates[-1]:g} years, but smith_wilson takes "
            f"up to {MOST_NODES:,}, to {LONGEST_NODE:g} years. Set last_liquid."
        )
    alpha = alpha or _least_alpha(yields, ufr, convergence)
    curve = SmithWilsonCurve.from_nodes(ufr, alpha, dates, _weights(yields, ufr, alpha))
    if not np.abs(yields.on(curve) - yields.rate).max() < _ACCURACY:
        raise NumericalError("yields has terms too close together for smith_wilson.")
    return curve


def fit_smith_wilson(yields: Yields, rules: Extrapolation) -> CurveFit:
    if yields.days > 1:
        raise InputError(
            f"yields has {yields.days:,} dates, but smith_wilson passes through one day's. Give one."
        )
    last = rules.last_liquid or float(yields.term.max())
    liquid = yields.take(yields.term <= last + 1e-9)
    if liquid.term.size == 0:
        raise InputError(f"yields has no term up to last_liquid, {last:g}.")
    convergence = rules.convergence_term or max(last + 40.0, 60.0)
    if convergence <= last:
        raise InputError(
            f"settings: convergence_term is {convergence:g}, but it counts from today, and must be "
            f"beyond the last liquid term, {last:g}."
        )
    liquid = replace(liquid, rate=liquid.rate - rules.cra)
    curve = _through(liquid, rules.ufr, None if rules.va else rules.alpha, convergence)
    if rules.va:
        years = np.arange(1.0, max(math.floor(last + 1e-9), 1) + 1)
        ones = np.ones(years.size)
        basic = Yields("zero_annual", years, ones, ones, ones, np.zeros(years.size, np.int64))
        liquid = replace(basic, rate=basic.on(curve) + rules.va)
        curve = _through(liquid, rules.ufr, rules.alpha, convergence)
    diagnostics = {
        "fit_last_liquid": last,
        "fit_convergence_term": convergence,
        "fit_forward_gap": float(curve.forward_rate(convergence)) - math.log1p(rules.ufr),
    }
    return CurveFit(curve, liquid, liquid.on(curve) - liquid.rate, diagnostics)
