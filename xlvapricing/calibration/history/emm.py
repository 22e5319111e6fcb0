"""The efficient method of moments (Gallant and Tauchan, 1996; Levendis, 2023, 5.2.3).

An auxiliary model is fitted to the history. The estimate is the model under whose long simulation
the auxiliary scores average what they do in the history.
"""

import math
from collections.abc import Mapping

from xlvapricing.calibration.history.emm_criterion import PEDESTAL, Criterion
from xlvapricing.calibration.history.estimate import (
    DRIFT_RANGE,
    Estimate,
    HistorySettings,
    Progress,
)
from xlvapricing.calibration.history.long_simulation import MOST_JUMP_RATE
from xlvapricing.calibration.history.score_generator import (
    HIGHEST_ORDER,
    score_count,
)
from xlvapricing.calibration.surface_fit import split_labels
from xlvapricing.errors import InputError
from xlvapricing.market.history import Returns
from xlvapricing.models.base import Model
from xlvapricing.notes import note

_RANGES = {
    "kappa": (0.2, 100.0),
    "vbar": (1e-5, 4.0),
    "sigma": (1e-3, 8.0),
    "rho_sv": (-0.999, 0.999),
    "jump_rate": (0.05, MOST_JUMP_RATE),
    "jump_mean": (-0.3, 0.3),
    "jump_vol": (1e-3, 0.5),
    "vjump_mean": (1e-4, 0.45),
    "jump_rho": (-10.0, 2.0),
    "drift": DRIFT_RANGE,
}
_HELD = {"jump_mean": 0.0}  # as in Andersen, Benzoni and Lund (2002): returns hardly identify it
_RIDGES = ("jump_rate", "vjump_mean")
"""Rare large jumps fit almost as well as frequent small ones, and large jumps of the variance as
well as small ones with a steep jump_rho. Slopes at one point miss such curved ridges."""


def _start(returns: Returns) -> dict[str, float]:
    vol = float(returns.values.std()) * math.sqrt(returns.per_year)
    return {
        "kappa": 4.0,
        "vbar": 0.8 * vol**2,
        "sigma": 1.7 * vol,
        "rho_sv": -0.5,
        "jump_rate": 3.0,
        "jump_mean": 0.0,
        "jump_vol": 0.16 * vol,
        "vjump_mean": 0.15 * vol**2,
        "jump_rho": -0.5,
        "drift": float(returns.values.mean()) * returns.per_year + 0.5 * vol**2,
    }


def _held(family: type[Model], settings: HistorySettings) -> dict[str, float]:
    held = {each.label: _HELD[each.label] for each in family.PARAMETERS if each.label in _HELD}
    freed = split_labels(settings.free)
    for label in freed:
        if label not in held:
            raise InputError(
                f"settings: free names '{label}', but a fit of {family.name} holds "
                f"{' and '.join(held) or 'nothing'}."
            )
    return {label: value for label, value in held.items() if label not in freed}


def _order(ranges: Mapping[str, object], settings: HistorySettings) -> int:
    order = settings.hermite_order or (6 if len(ranges) <= 7 else HIGHEST_ORDER)
    if score_count(order) <= len(ranges):
        raise InputError(
            f"settings: hermite_order {order} gives {score_count(order)} scores, too few to fit and "
            f"test {len(ranges)} parameters. Raise it, or leave it out."
        )
    return order


def fit_emm(
    family: type[Model], returns: Returns, settings: HistorySettings, progress: Progress
) -> Estimate:
    from scipy.special import chdtrc

    held, labels = _held(family, settings), [each.label for each in family.PARAMETERS]
    ranges = {label: _RANGES[label] for label in labels if label in _RANGES and label not in held}
    order = _order(ranges, settings)
    progress("Fitting the score generator")
    criterion = Criterion(returns, ranges, order, settings)
    progress(f"Matching its scores over {settings.simulated_years:,.0f} simulated years")
    best = criterion.solve(criterion.space.point(_start(returns)), 1e-2)
    for tolerance in (1e-2, 1e-3):
        criterion.reweigh(best.point)
        best = criterion.solve(best.point, tolerance)
    ridges = {}
    for label in filter(ranges.__contains__, _RIDGES):
        progress(f"Trying other values of {label}")
        ridges[label] = criterion.ridge(best, label)
        lowest = min(ridges[label], key=lambda place: place.cost)
        if lowest.cost < best.cost:
            best = criterion.solve(lowest.point)
    v0, v0_error = criterion.variance_today(best.point)
    freedom = score_count(order) - len(ranges)
    statistic = max(best.cost - PEDESTAL, 0.0)
    p_value = float(chdtrc(freedom, statistic))
    if p_value < 0.05:
        note(
            f"The chi-squared test rejects {family.name} for this history (p = {p_value:.2g}), so its "
            "standard errors understate the uncertainty."
        )
    return Estimate(
        {"v0": v0, **criterion.space.values(best.point), **held},
        {"v0": v0_error, **criterion.errors(best, ridges)},
        {"chi_squared": statistic, "degrees_of_freedom": freedom, "p_value": p_value},
        criterion.space.at_bounds(best.point),
        best.converged,
    )
