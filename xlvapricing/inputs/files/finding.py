"""Finding the tables in a sheet by their content.

A table hangs on its key column, of ages, dates or terms. That is known by its heading, or failing
that by a run of such values. What stands above is header and title, and what follows is notes.
"""

import functools
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice, zip_longest
from typing import Any

from xlvapricing.inputs.cells import Grid, is_blank
from xlvapricing.inputs.files.dates import is_date
from xlvapricing.inputs.files.found import Column, Found, as_number, as_text, is_missing
from xlvapricing.inputs.files.selection import Selection, listing
from xlvapricing.inputs.files.sheets import SPACES, Sheet
from xlvapricing.inputs.files.vocabulary import Vocabulary, squash

_DEEPEST_HEADER = 12
_LONGEST_PREAMBLE = 500
_COMMENT_MARKS = ("# ", "##", "//", "Table #")
_TOTAL = re.compile(
    r"(grand |sub-?)?(totals?|sum|summe|gesamt|totale|totaal|average|mean)\b:?", re.IGNORECASE
)
_YEAR_NAME = re.compile(r"\D*((?:18|19|20)\d\d(?:\s*[-–/_]\s*\d{2,4})?)\D*$")


@dataclass(frozen=True)
class Layout:
    """What a kind of table looks like."""

    description: str
    vocabulary: Vocabulary
    keys: tuple[str, ...]
    """The roles that the key column can have, the best first."""
    is_key: Callable[[Any], bool]
    accepts: Callable[[Found], bool]
    bare: bool = True
    """The key column need not have a heading that is known."""
    every_row: bool = False
    """A row of more than a couple of cells is data, whatever its key: none may be lost as a note."""


def _filled(row: list[Any]) -> list[int]:
    return [index for index, cell in enumerate(row) if not is_blank(cell)]


def _at(row: list[Any], index: int) -> Any:
    return row[index] if index < len(row) else ""


def _is_remark(row: list[Any]) -> bool:
    """A comment, or a label and its value, as in `Nation: Canada`."""
    first, second, *_ = (*(str(cell).strip() for cell in row[:8] if not is_blank(cell)), "", "")
    labelled = first.endswith(":") and not second.endswith(":")
    return labelled or first.startswith(_COMMENT_MARKS)


def _count_values(row: list[Any]) -> int:
    return sum(as_number(cell) is not None or is_date(cell) for cell in row if not is_blank(cell))


class _Finder:
    def __init__(self, sheet: Sheet, layout: Layout, selection: Selection) -> None:
        self.sheet, self.rows, self.layout, self.selection = sheet, sheet.rows, layout, selection
        self._named = {
            squash(name): role
            for role in layout.vocabulary.roles
            if (name := selection.peek(f"{role}_column"))
        }

    def _meaning(self, heading: Any) -> tuple[str, int] | None:
        if self._named and squash(heading) in self._named and as_number(heading) is None:
            return self._named[squash(heading)], -1
        return self.layout.vocabulary.meaning(heading)

    def _key_heading(self, row: list[Any]) -> int | None:
        keys = self.layout.keys
        found = [
            (keys.index(meaning[0]), meaning[1], index)
            for index, cell in enumerate(row[:200])
            if (meaning := self._meaning(cell)) and meaning[0] in keys
        ]
        if not found or _is_remark(row):
            return None
        return min(found)[2]

    def _starts_data(self, row: list[Any], key: int) -> bool:
        if self.layout.every_row:
            return self._is_data(row, 0) and _count_values(row) > 0
        others = [*row[:key], *row[key + 1 :]]
        has_values = _count_values(others) > 0 or any(
            is_missing(c) and not is_blank(c) for c in others
        )
        return self.layout.is_key(_at(row, key)) and has_values and not _is_remark(row)

    def _headed(self, first: int) -> tuple[int, int, int] | None:
        """The next row with a key's heading, that column, and the first row of data."""
        for header in range(first, min(first + _LONGEST_PREAMBLE, len(self.rows))):
            key = self._key_heading(self.rows[header])
            if key is None:
                continue
            for start in range(header + 1, min(header + _DEEPEST_HEADER, len(self.rows))):
                row = self.rows[start]
                if self._starts_data(row, key):
                    # A first row whose key is mistyped is data too, and is refused as such.
                    while (
                        start - 1 > header
                        and _count_values(self.rows[start - 1]) >= _count_values(row) - 1 > 0
                        and self._is_stray(start - 1, key)
                    ):
                        start -= 1
                    return header, key, start
                if self._key_heading(row) is not None and len(_filled(row)) >= len(
                    _filled(self.rows[header])
                ):
                    break
        return None

    def _is_stray(self, index: int, key: int) -> bool:
        row = self.rows[index]
        numbers = [number for cell in row if (number := as_number(cell)) is not None]
        counting = (
            len(numbers) > 1 and all(n == round(n) for n in numbers) and numbers == sorted(numbers)
        )
        return not counting and (not is_blank(_at(row, key)) or len(numbers) > 1)

    def _bare(self) -> Iterator[tuple[int, int, int]]:
        """Where a run of keys starts in the rows' first column, and then in their second."""
        for position in (0, 1):
            for start, row in enumerate(self.rows[:_LONGEST_PREAMBLE]):
                key = _filled(row)[position:][:1]
                below = [each for each in self.rows[start : start + 6] if _filled(each)][:2]
                if key and len(below) == 2 and all(self._starts_data(r, key[0]) for r in below):
                    yield start, key[0], start
                    break

    def _columns(self, top: int, header: int, start: int, body: Grid) -> list[Column]:
        above = [row for row in self.rows[top:header] if _filled(row)][-_DEEPEST_HEADER:]
        own = [row for row in self.rows[header:start] if _filled(row)]
        if own:
            above = [row for row in above[-3:] if _filled(row) != [0] and not _is_remark(row)]
        else:
            above, own = [], [row for row in above if _filled(row) != [0] and not _is_remark(row)]
        columns = []
        for index in range(max(map(len, [*own, *body]))):
            headings = [as_text(c) for row in own if not is_blank(c := _at(row, index))]
            if not headings and all(is_blank(_at(row, index)) for row in body):
                continue
            groups = [
                as_text(row[left[-1]])
                for row in [*own[-2::-1], *above[::-1]]
                if (left := _filled(row[: index + 1]))
            ]
            over = [_at(row, index) for row in above[::-1]]
            spellings = [" ".join(headings), *headings]
            spellings += [f"{cell} {spellings[0]}" for cell in over[:1]] + (
                [] if headings else over
            )
            meaning = next(filter(None, map(self._meaning, spellings)), (None, 0))
            if str(index + 1) in self._named:
                meaning = self._named[str(index + 1)], -1
            if meaning[1] < 0:
                self.selection.take(f"{meaning[0]}_column")
            columns.append(Column(index, tuple(headings), tuple(groups), *meaning))
        return columns

    def _is_data(self, row: list[Any], width: int) -> bool:
        """For a row whose key does not tell. It is kept, so that its reader refuses it by name."""
        if _is_remark(row):
            return False
        if self.layout.every_row:
            return len(_filled(row)) > 2 or (len(_filled(row)) == 2 and _count_values(row) > 0)
        return _count_values(row) >= max(width // 2, 1)

    def _body(self, header: int, key: int, start: int) -> tuple[list[int], list[str], int]:
        """The rows of data, notes on the others among them, and where the next table may begin."""
        heading = [squash(cell) for cell in self.rows[header] if not is_blank(cell)]
        is_key, width = functools.cache(self.layout.is_key), len(_filled(self.rows[start]))
        kept: list[int] = []
        passed: list[int] = []
        totals: list[int] = []
        for index, row in enumerate(islice(self.rows, start, None), start):
            first = next((cell for cell in row if not is_blank(cell)), None)
            if first is None:
                continue
            keyed = is_key(_at(row, key))
            sums_up = isinstance(first, str) and _TOTAL.fullmatch(first.strip())
            if sums_up and (not keyed or len(_filled(row)) < width):
                totals.append(index)
            elif keyed and not str(first).startswith(_COMMENT_MARKS):
                kept.append(index)
            elif header < start and len(_filled(row)) > 1 and self._key_heading(row) is not None:
                same = [squash(cell) for cell in row if not is_blank(cell)] == heading
                if not same or (
                    passed and kept and passed[-1] > kept[-1] and not self.layout.every_row
                ):
                    break  # another table; the same header with no title between is a page break
            else:
                (kept if self._is_data(row, width) else passed).append(index)
        last = kept[-1] if kept else start
        below = len(self.rows) if self.layout.every_row else last
        passed = [index for index in passed if index < below or index == last + 1]
        notes = [
            f"{what} left out: row{'s' * (len(found) > 1)} {listing(index + 1 for index in found)}."
            for what, found in (("totals are", totals), ("lines of text are", passed))
            if found
        ]
        return kept, notes, last + 1

    def _check_widths(self, table: Found, header: int, start: int) -> None:
        """A cell too many, or one too few between spaces, moves the others under wrong headings."""
        if not self.sheet.separator:
            return
        usual = Counter(map(len, table.rows)).most_common(1)[0][0]
        width = max(map(len, self.rows[header:start]), default=usual)
        spaced = self.sheet.separator == SPACES
        for row, cells in enumerate(table.rows):
            if len(cells) != usual if spaced else len(cells) > width and _filled(cells[width:]):
                remedy = (
                    "Fill each gap with a dot."
                    if spaced
                    else "Put quotes around a value that holds the separator."
                )
                table.problems.add_row(
                    row, f"it has {len(cells)} cells, not {usual if spaced else width}. {remedy}"
                )
        if not spaced and len(table.rows[-1]) < min(usual, width):
            table.left_out.append(
                f"row {table.row_numbers[-1]} ends early. Check that the file is whole."
            )

    def _table(self, top: int, header: int, key: int, start: int) -> tuple[Found | None, int]:
        kept, notes, end = self._body(header, key, start)
        body = [self.rows[index] for index in kept]
        if not body:
            return None, end
        columns = self._columns(top, header, start, body)
        title = [" ".join(as_text(row[at]) for at in _filled(row)) for row in self.rows[top:header]]
        table = Found(
            self.sheet,
            self.selection,
            [line for line in title if line],
            columns,
            next(column for column in columns if column.index == key),
            body,
            [index + 1 for index in kept],
            notes,
        )
        self._check_widths(table, header, start)
        return (table if self.layout.accepts(table) else None), end

    def headed(self) -> Iterator[Found]:
        top = first = 0
        while place := self._headed(first):
            table, end = self._table(top, *place)
            first = place[0] + 1
            if table is not None:
                yield table
                top = first = end

    def bare(self) -> list[Found]:
        places = self._bare() if self.layout.bare else ()
        return list(islice(filter(None, (self._table(0, *place)[0] for place in places)), 1))


def tables_in(sheet: Sheet, layout: Layout, selection: Selection) -> list[Found]:
    finder = _Finder(sheet, layout, selection)
    tables = list(finder.headed())
    if not tables and sum(bool(_filled(row)) for row in sheet.rows[:100]) <= _DEEPEST_HEADER:
        across = [list(column) for column in zip_longest(*sheet.rows[:100], fillvalue="")]
        tables = list(_Finder(replace(sheet, load=lambda: across), layout, selection).headed())
    return tables or finder.bare()


def year_of(sheet: Sheet) -> str | None:
    """The year or period that a sheet is named for."""
    found = _YEAR_NAME.match(sheet.name)
    return re.sub(r"\s*[-–/_]\s*", "-", found[1]) if found else None


def find_all(sheets: list[Sheet], layout: Layout, selection: Selection) -> list[Found]:
    """The tables of the sheet that is selected, else of every sheet."""
    named = selection.find("sheet", [sheet.name for sheet in sheets])
    if named is None and "sheet" in selection.own and sheets[0].name:
        raise selection.error(
            f"sheet '{selection.own['sheet']}' is not one of its sheets: {listing(s.name for s in sheets)}."
        )
    searched = sheets if named is None else [sheets[named]]
    tables = [table for sheet in searched for table in tables_in(sheet, layout, selection)]
    if not tables:
        rows = [row for row in searched[0].rows[:_LONGEST_PREAMBLE] if _filled(row)]
        widest = max(rows, key=lambda row: len(_filled(row)), default=[])
        seen = ", ".join(as_text(widest[at])[:30] for at in _filled(widest)[:12])
        raise selection.error(
            f"no table of {layout.description} was found (its widest row begins: {seen}). If the "
            f"headings are unusual, name them: {selection.option(f'{layout.keys[0]}_column', 'HEADING')}"
        )
    return tables


def one_sheet(tables: list[Found], selection: Selection) -> list[Found]:
    names = list(dict.fromkeys(table.sheet.name for table in tables))
    chosen = names[selection.choose("sheet", names)]
    return [table for table in tables if table.sheet.name == chosen]


def one_table(tables: list[Found], selection: Selection) -> Found:
    if len(tables) == 1:
        return tables[0]
    numbers = [str(number) for number in range(1, len(tables) + 1)]
    names = [
        f"{number} ({table.title[-1][:60] if table.title else f'from row {table.row_numbers[0]}'})"
        for number, table in zip(numbers, tables, strict=True)
    ]
    return tables[selection.choose("table", names, numbers)]


def find_one(sheets: list[Sheet], layout: Layout, selection: Selection) -> Found:
    return one_table(one_sheet(find_all(sheets, layout, selection), selection), selection)
