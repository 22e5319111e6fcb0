"""Shaping results."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from xlvapricing.numerics.arrays import FloatArray


def block_or_table(
    shape: tuple[int, ...], columns: Mapping[str, FloatArray]
) -> dict[str, Any] | pd.DataFrame:
    """A block for one item; for several, a table with a row for each, in reading order."""
    if shape == ():
        return {label: values[0] for label, values in columns.items()}
    return pd.DataFrame(columns)


def table_with_blanks(columns: Mapping[str, Sequence[Any]]) -> pd.DataFrame:
    """A table in which None, for "does not apply", stays None: pandas would make it NaN."""
    return pd.DataFrame(
        {
            label: pd.Series(cells, dtype=object if any(cell is None for cell in cells) else None)
            for label, cells in columns.items()
        }
    )
