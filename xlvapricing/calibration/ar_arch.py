"""AR(1)-ARCH(1) on the yearly changes of the log death rate, age by age.

Syuhada and Hakim's model, as Levendis and Maré (2022, section 4.2) apply it.
"""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.memo import memoised
from xlvapricing.mortality.history import MortalityHistory
from xlvapricing.mortality.projection import Columns, FittedHistory
from xlvapricing.mortality.trend import Trend
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray, IntArray

FEWEST_CHANGES = 15
_LABELS = ("a", "b", "omega", "gamma")
_NORMAL_975 = 1.959963984540054
_STRONGEST_PERSISTENCE = 0.99


@dataclass(frozen=True)
class _OneAge:
    estimates: FloatArray
    errors: FloatArray
    """NaN where the likelihood's curvature gives none."""
    log_likelihood: float
    residuals: FloatArray
    deviations: FloatArray
    """These two are by year from the third, and NaN where a change or the one before is unknown."""


def _maximise(now: FloatArray, before: FloatArray) -> Any:
    """The better of the fits from a calm start and from a clustered one: there can be two peaks."""
    from arch.univariate import ARCH, LS

    model = LS(now, before[:, None], volatility=ARCH(1), rescale=False)
    slope, intercept = np.polyfit(before, now, 1)
    variance = np.var(now - intercept - slope * before)
    fits = [
        model.fit(
            starting_values=np.array([intercept, slope, variance * (1.0 - gamma), gamma]),
            backcast=variance,
            disp="off",
            show_warning=False,
        )
        for gamma in (0.05, 0.6)
    ]
    settled = [fit for fit in fits if fit.convergence_flag == 0]
    return max(settled, key=lambda fit: fit.loglikelihood, default=None)


@memoised(512)
def _fit_age(logs: FloatArray) -> _OneAge | None:
    """None if the changes are too few, or do not fit the model."""
    changes = np.diff(logs)
    known = ~np.isnan(changes[1:] + changes[:-1])
    if known.sum() < FEWEST_CHANGES:
        return None
    now, before = changes[1:][known], changes[:-1][known]
    residuals, deviations = np.full((2, known.size), np.nan)
    scale = float(now.std())
    if scale < 1e-12:  # a rate that changes by the same factor every year
        residuals[known], deviations[known] = 0.0, 0.0
        estimates = np.array([now.mean(), 0.0, 0.0, 0.0])
        return _OneAge(estimates, np.zeros(4), math.nan, residuals, deviations)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # `arch` warns of what is checked here
        fit = _maximise(now / scale, before / scale)
        if fit is None or abs(np.asarray(fit.params)[1]) > _STRONGEST_PERSISTENCE:
            return None
        try:
            errors = np.asarray(fit.std_err)
        except np.linalg.LinAlgError:
            errors = np.full(4, np.nan)
    units = np.array([scale, 1.0, scale**2, 1.0])
    residuals[known], deviations[known] = scale * fit.resid, scale * fit.conditional_volatility
    estimates = np.asarray(fit.params) * units
    # The optimiser stops a hair from a bound, by an amount that differs from machine to machine.
    estimates[3] = 0.0 if estimates[3] < 1e-8 else min(round(estimates[3], 10), 1.0)
    likelihood = fit.loglikelihood - now.size * math.log(scale)
    return _OneAge(estimates, errors * units, likelihood, residuals, deviations)


def jarque_bera(shocks: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The statistic of each row, without its NaNs, and the p-value from chi-squared on 2 degrees."""
    centred = shocks - np.nanmean(shocks, axis=1, keepdims=True)
    second, third, fourth = (np.nanmean(centred**power, axis=1) for power in (2, 3, 4))
    count = (~np.isnan(shocks)).sum(axis=1)
    statistic = count / 6 * (third**2 / second**3 + (fourth / second**2 - 3.0) ** 2 / 4)
    return statistic, np.exp(-statistic / 2)


class ArArch(FittedHistory):
    """Its factors are the log rates themselves."""

    def __init__(self, history: MortalityHistory, oldest: int) -> None:
        fits = [_fit_age(row) for row in history.log_rates]
        failed = history.ages[[fit is None for fit in fits]]
        reason = (
            f"it needs {FEWEST_CHANGES} pairs of successive yearly changes between rates above 0, "
            "that settle to an AR coefficient inside ±1"
        )
        if failed.size and failed[0] == history.ages[0]:
            raise InputError(f"ar_arch cannot be fitted at age {failed[0]}: {reason}.")
        if failed.size:
            note(f"ar_arch is not fitted at age {', '.join(map(str, failed))}: {reason}.")
            oldest = min(oldest, int(failed[0]) - 1)
        self._fits = [fit for fit in fits if fit is not None]
        self._ages = np.setdiff1d(history.ages, failed)
        self._logs = history.log_rates[self._ages - history.ages[0]]
        self._residuals = np.array([fit.residuals for fit in self._fits])
        self._deviations = np.array([fit.deviations for fit in self._fits])
        self._shocks = self._residuals / (self._deviations + 1e-300)
        self._counts = (~np.isnan(self._shocks)).sum(axis=1)
        super().__init__(history, self._trend(oldest + 1 - int(history.ages[0])), oldest)

    def _trend(self, count: int) -> Trend:
        """Of the first `count` ages. A rate that is unknown lately is carried on by its drift."""
        logs, residuals = self._logs[:count], self._residuals[:count]
        a, b, omega, gamma = np.array([fit.estimates for fit in self._fits[:count]]).T
        drift, waited = a / (1.0 - b), np.isnan(logs[:, ::-1]).argmin(axis=1)
        level = logs[np.arange(count), -1 - waited] + drift * waited
        change = logs[:, -1] - logs[:, -2]
        error = np.sqrt(np.nanmean(residuals**2, axis=1) / self._counts[:count])
        state = level, np.where(np.isnan(change), drift, change), np.nan_to_num(residuals[:, -1])
        return Trend(*state, a, b, omega, gamma, error, self._shocks[:count])

    def log_rates(self, levels: FloatArray, ages: IntArray) -> FloatArray:
        return levels[ages - self.youngest]

    def by_age(self) -> Columns:
        estimates = np.array([fit.estimates for fit in self._fits]).T
        errors = np.array([fit.errors for fit in self._fits]).T
        statistic, p_value = jarque_bera(self._shocks)
        return {
            "age": self._ages,
            **dict(zip(_LABELS, estimates, strict=True)),
            **{f"{label}_stderr": row for label, row in zip(_LABELS, errors, strict=True)},
            "jarque_bera": statistic,
            "p_value": p_value,
            "log_likelihood": np.array([fit.log_likelihood for fit in self._fits]),
            "observations": self._counts,
        }

    def by_year(self) -> Columns:
        """Each rate beside its forecast from the year before, with a 95% band."""
        rows, columns = np.nonzero(~np.isnan(self._shocks))
        observed = self._logs[rows, columns + 2]
        predicted = observed - self._residuals[rows, columns]
        margin = _NORMAL_975 * self._deviations[rows, columns]
        return {
            "year": self.history.years[columns + 2],
            "age": self._ages[rows],
            "mx": np.exp(observed),
            "predicted": np.exp(predicted),
            "lower": np.exp(predicted - margin),
            "upper": np.exp(predicted + margin),
            "residual": self._shocks[rows, columns],
        }

    def summary(self) -> dict[str, Any]:
        return {
            "fit_rmse": np.sqrt(np.nanmean(self._residuals**2)),
            "fit_ages": self._ages.size,
            "fit_ages_not_normal": int((jarque_bera(self._shocks)[1] < 0.05).sum()),
        }
