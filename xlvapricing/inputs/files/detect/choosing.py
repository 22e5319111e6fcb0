"""Choosing among the sheets of a file, and among the tables that they hold."""

import re

from xlvapricing.inputs.cells.selection import Selection, listing
from xlvapricing.inputs.files.detect.row_kinds import filled
from xlvapricing.inputs.files.detect.sheets import Sheet
from xlvapricing.inputs.files.detect.source_table import SourceTable, as_text
from xlvapricing.inputs.files.detect.tables import Layout, tables_in

_YEAR_NAME = re.compile(r"\D*((?:18|19|20)\d\d(?:\s*[-–/_]\s*\d{2,4})?)\D*$")


def year_of(sheet: Sheet) -> str | None:
    """The year or period that a sheet is named for."""
    found = _YEAR_NAME.match(sheet.name)
    return re.sub(r"\s*[-–/_]\s*", "-", found[1]) if found else None


def find_all(sheets: list[Sheet], layout: Layout, selection: Selection) -> list[SourceTable]:
    """The tables of the sheet that is selected, else of every sheet."""
    named = selection.find("sheet", [sheet.name for sheet in sheets])
    if named is None and "sheet" in selection.own and sheets[0].name:
        raise selection.error(
            f"sheet '{selection.own['sheet']}' is not one of its sheets: {listing(s.name for s in sheets)}."
        )
    searched = sheets if named is None else [sheets[named]]
    tables = [table for sheet in searched for table in tables_in(sheet, layout, selection)]
    if not tables:
        rows = [row for row in searched[0].rows[:100] if filled(row)]
        widest = max(rows, key=lambda row: len(filled(row)), default=[])
        seen = ", ".join(as_text(widest[at])[:30] for at in filled(widest)[:12])
        raise selection.error(
            f"no table of {layout.description} was found with rows under its header (the widest row "
            f"begins: {seen}). If the headings are unusual, name them: "
            f"{selection.option(f'{layout.keys[0]}_column', 'HEADING')}"
        )
    return tables


def one_sheet(tables: list[SourceTable], selection: Selection) -> list[SourceTable]:
    names = list(dict.fromkeys(table.sheet.name for table in tables))
    chosen = names[selection.choose("sheet", names)]
    return [table for table in tables if table.sheet.name == chosen]


def one_table(tables: list[SourceTable], selection: Selection) -> SourceTable:
    if len(tables) == 1:
        return tables[0]
    numbers = [str(number) for number in range(1, len(tables) + 1)]
    names = [
        f"{number} ({table.title[-1][:60] if table.title else f'from row {table.row_numbers[0]}'})"
        for number, table in zip(numbers, tables, strict=True)
    ]
    return tables[selection.choose("table", names, numbers)]


def find_one(sheets: list[Sheet], layout: Layout, selection: Selection) -> SourceTable:
    return one_table(one_sheet(find_all(sheets, layout, selection), selection), selection)
