"""Cells that were saved as a file: a block, such as a fitted curve, or named life tables."""

from typing import Any

import pandas as pd

from xlvapricing.inputs.cells.numbers import parse_number
from xlvapricing.inputs.cells.selection import Selection
from xlvapricing.inputs.cells.values import is_blank, to_label
from xlvapricing.inputs.files.detect.decimal_mark import decimal_mark
from xlvapricing.inputs.files.detect.row_kinds import cell_at, filled
from xlvapricing.inputs.files.detect.sheets import Sheet
from xlvapricing.inputs.files.detect.source_table import as_number

_MOST_ROWS = 400


def saved_block(sheets: list[Sheet], *leading_labels: str) -> pd.DataFrame | None:
    """The labels and values, if one of `leading_labels` stands down the first column with its value."""
    if len(sheets) > 1 or len(sheets[0].rows) > _MOST_ROWS:
        return None
    rows = [cells for row in sheets[0].rows if (cells := [c for c in row if not is_blank(c)])]
    pairs = [(to_label(row[0]), row[1]) for row in rows if len(row) > 1]
    if any(as_number(row[0]) is not None for row in rows) or len(
        {label for label, _ in pairs}
    ) < len(pairs):
        return None
    if not any(label in leading_labels for label, _ in pairs):
        return None
    values = [
        (label, cell if as_number(cell) is None else as_number(cell)) for label, cell in pairs
    ]
    heading = to_label(values[0][1]) in ("value", "values")
    return pd.DataFrame(values[heading:], columns=["label", "value"])


def stacked_tables(sheets: list[Sheet]) -> pd.DataFrame | None:
    """Life tables under our own labels, if a column `life_table` names them."""
    rows = [row for row in sheets[0].rows if len(filled(row)) > 2] if len(sheets) == 1 else []
    if not rows or not {"life_table", "age"} <= set(map(to_label, rows[0])):
        return None
    decimal = decimal_mark(rows[1:], sheets[0].separator, Selection("", {}, {})) or "."

    def read(cell: Any) -> Any:
        number = parse_number(cell, decimal) if isinstance(cell, str) else None
        return None if is_blank(cell) else cell if number is None else number

    cells = [[read(cell_at(row, at)) for at in filled(rows[0])] for row in rows[1:]]
    return pd.DataFrame(cells, columns=[to_label(rows[0][at]) for at in filled(rows[0])])
