"""Cells as Excel's Value2 gives them, and results as a sheet can hold them."""

import datetime
from typing import Any

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.inputs.cells.values import CellError, Grid, is_blank, refuse_error
from xlvapricing.inputs.workbook.surroundings import SHEET_COLUMNS, SHEET_ROWS
from xlvapricing.workbooks.writer.areas import to_cells

# Excel's XlCVError.
ERROR_TEXTS = {
    2000: "#NULL!",
    2007: "#DIV/0!",
    2015: "#VALUE!",
    2023: "#REF!",
    2029: "#NAME?",
    2036: "#NUM!",
    2042: "#N/A",
    2045: "#SPILL!",
    2050: "#CALC!",
}
ERROR_NUMBERS = {text: number for number, text in ERROR_TEXTS.items()}
_COM_ERROR = 0x800A0000 - 2**32
"""COM hands Python an error cell as this integer plus its XlCVError. Numbers come as floats."""


def as_com_error(text: str) -> int:
    return _COM_ERROR + ERROR_NUMBERS.get(text, ERROR_NUMBERS["#VALUE!"])


def _from_cell(cell: Any) -> Any:
    if type(cell) is int and 0 <= cell - _COM_ERROR <= 0xFFFF:
        return CellError(ERROR_TEXTS.get(cell - _COM_ERROR, "#N/A"))
    return None if cell == "" else cell


def from_excel(value: Any) -> Any:
    """One cell, or rows of cells. Excel passes a constant such as {1,2,3} flat, and it is a row."""
    if not isinstance(value, tuple | list):
        return _from_cell(value)
    rows = value if value and isinstance(value[0], tuple | list) else [value]
    return [[cell if type(cell) is float else _from_cell(cell) for cell in row] for row in rows]


def _to_cell(cell: Any) -> float | bool | str:
    if is_blank(cell):
        return ""  # an empty element of a formula's result would show as 0
    if isinstance(cell, CellError):
        refuse_error(cell, "An argument")
    if isinstance(cell, bool | np.bool_):
        return bool(cell)
    if isinstance(cell, int | float | np.number):
        return float(cell)
    if isinstance(cell, datetime.date):
        return f"{cell:%Y-%m-%d}"
    return str(cell)


def to_excel(result: Any) -> Grid:
    """Rows of floats, flags and texts, with at least one cell."""
    shape = (*getattr(result, "shape", ()), 1, 1)
    if shape[0] + hasattr(result, "columns") > SHEET_ROWS or shape[1] > SHEET_COLUMNS:
        raise InputError(
            f"The result has {shape[0]:,} rows and {shape[1]:,} columns, and a sheet holds "
            f"{SHEET_ROWS:,} and {SHEET_COLUMNS:,}. Ask for less, or use Python or the xlva command."
        )
    rows = to_cells(result) if shape[0] or hasattr(result, "columns") else []
    cells = [[cell if type(cell) is float else _to_cell(cell) for cell in row] for row in rows]
    return cells if cells and cells[0] else [[""]]
