"""A rectangle of cells that has been written, with the value that it holds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from xlsxwriter.utility import quote_sheetname, xl_range_abs

from xlvapricing.inputs.cells.values import Grid


@dataclass(frozen=True)
class Area:
    sheet: str
    top: int
    left: int
    height: int
    width: int
    value: Any = None
    """What a worksheet function gets when the area is its argument."""
    name: str | None = None
    spare: int = 0
    """Blank rows below, which the name covers so that a user can add to a table."""
    spare_columns: int = 0
    """Likewise, on the right."""

    @property
    def address(self) -> str:
        bottom = self.top + self.height + self.spare - 1
        right = self.left + self.width + self.spare_columns - 1
        return f"{quote_sheetname(self.sheet)}!{xl_range_abs(self.top, self.left, bottom, right)}"

    def __str__(self) -> str:
        """As it is written in a formula."""
        return self.name or self.address

    def column(self, label: str, with_spare: bool = False) -> "Area":
        """A table's column, below its header."""
        left = self.left + list(self.value.columns).index(label)
        values = self.value[label].to_numpy()[:, None]
        return Area(
            self.sheet,
            self.top + 1,
            left,
            self.height - 1,
            1,
            values,
            None,
            self.spare * with_spare,
        )

    def rows(self, first: int, count: int) -> "Area":
        values = self.value[first : first + count]
        return replace(self, top=self.top + first, height=count, value=values, name=None, spare=0)

    def cell(self, label: str) -> "Area":
        """A block's value."""
        row = self.top + list(self.value).index(label)
        return Area(self.sheet, row, self.left + 1, 1, 1, self.value[label])


def formula_text(function: str, arguments: Sequence[Any]) -> str:
    """An argument is an `Area`, a number, a flag, a text, or None for one that is left out."""

    def written(argument: Any) -> str:
        if isinstance(argument, str):
            return '"' + argument.replace('"', '""') + '"'
        if isinstance(argument, bool):
            return str(argument).upper()
        return "" if argument is None else str(argument)

    return f"={function}({', '.join(map(written, arguments))})"


def to_cells(result: Any) -> Grid:
    """A function's result as rows: a block lies down two columns, and a vector down one."""
    if isinstance(result, pd.DataFrame):
        return [list(result.columns), *result.to_numpy(dtype=object).tolist()]
    if isinstance(result, dict):
        return [[label, value] for label, value in result.items()]
    if isinstance(result, np.ndarray):
        return result.reshape(len(result), -1).tolist()
    return [[result]]
