"""Tables: a header row, and a row for each item."""

import math
from collections.abc import Callable, Collection, Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from xlvapricing.errors import InputError
from xlvapricing.inputs.cells.values import (
    is_empty,
    is_range,
    only_cell,
    refusal,
    refuse_error,
    show,
    to_grid,
    to_label,
    to_value,
)
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import BoolArray, FloatArray, IntArray, flat
from xlvapricing.parameters import Parameter
from xlvapricing.rows import RowProblems

MOST_ROWS = 20_000_000


def _blanks(cells: NDArray[Any]) -> BoolArray:
    if cells.dtype != object:
        return np.asarray(pd.isna(cells))
    return np.fromiter((is_empty(cell) for cell in cells), dtype=np.bool_, count=cells.size)


class Table:
    """Columns by label. Reading one records its bad cells, and `finish` refuses them all at once.

    Rows are numbered from the first below the header.
    """

    def __init__(self, value: Any, where: str) -> None:
        self.where = where
        self.columns: dict[str, NDArray[Any]] = {}
        self._repeated: set[str] = set()
        for heading, cells in _columns(value, where):
            refuse_error(heading, f"A heading of {where}")
            if not is_empty(heading):
                label = to_label(heading)
                if label in self.columns:
                    self._repeated.add(label)
                self.columns[label] = cells
        if not self.columns:
            raise InputError(f"{where} has no headings. Its first row must name the columns.")
        blank_rows = np.arange(next(iter(self.columns.values())).size)
        self.row_numbers: IntArray = blank_rows + 1
        for cells in sorted(self.columns.values(), key=lambda cells: cells.dtype == object):
            blank_rows = blank_rows[_blanks(cells[blank_rows])]
        if blank_rows.size:
            self.columns = {label: np.delete(c, blank_rows) for label, c in self.columns.items()}
            self.row_numbers = np.delete(self.row_numbers, blank_rows)
        if not 0 < len(self) <= MOST_ROWS:
            raise InputError(
                f"{where} has {len(self):,} rows below its header, but needs from 1 to {MOST_ROWS:,}."
            )
        self.problems = RowProblems(where, self.name_row)

    def __len__(self) -> int:
        return self.row_numbers.size

    def __contains__(self, label: str) -> bool:
        return label in self.columns

    def name_row(self, row: int) -> str:
        identifier = f" (id {self.identifiers()[row]})" if "id" in self else ""
        return f"row {self.row_numbers[row]}{identifier}"

    def identifiers(self) -> NDArray[Any]:
        """The `id` column, with whole numbers as a sheet shows them: 7, not 7.0."""
        ids = self.columns["id"]
        if ids.dtype.kind == "f" and (ids == np.round(ids)).all() and np.abs(ids).max() < 2**53:
            ids = self.columns["id"] = ids.astype(np.int64)
        return ids

    def cells(self, label: str) -> NDArray[Any]:
        if label in self._repeated:
            raise InputError(f"{self.where} has the column '{label}' twice. Keep one.")
        return self.columns[self.one_of(label)]

    def blanks(self, label: str) -> BoolArray:
        """Every row is blank in a column that the table lacks."""
        if label not in self:
            return np.ones(len(self), dtype=np.bool_)
        cells = self.cells(label)
        if cells.dtype != object or pd.api.types.infer_dtype(cells) != "string":
            return _blanks(cells)
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)  # most texts are repeats
        return np.asarray(_blanks(distinct)[codes])

    def one_of(self, *labels: str) -> str:
        """The one of these columns that the table has."""
        present = [label for label in labels if label in self]
        if len(present) > 1:
            raise InputError(f"{self.where} has the columns {' and '.join(present)}. Keep one.")
        if not present:
            raise InputError(
                f"{self.where} needs a column {' or '.join(repr(label) for label in labels)}. Its "
                f"header row has: {', '.join(list(self.columns)[:20])}."
            )
        return present[0]

    def each(self, label: str, read: Callable[[Any, str], Any], dtype: Any) -> NDArray[Any]:
        """`read(cell, label)` down a column. Each distinct cell is read once."""
        cells = self.cells(label)
        try:
            codes, distinct = pd.factorize(cells, use_na_sentinel=False)
            if not all(isinstance(cell, str) or is_empty(cell) for cell in distinct):
                raise TypeError  # factorising would take TRUE for 1
        except TypeError:
            codes, distinct = np.arange(cells.size), cells
        values = np.zeros(len(distinct), dtype=dtype)
        messages = {}
        for code, cell in enumerate(distinct):
            try:
                values[code] = read(cell, label)
            except InputError as error:
                messages[code] = str(error)
        if messages:
            self.problems.add(np.isin(codes, list(messages)), lambda row: messages[codes[row]])
        return values[codes]

    def numbers(self, parameter: Parameter, blank: float | None = None) -> FloatArray:
        """A checked column. A blank cell, or no such column, is `blank`; refused if that is None."""
        label = parameter.label
        if label not in self and blank is not None:
            return np.full(len(self), blank)
        cells = self.cells(label)
        if cells.dtype == object and set(map(type, cells)) <= {float, type(None)}:
            cells = cells.astype(np.float64)

        def read(cell: Any, where: str) -> float:
            if blank is not None and is_empty(cell):
                return blank
            value = to_value(cell, parameter, where)
            return float(parameter.choices.index(value) if parameter.choices else value)

        if cells.dtype.kind not in "fiu" or parameter.choices or parameter.kind == "flag":
            return self.each(label, read, np.float64)
        numbers: FloatArray = flat(cells)
        missing = np.isnan(numbers)
        wrong = ~parameter.allows(numbers) & (~missing if blank is not None else True)
        self.problems.add(
            wrong,
            lambda row: (
                f"{label} is blank, but it must be a number."
                if missing[row]
                else refusal(parameter, numbers[row], label)
            ),
        )
        return numbers if blank is None or math.isnan(blank) else np.where(missing, blank, numbers)

    def refuse_repeats(self, label: str, values: NDArray[Any]) -> None:
        repeated = pd.Series(values).duplicated().to_numpy()
        self.problems.add(repeated, lambda row: f"{label} {values[row]} is in an earlier row too.")

    def refuse_near_misses(self, unused: Collection[str], known: Collection[str]) -> None:
        """Refuse a heading so like a `known` one that it must be a slip."""
        absent = [label for label in known if label not in self] if unused else []
        for label in unused:
            for meant in get_close_matches(label, absent, n=1, cutoff=0.8):
                raise InputError(
                    f"{self.where} has a column '{label}', which is not one of its labels. If it "
                    f"means '{meant}', write that; if not, give it a name less like it."
                )

    def finish(self, known: Collection[str] = (), mention_unused: bool = False) -> None:
        """Refuse the bad cells, and a heading that misspells a `known` one."""
        unused = [label for label in self.columns if known and label not in known]
        self.refuse_near_misses(unused, known)
        self.problems.raise_if_any()
        if unused and mention_unused:
            note(f"These columns of {self.where} are not used: {', '.join(unused)}.")


def _columns(value: Any, where: str) -> list[tuple[Any, NDArray[Any]]]:
    if isinstance(value, Mapping) and value and all(is_range(cells) for cells in value.values()):
        if len({len(cells) for cells in value.values()}) > 1:
            raise InputError(f"The columns of {where} differ in length.")
        value = pd.DataFrame({heading: list(cells) for heading, cells in value.items()})
    if isinstance(value, pd.DataFrame):
        if value.index.name is not None and value.index.name not in value.columns:
            value = value.reset_index()
        return [(heading, column.to_numpy()) for heading, column in value.items()]
    if not is_range(only_cell(value)):
        refuse_error(only_cell(value), where)
        raise InputError(
            f"{where} is {show(only_cell(value))}, but it must be a table with a header."
        )
    grid = to_grid(value, where)
    start = next((index for index, row in enumerate(grid) if not is_empty(row)), 0)
    columns = zip(*grid[start:], strict=True)
    return [(heading, np.fromiter(cells, object, len(cells))) for heading, *cells in columns]


def headings(value: Any, where: str) -> list[str]:
    """The labels along the first row, by which an argument that has several forms is told apart."""
    if isinstance(value, pd.DataFrame):
        return [to_label(heading) for heading in [value.index.name, *value.columns]]
    if isinstance(value, Mapping):
        return [to_label(heading) for heading, cells in value.items() if is_range(cells)]
    first = next((row for row in to_grid(value, where) if not is_empty(row)), [])
    return [to_label(cell) for cell in first if isinstance(cell, str)]


def has_rows(value: Any) -> bool:
    """Whether an optional table has anything below its header."""
    if isinstance(value, pd.DataFrame):
        return not value.empty
    return sum(not is_empty(row) for row in to_grid(value, "a table")) > 1
