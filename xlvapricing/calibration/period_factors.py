"""Models in which one or two indices of the calendar year move every age's death rate.

With exposures, deaths are taken as Poisson and the likelihood is maximised (Brouhns, Denuit and
Vermunt, 2002). Without, the fit is least squares on the model's own scale, over the rates above 0.
"""

from abc import abstractmethod
from typing import Any

import numpy as np

from xlvapricing.errors import InputError, NumericalError
from xlvapricing.mortality.history import FEWEST_YEARS, OLD_AGE, MortalityHistory
from xlvapricing.mortality.projection import Columns, FittedHistory
from xlvapricing.mortality.trend import Trend
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import BoolArray, FloatArray, IntArray

_MOST_ITERATIONS = 5000
_SETTLED = 1e-10


def _line_step(x: FloatArray, score: FloatArray, weight: FloatArray) -> FloatArray:
    """For each row, the scoring step in the intercept and the slope of a line in `x`."""
    total = weight.sum(axis=1)
    centre = weight @ x / total
    centred = x - centre[:, None]
    slope = (score * centred).sum(axis=1) / ((weight * centred**2).sum(axis=1) + 1e-20)
    step = np.array([score.sum(axis=1) / total - slope * centre, slope])
    # Far from the optimum, a step of the Poisson likelihood can overshoot.
    return step / np.maximum(np.abs(step[0][:, None] + step[1][:, None] * x).max(axis=1), 1.0)


def _has_enough_deaths(history: MortalityHistory) -> BoolArray:
    return history.usable.sum(axis=1) >= min(max(FEWEST_YEARS, history.years.size // 4), 20)


def _without_thin_end(history: MortalityHistory) -> MortalityHistory:
    """Without the oldest ages, where hardly a year has a death. A thin age below them stays."""
    ages, enough = history.ages, _has_enough_deaths(history)
    if not enough.any():
        raise InputError(
            f"The history has too few years with deaths at every age from {ages[0]} to {ages[-1]}. "
            "Choose other ages, or give more years or a larger population."
        )
    old_and_thin = ages[~enough & (ages >= OLD_AGE) & (ages > ages[enough][0])]
    last = int(ages[enough & (ages < old_and_thin.min(initial=ages[-1] + 1))][-1])
    if last < ages[-1]:
        note(
            f"Ages from {last + 1} are left out of the fit: too few years have deaths at {last + 1}."
        )
    return history.within(to_age=last)


def _check_years(history: MortalityHistory, fewest_ages: int) -> None:
    ages = history.ages
    for year in history.years[history.usable.sum(axis=0) < fewest_ages][:1]:
        raise InputError(
            f"The model needs deaths at {fewest_ages} or more ages in every year, and {year} does "
            f"not have them among the ages that have enough to fit: {_listed(ages)}. Choose other "
            "years or ages."
        )


def _listed(ages: IntArray) -> str:
    runs = np.split(ages, np.flatnonzero(np.diff(ages) > 1) + 1)
    return ", ".join(f"{run[0]} to {run[-1]}" if run.size > 1 else f"{run[0]}" for run in runs)


def _at_ages(history: MortalityHistory, kept: BoolArray) -> MortalityHistory:
    exposure = None if history.exposure is None else history.exposure[kept]
    return MortalityHistory(history.ages[kept], history.years, history.rates[kept], exposure)


class _PeriodModel(FittedHistory):
    def __init__(self, history: MortalityHistory, levels: FloatArray, oldest: int) -> None:
        super().__init__(history, Trend.random_walk(levels), min(oldest, int(history.ages[-1])))
        self.levels = levels
        self.fitted = self.log_rates(levels, history.ages)

    @abstractmethod
    def _trend_summary(self) -> dict[str, Any]: ...

    def _errors(self, axis: int | None) -> FloatArray:
        """NaN for an age with no deaths."""
        squares = np.nansum((self.fitted - self.history.log_rates) ** 2, axis=axis)
        count = self.history.usable.sum(axis=axis)
        return np.asarray(np.sqrt(squares / np.where(count > 0, count, np.nan)))

    def by_age(self) -> Columns:
        return {"age": self.history.ages, "mx": np.exp(self.fitted[:, -1]), "rmse": self._errors(1)}

    def summary(self) -> dict[str, Any]:
        method = "least_squares" if self.history.exposure is None else "poisson"
        return {
            **self._trend_summary(),
            "fit_method": method,
            "fit_rmse": float(self._errors(None)),
        }


class LeeCarter(_PeriodModel):
    """ln m = a(age) + b(age) k(year), where b sums to 1 and k to 0 (Lee and Carter, 1992)."""

    def __init__(self, history: MortalityHistory, oldest: int) -> None:
        history = _without_thin_end(history)
        sound = _has_enough_deaths(history)
        _check_years(_at_ages(history, sound), 1)
        a, b, k = self._fit(_at_ages(history, sound))
        a, b = (np.interp(history.ages, history.ages[sound], each) for each in (a, b))
        if not sound.all():
            # So few deaths can give an age its level, but its own b would be noise, or infinite.
            weight = ~np.isnan(history.rates) if history.exposure is None else history.exposure
            deaths = (weight * np.nan_to_num(history.rates)).sum(axis=1)
            own = ~sound & (deaths > 0.0)
            a[own] = np.log(deaths[own] / (weight * np.exp(np.outer(b, k))).sum(axis=1)[own])
            note(
                f"Too few years have deaths at age {_listed(history.ages[~sound])}. There b is taken "
                "from the nearest ages, and so is a where nobody died."
            )
        if np.ptp(k) < 1e-9:  # no year differs from another, so any b fits
            b = np.ones(b.size)
        self.a, self.b = a + b * k.mean(), b / b.sum()
        super().__init__(history, (k - k.mean())[None, :] * b.sum(), oldest)

    def _fit(self, history: MortalityHistory) -> tuple[FloatArray, FloatArray, FloatArray]:
        """a, b and k, on any scale."""
        logs = history.log_rates
        a = np.nanmean(logs, axis=1)
        left, sizes, right = np.linalg.svd(np.nan_to_num(logs - a[:, None]), full_matrices=False)
        b, k = left[:, 0], sizes[0] * right[0]
        for _ in range(_MOST_ITERATIONS):
            before = a[:, None] + np.outer(b, k)
            score, weight = self._score(history, logs, before)
            k = k + np.clip(b @ score / (b**2 @ weight + 1e-20), -1.0, 1.0)
            step = _line_step(k, *self._score(history, logs, a[:, None] + np.outer(b, k)))
            a, b = a + step[0], b + step[1]
            if np.abs(a[:, None] + np.outer(b, k) - before).max() < _SETTLED:
                return a, b, k
        raise NumericalError(
            "The Lee-Carter fit does not settle, as happens where ages have few deaths. Raise "
            "from_age or lower to_age, or use cbd."
        )

    @staticmethod
    def _score(
        history: MortalityHistory, logs: FloatArray, fitted: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        if history.exposure is None:
            return np.nan_to_num(logs - fitted), history.usable.astype(np.float64)
        expected = history.exposure * np.exp(fitted)
        return history.exposure * np.nan_to_num(history.rates) - expected, expected

    def log_rates(self, levels: FloatArray, ages: IntArray) -> FloatArray:
        rows = ages - self.youngest
        return self.a[rows, None] + self.b[rows, None] * levels

    def by_age(self) -> Columns:
        return {"age": self.history.ages, "a": self.a, "b": self.b} | super().by_age()

    def by_year(self) -> Columns:
        return {"year": self.history.years, "k": self.levels[0], "rmse": self._errors(0)}

    def _trend_summary(self) -> dict[str, Any]:
        return {
            "drift": self.trend.intercept[0],
            "drift_stderr": self.trend.intercept_error[0],
            "vol": np.sqrt(self.trend.base_variance[0]),
        }


class CairnsBlakeDowd(_PeriodModel):
    """logit q = k1(year) + k2(year) (age - mean age) (Cairns, Blake and Dowd, 2006)."""

    def __init__(self, history: MortalityHistory, oldest: int) -> None:
        if history.exposure is None and oldest < history.ages[-1]:
            # Least squares would give a rate from one death the weight of one from thousands.
            note(f"Ages above {oldest} are left out of the fit: they have too few deaths.")
            history = history.within(to_age=oldest)
        history = _without_thin_end(history)
        _check_years(history, 2)
        self.mean_age = float(history.ages.mean())
        x = history.ages - self.mean_age
        logits = np.log(np.expm1(np.exp(history.log_rates))).T
        levels = np.array([np.nanmean(logits, axis=1), np.zeros(history.years.size)])
        for _ in range(_MOST_ITERATIONS):
            fitted = levels[0][:, None] + levels[1][:, None] * x
            if history.exposure is None:
                score, weight = np.nan_to_num(logits - fitted), 1.0 * history.usable.T
            else:
                force = np.logaddexp(0.0, fitted)
                q, exposure = -np.expm1(-force), history.exposure.T
                score = exposure * q * (np.nan_to_num(history.rates.T) / force - 1.0)
                weight = exposure * q**2 / force
            step = _line_step(x, score, weight)
            levels = levels + step
            if np.abs(step).max() < _SETTLED:
                break
        else:
            raise NumericalError("The Cairns-Blake-Dowd fit does not settle. Use fewer ages.")
        super().__init__(history, levels, oldest)

    def log_rates(self, levels: FloatArray, ages: IntArray) -> FloatArray:
        return np.log(np.logaddexp(0.0, levels[0] + levels[1] * (ages - self.mean_age)[:, None]))

    def by_year(self) -> Columns:
        k1, k2 = self.levels
        return {"year": self.history.years, "k1": k1, "k2": k2, "rmse": self._errors(0)}

    def _trend_summary(self) -> dict[str, Any]:
        trend, root = self.trend, self.trend.correlation_root()
        summary = {"mean_age": self.mean_age}
        for factor in (1, 2):
            summary[f"drift_{factor}"] = trend.intercept[factor - 1]
            summary[f"drift_{factor}_stderr"] = trend.intercept_error[factor - 1]
            summary[f"vol_{factor}"] = np.sqrt(trend.base_variance[factor - 1])
        return {**summary, "correlation": root[0] @ root[1]}
