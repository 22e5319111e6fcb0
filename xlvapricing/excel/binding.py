"""What the add-in's VBA calls, through xlwings' CallUDF.

All worksheet functions come through `calculate`. Values are taken and returned raw, because xlwings'
converters read an error cell as a blank, which would stand for a default.
"""

import functools
import threading
from collections.abc import Callable
from typing import Any

import xlwings as xw

from xlvapricing.excel import buttons, calls, warming
from xlvapricing.excel.values import ERROR_NUMBERS, from_excel
from xlvapricing.inputs.cells.values import Grid, only_cell

_heard: list[calls.Answer] | None = None
"""The answers since `listen`, while WHY_ERROR has Excel evaluate a formula again."""


def _exposed(function: Callable[..., Grid]) -> Callable[..., Grid]:
    return xw.func(xw.ret("raw")(xw.arg("*values", "raw")(function)))


@_exposed
def calculate(*values: Any) -> Grid:
    """The function's name, then its arguments. An integer comes back only as an XlCVError."""
    global _heard
    name, arguments = values[0], [from_excel(value) for value in values[1:]]
    if name == "WHY_ERROR":
        arguments, _heard = [calls.watched(only_cell(arguments[0]), _heard or [])], None
    answer = calls.answer(name, arguments)
    if _heard is not None:
        _heard.append(answer)
    return [[ERROR_NUMBERS[answer.error]]] if answer.error else answer.cells


@_exposed
def listen(*values: Any) -> Grid:
    global _heard
    _heard = []
    return [[True]]


@functools.cache
def _warming() -> threading.Thread:
    thread = threading.Thread(target=warming.warm_up, name="warm-up", daemon=True)
    thread.start()
    return thread


@_exposed
def start(*values: Any) -> Grid:
    """Load the kernels in the background, so that the first formula does not wait for them."""
    return [[_warming().is_alive()]]


@_exposed
def press(*values: Any) -> Grid:
    """A button's name, then the fields of its request."""
    return [[buttons.press(values[0], xw.Book.caller(), buttons.Request(*values[1:]))]]
