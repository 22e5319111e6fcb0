"""Worksheet functions that fit mortality models and forecast with them."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
import pandas as pd

from xlvapricing.calibration.mortality_history import (
    HISTORY_FAMILIES,
    Histories,
    SexSetting,
    Window,
    fit_history,
    history_of,
)
from xlvapricing.calibration.survival_fit import SURVIVAL_FAMILIES, compare_affine, fit_survival
from xlvapricing.errors import InputError
from xlvapricing.inputs.lives.mortality import read_sex
from xlvapricing.inputs.lives.mortality_data import read_histories, read_survival_curve
from xlvapricing.mortality.base import OLDEST_AGE
from xlvapricing.mortality.history import FEWEST_YEARS
from xlvapricing.mortality.projection import (
    ProjectionSettings,
    forecast_cohort,
    score_forecast,
)
from xlvapricing.notes import note
from xlvapricing.parameters import Parameter, setting
from xlvapricing.udfs.arguments import required, settings_of, single
from xlvapricing.udfs.declaration import OMITTED, Argument, Sample, worksheet_function
from xlvapricing.udfs.lives.mortality import CATEGORY, table_without_nan

_ALL_AFFINE = "affine"
_HISTORY_LABELS = ("from_age", "to_age", "from_year", "to_year", "output")
_CURVE_LABELS = ("age", "horizon", "mu0")
HISTORY_HELP = (
    "A table of year, age and mx (or q; or male and female; or deaths and exposure), or a grid of "
    "central death rates with ages down and years across."
)


def made_up_history(ages: range, years: range) -> pd.DataFrame:
    """A grid of central rates: Makeham's law, falling by a random walk, with noise."""
    generator, age = np.random.default_rng(1922), np.array(ages, dtype=np.float64)[:, None]
    progress = np.cumsum(generator.normal(1.0, 1.3, len(years)))
    logs = np.log(0.0004 + 1.1e-5 * 1.112**age) - (progress - progress[-1]) * (112 - age) / 2400
    rates = np.exp(logs + generator.normal(0.0, 0.012, logs.shape)).round(6)
    return pd.DataFrame({"age": age[:, 0], **dict(zip(map(str, years), rates.T, strict=True))})


HISTORY = Sample(
    "death_rate_history",
    "Central death rates by age and year, made up",
    made_up_history(range(60, 80), range(2009, 2025)),
)


@dataclass(frozen=True)
class FitSettings(SexSetting, Window):
    output: str | None = setting(
        None,
        "Which result of a fit to a history to show.",
        kind="text",
        choices=("by_age", "by_year", "summary"),
    )
    age: float | None = setting(None, "The cohort's age today.", low=0.0, high=OLDEST_AGE)
    horizon: float | None = setting(None, "The years of survival to fit.", low=1.0, high=OLDEST_AGE)
    mu0: float | None = setting(None, "Today's force, if it is to be held.", low=0.0, high=1.0)


@dataclass(frozen=True)
class BacktestSettings(ProjectionSettings, SexSetting, Window):
    pass


@dataclass(frozen=True)
class ForecastSettings(BacktestSettings):
    start_year: int | None = setting(
        None,
        "The year in which the cohort has its age; else the one after the history.",
        kind="whole",
        low=0,
        high=9999,
    )


def _family(*choices: str) -> Argument:
    return single(Parameter("family", f"One of {', '.join(choices)}.", choices=choices))


def _years(label: str, help: str, low: int) -> Argument:
    return single(Parameter(label, help, low, OLDEST_AGE, kind="whole"))


History = Annotated[Histories, required("history", HISTORY_HELP, read_histories)]
HistoryFamily = Annotated[str, _family(*HISTORY_FAMILIES)]


@worksheet_function(CATEGORY, example=(HISTORY, "lee_carter"), remember=True)
def MORTALITY_FIT(
    data: Annotated[
        Any,
        Argument(
            "For ar_arch, lee_carter and cbd: a history of year, age and mx. For the others: a life "
            "table, or a table of term and survival.",
            lambda cells: cells,
        ),
    ],
    family: Annotated[str, _family(*HISTORY_FAMILIES, *SURVIVAL_FAMILIES, _ALL_AFFINE)],
    settings: Annotated[
        FitSettings,
        settings_of(
            FitSettings,
            "A block. For a history: sex, from_age, to_age, from_year, to_year, output. For a "
            "survival curve: age, sex, horizon, mu0.",
        ),
    ] = OMITTED,
) -> dict[str, Any] | pd.DataFrame:
    """Fits a mortality model to a history of death rates, or to one cohort's survival curve.

    `ar_arch`, `lee_carter` and `cbd` give a table of parameters; the setting `output` chooses
    `by_age`, `by_year` or `summary`. `ou`, `feller`, `two_factor` and `makeham` give a mortality
    block. `affine` compares the first three of those by AIC and BIC.
    """
    for label in _CURVE_LABELS if family in HISTORY_FAMILIES else _HISTORY_LABELS:
        if getattr(settings, label) is not None:
            own = _HISTORY_LABELS if family in HISTORY_FAMILIES else _CURVE_LABELS
            raise InputError(
                f"settings: {label} does not apply to {family}, which takes sex, {', '.join(own)}."
            )
    if family in HISTORY_FAMILIES:
        fit = fit_history(history_of(read_histories(data, "data"), settings.sex), family, settings)
        output = settings.output or HISTORY_FAMILIES[family].output
        if output != "summary":
            return table_without_nan(fit.by_age() if output == "by_age" else fit.by_year())
        ages, years = fit.history.ages.tolist(), fit.history.years.tolist()
        window = dict(zip(_HISTORY_LABELS, (ages[0], ages[-1], years[0], years[-1]), strict=False))
        return {"family": family, **window, **fit.summary()}
    sex = read_sex(settings.sex, "settings: sex")
    curve = read_survival_curve(data, settings.age, sex, settings.horizon)
    if family == _ALL_AFFINE:
        return pd.DataFrame(compare_affine(curve, settings.mu0))
    fitted = fit_survival(curve, family, settings.mu0)
    if settings.mu0 is not None and "mu0" not in fitted:
        note(f"{family} has no mu0, so that setting is not used.")
    return fitted


@worksheet_function(CATEGORY, example=(HISTORY, "cbd", 65, 10), remember=True)
def MORTALITY_FORECAST(
    history: History,
    family: HistoryFamily,
    age: Annotated[int, _years("age", "The cohort's whole age in the forecast's first year.", 0)],
    horizon: Annotated[int, _years("horizon", "How many years to forecast.", 1)],
    settings: Annotated[
        ForecastSettings,
        settings_of(
            ForecastSettings,
            "A block: sex, level, start_year, from_age, to_age, from_year, to_year, jump_off, "
            "drift_uncertainty, scenarios, seed.",
        ),
    ] = OMITTED,
) -> pd.DataFrame:
    """A cohort's q and survival year by year, with bands. Any mortality argument takes the table.

    `q` and `survival` are the central forecast; `survival` is to the end of the row's year. The
    bands hold a share `level` of the scenarios (95% unless set), and `survival_mean` is their mean.
    """
    used = (age, age + horizon - 1)
    fit = fit_history(history_of(history, settings.sex), family, settings, used)
    start_year = settings.start_year or int(fit.history.years[-1]) + 1
    return pd.DataFrame(forecast_cohort(fit, age, horizon, start_year, settings))


@worksheet_function(CATEGORY, example=(HISTORY, "lee_carter", 5), remember=True)
def MORTALITY_BACKTEST(
    history: History,
    family: HistoryFamily,
    horizon: Annotated[int, _years("horizon", "How many of the last years to hold back.", 1)],
    settings: Annotated[
        BacktestSettings, settings_of(BacktestSettings, "As MORTALITY_FORECAST's, less start_year.")
    ] = OMITTED,
) -> dict[str, Any]:
    """Fits a model without the last years of a history, and scores its forecast of them.

    `rmse` and `bias` are of the log death rate, forecast less observed. `coverage` is the share of
    observed rates inside the bands. `rmse_no_change` is the error of keeping the last fitted year's.
    """
    whole = history_of(history, settings.sex).within(to_year=settings.to_year)
    if horizon > whole.years.size - FEWEST_YEARS:
        raise InputError(
            f"horizon is {horizon}, but the history has {whole.years.size} years, and "
            f"{FEWEST_YEARS} or more must be left to fit."
        )
    fit = fit_history(whole, family, replace(settings, to_year=int(whole.years[-1]) - horizon))
    return score_forecast(fit, whole, horizon, settings)
