"""What lies beside and below a named range, and so would be left out of it.

Cells that carry the range on are refused. Others, such as a user's remarks, get a note. The rule
needs no record of a template's layout, so it serves files and open workbooks of every format.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from xlsxwriter.utility import quote_sheetname, xl_cell_to_rowcol, xl_range, xl_rowcol_to_cell

from xlvapricing.errors import InputError
from xlvapricing.guarantees.contracts.terms import TERMS
from xlvapricing.inputs.arguments.policies import POLICY_COLUMNS
from xlvapricing.inputs.cells.values import Grid, is_blank, is_empty, show, to_label
from xlvapricing.notes import note

SHEET_ROWS, SHEET_COLUMNS = 1_048_576, 16_384

CHECK_NAME = "cells_left_out"
"""A template's own count of such cells. Its sheets allow nothing beside a table."""

_REFERENCE = re.compile(
    r"=?(?:'((?:[^']|'')+)'|([^'!]+))!(\$?[A-Z]+\$?\d+)(?::(\$?[A-Z]+\$?\d+))?$"
)
# Without that count, a user's own column may stand beside a table: only these headings are inputs.
_HEADINGS = re.compile(
    "|".join([*POLICY_COLUMNS, *TERMS])
    + "|maturity|strike|moneyness|vol|kind|price|bid|ask|forward|weight|lower|upper|lot|asset|units"
    + "|expiry|tenor|normal_vol|shift|frequency|zero|zero_annual|discount|par|date|close"
    + r"|stress|equity|rates|mortality|longevity|year|deaths|exposure|\d+(\.0)?"
    + r"|(male|female|q|lx|mx|improvement|select)(_\w+)?"
)
_MOST_BESIDE = 16
_TYPICAL_ROWS = 50


@dataclass(frozen=True)
class Rectangle:
    """Rows and columns count from 0, and `bottom` and `right` lie just outside."""

    sheet: str
    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def parse(cls, reference: str) -> "Rectangle | None":
        """None unless it is one range of cells."""
        found = _REFERENCE.match(reference)
        if found is None or found[2] == "#REF":
            return None
        quoted, plain, first, last = found.groups()
        (top, left), (bottom, right) = xl_cell_to_rowcol(first), xl_cell_to_rowcol(last or first)
        sheet = plain or quoted.replace("''", "'")
        return cls(sheet, top, left, bottom + 1, right + 1)

    def meets(self, other: "Rectangle") -> bool:
        return (
            self.sheet == other.sheet
            and max(self.top, other.top) < min(self.bottom, other.bottom)
            and max(self.left, other.left) < min(self.right, other.right)
        )

    def __str__(self) -> str:
        cells = xl_range(self.top, self.left, self.bottom - 1, self.right - 1)
        return f"{quote_sheetname(self.sheet)}!{cells}"


FilledRows = Callable[[Rectangle], Iterator[tuple[int, list[Any]]]]
"""The rows of a rectangle that are not blank, each with its number, from the top down."""


def _kind(cell: Any) -> str:
    return "" if is_blank(cell) else "text" if isinstance(cell, str) else "number"


def _is_heading(cell: Any) -> bool:
    """An explanation beside a block is a sentence."""
    return not is_blank(cell) and not str(cell).rstrip().endswith(".")


class _Range:
    def __init__(
        self, name: str, at: Rectangle, filled: FilledRows, names: Iterable[Rectangle]
    ) -> None:
        self.name, self.at, self.filled = name, at, filled
        self.others = [each for each in names if each.sheet == at.sheet and not each.meets(at)]
        first = [row for row, _ in zip(filled(at), range(_TYPICAL_ROWS), strict=False)]
        self.header_row, self.header = first[0] if first else (at.top, [])
        self.body: Grid = [cells for _, cells in first[1:]]
        self.width = at.right - at.left
        # Two columns are a block, unless the first holds numbers, or both have headings and no rows.
        labels = all(isinstance(cells[0], str) for _, cells in first)
        is_bare = len(first) == 1 and all(_HEADINGS.fullmatch(to_label(c)) for c in self.header)
        self.is_block = self.width == 2 and labels and not is_bare
        self.is_table = not self.is_block and bool(first)
        # One column of a kind has no heading, and so no further columns.
        self.is_list = self.width == 1 and len({_kind(cells[0]) for _, cells in first}) < 2

    def _cell(self, row: int, column: int) -> str:
        return f"{quote_sheetname(self.at.sheet)}!{xl_rowcol_to_cell(row, column)}"

    def _refuse(self, what: str) -> None:
        raise InputError(
            f"{what} the range {self.name} ({self.at}), and would be left out. Extend the name to "
            "cover them (Formulas, Name Manager), or move them away."
        )

    def _mention(self, row: int, column: int, cell: Any, side: str) -> None:
        note(
            f"{self._cell(row, column)} holds {show(cell)}. It lies {side} the range {self.name} "
            f"({self.at}), and is not read."
        )

    def _column(self, column: int) -> list[tuple[int, Any]]:
        """Its cells in the range's rows, but for those of other names."""
        if not 0 <= column < SHEET_COLUMNS:
            return []
        strip = replace(self.at, left=column, right=column + 1)
        # A column between two ranges belongs to the one on its left.
        reach = replace(strip, left=column - (column < self.at.left))
        taken = [each for each in self.others if each.meets(reach)]
        return [
            (row, cells[0])
            for row, cells in self.filled(strip)
            if not any(each.top <= row < each.bottom for each in taken)
        ]

    def check_side(self, columns: Iterable[int], is_strict: bool) -> None:
        """`columns` lead away from the range, and are followed while they have headings."""
        for column in columns:
            cells = self._column(column)
            heading = dict(cells).get(self.header_row)
            has_numbered_columns = self.is_table and "number" in map(_kind, self.header)
            if not _is_heading(heading) or not (_kind(heading) == "text" or has_numbered_columns):
                for row, cell in [each for each in cells if _kind(each[1]) == "number"][:1]:
                    self._mention(row, column, cell, "beside")
                return
            is_input = _HEADINGS.fullmatch(to_label(heading)) or (is_strict and self.is_table)
            if is_input and sum(_is_heading(cell) for _, cell in cells) > 1:
                place = self._cell(self.header_row, column)
                self._refuse(f"The cells headed {show(heading)}, at {place}, lie beside")
            if self.is_block:
                return
            self._mention(self.header_row, column, heading, "beside")

    def _carries_on(self, cells: Sequence[Any]) -> bool:
        """Whether a row is like the range's own: a heading, a remark or a line of totals is not."""
        kinds = [_kind(cell) for cell in cells]
        if self.is_block:
            return kinds == ["text", "number"] and cells[0].islower()
        if not self.body:
            return kinds.count("number") > 1
        usual = [{_kind(row[column]) for row in self.body} for column in range(len(cells))]
        needed = [kind in seen for kind, seen in zip(kinds, usual, strict=True) if "" not in seen]
        return "number" in kinds and 3 * sum(needed) > 2 * len(needed)

    def check_below(self) -> None:
        zone = replace(self.at, top=self.at.bottom, bottom=SHEET_ROWS)
        end = min((each.top for each in self.others if each.meets(zone)), default=SHEET_ROWS)
        remark = None
        for row, cells in self.filled(replace(zone, bottom=end)):
            if row == zone.top:
                self._refuse(f"The cells of row {row + 1:,} lie just below")
            if self._carries_on(cells):
                self._refuse(f"The cells from row {row + 1:,} on lie below")
            if (self.is_block or self.width == 1) and is_empty(cells[1:]):
                return  # the heading of the next section, whose rows would look alike
            if self.is_block and _kind(cells[0]) == "number":
                return  # a table of its own
            remark = remark or next((row, n, c) for n, c in enumerate(cells) if not is_blank(c))
        if remark and end == SHEET_ROWS:
            self._mention(remark[0], zone.left + remark[1], remark[2], "below")

    def check_headings(self) -> None:
        """A table's reader passes over a column that has none."""
        bare = [column for column, heading in enumerate(self.header) if is_blank(heading)]
        for row, cells in self.filled(self.at) if bare[1:] or bare[:1] > [0] else ():
            for column in bare:
                if column and not is_blank(cells[column]):
                    self._mention(row, self.at.left + column, cells[column], "under no heading in")
                    return


def check_surroundings(
    name: str, at: Rectangle, filled: FilledRows, names: Iterable[Rectangle], is_strict: bool
) -> None:
    """`names` are the workbook's named ranges. `is_strict` says that it has `CHECK_NAME`."""
    if at.bottom - at.top == 1:
        return
    cells = _Range(name, at, filled, names)
    cells.check_below()
    if cells.is_list:
        return
    cells.check_side(range(at.right, at.right + _MOST_BESIDE), is_strict)
    if cells.is_table:
        cells.check_side(range(at.left - 1, at.left - 1 - _MOST_BESIDE, -1), is_strict)
        cells.check_headings()


def without_spare_columns(rows: Grid) -> Grid:
    """A name may leave columns free for more. A block keeps its two."""
    width = len(rows[0])
    while width > 2 and all(is_blank(row[width - 1]) for row in rows):
        width -= 1
    return rows if width == len(rows[0]) else [row[:width] for row in rows]
