"""What mortality models are fitted to: a history of death rates, or one cohort's survival curve."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from xlvapricing.calibration.mortality_history import Histories
from xlvapricing.calibration.survival_fit import SurvivalCurve
from xlvapricing.errors import InputError
from xlvapricing.inputs.cells.tables import Table, headings
from xlvapricing.inputs.cells.values import is_empty, is_range, only_cell
from xlvapricing.inputs.lives.life_tables import TABLE_AGE, year_columns
from xlvapricing.inputs.lives.mortality import read_mortality
from xlvapricing.mortality.base import OLDEST_AGE, Lives
from xlvapricing.mortality.history import MortalityHistory
from xlvapricing.mortality.life_table import LifeTable, force_from_q
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.parameters import Parameter

_YEAR = Parameter("year", "Calendar years.", 0, 9999, kind="whole")
_SURVIVAL = Parameter("survival", "The share still alive.", 0.0, 1.0, fraction=True)
_TIME_LABELS = ("term", "time", "horizon")
_MISSING = frozenset({".", "-", "na", "n/a"})
_OLDEST_FITTED = 110
_YOUNGEST_COHORT = 30


def _tolerant(table: Table, parameter: Parameter, clean: Callable[[str], Any]) -> FloatArray:
    """A column whose texts pass through `clean`. NaN where that leaves a blank."""
    cells = table.cells(parameter.label)
    if cells.dtype == object:
        cleaned = [clean(cell.strip()) if isinstance(cell, str) else cell for cell in cells]
        table.columns[parameter.label] = np.array(cleaned, dtype=object)
    return table.numbers(parameter, blank=math.nan)


def _amounts(table: Table, label: str, high: float = math.inf) -> FloatArray:
    parameter = Parameter(label, "", 0.0, high)
    return _tolerant(table, parameter, lambda text: None if text.lower() in _MISSING else text)


def _rates(table: Table, label: str, prefix: str) -> tuple[FloatArray, FloatArray | None] | None:
    """One population's central rates and exposures, if the table has its columns."""
    exposed = next((prefix + e for e in ("exposure", "exposures") if prefix + e in table), None)
    exposure = _amounts(table, exposed) if exposed else None
    rates: FloatArray
    if f"{prefix}deaths" in table and exposure is not None:
        rates = _amounts(table, f"{prefix}deaths") / np.where(exposure > 0.0, exposure, np.nan)
    elif label in table:
        rates = _amounts(table, label)
    elif not prefix and ("q" in table or "qx" in table):
        rates = force_from_q(_amounts(table, table.one_of("q", "qx"), 1.0))
    else:
        return None
    return rates, exposure


def _arrange(
    where: str, ages: FloatArray, years: FloatArray, rates: FloatArray, exposure: FloatArray | None
) -> MortalityHistory:
    if exposure is not None:
        rates = np.where(exposure > 0.0, rates, np.nan)
    given = ~np.isnan(rates) & (ages < OLDEST_AGE)
    if not (rates[given] > 0.0).any():
        raise InputError(f"{where} has no death rates above 0.")
    ages, years, rates = ages[given].astype(np.int64), years[given].astype(np.int64), rates[given]
    if (rates[ages < 90] > 1.0).sum() > 0.02 * (ages < 90).sum() or np.median(rates) > 2.0:
        raise InputError(
            f"{where} has rates of up to {rates.max():g}, but a death rate is deaths over exposure. "
            "Give counts in columns named deaths and exposure, and divide rates per thousand by 1,000."
        )
    all_ages, all_years = (np.arange(each.min(), each.max() + 1) for each in (ages, years))
    for name, own, every in (("age", ages, all_ages), ("year", years, all_years)):
        if np.unique(own).size < 0.6 * every.size:
            raise InputError(
                f"{where} has no rates for {name} {np.setdiff1d(every, own)[0]} and many others. It "
                "needs single ages and single years, not groups."
            )
    cells, shape = (ages - all_ages[0], years - all_years[0]), (all_ages.size, all_years.size)
    grid, lived = np.full(shape, np.nan), np.zeros(shape)
    grid[cells] = rates
    if exposure is None:
        return MortalityHistory(all_ages, all_years, grid)
    lived[cells] = exposure[given]
    return MortalityHistory(all_ages, all_years, grid, lived)


def read_histories(value: Any, where: str = "history") -> Histories:
    """A row for each year and age; or a grid of central rates, with ages down and years across."""
    table = Table(value, where)
    ages = _tolerant(table, TABLE_AGE, lambda text: text.removesuffix("+"))
    table.problems.add(np.isnan(ages), lambda _: "age is blank.")
    across = year_columns(table)
    if "year" not in table and across:
        rates = np.concatenate([_amounts(table, label) for label in across.values()])
        table.refuse_repeats("age", ages)
        table.finish()
        headed = np.repeat(np.array(list(across), dtype=np.float64), ages.size)
        return {"": _arrange(where, np.tile(ages, len(across)), headed, rates, None)}
    years = table.numbers(_YEAR)
    by_sex = {sex: _rates(table, sex, f"{sex}_") for sex in ("male", "female", "total")}
    found = {sex: columns for sex, columns in by_sex.items() if columns}
    if not found:
        only = _rates(table, "mx", "")
        if only is None:
            raise InputError(
                f"{where} needs year, age, and one of: mx; q; male and female; deaths with exposure. "
                f"Its header row has: {', '.join(list(table.columns)[:20])}."
            )
        found = {"": only}
    table.finish()
    repeated = np.ones(len(table), dtype=np.bool_)
    repeated[np.unique(years * 1000 + ages, return_index=True)[1]] = False
    table.problems.add(
        repeated, lambda row: f"year {years[row]:g}, age {ages[row]:g} is in an earlier row too."
    )
    table.finish()
    return {sex: _arrange(where, ages, years, *columns) for sex, columns in found.items()}


def _given_curve(table: Table, age: float | None) -> SurvivalCurve:
    label = next((each for each in (*_TIME_LABELS, "age") if each in table), None)
    label = label or table.one_of(*_TIME_LABELS, "age")
    times, survival = table.numbers(Parameter(label, "", 0.0, OLDEST_AGE)), table.numbers(_SURVIVAL)
    table.refuse_repeats(label, times)
    table.finish()
    order = np.argsort(times)
    times, survival = times[order], survival[order]
    if label == "age":
        if age is None and survival[0] < 1.0:
            raise InputError(
                f"{table.where} does not start with a survival of 1, so give the cohort's age today "
                "in the setting age."
            )
        age = float(times[0]) if age is None else age
        if age > times[0] and age not in times[survival > 0.0]:
            raise InputError(f"{table.where} has no survivors at the setting age, {age:g}.")
        times, survival = times - age, survival / (survival[times == age].sum() or 1.0)
    elif age is None and "age" in table:
        age = float(table.numbers(Parameter("age", ""))[order][0] - times[0])
        table.finish()
    for time in times[1:][np.diff(survival) > 1e-12][:1]:
        raise InputError(f"{table.where}: survival rises at {time:g} years, but it can only fall.")
    return SurvivalCurve(times[times > 0.0], survival[times > 0.0], age)


def read_survival_curve(
    value: Any, age: float | None, sex: int, horizon: float | None, where: str = "data"
) -> SurvivalCurve:
    """A table of survival; or the yearly survival, from `age`, of any `mortality` argument."""
    if is_empty(value):
        raise InputError(f"{where} is blank. Give a life table, or a table of term and survival.")
    labels = set(headings(value, where)) if is_range(only_cell(value)) else set()
    if "survival" in labels and "q" not in labels:
        curve = _given_curve(Table(value, where), age)
        kept = curve.times <= (horizon or math.inf)
        return SurvivalCurve(curve.times[kept], curve.survival[kept], curve.age)
    if "year" in labels and "age" in labels and "q" not in labels:
        raise InputError(
            f"{where} is a history, but this family is fitted to one cohort's survival. Make that "
            "with MORTALITY_FORECAST, or give a life table."
        )
    mortality, end = read_mortality(value, where), float(_OLDEST_FITTED)
    if isinstance(mortality, LifeTable):
        first = max(first for first, _ in mortality.columns.values())
        end = min(end, *(first + forces.size for first, forces in mortality.columns.values()))
        if age is None and first >= _YOUNGEST_COHORT:
            age = float(first)
            note(
                f"The cohort is taken to be {first}, the table's first age. The setting age sets it."
            )
    age = getattr(mortality, "values", {}).get("base_age") if age is None else age
    if age is None:
        raise InputError("Give the age today of the cohort to fit, in the setting age.")
    times = np.arange(1.0, math.floor(horizon or end - age) + 1.0)
    survival = mortality.survival(Lives.one(age, sex).repeated(times.size), times)
    return SurvivalCurve(times, survival, age)
