"""Single cells, and the rectangle of cells that any argument is."""

import datetime
import math
import numbers
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from xlvapricing.errors import InputError, suggest
from xlvapricing.inputs.cells.numbers import parse_number, parse_years
from xlvapricing.parameters import Parameter

Grid = list[list[Any]]

_PLAIN = frozenset({float, str, int, type(None)})
_RANGES = (dict, list, tuple, range, pd.DataFrame, pd.Series, pd.Index, Mapping)
_ERROR_TEXT = re.compile(r"#(N/A|VALUE!|REF!|DIV/0!|NUM!|NAME\?|NULL!|SPILL!|CALC!)$|Err:\d+$")
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_YEARS = frozenset(
    {"term", "maturity", "horizon", "expiry", "tenor", "from_term", "to_term", "age", "duration"}
)


@dataclass(frozen=True)
class CellError:
    """A cell that holds an error. It is never a blank, so it never stands for a default."""

    text: str = "#N/A"

    def __str__(self) -> str:
        return self.text


def is_blank(cell: Any) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    if isinstance(cell, float | np.floating):
        return math.isnan(cell)
    return cell is None or cell is pd.NA or cell is pd.NaT


def is_range(value: Any) -> bool:
    if type(value) in _PLAIN:
        return False
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, _RANGES)


def to_grid(value: Any, where: str) -> Grid:
    """Rows of equal length. A flat list is one row, and a dict has a row for each label."""
    if isinstance(value, pd.DataFrame):
        return [list(value.columns), *value.to_numpy(dtype=object).tolist()]
    if isinstance(value, Mapping | pd.Series):
        return [[label, cell] for label, cell in value.items()]
    if not is_range(value):
        return [[value.item() if isinstance(value, np.ndarray) else value]]
    rows = value.tolist() if isinstance(value, np.ndarray) else list(value)
    if not any(is_range(row) for row in rows):
        return [rows]
    if not all(isinstance(row, list | tuple | np.ndarray) and is_range(row) for row in rows):
        raise InputError(f"{where} mixes rows and single values: give a rectangle of cells.")
    width = max(len(row) for row in rows)
    return [[*row, *[None] * (width - len(row))] for row in rows]


def is_empty(value: Any) -> bool:
    """Whether an argument was left out, or refers to blank cells only."""
    if type(value) in _PLAIN:
        return is_blank(value)
    if type(value) is dict:
        return not value
    if not is_range(value):
        return is_blank(value.item() if isinstance(value, np.ndarray) else value)
    if isinstance(value, pd.DataFrame):
        return value.columns.empty
    if isinstance(value, Mapping):
        return not value
    return all(is_empty(part) for part in value)


def only_cell(value: Any) -> Any:
    """The cell, where a range has just one that is not blank; else the argument as it is."""
    if isinstance(value, np.ndarray) and value.size == 1:
        return value.item()
    if isinstance(value, list | tuple):
        rows = (row if isinstance(row, list | tuple) else [row] for row in value[:64])
        cells = [cell for row in rows for cell in row if is_range(cell) or not is_blank(cell)]
        if len(cells) == 1 and not is_range(cells[0]) and is_empty(value[64:]):
            return cells[0]
    return value


def refuse_error(cell: Any, where: str) -> None:
    if isinstance(cell, CellError) or (isinstance(cell, str) and _ERROR_TEXT.match(cell.strip())):
        raise InputError(f"{where} holds the error {cell}. Mend that cell first.")


def show(cell: Any) -> str:
    """A cell as a message quotes it."""
    if is_range(cell):
        return "a range"
    if isinstance(cell, bool | np.bool_):
        return str(cell).upper()
    if isinstance(cell, float):
        return "blank" if math.isnan(cell) else f"{cell:.12g}"
    text = str(cell)
    text = text if len(text) <= 60 else f"{text[:57]}..."
    return "blank" if is_blank(cell) else f"'{text}'" if isinstance(cell, str) else text


def to_number(cell: Any, where: str, in_years: bool = False) -> float:
    """`in_years` also admits tenors such as 6M."""
    if isinstance(cell, (float, int, numbers.Real, Decimal)) and not isinstance(cell, bool):
        try:
            number: float | None = float(cell)
        except (OverflowError, ValueError):
            number = None
    elif isinstance(cell, str):
        number = parse_years(cell) if in_years else parse_number(cell)
    else:
        number = None
    if number is not None and math.isfinite(number):
        return number
    refuse_error(cell, where)
    if isinstance(cell, datetime.time | datetime.timedelta):
        raise InputError(
            f"{where} is in a cell that is formatted as a date or a time. Format it as a number."
        )
    if isinstance(cell, datetime.date | np.datetime64):
        raise InputError(
            f"{where} is the date {str(cell)[:10]}, but it must be a number. Times are in years from "
            "today, such as (date - today) / 365."
        )
    raise InputError(f"{where} is {show(cell)}, but it must be a number.")


def to_label(cell: Any) -> str:
    """Text without regard to case, or to what separates its words."""
    return _label_of(str(cell))


@lru_cache(maxsize=4096)
def _label_of(text: str) -> str:
    return re.sub(r"[\s_\-]+", "_", text.strip().strip(":\ufeff").strip().casefold())


def name_in(cell: Any, where: str = "a name") -> str:
    """A label; a sheet passes the name 7 as 7.0."""
    refuse_error(cell, where)
    return "" if is_empty(cell) else re.sub(r"^(\d+)\.0$", r"\1", to_label(cell))


def to_choice(cell: Any, where: str, choices: Collection[str]) -> str:
    if type(cell) is str and cell in choices:
        return cell
    refuse_error(cell, where)
    label = "" if is_range(cell) or is_blank(cell) else to_label(cell)
    if label not in choices:
        raise InputError(f"{where} is {show(cell)}. {suggest(label, choices)}")
    return label


def to_flag(cell: Any, where: str) -> bool:
    refuse_error(cell, where)
    if isinstance(cell, str) and to_label(cell) in _FLAGS:
        return _FLAGS[to_label(cell)]
    if isinstance(cell, numbers.Real | np.bool_) and cell in (0, 1):
        return bool(cell)
    raise InputError(f"{where} is {show(cell)}, but it must be TRUE or FALSE.")


def to_text(cell: Any, where: str) -> str:
    refuse_error(cell, where)
    if not isinstance(cell, str):
        raise InputError(f"{where} is {show(cell)}, but it must be text.")
    return cell.strip()


def refusal(parameter: Parameter, number: float, where: str) -> str:
    """Why the number is refused. A sheet passes a date as its serial number, so that is named."""
    message = parameter.refusal(number, where)
    if parameter.label in _YEARS and (1900 <= number <= 2200 or 10_000 <= number <= 110_000):
        return f"{message} It looks like a date: give years, such as (date - today) / 365."
    return message


def with_decimal_points(listed: str) -> str:
    """Where semicolons part a list, as in `2,5; 10`, a comma between digits is a decimal mark."""
    return re.sub(r"(?<=\d),(?=\d)", ".", listed) if ";" in listed else listed


def to_value(cell: Any, parameter: Parameter, where: str) -> Any:
    """The cell as the parameter's kind of value, checked."""
    if parameter.choices:
        return to_choice(cell, where, parameter.choices)
    if type(cell) is float and parameter.low < cell < parameter.high and parameter.kind == "number":
        return cell  # the usual case, and a hot one
    if parameter.kind == "flag":
        return to_flag(cell, where)
    if parameter.kind == "list":
        is_text = isinstance(cell, str)
        return (
            with_decimal_points(to_text(cell, where)) if is_text else f"{to_number(cell, where):g}"
        )
    if parameter.kind == "text":
        return to_text(cell, where)
    number = to_number(cell, where, parameter.label in _YEARS)
    try:
        parameter.check(number, where)
    except InputError:
        raise InputError(refusal(parameter, number, where)) from None
    return int(number) if parameter.kind == "whole" else number
