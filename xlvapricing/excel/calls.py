"""One call of a worksheet function from a cell, in any spreadsheet."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from xlvapricing.errors import InputError, NumericalError
from xlvapricing.excel.values import to_excel
from xlvapricing.inputs.cells.values import Grid
from xlvapricing.notes import collect_notes
from xlvapricing.udfs.declaration import FUNCTIONS
from xlvapricing.udfs.support import Watched

ENGINE = threading.RLock()
"""Held during a calculation, so that the warm-up takes turns with the cells. A macro's write makes
Excel calculate cells on the macro's own thread, which then holds it twice."""


@dataclass(frozen=True)
class Answer:
    cells: Grid
    error: str = ""
    """What the cell shows instead, such as #VALUE!."""
    problem: str = ""
    notes: tuple[str, ...] = ()


def describe_failure(error: Exception) -> str:
    if isinstance(error, InputError | NumericalError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory for this. Ask for fewer scenarios or rows."
    return f"Something unexpected went wrong ({type(error).__name__}: {error})."


def answer(name: str, arguments: Sequence[Any]) -> Answer:
    """Never raises: a traceback would reach the cell as text, which SUM skips."""
    if name not in FUNCTIONS:
        return Answer([], "#NAME?", f"This version has no function {name}. Run: xlva install")
    try:
        with ENGINE, collect_notes() as notes:
            return Answer(to_excel(FUNCTIONS[name].function(*arguments)), notes=tuple(notes))
    except Exception as error:  # noqa: BLE001
        shown = "#NUM!" if isinstance(error, NumericalError | MemoryError) else "#VALUE!"
        return Answer([], shown, f"{name}: {describe_failure(error)}")


def watched(value: Any, answers: Sequence[Answer]) -> Watched:
    """A cell's value, with the answers to the calls in its formula."""
    problems = tuple(each.problem for each in answers if each.error)
    return Watched(value, problems, tuple(text for each in answers for text in each.notes))
