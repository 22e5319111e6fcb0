"""A template's own check, in plain formulas, that nothing lies just outside one of its inputs.

Each input is watched on both sides and below, as far as the next thing that the template wrote. The
formulas are relative to the input's name, so they follow it when it is extended or moved.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from xlsxwriter.utility import quote_sheetname, xl_rowcol_to_cell

from xlvapricing.inputs.workbook.surroundings import CHECK_NAME, SHEET_ROWS
from xlvapricing.workbooks.writer.areas import Area
from xlvapricing.workbooks.writer.styles import ALARM, MONEY, WHOLE

if TYPE_CHECKING:
    from xlvapricing.workbooks.writer.document import Document
    from xlvapricing.workbooks.writer.page import Page

_SHEET = "Checks"
_FIRST_ROW, _WITHHELD_LEFT = 7, 7
_ALL_READ = "Nothing lies beside or below the inputs."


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

    def beside(self) -> str:
        area, name, counts = self.area, str(self.area), []
        texts = self._texts_in(self._right)
        if all(texts):
            # A block's explanations stand beside it, so there only numbers count.
            function = "COUNT" if texts or isinstance(area.value, dict) else "COUNTA"
            # As a difference: for a column that was never used, Calc 7.4 counts the last that was.
            wider = f"OFFSET({name},0,0,ROWS({name}),COLUMNS({name})+1)"
            count = f"{function}({wider})-{function}({name})"
            if self._texts_in(self._right + 1):  # the name may be extended up to its neighbour
                neighbour = self._cell(area.top, self._right + 1)
                edge = f"MIN(COLUMN({name}))+COLUMNS({name})"
                count = f"IF({edge}=IFERROR(MIN(COLUMN({neighbour})),0),0,{count})"
            counts.append(count)
        if area.left == 1:
            count = f"COUNTA(OFFSET({name},0,-1,ROWS({name}),1))"
            counts.append(f"IF(MIN(COLUMN({name}))=1,0,{count})")
        if area.spare_columns:
            header = f"OFFSET({name},0,0,1,COLUMNS({name}))"
            last = f"SUMPRODUCT(MAX((1-ISBLANK({header}))*COLUMN({name})))"
            headed = f"MAX(1,{last}-MIN(COLUMN({name}))+1)"
            counts.append(f"COUNTA({name})-COUNTA(OFFSET({name},0,0,ROWS({name}),{headed}))")
        return "+".join(counts) or "0"

    def below(self) -> str:
        name, columns = str(self.area), range(self.area.left, self._right)
        end = f"MIN(ROW(INDEX({name},1,1)))+ROWS({name})"
        lower = [row for row, column in self.written if row >= self._bottom and column in columns]
        if lower:
            neighbour = self._cell(min(lower), self.area.left)
            room = f"IFERROR(MIN(ROW({neighbour})),0)-({end})"
            height = f"IF({room}<0,1,{room})"  # the name is moved, or that row deleted
        else:
            height = f"{SHEET_ROWS + 1}-({end})"
        cells = f"OFFSET({name},ROWS({name}),0,{height},COLUMNS({name}))"
        return f"IF({height}=0,0,COUNTA({cells}))"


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
        f'"INPUTS ARE LEFT OUT: "&{CHECK_NAME}&" cell(s), beside or below "&{worst}&". '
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
        _Watch(page, area, written)
        for page in document.pages
        for written in [_written(page)]
        for area in page.inputs
    ]
    page = document.page(
        _SHEET, "Cells that the formulas would leave out", [26, 16, 10, 10, 10, 3, 26, 16]
    )
    page.sheet.set_portrait()
    page.text(
        "A formula sees only the cells that an input's name covers. These are the counts of filled "
        "cells just beside each input or beyond its last heading, and anywhere below it. To take them in, "
        "extend the name (Formulas, Name Manager), or insert rows or columns inside the input and "
        "paste again. If they are remarks, move them away."
    )
    total_row = page.row
    page.panel(1, _FIRST_ROW - 1)
    for column, heading in enumerate(("input", "sheet", "beside", "below", "left out"), start=1):
        page.write(page.row, column, heading, "header", align="left" if column < 3 else "right")
    top, look = _FIRST_ROW, document.format("output", num_format=WHOLE, align="right")
    for row, watch in enumerate(watches, start=top):
        page.write(row, 1, watch.area.name or watch.area.address.replace("$", ""), "label")
        page.write(row, 2, watch.page.name, "label")
        for column, count in ((3, watch.beside()), (4, watch.below())):
            # An input that is gone gives an error in the formulas that use it.
            formula = f'=IFERROR(IF(ISREF({watch.area}),{count},"gone"),"gone")'
            page.sheet.write_formula(row, column, formula, look, 0)
        page.sheet.write_formula(row, 5, f"=SUM(D{row + 1}:E{row + 1})", look, 0)
    names, counts = (Area(_SHEET, top, left, len(watches), 1) for left in (1, 5))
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
