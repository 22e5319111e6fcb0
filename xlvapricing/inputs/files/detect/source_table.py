"""A table that was found in a file, and the reading of its columns."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlvapricing.errors import InputError
from xlvapricing.inputs.cells.dates import DateReader, latest_date
from xlvapricing.inputs.cells.numbers import parse_number, parse_years
from xlvapricing.inputs.cells.selection import Selection, listing
from xlvapricing.inputs.cells.values import CellError, is_blank, show
from xlvapricing.inputs.files.detect.decimal_mark import decimal_mark, note_taken
from xlvapricing.inputs.files.detect.packed_rows import Rows, column_parts, taken
from xlvapricing.inputs.files.detect.sheets import Sheet
from xlvapricing.numerics.arrays import BoolArray, FloatArray, IntArray
from xlvapricing.rows import RowProblems

_MISSING = frozenset(
    {"", ".", "..", "...", ":", "-", "--", "–", "—", "…", "x", "na", "n/a", "n.a.", "nd", "nan"}
    | {"null", "none", "#n/a", "#n/a n/a"}
)
_DATE_ROLES = ("date", "expiry", "maturity", "start", "term")


def is_missing(cell: Any) -> bool:
    """Blank, or one of the marks that publishers print for no value."""
    return (
        str(cell).strip().casefold() in _MISSING
        if isinstance(cell, str | CellError)
        else is_blank(cell)
    )


@dataclass(frozen=True)
class Column:
    index: int
    headings: tuple[str, ...]
    """The header's cells in this column, the main one first."""
    groups: tuple[str, ...]
    """Headings that span it from the left, the nearest row first."""
    role: str | None = None
    rank: int = 0

    @property
    def name(self) -> str:
        return self.headings[0] if self.headings else f"column {self.index + 1}"

    @property
    def text(self) -> str:
        return " ".join((*self.headings, *self.groups))


@dataclass
class SourceTable:
    """Reading a column records its bad cells in `problems`, by their rows in the file."""

    sheet: Sheet
    selection: Selection
    title: list[str]
    """The lines above it."""
    columns: list[Column]
    key: Column
    rows: Rows
    row_numbers: IntArray
    left_out: list[str]
    """Notes on the rows that were passed over, for when this table is the one that is read."""
    whole: "SourceTable | None" = None
    """The table of which this is some rows. It settles how numbers and dates are written."""

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def problems(self) -> RowProblems:
        ids = self.all("id")

        def name_row(row: int) -> str:
            shown = show(self.cell(row, ids[0])).strip("'") if ids else ""
            return f"row {self.row_numbers[row]}" + (f" (id {shown})" if ids else "")

        sheet = f", sheet {self.sheet.name}" if self.sheet.name else ""
        return RowProblems(self.selection.where + sheet, name_row)

    def finish(self) -> None:
        self.problems.raise_if_any()
        for text in self.left_out:
            self.selection.note(text)

    def all(self, *roles: str | None) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    def get(self, role: str) -> Column | None:
        """The column that is best headed for that role. Two that are equally so are an error."""
        columns = sorted(self.all(role), key=lambda column: column.rank)
        if len(columns) > 1 and columns[0].rank == columns[1].rank:
            raise self.selection.error(
                f"columns {columns[0].index + 1} ({columns[0].name}) and {columns[1].index + 1} "
                f"({columns[1].name}) could both be {role}. Keep one, or choose it by its heading or "
                f"its number: {self.selection.option(f'{role}_column')}"
            )
        return columns[0] if columns else None

    def need(self, role: str) -> Column:
        column = self.get(role)
        if column is None:
            raise self.lacks(role)
        return column

    def lacks(self, role: str) -> InputError:
        return self.selection.error(
            f"no column is headed as {role}. Name it with {self.selection.option(f'{role}_column')} "
            f"from: {listing(column.name for column in self.columns)}."
        )

    def cell(self, row: int, column: Column) -> Any:
        return self.rows[row][column.index] if column.index < len(self.rows[row]) else ""

    def cells(self, column: Column) -> list[Any]:
        return list(self.each_cell(column))

    def each_cell(self, column: Column) -> Iterator[Any]:
        return chain.from_iterable(column_parts(self.rows, column.index))

    def texts(self, column: Column) -> NDArray[Any]:
        return np.fromiter(map(as_text, self.each_cell(column)), object, len(self))

    def is_numeric(self, column: Column) -> bool:
        cells = [cell for cell in self.cells(column) if not is_missing(cell)][:50]
        return 2 * sum(as_number(cell) is not None for cell in cells) > len(cells)

    @cached_property
    def _decimal(self) -> str | None:
        if self.whole is not None:
            return self.whole._decimal
        parts = (part for column in self.columns for part in column_parts(self.rows, column.index))
        return decimal_mark(parts, self.sheet.separator, self.selection)

    def _number(self, cell: Any, parse: Callable[[str, str], float | None]) -> float | None:
        if not isinstance(cell, str):
            return as_number(cell)
        number = parse(cell, self._decimal or ".")
        if self._decimal is None and number != parse(cell, ","):
            remedy = self.selection.option("decimal", "")
            if self.sheet.separator != ",":
                raise self.selection.error(
                    f"the mark in {cell.strip()} could set off decimals or thousands. Say what the "
                    f"decimal mark is: {remedy}point or {remedy}comma"
                )
            note_taken(".", self.selection)
        return number

    def _some_numbers(
        self, cells: list[Any], parse: Callable[[str, str], float | None]
    ) -> FloatArray:
        """NaN where a cell is missing, and infinite where it is no number."""
        kinds = set(map(type, cells))
        if kinds <= {float, int} or (
            kinds == {str} and self._decimal == "." and "_" not in "".join(cells)
        ):
            try:
                values = np.array(cells, dtype=np.float64)
                if np.isfinite(values).all():
                    return values
            except ValueError:
                pass
        read = {cell: self._number(cell, parse) for cell in set(cells) if isinstance(cell, str)}
        values = np.array(
            [read[c] if isinstance(c, str) else as_number(c) for c in cells], np.float64
        )
        unread = np.flatnonzero(~np.isfinite(values))
        values[unread] = [math.nan if is_missing(cells[row]) else math.inf for row in unread]
        return values

    def numbers(
        self,
        column: Column,
        needed: BoolArray | bool = False,
        parse: Callable[[str, str], float | None] = parse_number,
        passed: BoolArray | bool = False,
    ) -> FloatArray:
        """NaN where the value is missing, which is a problem in the rows where it is `needed`. In
        those that are `passed`, nothing is a problem."""
        parts = column_parts(self.rows, column.index)
        values = np.concatenate(
            [self._some_numbers(cells, parse) for cells in parts] or [np.empty(0)]
        )
        wrong = np.isinf(values)
        self.problems.add(
            (wrong | (np.isnan(values) & needed)) & ~np.asarray(passed),
            lambda row: (
                f"{column.name} is {show(self.cell(row, column))}, but it must be a number."
            ),
        )
        return np.where(wrong, math.nan, values)

    def years(self, column: Column, needed: bool = True) -> FloatArray:
        """Times, from numbers or tenors. A heading may say that the numbers are days or months."""
        values = self.numbers(column, needed, parse=parse_years)
        heading = " ".join(column.headings).casefold()
        for unit, pattern, count in (
            ("days", r"days|tage|jours|dte", 365),
            ("months", r"month|mth|monat|mois|meses", 12),
        ):
            if re.search(pattern, heading):
                plain = np.array([as_number(cell) is not None for cell in self.each_cell(column)])
                self.selection.note(f"{column.name} is in {unit}, of which a year has {count}.")
                return np.where(plain, values / count, values)
        return values

    def has_percent_signs(self, column: Column) -> bool:
        return any(map(has_percent_sign, self.each_cell(column)))

    def date_reader(self, cells: list[Any]) -> DateReader:
        """For cells that the table's other dates may have to settle."""
        whole = self if self.whole is None else self.whole
        columns = (whole.each_cell(column) for column in (whole.key, *whole.all(*_DATE_ROLES)))
        headings = (heading for column in whole.columns for heading in column.headings)
        return DateReader(cells, self.selection, chain(headings, *columns))

    def dates(
        self, column: Column, years_ahead: int = 0, reader: DateReader | None = None
    ) -> NDArray[np.datetime64]:
        cells = self.cells(column)
        dates = (reader or self.date_reader(cells)).read(cells, years_ahead)
        self.problems.add(
            np.array([date is None for date in dates]),
            lambda row: (
                f"{column.name} is {show(cells[row])}, which is not a date, or not in the others' order."
            ),
        )
        return np.array(dates, dtype="datetime64[D]")

    def dates_from_parts(self) -> NDArray[np.datetime64]:
        """Where the year, the month and perhaps the day each have a column."""
        parts = [self.texts(self.need(role)) for role in ("year", "month")]
        days = self.texts(self.need("day")) if self.all("day") else ["1"] * len(self)
        cells = ["-".join(each) for each in zip(*parts, days, strict=True)]
        dates = DateReader(cells, self.selection, order="ymd").read(cells)
        self.problems.add(
            np.array([d is None for d in dates]), lambda row: f"{cells[row]} is not a date."
        )
        return np.array(dates, dtype="datetime64[D]")

    def where(self, kept: BoolArray, checked: bool = True) -> "SourceTable":
        """Only those rows. Unless the problems so far are `checked` now, the rows must be the first."""
        if checked:
            self.problems.raise_if_any()
        rows = np.flatnonzero(kept).tolist()
        some = SourceTable(
            self.sheet,
            self.selection,
            self.title,
            self.columns,
            self.key,
            taken(self.rows, rows),
            self.row_numbers[rows],
            self.left_out,
            self if self.whole is None else self.whole,
        )
        if not checked:
            some.__dict__["problems"] = self.problems
        return some

    def at_one_date(self, usable: BoolArray | bool = True) -> tuple["SourceTable", str]:
        """The rows of the selected date, or else of the latest with a `usable` row."""
        dates = self.dates(self.get("date") or self.key).astype(str)
        self.problems.raise_if_any()
        options = dates[np.broadcast_to(usable, dates.shape)].tolist()
        if not options:
            raise self.selection.error("none of its dates has a value.")
        date = latest_date(options, self.selection)
        return self.where(dates == date), date

    def narrowed(self, *labels: str) -> "SourceTable":
        """The rows of one country, say, where a column of that role tells several apart."""
        table = self
        for label in labels:
            for column in table.all(label):
                names = table.texts(column)
                options = [name for name in dict.fromkeys(names) if name]
                if options:
                    chosen = options[self.selection.choose(label, options)]
                    table = table.where(names == chosen) if len(options) > 1 else table
        return table


def as_number(cell: Any) -> float | None:
    if isinstance(cell, str):
        return parse_number(cell)
    return float(cell) if isinstance(cell, int | float) and not isinstance(cell, bool) else None


def as_text(cell: Any) -> str:
    """As a sheet shows it: 7, not 7.0."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell).strip()


def has_percent_sign(cell: Any) -> bool:
    """Or another unit of its own, which its reading has already applied."""
    return isinstance(cell, str) and cell.strip().endswith(("%", "％", "‰", "bp", "bps"))
