"""A life table in cells: ultimate, select and generational, and the slips that people make in one."""

import math
import re
from dataclasses import replace

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.inputs.cells.tables import Table
from xlvapricing.mortality.base import FEMALE, MALE, NO_SEX, OLDEST_AGE
from xlvapricing.mortality.life_table import AGES, CERTAIN_DEATH, LifeTable, force_from_q
from xlvapricing.mortality.table_by_year import TableByYear
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.parameters import Parameter

ONE_SEX = ("q", "qx", "lx", "mx")
TABLE_AGE = Parameter("age", "Whole ages.", 0, OLDEST_AGE + 20, kind="whole")
IMPROVEMENT = Parameter("improvement", "The yearly fall in q.", -0.3, 0.3, fraction=True)
_AS_A_SCALE = (
    "If it is an improvement scale, put it in a column named improvement beside the death rates, or "
    "join the two with IMPROVED_TABLE."
)


def numbered_columns(table: Table, stem: str) -> list[str]:
    """The labels `stem_1`, `stem_2`, ... that the table has. None may be skipped."""
    found = [label for label in table.columns if re.fullmatch(rf"{stem}_\d+", label)]
    wanted = [f"{stem}_{number}" for number in range(1, len(found) + 1)]
    for label in found:
        if label not in wanted:
            raise InputError(
                f"{table.where} has the column {label}, but such columns are numbered {stem}_1, "
                f"{stem}_2 and so on, from the first year and without gaps."
            )
    return wanted


def year_columns(table: Table) -> dict[int, str]:
    """The labels that are calendar years, in order. A sheet gives 2020 as 2020.0."""
    years = [label for label in table.columns if re.fullmatch(r"\d{4}(\.0)?", label)]
    return dict(sorted((int(label[:4]), label) for label in years))


def rate_columns(table: Table) -> dict[int, str]:
    """By sex, the label of the ultimate rates."""
    labels = {sex: name for sex, name in ((MALE, "male"), (FEMALE, "female")) if name in table}
    if labels:
        if "q" in table:
            table.one_of("q", *labels.values())
        return labels
    # A published table often has q, lx and mx side by side, and they say the same.
    for label in ONE_SEX:
        if label in table:
            return {NO_SEX: label}
    if any("improvement" in label for label in table.columns) or year_columns(table):
        raise InputError(f"{table.where} has no death rates. {_AS_A_SCALE}")
    return {NO_SEX: table.one_of("q", "male", "female", "lx", "mx")}


def select_columns(table: Table, label: str) -> list[str]:
    if label in ONE_SEX:
        return numbered_columns(table, "q") or numbered_columns(table, "qx")
    return numbered_columns(table, label)


def improvement_columns(table: Table, label: str) -> list[str]:
    """The columns that improve the rates in `label`: its own sex's, or else those for both."""
    for stem in (f"{label}_improvement", "improvement"):
        by_year = numbered_columns(table, stem)
        if by_year and stem in table:
            table.one_of(stem, by_year[0])
        if by_year or stem in table:
            return by_year or [stem]
    return []


def _refuse_slips(where: str, ages: FloatArray, values: FloatArray) -> None:
    """Name the remedy for a column, in order of age, that is something other than death rates."""
    adult = values[(ages >= 20) & (ages <= 80)]
    falling = values.size > 5 and (np.diff(values) <= 0).all() and values[-1] < values[0]
    if falling and values[0] > 1.0:
        raise InputError(
            f"{where} falls from {values[0]:g}, like a count of survivors. If it is one, give one "
            "sex at a time, in a column named lx."
        )
    if adult.size > 5 and 0.8 < adult[0] <= 1.0 and adult[-1] < adult[0]:
        raise InputError(
            f"{where} starts near 1 and falls, like a probability of surviving. For a year's "
            "survival p give 1 - p; for survival from the first age, name the column lx."
        )
    if ages[-1] >= 85 and adult.size > 5 and values[-1] < min(0.03, 0.75 * adult.max()):
        raise InputError(
            f"{where} falls to {values[-1]:g} at age {ages[-1]:g}, but death rates rise in old age. "
            f"{_AS_A_SCALE} If the table ends earlier, leave those cells blank."
        )
    young = values[(ages >= 20) & (ages <= 45)]
    if young.size > 5 and young.min() > 0.02 and young[0] * 2 < adult[-1] and values.max() <= 1:
        note(
            f"{where} is at least {young.min():g} for young adults, far above any population's. If "
            "it is per cent or per thousand, divide it by 100 or 1,000."
        )


def _refuse_units(where: str, ages: FloatArray, values: FloatArray, highest: float) -> None:
    """One wrong cell is named by its row. Several above the limit mean that the unit is wrong."""
    if np.count_nonzero(values > highest) > 2 and values.max() <= 1000.0:
        raise InputError(
            f"{where} is {values.max():g} at age {ages[values.argmax()]:g}, but a probability is at "
            "most 1. If the column is per thousand, divide it by 1,000"
            f"{'; if per cent, by 100' if values.max() <= 100.0 else ''}."
        )


def _column(table: Table, label: str, ages: FloatArray) -> FloatArray:
    """A column of rates or survivors, NaN where it is blank."""
    values = table.numbers(Parameter(label, ""), blank=math.nan)
    given = np.flatnonzero(~np.isnan(values))
    given = given[np.argsort(ages[given])]
    allowed = Parameter(label, "", 0.0, {"lx": math.inf, "mx": 10.0}.get(label, 1.0))
    table.finish()
    if label != "lx" and given.size:
        column = f"{table.where}: {label}", ages[given], values[given]
        _refuse_slips(*column)
        _refuse_units(*column, allowed.high)
    table.problems.add(
        ~np.isnan(values) & ~allowed.allows(values), lambda row: allowed.refusal(values[row], label)
    )
    return values


def _in_order(
    table: Table, label: str, ages: FloatArray, values: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The ages that a column has, and its values. It may start late or end early."""
    given = ~np.isnan(values)
    if not given.any():
        raise InputError(f"{table.where}: the column {label} is blank.")
    order = np.argsort(ages[given])
    ages, values = ages[given][order], values[given][order]
    if ages[0] >= OLDEST_AGE:
        raise InputError(
            f"{table.where} starts at age {ages[0]:g}, past the oldest, {OLDEST_AGE:g}."
        )
    for age in ages[:-1][np.diff(ages) > 1][:1]:
        raise InputError(
            f"{table.where} has no {label} for age {age + 1:g}. It needs every whole age in its range."
        )
    return ages, values


def _ultimate(table: Table, label: str, ages: FloatArray) -> tuple[int, FloatArray]:
    """The first age, and the forces from there."""
    values = _column(table, label, ages)
    table.finish()
    ages, values = _in_order(table, label, ages, values)
    if label == "lx":
        if values.size < 2 or values[0] == 0 or (np.diff(values) > 0).any():
            raise InputError(
                f"{table.where}: lx must start above 0 and never rise, over two ages or more."
            )
        values = values[: np.count_nonzero(values) + 1]
        forces = force_from_q(1.0 - values[1:] / values[:-1])
    else:
        forces = np.minimum(values, CERTAIN_DEATH) if label == "mx" else force_from_q(values)
    certain = np.flatnonzero(forces > 0.9 * CERTAIN_DEATH)
    return int(ages[0]), forces[: certain[0] + 1] if certain.size else forces


def _select(table: Table, labels: list[str], ages: FloatArray, first_ultimate: int) -> FloatArray:
    """Forces by policy year and attained age."""
    forces = np.full((len(labels), int(TABLE_AGE.high) + len(labels) + 1), np.nan)
    youngest = []
    for elapsed, label in enumerate(labels):
        values = table.numbers(Parameter(label, "", 0.0, 1.0), blank=math.nan)
        table.finish()
        entry, q = _in_order(table, label, ages, values)
        forces[elapsed, entry.astype(np.int64) + elapsed] = force_from_q(q)
        youngest.append(int(entry[0]) + elapsed)
    for label, age, following in zip(labels, youngest, [*youngest[1:], math.inf], strict=True):
        if age + 1 < min(following, first_ultimate):
            raise InputError(
                f"{table.where} has a select rate in {label} for a life that is then {age}, but no "
                f"rate for its next year, at {age + 1}. In a select table, age is the age at entry."
            )
    return forces


def improvement_rates(table: Table, labels: list[str], ages: FloatArray) -> FloatArray:
    """By year and age from 0. Ages outside a column take the rate of its nearest."""
    rates = []
    for label in labels:
        values = table.numbers(replace(IMPROVEMENT, label=label), blank=math.nan)
        table.finish()
        rates.append(np.interp(np.arange(AGES), *_in_order(table, label, ages, values)))
    return np.array(rates)


def table_ages(table: Table) -> FloatArray:
    ages = table.numbers(TABLE_AGE)
    table.finish()
    table.refuse_repeats("age", ages.astype(np.int64))
    table.finish()
    return ages


def life_table_from(table: Table) -> LifeTable:
    table.one_of("age")
    if (
        "year" in table
        and table.numbers(TABLE_AGE).size > np.unique(table.numbers(TABLE_AGE)).size + 5
    ):
        raise InputError(
            f"{table.where} has each age for many years, so it is a history. Give one year's rows, "
            "or make a cohort's table from it with MORTALITY_FORECAST."
        )
    labels, ages = rate_columns(table), table_ages(table)
    columns, select, improvement = {}, {}, {}
    used = set()
    for sex, label in labels.items():
        columns[sex] = _ultimate(table, label, ages)
        if by_policy_year := select_columns(table, label):
            select[sex] = _select(table, by_policy_year, ages, columns[sex][0])
        if by_year := improvement_columns(table, label):
            improvement[sex] = improvement_rates(table, by_year, ages)
        used |= {*by_policy_year, *by_year}
    for label in table.columns:
        # Leaving one of these out in silence would change every value.
        if label not in used and re.search(r"improv|^(q|qx|male|female)_?\d+$", label):
            stem = next(iter(labels.values())) if NO_SEX not in labels else "q"
            raise InputError(
                f"{table.where} has a column '{label}' that goes with none of its death rates. "
                f"Beside {stem}, select rates are {stem}_1, {stem}_2, ... and a scale is "
                f"{'improvement' if stem == 'q' else f'improvement or {stem}_improvement'}."
            )
    if select or improvement:
        return TableByYear(columns, select, improvement)
    return LifeTable(columns)
