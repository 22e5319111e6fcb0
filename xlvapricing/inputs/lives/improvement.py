"""Joining a life table to an improvement scale."""

import math
from typing import Any

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.inputs.cells.tables import Table
from xlvapricing.inputs.cells.values import is_range, only_cell, to_value
from xlvapricing.inputs.lives.life_tables import (
    IMPROVEMENT,
    ONE_SEX,
    improvement_columns,
    improvement_rates,
    life_table_from,
    rate_columns,
    select_columns,
    table_ages,
    year_columns,
)
from xlvapricing.mortality.life_table import AGES
from xlvapricing.mortality.table_by_year import improvement_factors
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.parameters import Parameter


def _scale_for(scale: Any, label: str, base_year: int) -> FloatArray:
    """The falls in the rates of that column, by year from `base_year` and by age from 0."""
    if not is_range(only_cell(scale)):
        return np.full((1, AGES), to_value(only_cell(scale), IMPROVEMENT, "scale"))
    table = Table(scale, "scale")
    labels = improvement_columns(table, label) or [label] * (
        label in table and label not in ONE_SEX
    )
    if not labels and (by_year := year_columns(table)):
        first, last = min(by_year), max(by_year)
        for year in range(min(base_year + 1, last), last):
            if year not in by_year:
                raise InputError(
                    f"scale has no column for {year}. It runs from {first} to {last}, and every "
                    f"year after base_year, {base_year}, is needed."
                )
        labels = [name for year, name in by_year.items() if year > base_year or year == last]
    if not labels:
        own = "" if label in ONE_SEX else f"{label}_improvement, "
        raise InputError(
            f"scale needs age, with {own}improvement or a column for each calendar year. Its header "
            f"row has: {', '.join(list(table.columns)[:20])}."
        )
    return improvement_rates(table, labels, table_ages(table))


def improved_table(
    table: Table, scale: Any, base_year: int, year: int, generational: bool
) -> dict[str, FloatArray]:
    """The columns of the table for `year`, NaN where it has no rate."""
    if year < base_year:
        raise InputError(f"year is {year}, but it must not be before base_year, {base_year}.")
    base, labels, ages = life_table_from(table), rate_columns(table), table_ages(table)
    if base.jumps_each_year:
        raise InputError(f"{table.where} has an improvement scale already. Give its rates alone.")
    ages, elapsed = ages.astype(np.int64), year - base_year
    columns: dict[str, FloatArray] = {"age": ages.astype(np.float64)}
    for sex, label in labels.items():
        name, falls = "q" if label in ONE_SEX else label, _scale_for(scale, label, base_year)
        factors = improvement_factors(falls, elapsed + 1)[-1]
        first, forces = base.columns[sex]
        by_age = np.arange(first, first + forces.size)
        ultimate = np.interp(ages, by_age, -np.expm1(-forces), left=math.nan, right=math.nan)
        rates = [(name, ultimate, ages)] + [
            (f"{name}_{past + 1}", table.numbers(Parameter(each, ""), blank=math.nan), ages + past)
            for past, each in enumerate(select_columns(table, label))
        ]
        for heading, q, attained in rates:
            improved = np.minimum(q * factors[np.minimum(attained, AGES - 1)], 1.0)
            columns[heading] = np.where(q > 1.0 - 1e-14, 1.0, improved)
        if generational:
            stem = "improvement" if name == "q" else f"{name}_improvement"
            future = falls[min(elapsed, len(falls) - 1) :, np.minimum(ages, AGES - 1)]
            for number, row in enumerate(future, start=1):
                columns[f"{stem}_{number}" if len(future) > 1 else stem] = row
    return columns
