"""A block of labels and values, such as a fitted curve, that was saved as a file."""

import pandas as pd

from xlvapricing.inputs.cells.values import is_blank, to_label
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
