"""A table of scenarios, with a row for each scenario and time in any order, as a supplied set.

It serves cells and files alike. `make` gives the storage, so that a file's numbers need not be held.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import islice
from typing import Any, Literal

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.inputs.arguments.models import read_index_model, read_model
from xlvapricing.inputs.arguments.scenario_units import doubts_about
from xlvapricing.inputs.cells.tables import Table, headings
from xlvapricing.inputs.cells.values import is_empty
from xlvapricing.models.base import IndexModel, Model
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.parameters import Parameter
from xlvapricing.scenarios.source import BLOCK
from xlvapricing.scenarios.supplied import BOND, DEFLATOR, SHORT_RATE, VARIANCE, SuppliedScenarios

Make = Callable[[tuple[int, int]], Any]
"""An empty array of that shape, or something that is indexed like one."""
Form = Literal["level", "factor", "return", "plain"]

KEYS = ("scenario", "time")
_OTHER_COLUMNS = ("force_of_mortality", "survival", "variance_1", "variance_2")
_CLOCKS = ("date", "year", "quarter", "month", "step", "period")
_WEIGHTS = ("weight", "weights", "probability")
_REMARK = re.compile(r"[^#]*[^\W\deE]|\s*\d{1,4}([-/.])\w+\1\d")  # a word, or a date
_LONGEST, _MOST_TIMES, _MOST_CELLS = 150.0, 100_000, 2_000_000_000
_RANGES = {VARIANCE: (0.0, 100.0), SHORT_RATE: (-1.0, 2.0)}


@dataclass(frozen=True)
class Recipe:
    """How one series of a set is made from the sum of some columns.

    A `level` accumulates, a `factor` is each step's growth, and a `return` is that less 1. All three
    become levels from 1. A `plain` one is taken as it is. `then` is applied last.
    """

    columns: tuple[Any, ...]
    form: Form = "level"
    then: Callable[[FloatArray], FloatArray] | None = None


def _is_remark(label: str, cells: Iterable[Any]) -> bool:
    """A column of words, dates or blanks, under a heading that is none of ours."""
    if label in ("index", DEFLATOR, *_RANGES) or BOND.fullmatch(label):
        return False
    return all(
        is_empty(cell)
        or isinstance(cell, date | np.datetime64)
        or (isinstance(cell, str) and _REMARK.match(cell))
        for cell in islice(cells, 100)
    )


def our_recipes(columns: Mapping[str, Iterable[Any]], where: str) -> dict[str, Recipe]:
    """For the columns of SCENARIOS, given their first cells. Any other with numbers is an index."""
    labels = sorted(
        (each for each in columns if each not in KEYS), key=lambda each: each != "index"
    )
    if label := next((each for each in labels if each in _WEIGHTS), None):
        raise InputError(
            f"{where} has a column {label}, but scenarios count as equally likely. If they are, remove it."
        )
    unused = [
        each
        for each in labels
        if each in (*_OTHER_COLUMNS, *_CLOCKS)
        or each.startswith("fund_")
        or _is_remark(each, columns[each])
    ]
    if unused:
        note(f"These columns of {where} are not used: {', '.join(unused)}.")
    return {
        label: Recipe((label,), "plain" if label in _RANGES or BOND.fullmatch(label) else "level")
        for label in labels
        if label not in unused
    }


def _unrounded(times: FloatArray) -> FloatArray:
    """0.0833, 0.1667 and so on are twelfths."""
    per_year = max(round(1.0 / np.diff(times[:13]).mean()), 1)
    even = np.round(times * per_year) / per_year
    return even if np.abs(even - times).max() < min(0.0051, 0.1 / per_year) else times


def arrange(
    chunks: Iterable[FloatArray], labels: Sequence[Any], where: str, make: Make, unit: float = 1.0
) -> tuple[FloatArray, FloatArray, dict[Any, Any]]:
    """The scenarios' numbers, the times in years from 0, and each labelled column by scenario and time.

    A chunk's columns are the scenario, the time in `unit` years, and then those of `labels`.
    """
    kept, numbers, steps = [], np.empty(0), np.zeros(1)
    for chunk in chunks:
        if not np.isfinite(chunk[:, :2]).all() or chunk[:, 1].min() < 0.0:
            row = chunk[np.argmin(np.isfinite(chunk[:, :2]).all(axis=1) & (chunk[:, 1] >= 0.0))]
            raise InputError(
                f"{where} has a row whose scenario is {row[0]:g} and time {row[1]:g}, but both must be "
                "numbers, and the time at least 0.".replace("nan", "blank")
            )
        numbers, steps = np.union1d(numbers, chunk[:, 0]), np.union1d(steps, chunk[:, 1])
        kept.append(make(chunk.shape))
        kept[-1][:] = chunk
    if steps.size < 2:
        raise InputError(f"{where} has no rows after time 0.")
    if steps[-1] * unit > _LONGEST:
        raise InputError(
            f"{where} runs to time {steps[-1] * unit:g}, but times are years, up to {_LONGEST:g}."
        )
    if steps.size > _MOST_TIMES or steps.size * numbers.size > _MOST_CELLS:
        raise InputError(
            f"{where} has {steps.size:,} different times. All scenarios must share theirs."
        )
    seen = np.zeros((numbers.size, steps.size), dtype=np.uint8)
    columns = {label: make(seen.shape) for label in labels}
    while kept:
        chunk = kept.pop()[:]
        places = np.searchsorted(numbers, chunk[:, 0]), np.searchsorted(steps, chunk[:, 1])
        np.add.at(seen, places, 1)
        for number, column in enumerate(columns.values(), start=2):
            column[places] = chunk[:, number]
    if not seen[:, 0].any():
        seen[:, 0] = 1
        for column in columns.values():
            column[:, 0] = math.nan
    if (seen != 1).any():
        scenario, step = np.unravel_index(np.argmax(seen != 1), seen.shape)
        raise InputError(
            f"{where} has {seen[scenario, step]} rows for scenario {numbers[scenario]:.12g} at time "
            f"{steps[step]:g}, but needs one for every scenario at every time."
        )
    return numbers, _unrounded(steps * unit), columns


def _as_series(values: FloatArray, form: Form) -> FloatArray:
    """What is blank at time 0 starts at 1, or if it is plain, at its next value."""
    if form in ("factor", "return"):
        growth = values + (form == "return")
        growth[:, 0] = 1.0
        return np.cumprod(growth, axis=1)
    start = np.where(np.isnan(values[:, 0]), 1.0 if form == "level" else values[:, 1], values[:, 0])
    values = np.column_stack([start, values[:, 1:]])
    return values / start[:, None] if form == "level" else values


def supplied_set(
    where: str,
    numbers: FloatArray,
    times: FloatArray,
    columns: Mapping[Any, Any],
    recipes: Mapping[str, Recipe],
    make: Make,
) -> SuppliedScenarios:
    if DEFLATOR not in recipes:
        raise InputError(f"{where} needs a column deflator: one over the cash account.")
    if all(name in (DEFLATOR, *_RANGES) or BOND.fullmatch(name) for name in recipes):
        raise InputError(f"{where} needs a column index: the total return, from 1.")
    series = {name: make((numbers.size, times.size)) for name in recipes}
    for name, recipe in recipes.items():
        low, high = _RANGES.get(
            name, (0.0 if name != DEFLATOR and recipe.form != "plain" else 1e-300, 1e100)
        )
        for first in range(0, numbers.size, BLOCK):
            rows = slice(first, first + BLOCK)
            given = np.sum([columns[label][rows] for label in recipe.columns], axis=0)
            if recipe.form == "level" and (np.abs(given[:, 0] - 1.0) > 1e-6).any():
                note(
                    f"{where}: {name} does not start at 1, so it is divided by its value at time 0."
                )
            with np.errstate(all="ignore"):
                values = _as_series(given, recipe.form)
                if recipe.form == "level" and np.median(np.nan_to_num(values[:, 1])) > 5.0 ** max(
                    times[1], 1.0
                ):
                    raise InputError(
                        f"{where}: {name} must start from 1, or have its level at time 0."
                    )
                values = values if recipe.then is None else recipe.then(values)
            is_wrong = ~((values >= low) & (values <= high))
            if is_wrong.any():
                row, step = np.unravel_index(is_wrong.argmax(), is_wrong.shape)
                found = "blank" if math.isnan(given[row, step]) else f"{given[row, step]:g}"
                raise InputError(
                    f"{where}: in scenario {numbers[first + row]:.12g} at {times[step]:.4g} years, "
                    f"{' + '.join(map(str, recipe.columns))} is {found}, which cannot give {name}."
                )
            series[name][rows] = values
    return SuppliedScenarios.of(where, times, series)


def is_scenario_table(value: Any) -> bool:
    return "scenario" in headings(value, "model") and "model" not in headings(value, "model")


def read_scenario_table(value: Any, where: str) -> SuppliedScenarios:
    table = Table(value, where)
    recipes, where = our_recipes(table.columns, where), f"the table {where}"
    keys = [table.numbers(Parameter(label, "")) for label in KEYS]
    values = [table.numbers(Parameter(label, ""), blank=math.nan) for label in recipes]
    table.finish()
    arranged = arrange([np.column_stack([*keys, *values])], list(recipes), where, np.empty)
    supplied = supplied_set(where, *arranged, recipes, np.empty)
    for doubt in doubts_about(supplied).values():
        note(f"In {where}, {doubt}. If so, these figures are wrong.")
    return supplied


def read_model_or_scenarios(value: Any, where: str = "model") -> IndexModel | SuppliedScenarios:
    if isinstance(value, SuppliedScenarios):
        return value
    return (
        read_scenario_table(value, where)
        if is_scenario_table(value)
        else read_index_model(value, where)
    )


def read_any_model_or_scenarios(value: Any, where: str = "model") -> Model | SuppliedScenarios:
    """The model may be of two assets."""
    return (
        read_scenario_table(value, where) if is_scenario_table(value) else read_model(value, where)
    )
