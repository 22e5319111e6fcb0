"""Fitting the Hull-White short rate to swaptions: the first stage of a hybrid's calibration."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlvapricing.calibration.least_squares import minimise
from xlvapricing.errors import InputError, NumericalError, suggest
from xlvapricing.market import black
from xlvapricing.market.curves import Curve
from xlvapricing.market.swaptions import Swaps, SwaptionQuotes, Swaptions
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.pricing.swaptions import time_values
from xlvapricing.rows import RowProblems

LABELS = ("lambda", "eta")
# The search moves lambda in tenths, so that it can reach 0, and eta by its log.
_LOW, _HIGH = np.array([0.0, math.log(1e-6)]), np.array([50.0, math.log(0.2)])
_HIGHEST_NORMAL_VOL = 0.2


class SwaptionTarget:
    """The quoted swaptions on a curve, each as a normal vol."""

    def __init__(self, quotes: SwaptionQuotes, curve: Curve) -> None:
        quoted = (quotes.normal_vol > 0) | (quotes.vol > 0) | (quotes.price > 0)
        rows = np.flatnonzero(quoted & (quotes.weight > 0))
        if rows.size == 0:
            raise InputError("swaptions has no row with both a quote and a weight above 0.")
        self.dropped = quoted.size - rows.size
        self.weight = quotes.weight[rows]
        self.swaptions = Swaptions(
            **{name: each[rows] for name, each in vars(quotes.swaptions).items()}
        )
        self.swaps = swaps = Swaps(self.swaptions, curve)
        expiry, tenor = swaps.expiry, self.swaptions.tenor
        problems = RowProblems(
            "swaptions", lambda row: f"{expiry[row]:g} into {tenor[row]:g} years"
        )

        vol, price = quotes.vol[rows], quotes.price[rows]
        forward, strike = swaps.forward + quotes.shift[rows], swaps.strike + quotes.shift[rows]
        by_black = (vol > 0) & (forward > 0) & (strike > 0)
        problems.add(
            (vol > 0) & ~by_black,
            lambda row: (
                f"the swap rate is {swaps.forward[row]:.4%} and the strike {swaps.strike[row]:.4%}, "
                "but Black's vol needs both above 0. Give normal_vol, or a column shift."
            ),
        )
        time_value = price - swaps.intrinsic_value
        problems.add(
            time_value <= 0,
            lambda row: (
                f"price is {price[row]:g}, but it must be above the swap's own value, "
                f"{swaps.intrinsic_value[row]:.6g}."
            ),
        )
        time_value[by_black] = (swaps.annuity * forward)[by_black] * black.time_value(
            np.log(strike[by_black] / forward[by_black]), (vol * np.sqrt(expiry))[by_black]
        )
        implied = swaps.normal_vol(np.nan_to_num(time_value))
        self.vols = np.where(np.isnan(time_value), quotes.normal_vol[rows], implied)
        problems.add(
            (price > 0) & (self.vols > _HIGHEST_NORMAL_VOL),
            lambda row: (
                f"price {price[row]:g} is a normal vol of {self.vols[row]:.0%}. Prices are for a "
                "notional of 1."
            ),
        )
        problems.raise_if_any()

    def model_vols(self, mean_reversion: float, volatility: float) -> FloatArray:
        return self.swaps.normal_vol(time_values(self.swaps, mean_reversion, volatility))

    def compare(self, mean_reversion: float, volatility: float) -> dict[str, FloatArray]:
        """Market and model side by side, as the columns of a table."""
        swaps, vols = self.swaps, self.model_vols(mean_reversion, volatility)
        return {
            "expiry": swaps.expiry,
            "tenor": self.swaptions.tenor,
            "strike": swaps.strike,
            "forward": swaps.forward,
            "market_vol": self.vols,
            "model_vol": vols,
            "vol_error": vols - self.vols,
            "market_price": swaps.intrinsic_value + swaps.time_value(self.vols),
            "model_price": swaps.intrinsic_value + time_values(swaps, mean_reversion, volatility),
        }


@dataclass(frozen=True)
class SwaptionFit:
    values: dict[str, float]
    """lambda and eta."""
    standard_errors: dict[str, float]
    target: SwaptionTarget
    converged: bool

    def comparison(self) -> dict[str, FloatArray]:
        return self.target.compare(*self.values.values())

    def block(self) -> dict[str, Any]:
        errors = self.comparison()["vol_error"]
        return {
            **self.values,
            **{f"fit_stderr_{label}": error for label, error in self.standard_errors.items()},
            "fit_rmse": float(np.sqrt(np.mean(errors**2))),
            "fit_max_error": float(np.abs(errors).max()),
            "fit_quotes": errors.size,
            "fit_dropped": self.target.dropped,
            "fit_converged": self.converged,
        }


def _free_labels(values: Mapping[str, Any], fixed: Collection[str]) -> list[str]:
    """`fixed` may name the rest of the model too, so that one list serves both stages."""
    for label in fixed:
        if label in LABELS and label not in values:
            raise InputError(f"fixed names '{label}', but the model block gives it no value.")
        if label not in values:
            raise InputError(
                f"fixed names '{label}', which is not in the model block. {suggest(label, LABELS)}"
            )
    return [label for label in LABELS if label not in fixed]


def fit_swaptions(
    quotes: SwaptionQuotes,
    curve: Curve,
    values: Mapping[str, Any] | None = None,
    fixed: Collection[str] = (),
) -> SwaptionFit:
    """Least squares in normal vol. Of `values`, only those that `fixed` names matter."""
    given = values or {}
    free, target = _free_labels(given, fixed), SwaptionTarget(quotes, curve)
    if np.unique(target.swaps.expiry + 1j * target.swaptions.tenor).size < len(free):
        raise InputError(
            "swaptions has one expiry and tenor, which cannot settle both lambda and eta. Add "
            "another, or give lambda in the model block and name it in fixed."
        )
    if target.dropped:
        note(f"{target.dropped:,} swaptions are dropped: they have no quote, or no weight.")
    moved = np.array([label in free for label in LABELS])
    weights = np.sqrt(target.weight / target.weight.sum())

    def values_at(point: FloatArray) -> dict[str, float]:
        full = np.zeros(2)
        full[moved] = point
        own = {"lambda": 0.1 * float(full[0]), "eta": min(math.exp(full[1]), 0.2)}
        return {label: own[label] if label in free else given[label] for label in LABELS}

    def residuals(point: FloatArray) -> FloatArray | None:
        errors = weights * (target.model_vols(*values_at(point).values()) - target.vols)
        return errors if np.isfinite(errors).all() else None

    level = math.log(target.vols.mean())
    searches = (
        minimise(residuals, np.array(start)[moved], _LOW[moved], _HIGH[moved], tolerance=1e-12)
        for start in ((0.3, level), (4.0, level + 1.0))
    )
    best = min((each for each in searches if each), key=lambda each: each.cost, default=None)
    if best is None:
        raise NumericalError("The swaptions could not be priced at any starting point.")
    fitted = values_at(best.point)
    on_edge = (best.point <= _LOW[moved]) | (best.point >= _HIGH[moved])
    for label in np.array(free)[on_edge].tolist():
        note(
            f"The fit to swaptions rests on the edge of its search range: {label} {fitted[label]:g}."
        )
    if not best.converged:
        note("The fit to swaptions did not converge. Hold lambda.")
    errors: dict[str, float] = {}
    spare = weights.size - len(free)
    if free and spare > 0 and np.linalg.matrix_rank(best.jacobian) == len(free):
        variances = best.cost / spare * (np.linalg.pinv(best.jacobian) ** 2).sum(axis=1)
        scaled = np.sqrt(variances) * np.array([0.1, fitted["eta"]])[moved]
        errors = dict(zip(free, scaled.tolist(), strict=True))
    return SwaptionFit(fitted, errors, target, best.converged)
