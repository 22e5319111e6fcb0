"""Forecasts from any model that was fitted to a history of death rates."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.mortality.history import MortalityHistory
from xlvapricing.mortality.life_table import AGES, CERTAIN_DEATH, continue_to_oldest_age
from xlvapricing.mortality.trend import Trend
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray, IntArray
from xlvapricing.parameters import setting

Columns = dict[str, Any]

_MISFIT_WORTH_A_NOTE = 0.1


@dataclass(frozen=True)
class BandSettings:
    level: float = setting(
        0.95, "The share of scenarios between the bands.", low=0.01, high=0.999, fraction=True
    )
    scenarios: int = setting(
        5_000, "How many scenarios to simulate.", kind="whole", low=100, high=200_000
    )
    seed: int = setting(1, "Fixes the random numbers.", kind="whole", low=0, high=2**53)

    def bands(self, samples: FloatArray) -> FloatArray:
        """The lower and the upper, over the last axis."""
        return np.quantile(samples, [0.5 - self.level / 2, 0.5 + self.level / 2], axis=-1)


class FittedHistory(ABC):
    """Death rates as a function of a few factors, and the trend of those factors."""

    def __init__(self, history: MortalityHistory, trend: Trend, oldest: int) -> None:
        self.history, self.trend = history, trend
        self.youngest, self.oldest = int(history.ages[0]), oldest
        """The ages that are forecast by the model. Older ones follow Kannisto's law."""

    @abstractmethod
    def log_rates(self, levels: FloatArray, ages: IntArray) -> FloatArray:
        """By age and scenario, from `levels[factor, scenario]`."""

    @abstractmethod
    def by_age(self) -> Columns: ...

    @abstractmethod
    def by_year(self) -> Columns: ...

    @abstractmethod
    def summary(self) -> dict[str, Any]: ...

    def last_misfit(self, ages: IntArray) -> FloatArray:
        """The last year's observed log rates less the fitted ones, and 0 where there are none."""
        fitted = self.log_rates(self.trend.level[:, None], ages)[:, 0]
        return np.nan_to_num(self.history.log_rates[ages - self.youngest, -1] - fitted)

    def central_rates(self, years: int, from_observed: bool) -> FloatArray:
        """By year after the last, and age from 0 to the oldest of all."""
        ages = np.arange(self.youngest, self.oldest + 1)
        logs = self.log_rates(self.trend.central(years).T, ages)
        if from_observed:
            logs = logs + self.last_misfit(ages)[:, None]
        rates = np.minimum(np.exp(logs.T), CERTAIN_DEATH)
        return np.array([continue_to_oldest_age(self.youngest, each) for each in rates])

    def ratios(self, levels: FloatArray, central: FloatArray, ages: IntArray) -> FloatArray:
        """A year's simulated rates over its central ones, by age and scenario. Ages outside the
        model's move with its nearest."""
        ages = np.clip(ages, self.youngest, self.oldest)
        gap = self.log_rates(levels, ages) - self.log_rates(central[:, None], ages)
        return np.exp(np.minimum(gap, 50.0))


@dataclass(frozen=True)
class ProjectionSettings(BandSettings):
    drift_uncertainty: bool = setting(
        True, "Whether the bands allow for the error in the estimated drift.", kind="flag"
    )
    jump_off: str = setting(
        "fitted",
        "Whether forecasts start from the last year's fitted rates or its observed ones.",
        kind="text",
        choices=("fitted", "observed"),
    )


def _each_year(
    fit: FittedHistory, years: int, settings: ProjectionSettings
) -> tuple[FloatArray, Iterator[tuple[FloatArray, FloatArray]]]:
    """The central rates; and year by year, the simulated and the central levels."""
    paths = fit.trend.simulate(years, settings.scenarios, settings.seed, settings.drift_uncertainty)
    rates = fit.central_rates(years, settings.jump_off == "observed")
    return rates, zip(paths, fit.trend.central(years), strict=True)


def forecast_cohort(
    fit: FittedHistory, age: int, horizon: int, start_year: int, settings: ProjectionSettings
) -> Columns:
    """A row for each year of a cohort that is `age` at the start of `start_year`."""
    last_year = int(fit.history.years[-1])
    if not fit.youngest <= age <= fit.oldest:
        raise InputError(
            f"age is {age}, but the history supports forecasts from age {fit.youngest} to "
            f"{fit.oldest}."
        )
    if not last_year < start_year <= last_year + 100:
        raise InputError(
            f"settings: start_year is {start_year}, but it must be in the century after the last "
            f"year that is fitted, {last_year}. To forecast from earlier, set to_year."
        )
    ages, waited = np.arange(age, min(age + horizon, AGES)), start_year - last_year - 1
    if ages[-1] > fit.oldest:
        note(f"The forecast is the model's up to age {fit.oldest}, and Kannisto's law after that.")
    misfit = float(np.expm1(-fit.last_misfit(ages[ages <= fit.oldest][:10]).mean()))
    if settings.jump_off == "fitted" and abs(misfit) > _MISFIT_WORTH_A_NOTE:
        note(
            f"The forecast starts from fitted rates that are {misfit:+.0%} off those of {last_year}, "
            "at its first ages. Set jump_off to observed, or raise from_year."
        )
    rates, levels = _each_year(fit, waited + ages.size, settings)
    central = rates[waited + np.arange(ages.size), ages]
    ratios = [
        fit.ratios(*pair, ages[year : year + 1])[0]
        for year, pair in enumerate(levels, start=-waited)
        if year >= 0
    ]
    forces = central[:, None] * np.array(ratios)
    survivors = np.exp(-np.cumsum(forces, axis=0))
    (q_lower, q_upper), (lower, upper) = (
        settings.bands(-np.expm1(-forces)),
        settings.bands(survivors),
    )
    return {
        "year": start_year + np.arange(ages.size),
        "age": ages,
        "q": -np.expm1(-central),
        "q_lower": q_lower,
        "q_upper": q_upper,
        "survival": np.exp(-np.cumsum(central)),
        "survival_lower": lower,
        "survival_upper": upper,
        "survival_mean": survivors.mean(axis=1),
    }


def score_forecast(
    fit: FittedHistory, whole: MortalityHistory, years: int, settings: ProjectionSettings
) -> dict[str, Any]:
    """The errors in the log rates of the years of `whole` that follow the fit's."""
    ages = np.arange(fit.youngest, fit.oldest + 1)
    first = int(fit.history.years[-1] - whole.years[0])
    logs = whole.log_rates[ages - whole.ages[0]]
    observed = logs[:, first + 1 : first + 1 + years].T
    rates, levels = _each_year(fit, years, settings)
    errors = np.log(rates[:, ages]) - observed
    bands = np.array([settings.bands(fit.ratios(*pair, ages)) for pair in levels])
    inside = (bands[:, 0] <= np.exp(-errors)) & (np.exp(-errors) <= bands[:, 1])
    scored = ~np.isnan(errors)
    if not scored.any():
        raise InputError(f"The last {years} years have no death rates above 0 to compare with.")
    return {
        "rmse": np.sqrt(np.nanmean(errors**2)),
        "bias": np.nanmean(errors),
        "coverage": inside[scored].mean(),
        "rmse_no_change": np.sqrt(np.nanmean((logs[:, first] - observed) ** 2)),
        "cells": int(scored.sum()),
        "from_age": fit.youngest,
        "to_age": fit.oldest,
        "last_fitted_year": int(fit.history.years[-1]),
    }
