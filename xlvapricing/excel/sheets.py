"""Reading and changing an open workbook through xlwings. Each change records how to undo it."""

import itertools
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from xlsxwriter.utility import xl_range_abs

from xlvapricing.excel.values import from_excel
from xlvapricing.inputs.cells.values import CellError, Grid
from xlvapricing.inputs.workbook.surroundings import Rectangle
from xlvapricing.workbooks.writer.styles import GENERAL

_ROWS_AT_ONCE = 20_000
_INTERNATIONAL = (3, 4, 26)  # xlDecimalSeparator, xlThousandsSeparator, xlGeneralFormatName


def _as_rows(value: Any) -> Grid:
    cells = from_excel(value)
    return cells if isinstance(cells, list) else [[cells]]


def _without_value(text: Any) -> CellError | None:
    return CellError(text) if str(text).startswith("#") else None


def read_cells(cells: Any) -> Grid:
    """xlwings' own `value` reads an error as a blank, and rounds currency to four decimals."""
    if sys.platform != "darwin":
        return _as_rows(cells.api.Value2)
    # AppleScript gives no value for an error, which shows only in the cell's text.
    values, texts = _as_rows(cells.api.value2.get()), _as_rows(cells.api.string_value.get())
    return [
        [
            value if isinstance(value, float | int | str) else _without_value(text)
            for value, text in zip(*row, strict=True)
        ]
        for row in zip(values, texts, strict=True)
    ]


def part_of(cells: Any, top: int, left: int, height: int, width: int) -> Any:
    """A range placed relative to another's first cell."""
    row, column = cells.row + top, cells.column + left
    return cells.sheet.range((row, column), (row + height - 1, column + width - 1))


def rectangle(cells: Any) -> Rectangle:
    (height, width), top, left = cells.shape, cells.row - 1, cells.column - 1
    return Rectangle(cells.sheet.name, top, left, top + height, left + width)


def used_rows(sheet: Any, at: Rectangle) -> Iterator[tuple[int, list[Any]]]:
    """A rectangle's rows with their numbers, as far down as the sheet is used."""
    end = min(at.bottom, rectangle(sheet.used_range).bottom)
    for top in range(at.top, end, _ROWS_AT_ONCE):
        cells = sheet.range((top + 1, at.left + 1), (min(top + _ROWS_AT_ONCE, end), at.right))
        yield from enumerate(read_cells(cells), top)


def reference(cells: Any) -> str:
    (height, width), top, left = cells.shape, cells.row - 1, cells.column - 1
    sheet = cells.sheet.name.replace("'", "''")
    return f"'{sheet}'!{xl_range_abs(top, left, top + height - 1, left + width - 1)}"


def _as_typed(cell: Any) -> Any:
    """Excel reads what it is given as if it were typed: only an apostrophe keeps text as text."""
    if isinstance(cell, CellError):
        return cell.text
    return f"'{cell}" if isinstance(cell, str) and cell else cell


def _local_format(number_format: str, international: Sequence[Any]) -> str:
    decimal, thousands, general = (international[index - 1] for index in _INTERNATIONAL)
    if number_format == GENERAL:
        return str(general)
    return number_format.translate({ord("."): decimal, ord(","): thousands})


class Editor:
    def __init__(self, book: Any) -> None:
        self.book = book
        self._undoing: list[Callable[[], object]] = []

    def undo(self) -> None:
        while self._undoing:
            with suppress(Exception):  # what Excel refused to change needs no undoing
                self._undoing.pop()()

    def put(self, cells: Any, rows: Grid) -> None:
        """Clear the range, and write rows from its first cell on."""
        before = [
            [
                formula if str(formula).startswith("=") and formula != value else _as_typed(value)
                for value, formula in zip(*row, strict=True)
            ]
            for row in zip(read_cells(cells), _as_rows(cells.formula), strict=True)
        ]
        self._undoing.append(lambda: setattr(cells, "value", before))
        cells.clear_contents()
        target = part_of(cells, 0, 0, len(rows), len(rows[0]))
        target.value = [[_as_typed(cell) for cell in row] for row in rows]

    def show_as(self, cells: Any, number_format: str) -> None:
        """On Windows, xlwings' number_format is read in the user's language or in English, depending
        on how Python was started. So the format is translated, and set as a local one."""
        owner, member = cells, "number_format"
        if sys.platform != "darwin":
            owner, member = cells.api, "NumberFormatLocal"
            number_format = _local_format(number_format, self.book.app.api.International)
        before = getattr(owner, member)
        if before != number_format:
            if before is not None:  # None stands for a mixture
                self._undoing.append(lambda: setattr(owner, member, before))
            setattr(owner, member, number_format)

    def name(self, name: str, cells: Any) -> None:
        if name in self.book.names:
            defined = self.book.names[name]
            before = defined.refers_to
            self._undoing.append(lambda: setattr(defined, "refers_to", before))
            defined.refers_to = f"={reference(cells)}"
        else:
            self._undoing.append(self.book.names.add(name, f"={reference(cells)}").delete)

    def add_sheet(self, title: str) -> Any:
        """A new last sheet, numbered if the user has one of that name."""
        taken = {sheet.name.lower() for sheet in self.book.sheets}
        numbered = (f"{title[:26]} ({number})" for number in itertools.count(2))
        name = next(n for n in itertools.chain([title[:31]], numbered) if n.lower() not in taken)
        sheet = self.book.sheets.add(name, after=self.book.sheets[len(taken) - 1])
        self._undoing.append(sheet.delete)
        return sheet

    def add_chart(self, corner: Any, source: Any, chart_type: str) -> Any:
        chart = corner.sheet.charts.add(corner.left, corner.top, 480, 300)
        self._undoing.append(chart.delete)
        chart.set_source_data(source)
        chart.chart_type = chart_type
        chart.set_source_data(source)  # only now does Excel take the first column for x
        return chart
