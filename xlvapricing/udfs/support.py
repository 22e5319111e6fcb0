"""Worksheet functions about the workbook itself."""

from dataclasses import dataclass
from typing import Annotated, Any

from xlvapricing.errors import InputError
from xlvapricing.inputs.cells.values import CellError, is_range, only_cell
from xlvapricing.udfs.declaration import Argument, Sample, worksheet_function
from xlvapricing.version import __version__

_CATEGORY = "Support"
_CELL = Sample("checked_cell", "A cell to explain: try a formula with a wrong input here", 1.0)


@dataclass(frozen=True)
class Watched:
    """A cell, with what our functions said while the spreadsheet calculated its formula again."""

    value: Any
    problems: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


@worksheet_function(_CATEGORY, example=(_CELL,))
def WHY_ERROR(cell: Annotated[Any, Argument("The cell that shows an error.", only_cell)]) -> str:
    """Why a cell shows an error. For a cell that does not, the notes on its result, if any.

    A note names an assumption that was made, a row that was dropped, or a reason to be wary. From
    Python, where errors are raised and notes are warnings, it gives an exception's message.
    """
    if isinstance(cell, Exception):
        return str(cell)
    watched = cell if isinstance(cell, Watched) else Watched(cell)
    if is_range(watched.value):
        raise InputError("cell must be one cell.")
    if watched.problems:
        return watched.problems[0]  # in nested calls, the later ones only follow from it
    if isinstance(watched.value, CellError):
        return f"The error {watched.value} does not come from an xlvapricing function in that cell."
    return " ".join(dict.fromkeys(watched.notes))


@worksheet_function(_CATEGORY, example=())
def XLVA_VERSION() -> str:
    """The version of xlvapricing that is calculating, for the audit trail."""
    return __version__
