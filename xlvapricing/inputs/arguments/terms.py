"""The `terms` argument: a block, or a table of plans. And the terms that each policy then has."""

import datetime
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from xlvapricing.errors import InputError, suggest
from xlvapricing.guarantees.contracts.products import product_bits
from xlvapricing.guarantees.contracts.terms import TERMS, TEXT_TERMS, WITHDRAWAL_AGES
from xlvapricing.inputs.cells.blocks import read_block
from xlvapricing.inputs.cells.dates import to_date
from xlvapricing.inputs.cells.numbers import parse_number
from xlvapricing.inputs.cells.tables import Table, has_rows, headings
from xlvapricing.inputs.cells.values import (
    is_empty,
    name_in,
    show,
    to_grid,
    to_label,
    to_text,
    to_value,
)
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import BoolArray, FloatArray, ObjectArray, TextArray

PLAN, EVERY_PLAN = "plan", "all"
_REMARKS = re.compile("(remark|note|comment|description|meaning)s?")


@dataclass(frozen=True)
class GivenTerms:
    """By label: a number, a choice's index, or for one of `TEXT_TERMS` what `read_text` makes of it."""

    shared: Mapping[str, Any] = field(default_factory=dict)
    plans: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """By `plan_key`. Under `PLAN` is the name as it was written."""

    @property
    def labels(self) -> set[str]:
        return set(self.shared).union(*self.plans.values()) - {PLAN}

    @property
    def valuation_date(self) -> datetime.date | None:
        dates = (each.get("valuation_date") for each in (self.shared, *self.plans.values()))
        return next(filter(None, dates), None)


def plan_key(cell: Any, where: str = PLAN) -> str:
    """A sheet drops the zeros of the code 007."""
    return re.sub(r"^0+(?=\d+$)", "", name_in(cell, where))


def read_product(cell: Any, where: str) -> int:
    return product_bits(to_text(cell, where), where)


def read_text(cell: Any, label: str, where: str) -> Any:
    """The value of one of `TEXT_TERMS`."""
    if label == "valuation_date":
        return to_date(cell, where)
    if label == "product":
        return read_product(cell, where)
    return to_text(cell, where).upper() if label == "currency" else name_in(cell, where)


def _read(cell: Any, label: str, where: str) -> Any:
    if label not in TERMS:
        raise InputError(f"terms: '{label}' is not one of its labels. {suggest(label, TERMS)}")
    if label in TEXT_TERMS:
        return read_text(cell, label, where)
    value, choices = to_value(cell, TERMS[label], where), TERMS[label].choices
    return float(choices.index(value) if choices else value)


def is_plan_table(value: Any) -> bool:
    return PLAN in headings(value, "terms")


def _plan_table(value: Any, where: str) -> Table:
    """The plans may also lie across, with the labels down the first column."""
    if not isinstance(value, pd.DataFrame | Mapping):
        grid = [row for row in to_grid(value, where) if not is_empty(row)]
        across, down = grid[0], [row[0] for row in grid]
        if sum(to_label(c) in TERMS for c in down) > sum(to_label(c) in TERMS for c in across):
            plans = zip(*grid, strict=True)
            value = [list(plan) for plan in plans if not _REMARKS.fullmatch(to_label(plan[0]))]
    return Table(value, where)


def plan_cells(value: Any, where: str) -> dict[str, dict[str, Any]]:
    """By `plan_key`, the filled cells of each plan. A column of mere text is a remark."""
    table = _plan_table(value, where)
    keys = table.each(PLAN, plan_key, object)
    table.problems.add(keys == "", lambda _: f"plan is blank. For every plan, write {EVERY_PLAN}.")
    table.refuse_repeats(PLAN, keys)
    remarks = [
        label
        for label, cells in table.columns.items()
        if label not in (PLAN, *TERMS)
        and all(is_empty(c) or (isinstance(c, str) and parse_number(c) is None) for c in cells)
    ]
    table.refuse_near_misses(remarks, TERMS)
    table.finish()
    if remarks:
        note(f"These columns of {where} are not used: {', '.join(remarks)}.")
    columns = {
        label: table.cells(label).tolist() for label in table.columns if label not in remarks
    }
    return {
        key: {label: cells[row] for label, cells in columns.items() if not is_empty(cells[row])}
        for row, key in enumerate(keys)
    }


def read_terms(value: Any) -> GivenTerms:
    if is_empty(value) or not is_plan_table(value):
        block = read_block(value, "terms", TERMS)
        return GivenTerms({k: _read(cell, k, f"terms: {k}") for k, cell in block.items()})
    plans = {}
    for key, cells in plan_cells(value, "terms").items():
        name = show(cells.pop(PLAN)).strip("'")
        read = {k: _read(cell, k, f"terms, plan {name}: {k}") for k, cell in cells.items()}
        plans[key] = read if key == EVERY_PLAN else {PLAN: name, **read}
    return GivenTerms(plans.pop(EVERY_PLAN, {}), plans)


def plan_table(rows: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame(list(rows), dtype=object)
    return table.where(table.notna(), None)


def with_plans(terms: Any, plans: Any) -> Any:
    """One `terms` argument, from a block and a table of plans. Either may be blank."""
    if not has_rows(plans):
        if not is_empty(plans) and not is_plan_table(plans):
            Table(plans, "plans").one_of(PLAN)
        return terms
    if not is_empty(terms) and is_plan_table(terms):
        raise InputError("terms is a table of plans already, so plans must be blank. Keep one.")
    rows, block = plan_cells(plans, "plans"), read_block(terms, "terms", TERMS)
    shared = rows.pop(EVERY_PLAN, {})
    if twice := [label for label in block if label in shared]:
        raise InputError(f"{twice[0]} is both in terms and in the plan {EVERY_PLAN}. Keep one.")
    return plan_table([{PLAN: EVERY_PLAN, **block, **shared}, *rows.values()])


class PolicyTerms:
    """Each row's terms: its own cell, else its plan's, else that of every plan."""

    def __init__(self, table: Table, terms: GivenTerms) -> None:
        self._table, self._terms = table, terms
        unbanded = {k: value for k, value in terms.shared.items() if k not in WITHDRAWAL_AGES}
        self._plans = [terms.shared] + [
            {**(unbanded if "withdrawal" in each else terms.shared), **each}
            for each in terms.plans.values()
        ]
        self._places = np.zeros(len(table), dtype=np.int64)
        if not terms.plans:
            return
        if PLAN not in table:
            raise InputError(f"terms has plans, so {table.where} needs a column plan to name them.")
        places = {"": 0, EVERY_PLAN: 0} | {key: at for at, key in enumerate(terms.plans, start=1)}
        names = [each[PLAN] for each in terms.plans.values()]

        def place(cell: Any, where: str) -> int:
            if (key := plan_key(cell, where)) not in places:
                raise InputError(
                    f"plan is {show(cell)}, which terms lacks. {suggest(str(cell), names)}"
                )
            if not key:
                note(
                    f"Some rows of {table.where} have no plan, so only the shared terms hold for them."
                )
            return places[key]

        self._places = table.each(PLAN, place, np.int64)

    @property
    def plan_names(self) -> TextArray | None:
        if not self._terms.plans:
            return None
        return np.array([each.get(PLAN, "") for each in self._plans])[self._places]

    def inherited(self, label: str, blank: Any, dtype: Any = np.float64) -> Any:
        """An array, of what `terms` gives each row."""
        return np.array([each.get(label, blank) for each in self._plans], dtype)[self._places]

    def own_blank(self, label: str) -> BoolArray:
        return self._table.blanks(label)

    def is_blank(self, label: str) -> BoolArray:
        """The rows for which nobody gave it."""
        has = np.array([label in each for each in self._plans])
        return np.asarray(self.own_blank(label) & ~has[self._places])

    def takes_shared(self, label: str) -> BoolArray:
        has = np.array([False, *(label in each for each in self._terms.plans.values())])
        return np.asarray(self.own_blank(label) & ~has[self._places])

    def texts(self, label: str, blank: Any = "") -> ObjectArray:
        """For one of `TEXT_TERMS`."""
        given: ObjectArray = self.inherited(label, blank, object)
        if label not in self._table:
            return given

        def read(cell: Any, where: str) -> Any:
            return blank if is_empty(cell) else read_text(cell, label, where)

        own = self._table.each(label, read, object)
        return np.where(self.own_blank(label), given, own)

    def numbers(self) -> dict[str, FloatArray | float]:
        """As a book holds them."""
        table, terms, found = self._table, self._terms, dict[str, FloatArray | float]()
        by_plan = set().union(*terms.plans.values())
        by_plan |= set(WITHDRAWAL_AGES if "withdrawal" in by_plan else ())
        for label in sorted((terms.labels | TERMS.keys() & table.columns.keys()) - set(TEXT_TERMS)):
            given = (
                self.inherited(label, math.nan)
                if label in by_plan
                else terms.shared.get(label, math.nan)
            )
            if label in WITHDRAWAL_AGES and "withdrawal" in table:
                given = np.where(self.own_blank("withdrawal"), given, math.nan)
            if label in table:
                own = table.numbers(TERMS[label], blank=math.nan)
                given = np.where(np.isnan(own), given, own)
            found[label] = given
        return found


def life_tables_of(first: ObjectArray, second: ObjectArray) -> TextArray:
    return np.column_stack([first, np.where(second == "", first, second)]).astype(str)
