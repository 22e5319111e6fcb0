"""The workbook as a macro sees it. Writes wait until the macro has finished, and then all are made
or none."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from xlvapricing.errors import InputError
from xlvapricing.excel.sheets import Editor, part_of, read_cells, rectangle, reference, used_rows
from xlvapricing.excel.values import to_excel
from xlvapricing.inputs.arguments.models import block_parameters
from xlvapricing.inputs.cells.values import Grid, is_empty
from xlvapricing.inputs.workbook.named_ranges import (
    RESERVING_MARK,
    check_format,
    check_missing,
    the_one_on_a_sheet,
)
from xlvapricing.inputs.workbook.surroundings import (
    CHECK_NAME,
    Rectangle,
    check_surroundings,
    without_spare_columns,
)
from xlvapricing.models.registry import MODELS
from xlvapricing.workbooks.writer.formats import column_look, meanings
from xlvapricing.workbooks.writer.glossary import number_format

PRODUCT = "xlvapricing"
_FIRST_ROW = 3  # below a sheet's title and guide


@dataclass(frozen=True)
class Plot:
    """A scatter chart of a table: one column across, and the `lines` columns after it up."""

    table: str
    x: str
    lines: int = 1
    joined: bool = True


def _show_numbers(editor: Editor, cells: Any, result: Any) -> None:
    if isinstance(result, dict):
        for row, (label, cell) in enumerate(result.items()):
            editor.show_as(part_of(cells, row, 1, 1, 1), number_format(label, cell))
    elif isinstance(result, pd.DataFrame) and len(result):
        for column, (label, values) in enumerate(result.items()):
            shown, _ = column_look(str(label), values, {})
            editor.show_as(part_of(cells, 1, column, len(result), 1), shown)


def _make_room(cells: Any, height: int, width: int) -> Any:
    """The range, grown to this size if it is smaller and the cells that it gains are blank."""
    had_height, had_width = cells.shape
    height, width = max(height, had_height), max(width, had_width)
    grown = part_of(cells, 0, 0, height, width)
    gained = [
        (had_height, 0, height - had_height, width),
        (0, had_width, height, width - had_width),
    ]
    if not all(is_empty(part_of(cells, *part).formula) for part in gained if min(part[2:])):
        raise InputError(
            f"The result needs the cells {reference(grown)}, and those outside {reference(cells)} "
            "are not all blank. Move what is in them."
        )
    return grown


class LiveBook:
    def __init__(self, book: Any) -> None:
        """`book` is an xlwings Book."""
        self.book = book
        self._changes: list[Callable[[Editor], None]] = []
        self._finishing: list[Callable[[], object]] = []

    def step(self, text: str) -> None:
        """Show progress in the status bar."""
        self.book.app.status_bar = f"{PRODUCT}: {text}"

    def confirm(self, question: str) -> bool:
        return bool(self.book.app.alert(question, PRODUCT, buttons="yes_no") == "yes")

    def open(self, path: Path) -> Any:
        return self.book.app.books.open(str(path))

    def _defined(self, name: str) -> Any:
        """The workbook's name, or else the one sheet's own; None if there is neither."""
        if name in self.book.names:
            return self.book.names[name]
        own = {
            each.name.rpartition("!")[0]: each
            for each in self.book.names
            if each.name.lower().endswith(f"!{name}")
        }
        return own[the_one_on_a_sheet(name, list(own))] if own else None

    def _range(self, name: str) -> Any:
        """None if the workbook has no such name, or its cells were deleted."""
        defined = self._defined(name)
        return None if defined is None or "#REF!" in defined.refers_to else defined.refers_to_range

    def has(self, name: str) -> bool:
        return self._range(name) is not None

    def _first_column(self, name: str) -> list[Any]:
        cells = self._range(name)
        return [] if cells is None else [row[0] for row in read_cells(cells)]

    def _read(self, name: str, names: Sequence[Rectangle]) -> Grid:
        cells = self._range(name)
        if cells is None:
            raise InputError(
                f"The cells that the name {name} referred to were deleted. Mend it in Formulas, "
                "Name Manager."
            )
        at, rows = rectangle(cells), read_cells(cells)

        def filled(part: Rectangle) -> Iterator[tuple[int, list[Any]]]:
            lines = enumerate(rows, at.top) if part == at else used_rows(cells.sheet, part)
            return ((row, line) for row, line in lines if not is_empty(line))

        check_surroundings(
            name, at, filled, names, CHECK_NAME in self.book.names, self._first_column
        )
        return without_spare_columns(rows)

    def read(
        self,
        required: Iterable[str] = (),
        optional: Iterable[str] = (),
        template: str = "reserving",
    ) -> dict[str, Any]:
        """Named ranges, with None for an optional one that is absent. `template` has them all."""
        stored = self._defined("xlva_format")
        version = check_format("" if stored is None else stored.refers_to, self.book.name)
        required = list(required)
        wanted = dict.fromkeys([*required, *optional])
        absent = [name for name in wanted if self._defined(name) is None]
        if missing := [name for name in required if name in absent]:
            raise InputError(
                f"This button needs the named ranges {', '.join(missing)}, which {self.book.name} "
                f"lacks. Define them, or start from New from template, {template}."
            )
        check_missing(absent, version, self._defined(RESERVING_MARK) is not None, self.book.name)
        references = (each.refers_to for each in self.book.names if "_xl" not in each.name)
        names = [*filter(None, map(Rectangle.parse, references))]
        return {name: None if name in absent else self._read(name, names) for name in wanted}

    def write(self, name: str, result: Any) -> None:
        """Put a function's result in a named range, as values. The range grows into blank cells.

        A template's explanations beside a block are written again, as its labels may have changed.
        """
        self._changes.append(partial(self._write, name, result))
        if isinstance(result, dict) and self.has(f"{name}_meanings"):
            known = block_parameters(result) if result.get("model") in MODELS else ()
            self.write(f"{name}_meanings", np.array(meanings(result, known)))

    def _write(self, name: str, result: Any, editor: Editor) -> None:
        rows, named = to_excel(result), self._range(name)
        if named is None:
            raise InputError(f"{self.book.name} has no range named {name} for the result.")
        cells = _make_room(named, len(rows), len(rows[0]))
        editor.put(cells, rows)
        _show_numbers(editor, cells, result)
        if cells.shape != named.shape:
            editor.name(self._defined(name).name, cells)

    def header(self, name: str) -> tuple[list[Any], int]:
        """A named range's first row, and how many rows the range has."""
        cells = self._range(name)
        return read_cells(part_of(cells, 0, 0, 1, cells.shape[1]))[0], cells.shape[0]

    def redirect(self, name: str, to_name: str, notice: str) -> None:
        """Point a name at another name's cells, and leave a notice in place of what it held."""
        self._changes.append(partial(self._redirect, name, to_name, notice))

    def _redirect(self, name: str, to_name: str, notice: str, editor: Editor) -> None:
        former, cells = self._range(name), self._range(to_name)
        if former.sheet.name != cells.sheet.name:
            editor.put(former, [[notice]])
        editor.name(self._defined(name).name, cells)

    def write_sheet(
        self, title: str, guide: str, results: Mapping[str, Any], plots: Sequence[Plot] = ()
    ) -> None:
        """Put results side by side on a sheet of the macro's own, each under a range name.

        Written again, they replace the earlier ones, wherever the user has moved that sheet.
        """
        self._changes.append(partial(self._write_sheet, title, guide, results, plots))

    def _write_sheet(
        self,
        title: str,
        guide: str,
        results: Mapping[str, Any],
        plots: Sequence[Plot],
        editor: Editor,
    ) -> None:
        grids = {name: to_excel(result) for name, result in results.items()}
        height = _FIRST_ROW + max(len(rows) for rows in grids.values())
        lefts, width = {}, 0
        for name, rows in grids.items():
            lefts[name], width = width, width + len(rows[0]) + 1
        page: Grid = [[None] * (width - 1) for _ in range(height)]
        page[0][0], page[1][0] = title, guide
        for name, rows in grids.items():
            for line, row in zip(page[_FIRST_ROW:], rows, strict=False):
                line[lefts[name] : lefts[name] + len(row)] = row

        owned = f"xlva_output_{next(iter(results))}"
        cells = self._range(owned)
        if cells is None:
            if taken := [name for name in results if self.has(name)]:
                raise InputError(
                    f"The result is to be named {taken[0]}, but the workbook uses that name already. "
                    "Rename yours in Formulas, Name Manager."
                )
            cells = editor.add_sheet(title).range((1, 1), (height, width - 1))
            cells.column_width = 15
            part_of(cells, 0, 0, 1, 1).font.bold = True
        cells = _make_room(cells, height, width - 1)
        editor.put(cells, page)
        editor.name(owned, part_of(cells, 0, 0, height, width - 1))
        for name, rows in grids.items():
            part = part_of(cells, _FIRST_ROW, lefts[name], len(rows), len(rows[0]))
            editor.name(name, part)
            _show_numbers(editor, part, results[name])
            if isinstance(results[name], pd.DataFrame):
                part_of(part, 0, 0, 1, len(rows[0])).font.bold = True

        # Earlier charts go last, as that cannot be undone.
        earlier = [chart for chart in cells.sheet.charts if chart.name.startswith(PRODUCT)]
        self._finishing += [chart.delete for chart in earlier]
        for number, plot in enumerate(plots):
            rows = grids[plot.table]
            left = lefts[plot.table] + rows[0].index(plot.x)
            chart = editor.add_chart(
                part_of(cells, _FIRST_ROW + 22 * number, width, 1, 1),
                part_of(cells, _FIRST_ROW, left, len(rows), 1 + plot.lines),
                "xy_scatter_lines_no_markers" if plot.joined else "xy_scatter",
            )
            self._finishing.append(partial(setattr, chart, "name", f"{PRODUCT} {number + 1}"))
        self._finishing.append(cells.sheet.activate)

    def commit(self) -> None:
        """Make the writes, with calculation held so that no formula sees half of them."""
        if not self._changes:
            return
        self.step("Writing the result")
        app, editor = self.book.app, Editor(self.book)
        mode, app.calculation = app.calculation, "manual"
        try:
            for change in self._changes:
                change(editor)
        except BaseException:
            editor.undo()
            raise
        else:
            for finish in self._finishing:
                finish()
        finally:
            app.calculation = mode
