"""A template's own check, in plain formulas, that nothing lies just outside one of its inputs.

Each input is watched on every side, as far as the next thing that the template wrote. As in the
commands, text is a remark unless it carries the input on or is one of its labels. The formulas are
relative to the input's name, so they follow it when it is extended or moved.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd
from xlsxwriter.utility import quote_sheetname, xl_rowcol_to_cell

from xlvapricing.inputs.workbook.labels import FurtherColumns, block_labels
from xlvapricing.inputs.workbook.surroundings import CHECK_NAME, NEAR_COLUMNS, SHEET_ROWS
from xlvapricing.workbooks.writer.areas import Area
from xlvapricing.workbooks.writer.styles import ALARM, MONEY, WHOLE

if TYPE_CHECKING:
    from xlvapricing.workbooks.writer.document import Document
    from xlvapricing.workbooks.writer.page import Page

_SHEET = "Checks"
_FIRST_ROW, _WITHHELD_LEFT, _LABELS_LEFT = 7, 8, 10
_NEAR_ROWS = 50
_ALL_READ = "Nothing lies just outside the inputs."


def unless_left_out(document: "Document", label: str, formula: str, value: float) -> str:
    """The formula for a figure that must not be shown while a part of its inputs is left out.

    The figure itself gets a cell beside the checks. Those are calculated whenever the workbook is
    opened, and without the add-in it would lose its cached value if it were calculated with them.
    """
    cell = Area(_SHEET, _FIRST_ROW + len(document.withheld), _WITHHELD_LEFT + 1, 1, 1)
    document.withheld.append((label, formula, value))
    return f"=IF({CHECK_NAME}=0,{cell},NA())"


@dataclass(frozen=True)
class _Watch:
    page: "Page"
    area: Area
    written: dict[tuple[int, int], bool]
    """Whether each cell that the template fills, or that a result may spill into, is plain text."""

    @property
    def _bottom(self) -> int:
        return self.area.top + self.area.height + self.area.spare

    @property
    def _right(self) -> int:
        return self.area.left + self.area.width + self.area.spare_columns

    def _cell(self, row: int, column: int) -> str:
        return f"{quote_sheetname(self.page.name)}!{xl_rowcol_to_cell(row, column, True, True)}"

    def _texts_in(self, column: int) -> list[bool]:
        rows = range(self.area.top, self._bottom)
        return [text for (r, c), text in self.written.items() if c == column and r in rows]

    @property
    def _is_one_cell(self) -> bool:
        return (self._bottom - self.area.top, self._right - self.area.left) == (1, 1)

    @property
    def _further(self) -> FurtherColumns | None:
        """None unless it is a table."""
        name, value = self.area.name or "", self.area.value
        return FurtherColumns.of(name, value.columns) if isinstance(value, pd.DataFrame) else None

    @property
    def labels(self) -> Collection[str]:
        return self._further.labels if self._further else block_labels(self.area.name or "")

    @property
    def can_grow(self) -> bool:
        return bool(self.labels) or not self._is_one_cell

    def _labels_in(self, cells: str, listed: str) -> str:
        """`listed` is the cell that holds the labels."""
        label = f'SUBSTITUTE(LOWER(TRIM({cells}))," ","_")'
        counts = [f'SUMPRODUCT(--ISNUMBER(FIND("|"&{label}&"|",{listed})))']
        inputs = {area.name for page in self.page.document.pages for area in page.inputs}
        for start, name in self._further.by_name if self._further else ():
            if name in inputs:
                names = f"INDEX({name},0,1)"
                same = f'({cells}="{start}"&{names})*({names}<>"")'
                counts.append(f"IFERROR(SUMPRODUCT({same}),0)")
        return "+".join(counts)

    def _room_beside(self, most: int) -> str:
        """Columns. The name may be extended up to its neighbour."""
        name, near = str(self.area), range(self._right + 1, self._right + most + 1)
        taken = next((column for column in near if self._texts_in(column)), None)
        if taken is None:
            return str(most)
        neighbour = f"IFERROR(MIN(COLUMN({self._cell(self.area.top, taken)})),0)"
        room = f"{neighbour}-MIN(COLUMN({name}))-COLUMNS({name})"
        return f"IF({room}<0,1,MIN({most},{room}))"

    def _next_column(self, left: int, more: str, takes_headings: bool) -> str:
        """As differences: for a column that was never used, Calc 7.4 counts the last that was."""
        name = str(self.area)

        def gained(function: str, rows: str = f"ROWS({name})") -> str:
            wider = f"OFFSET({name},0,{left},{rows},COLUMNS({name})+{more})"
            return f"{function}({wider})-{function}(OFFSET({name},0,0,{rows},COLUMNS({name})))"

        if not takes_headings:
            return gained("COUNT")
        is_headed = f"AND({gained('COUNTA', '1')}>0,{gained('COUNTA')}>1)"
        return f"IF({is_headed},{gained('COUNTA')},{gained('COUNT')})"

    def beside(self, listed: str) -> str:
        area, name, counts = self.area, str(self.area), []
        texts = self._texts_in(self._right)
        is_table = area.width > 1 and not isinstance(area.value, dict)
        if all(texts):
            count = self._next_column(0, self._room_beside(1), is_table and not texts)
            if self.labels or (self._further and self._further.by_name):
                rows = "1" if self._further else f"ROWS({name})"
                wider, own = (
                    self._labels_in(f"OFFSET({name},0,0,{rows},COLUMNS({name})+{more})", listed)
                    for more in (self._room_beside(NEAR_COLUMNS), 0)
                )
                count = f"MAX({count},{wider}-({own}))"
            counts.append(count)
        if area.left == 1:
            counts.append(f"IF(MIN(COLUMN({name}))=1,0,{self._next_column(-1, '1', is_table)})")
        if area.spare_columns:
            header = f"OFFSET({name},0,0,1,COLUMNS({name}))"
            last = f"SUMPRODUCT(MAX((1-ISBLANK({header}))*COLUMN({name})))"
            headed = f"MAX(1,{last}-MIN(COLUMN({name}))+1)"
            counts.append(f"COUNT({name})-COUNT(OFFSET({name},0,0,ROWS({name}),{headed}))")
        return "+".join(counts) or "0"

    def _rows(self, offset: str, height: str) -> str:
        return f"OFFSET({self.area},{offset},0,{height},COLUMNS({self.area}))"

    def _count_rows(self, offset: str, height: str, listed: str, *others: str) -> str:
        """All their cells if one is a number; else a block's labels, or `others`."""
        cells, counts = self._rows(offset, height), ["0", *others]
        if self.labels and not self._further:
            counts.append(
                self._labels_in(self._rows(offset, f"MIN({_NEAR_ROWS},{height})"), listed)
            )
        return f"IF({height}<=0,0,IF(COUNT({cells})>0,COUNTA({cells}),MAX({','.join(counts)})))"

    def _written_rows(self) -> list[int]:
        return [row for row, column in self.written if self.area.left <= column < self._right]

    def below(self, listed: str) -> str:
        name = str(self.area)
        end = f"MIN(ROW(INDEX({name},1,1)))+ROWS({name})"
        if lower := [row for row in self._written_rows() if row >= self._bottom]:
            neighbour = self._cell(min(lower), self.area.left)
            room = f"IFERROR(MIN(ROW({neighbour})),0)-({end})"
            height = f"IF({room}<0,1,{room})"  # the name is moved, or that row deleted
        else:
            height = f"{SHEET_ROWS + 1}-({end})"
        just_below = [] if self._is_one_cell else [f"COUNTA({self._rows(f'ROWS({name})', '1')})"]
        return self._count_rows(f"ROWS({name})", height, listed, *just_below)

    def above(self, listed: str) -> str:
        """Rows that are inserted at an input's top fall outside its name."""
        higher = [row for row in self._written_rows() if row < self.area.top]
        neighbour = self._cell(max(higher, default=0), self.area.left)
        top = f"MIN(ROW(INDEX({self.area},1,1)))"
        height = f"IFERROR({top}-MIN(ROW({neighbour}))-1,0)"
        return self._count_rows(f"-{height}", height, listed) + self._over_heading(higher, listed)

    def _over_heading(self, written: list[int], listed: str) -> str:
        """The topmost block of a sheet has free rows over its heading, which no other input watches."""
        area, top = self.area, max(written, default=0)
        others = (each for each in [*self.page.inputs, *self.page.results] if each.top < area.top)
        is_topmost = not any(each.left <= area.left < each.left + each.width for each in others)
        while top - 1 in written:
            top -= 1
        first = max((row + 1 for row in written if row < top), default=0)
        if not (is_topmost and self.labels and first < top) or self._further:
            return ""
        rows = Area(self.page.name, first, area.left, top - first, 1)
        return f"+IFERROR({self._labels_in(str(rows), listed)},0)"


def _written(page: "Page") -> dict[tuple[int, int], bool]:
    cells = {
        (row, column): hasattr(cell, "string")
        for row, line in page.sheet.table.items()
        for column, cell in line.items()
        if cell._fields != ("format",)  # a blank
    }
    for area in [*page.inputs, *page.results]:
        for column in range(area.left, area.left + area.width):
            cells[area.top, column] = cells[area.top + area.height + area.spare - 1, column] = False
    return cells


def _write_verdict(first: "Page", names: Area, counts: Area) -> None:
    """In the first blank row under the first sheet's guide."""
    row = next(row for row in range(1, SHEET_ROWS) if row not in first.sheet.table)
    worst = f"INDEX({names},MATCH(MAX({counts}),{counts},0))"
    alarm = (
        f'"INPUTS ARE LEFT OUT: "&{CHECK_NAME}&" cell(s), just outside "&{worst}&". '
        f'See the sheet {_SHEET}."'
    )
    formula = f'=IF({CHECK_NAME}=0,"{_ALL_READ}",{alarm})'
    first.sheet.write_formula(row, 1, formula, first.document.format("unit"), _ALL_READ)
    look = first.document.workbook.add_format(ALARM)
    rule = {"type": "formula", "criteria": f"={CHECK_NAME}>0", "format": look}
    first.sheet.conditional_format(row, 1, row, len(first.widths) - 1, rule)


def write_checks(document: "Document") -> None:
    """A last sheet with a row for each input of the pages so far, and its verdict on the first."""
    watches = [
        watch
        for page in document.pages
        for written in [_written(page)]
        for area in page.inputs
        if (watch := _Watch(page, area, written)).can_grow
    ]
    page = document.page(
        _SHEET, "Cells that the formulas would leave out", [26, 16, 10, 10, 10, 10, 3, 26, 16]
    )
    page.sheet.set_portrait()
    page.sheet.set_column(_LABELS_LEFT, _LABELS_LEFT, options={"hidden": True})
    page.text(
        "A formula sees only the cells that an input's name covers. These are the counts of cells "
        "around each input that look like more of it: numbers, its labels, a column with a heading, or "
        "a row just below. To take them in, extend the name (Formulas, Name Manager), or insert rows "
        "or columns inside the input and paste again. If they are your own workings, move them away."
    )
    total_row = page.row
    page.panel(1, _FIRST_ROW - 1)
    for column, heading in enumerate(
        ("input", "sheet", "beside", "below", "above", "left out"), start=1
    ):
        page.write(page.row, column, heading, "header", align="left" if column < 3 else "right")
    top, look = _FIRST_ROW, document.format("output", num_format=WHOLE, align="right")
    for row, watch in enumerate(watches, start=top):
        page.write(row, 1, watch.area.name or watch.area.address.replace("$", ""), "label")
        page.write(row, 2, watch.page.name, "label")
        page.write(
            row,
            _LABELS_LEFT,
            f"|{'|'.join(sorted(watch.labels))}|" if watch.labels else None,
            "label",
        )
        listed = xl_rowcol_to_cell(row, _LABELS_LEFT, col_abs=True)
        for column, side in enumerate((watch.beside, watch.below, watch.above), start=3):
            count = side(listed)
            # An input that is gone gives an error in the formulas that use it.
            formula = f'=IFERROR(IF(ISREF({watch.area}),{count},"gone"),"gone")'
            page.sheet.write_formula(row, column, formula, look, 0)
        page.sheet.write_formula(row, 6, f"=SUM(D{row + 1}:F{row + 1})", look, 0)
    names, counts = (Area(_SHEET, top, left, len(watches), 1) for left in (1, 6))
    page.panel(1, total_row)
    page.figure(
        "Cells left out", 0, WHOLE, role="total", name=CHECK_NAME, formula=f"=SUM({counts})"
    )
    status = f'=IF({CHECK_NAME}=0,"yes",NA())'
    page.figure("All inputs are read", "yes", role="total", formula=status)
    page.panel(_WITHHELD_LEFT, _FIRST_ROW - 1)
    if document.withheld:
        page.section("Totals of what is read")
    for label, formula, value in document.withheld:
        page.figure(label, value, MONEY, role="output", formula=formula)
    _write_verdict(document.pages[0], names, counts)
