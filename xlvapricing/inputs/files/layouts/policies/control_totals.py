"""The lines of a policy file that are no policies, and its own total set against its rows."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from xlvapricing.inputs.arguments.funds import HOLDING
from xlvapricing.inputs.files.detect.packed_rows import taken
from xlvapricing.inputs.files.detect.row_kinds import TOTAL, filled
from xlvapricing.inputs.files.detect.source_table import (
    Column,
    SourceTable,
    as_number,
    as_text,
    is_missing,
)
from xlvapricing.notes import note

Labels = Mapping[Column, str]

_AMOUNTS = ("fund", "guarantee", "gb_amount", "sum_assured", "count")
_PARTICULARS = ("product", "plan", "sex", "birth_date", "issue_date")
_ENOUGH_TO_TELL = 5
_NOT_OF_ALL = re.compile(r"sub|average|mean", re.IGNORECASE)


def lines_passed_over(table: SourceTable, whole: SourceTable) -> list[int]:
    """The places in the sheet of the lines that are not blank, nor the table's, from `whole`'s first."""
    rows, read = table.sheet.rows, table.row_numbers - 1
    others = np.setdiff1d(np.arange(whole.row_numbers[0] - 1, len(rows)), read).tolist()
    return [index for index in others if filled(rows[index])]


def _grand_total(table: SourceTable, lines: list[int]) -> int | None:
    """Of several totals, each may be a page's or a product's."""
    rows = table.sheet.rows
    names = {index: as_text(rows[index][filled(rows[index])[0]]) for index in lines}
    totals = [at for at, name in names.items() if TOTAL.fullmatch(name)]
    totals = [at for at in totals if not _NOT_OF_ALL.match(names[at])]
    if totals and (len(totals) == 1 or names[totals[-1]].casefold().startswith("grand")):
        return totals[-1]
    return None


def _amounts(table: SourceTable, labels: Labels) -> list[Column]:
    return [
        column
        for column in table.columns
        if (labels[column] or column.role) in _AMOUNTS or labels[column].startswith(HOLDING)
    ]


def _differences(table: SourceTable, index: int, labels: Labels) -> Iterator[tuple[Column, str]]:
    """For each amount that the sheet's row `index` states: blank if the table's rows add up to it,
    whether or not they are weighted by count, and else both figures."""
    table = replace(table)  # with a list of problems of its own, which nobody reads
    rows, whole = taken(table.sheet.rows, [index]), table if table.whole is None else table.whole
    line = replace(table, rows=rows, row_numbers=np.array([index + 1]), whole=whole)
    counted = next((c for c in _amounts(table, labels) if (labels[c] or c.role) == "count"), None)
    count = np.nan_to_num(table.numbers(counted), nan=1.0) if counted else 1.0
    for column in _amounts(table, labels):
        stated, values = float(line.numbers(column)[0]), np.nan_to_num(table.numbers(column))
        # Each amount may have been rounded after the total was taken.
        weighted, slack = (
            (count, 0.5) if column == counted else (count * values, len(table) / 2 + 1)
        )
        if not np.isnan(stated):
            differs = min(abs(stated - np.sum(each)) for each in (values, weighted)) > slack
            figures = f"{stated:,.0f}, but the rows that were read add up to {values.sum():,.0f}"
            yield column, figures * bool(differs)


def without_bare_total(table: SourceTable, labels: Labels) -> tuple[SourceTable, bool]:
    """The last row is a total, though no word says so, if it names no product, plan, sex or birth, and
    the others add up to it. Returns the rest, and whether it was."""
    if len(table) < 2:
        return table, False
    last, number = len(table) - 1, int(table.row_numbers[-1])
    telling = [c for c in table.columns if labels[c] in _PARTICULARS]
    telling = telling or [c for c in table.columns if labels[c] in ("age", "issue_age")]
    is_bare = bool(telling) and all(is_missing(table.cell(last, column)) for column in telling)
    if not is_bare and last < _ENOUGH_TO_TELL:
        return table, False
    rest = table.where(np.arange(len(table)) < last, checked=False)
    found = dict(_differences(rest, number - 1, labels))
    adds_up = bool(found) and not any(found.values())
    if is_bare and adds_up:
        table.selection.note(f"row {number} is the total of the others, and is left out.")
        return rest, True
    for column in [column for column in found if found[column] and is_bare][:1]:
        table.problems.add_row(last, f"if it is a total, its {column.name} is {found[column]}.")
    sizes = [as_number(table.cell(last, column)) or 0.0 for column in found]
    if adds_up and sum(size > _ENOUGH_TO_TELL * len(table) for size in sizes) > 1:
        table.problems.add_row(
            last, "its amounts are the others' total. If it is one, write Total as its id."
        )
    return table, False


def check_total(table: SourceTable, labels: Labels) -> None:
    """Note a column that its rows do not add up to."""
    index = _grand_total(table, lines_passed_over(table, table))
    if index is None:
        return
    for column, figures in _differences(table, index, labels):
        if figures:
            note(
                f"The total of {column.name} in row {index + 1} of {table.selection.where} is "
                f"{figures}. Check that the file is whole."
            )
