"""A family's estimators, and the model block that a fit gives."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from xlvapricing.calibration.history import independent_returns
from xlvapricing.calibration.history.emm import fit_emm
from xlvapricing.calibration.history.estimate import Estimate, HistorySettings, Progress
from xlvapricing.calibration.history.from_transform import (
    fit_from_transform,
    has_independent_returns,
)
from xlvapricing.calibration.history.garch import fit_garch
from xlvapricing.calibration.history.regimes import fit_regimes
from xlvapricing.errors import InputError, NumericalError, suggest
from xlvapricing.market.history import PriceHistory, Returns
from xlvapricing.models.registry import MODELS
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray


class Estimator(NamedTuple):
    fit: Callable[[Returns, HistorySettings, Progress], Estimate]
    least_returns: int


ESTIMATORS: Mapping[str, Mapping[str, Estimator]] = {
    **{
        name: {"likelihood": Estimator(partial(fit_from_transform, family), 50)}
        for name, family in MODELS.items()
        if has_independent_returns(family)
    },
    "bs": {"likelihood": Estimator(independent_returns.fit_lognormal, 10)},
    **{
        name: {"emm": Estimator(partial(fit_emm, MODELS[name]), 200)}
        for name in ("heston", "bates", "svjj")
    },
    "vg": {
        "likelihood": Estimator(independent_returns.fit_vg_likelihood, 50),
        "moments": Estimator(independent_returns.fit_vg_moments, 50),
    },
    "regime": {"likelihood": Estimator(fit_regimes, 100)},
    "garch": {"likelihood": Estimator(fit_garch, 100)},
}
"""By family, then by method. A family's first method is its default. A later entry, which has a
closed form, replaces the general one."""

_VOLS = (0.002, 2.0)
_SIGNED = ("drift", "rho_sv", "jump_mean", "vg_theta")
"""Their errors may well exceed their values, as zero is an ordinary value for them."""


def _choose(family: str, method: str | None) -> tuple[str, Estimator]:
    if family not in ESTIMATORS:
        problem = (
            "which one index's prices cannot settle" if family in MODELS else "which is unknown"
        )
        raise InputError(f"family is '{family}', {problem}. {suggest(family, ESTIMATORS)}")
    methods = ESTIMATORS[family]
    method = method or next(iter(methods))
    if method not in methods:
        raise InputError(
            f"settings: method is '{method}', but {family} is fitted by {' or '.join(methods)}."
        )
    return method, methods[method]


def _check(returns: Returns, family: str, least: int) -> None:
    if len(returns) < least:
        raise InputError(
            f"prices gives {len(returns):,} returns, but {family} needs {least} or more."
        )
    vol = float(returns.values.std()) * math.sqrt(returns.per_year)
    if not _VOLS[0] <= vol <= _VOLS[1]:
        raise InputError(
            f"prices has a volatility of {vol:.2%} a year, but a fit needs from {_VOLS[0]:.1%} to "
            f"{_VOLS[1]:.0%}. Check that it holds an index's closes."
        )


def _doubts(estimate: Estimate) -> dict[str, str]:
    """The parameters that the history does not settle, which the user is told of too."""
    vague = [
        label
        for label, error in estimate.errors.items()
        if error > abs(estimate.values[label]) and not label.startswith(_SIGNED)
    ]
    if estimate.at_bounds:
        note(
            f"The fit came to rest on a bound of {', '.join(estimate.at_bounds)}: this history does "
            "not identify it, and its standard error is only a guide."
        )
    if vague:
        note(f"This history says little of {', '.join(vague)}: the error exceeds the estimate.")
    if not estimate.converged:
        note("The search for the best fit did not settle. Treat the result warily.")
    return {
        "fit_at_bound": ", ".join(estimate.at_bounds) or "none",
        "fit_weakly_identified": ", ".join(vague) or "none",
    }


def _sample_drift(returns: FloatArray, per_year: float, estimate: Estimate) -> float:
    """Models of a changing variance give calm periods more weight, so their drift can differ."""
    plain = math.log(np.exp(returns).mean()) * per_year
    if abs(estimate.values.get("drift", plain) - plain) > estimate.errors.get("drift", 0.0):
        note(
            f"The fitted drift is {estimate.values['drift']:.1%}, but the plain average of the "
            f"returns gives {plain:.1%}. History settles a drift poorly: consider setting your own."
        )
    return plain


def fit_history(
    history: PriceHistory,
    family: str,
    settings: HistorySettings,
    progress: Progress = lambda _text: None,
) -> dict[str, Any]:
    """A real-world model block, with standard errors and the measure of fit as `fit_` labels."""
    method, estimator = _choose(family, settings.method)
    period = settings.period(history)
    returns = period.returns(settings.periods_per_year)
    _check(returns, family, estimator.least_returns)
    if settings.dividend is None:
        note(
            "drift is the growth of the closes as given. If they leave out dividends, add the yield "
            "as the setting dividend."
        )
    total = returns.values + (settings.dividend or 0.0) / returns.per_year
    progress(f"Fitting {family} to {len(returns):,} returns")
    estimate = estimator.fit(Returns(total, returns.per_year), settings, progress)
    values = estimate.values | ({"dividend": settings.dividend} if settings.dividend else {})
    try:
        values = MODELS[family](values).values if family in MODELS else values
    except InputError as error:
        raise NumericalError(f"The best fit to these prices is no valid model: {error}") from None
    dates = () if period.dates is None else period.dates[[0, -1]]
    return {
        "model": family,
        **values,
        **{f"fit_stderr_{label}": error for label, error in estimate.errors.items()},
        **{f"fit_{label}": value for label, value in estimate.measures.items()},
        "fit_sample_drift": _sample_drift(total, returns.per_year, estimate),
        **_doubts(estimate),
        "fit_converged": estimate.converged,
        "fit_method": method,
        "fit_returns": len(returns),
        "fit_periods_per_year": returns.per_year,
        **dict(zip(("fit_from_date", "fit_to_date"), map(str, dates), strict=False)),
    }


def split_block(block: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The model, and its `fit_` labels."""
    model = {label: value for label, value in block.items() if not label.startswith("fit_")}
    return model, {label: value for label, value in block.items() if label not in model}
