"""The lines of a policy file that are no policies, and its own total set against its rows."""

import re
from dataclasses import replace

import numpy as np

from xlvapricing.inputs.files.detect.packed_rows import taken
from xlvapricing.inputs.files.detect.row_kinds import TOTAL, filled
from xlvapricing.inputs.files.detect.source_table import SourceTable, as_text
from xlvapricing.notes import note

_AMOUNTS = ("fund", "guarantee", "gb_amount", "sum_assured")
_NOT_OF_ALL = re.compile(r"sub|average|mean", re.IGNORECASE)


def lines_passed_over(table: SourceTable) -> list[int]:
    """The places in the sheet of the lines among or below the table's that are not blank."""
    rows, read = table.sheet.rows, table.row_numbers - 1
    others = np.setdiff1d(np.arange(read[0], len(rows)), read).tolist()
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


def check_total(table: SourceTable, lines: list[int]) -> None:
    """Note a column that its rows do not add up to, whether or not they are weighted by count."""
    index = _grand_total(table, lines)
    if index is None:
        return
    line = replace(
        table, rows=taken(table.sheet.rows, [index]), row_numbers=np.array([index + 1]), whole=table
    )
    counted = table.get("count")
    count = np.nan_to_num(table.numbers(counted), nan=1.0) if counted else 1.0
    for column in table.all(*_AMOUNTS, "count"):
        stated, values = float(line.numbers(column)[0]), np.nan_to_num(table.numbers(column))
        # Each amount may have been rounded after the total was taken.
        weighted, slack = (
            (count, 0.5) if column == counted else (count * values, len(table) / 2 + 1)
        )
        if min(abs(stated - np.sum(each)) for each in (values, weighted)) > slack:
            note(
                f"The total of {column.name} in row {index + 1} of {table.selection.where} is "
                f"{stated:,.0f}, but the rows that were read add up to {values.sum():,.0f}. Check "
                "that the file is whole."
            )
