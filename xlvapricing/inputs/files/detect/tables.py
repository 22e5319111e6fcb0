"""Finding the tables in a sheet by their content.

A table hangs on its key column, of ages, dates or terms. That is known by its heading, or failing
that by a run of such values. What stands above is header and title, and what follows is notes.
"""

import functools
import re
from array import array
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, takewhile, zip_longest
from typing import Any

import numpy as np

from xlvapricing.inputs.cells.selection import Selection, listing
from xlvapricing.inputs.cells.values import is_blank
from xlvapricing.inputs.cells.vocabulary import SEXES, Vocabulary, squash
from xlvapricing.inputs.files.detect.packed_rows import Rows, column_parts, taken, widths
from xlvapricing.inputs.files.detect.row_kinds import (
    COMMENT_MARKS,
    SUBTOTAL,
    TOTAL,
    cell_at,
    count_values,
    filled,
    is_footnote,
    is_remark,
    numbers_the_columns,
)
from xlvapricing.inputs.files.detect.sheets import SPACES, Sheet
from xlvapricing.inputs.files.detect.source_table import (
    Column,
    SourceTable,
    as_number,
    as_text,
    is_missing,
)

_DEEPEST_HEADER = 12
_LONGEST_PREAMBLE = 500
_SURNAMES = ("sum", "mean")


@dataclass(frozen=True)
class Layout:
    """What a kind of table looks like."""

    description: str
    vocabulary: Vocabulary
    keys: tuple[str, ...]
    """The roles that the key column can have, the best first."""
    is_key: Callable[[Any], bool]
    accepts: Callable[[SourceTable], bool]
    bare: bool = True
    """The key column need not have a heading that is known."""
    every_row: bool = False
    """A row of more than a couple of cells is data, whatever its key: none may be lost as a note."""
    particulars: tuple[tuple[str, ...], ...] = ()
    """Groups of roles. A row with a cell in each group that the table has, and an id or a surname of
    its own, is never a total."""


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
        if not found or is_remark(row):
            return None
        return min(found)[2]

    def _starts_data(self, row: list[Any], key: int) -> bool:
        if self.layout.every_row:
            return self._is_data(row, 0) and count_values(row) > 0
        others = [*row[:key], *row[key + 1 :]]
        has_values = count_values(others) > 0 or any(
            is_missing(c) and not is_blank(c) for c in others
        )
        return (
            self.layout.is_key(cell_at(row, key))
            and has_values
            and not (is_remark(row) or numbers_the_columns(row))
        )

    def _is_header(self, row: list[Any], width: int) -> bool:
        """Within a table, where a word in a note or a subtitle must not end it."""
        roles = sum(self._meaning(cell) is not None for cell in row)
        if self._key_heading(row) is None or self.layout.every_row:
            return self._key_heading(row) is not None and roles > 2
        return roles > 1 or count_values(row) > 0 or len(filled(row)) >= width

    def _is_damaged(self, row: list[Any], key: int, headed: bool) -> bool:
        """Whether a row just above the data is data with a slip in it, for its reader to refuse."""
        cell, numbers = cell_at(row, key), [n for n in map(as_number, row) if n is not None]
        if self.layout.every_row and len(numbers) > 1:
            return not numbers_the_columns(row)
        if is_remark(row) or not filled(row) or numbers_the_columns(row):
            return False
        if self.layout.every_row or self.layout.is_key(cell):
            return self.layout.is_key(cell) or (bool(numbers) and len(filled(row)) > 2)
        counts_up = len(numbers) > 1 and numbers == sorted(map(round, numbers))
        is_word = (
            isinstance(cell, str) and re.fullmatch(r"[^\W\d][\D]*", cell) and not is_missing(cell)
        )
        return headed and bool(numbers) and not counts_up and not (is_word and len(numbers) > 4)

    def _first_row(self, header: int, key: int, start: int) -> int:
        above = (at for at in range(start - 1, header, -1) if filled(self.rows[at]))
        damaged = takewhile(lambda at: self._is_damaged(self.rows[at], key, True), above)
        return min(damaged, default=start)

    def _headed(self, first: int) -> tuple[int, int, int] | None:
        """The next row with a key's heading, that column, and the first row of data."""
        for header in range(first, min(first + _LONGEST_PREAMBLE, len(self.rows))):
            key, width = self._key_heading(self.rows[header]), len(filled(self.rows[header]))
            if key is None:
                continue
            below = (at for at in range(header + 1, len(self.rows)) if filled(self.rows[at]))
            for start in islice(below, _DEEPEST_HEADER):
                row = self.rows[start]
                if self._starts_data(row, key):
                    return header, key, self._first_row(header, key, start)
                if self._key_heading(row) is not None and len(filled(row)) >= width:
                    break
        return None

    def _bare(self) -> Iterator[tuple[int, int, int]]:
        """Where a run of keys starts in the rows' first column, and then in their second."""
        for position in (0, 1):
            for start, row in enumerate(self.rows[:_LONGEST_PREAMBLE]):
                key = filled(row)[position:][:1]
                below = [each for each in self.rows[start : start + 6] if filled(each)][:2]
                if (
                    key
                    and len(below) == 2
                    and all(
                        filled(r)[position:][:1] == key and self._starts_data(r, key[0])
                        for r in below
                    )
                ):
                    while (
                        start
                        and len(self.rows[start - 1]) > 1
                        and self._is_damaged(self.rows[start - 1], key[0], False)
                    ):
                        start -= 1
                    yield start, key[0], start
                    break

    def _columns(self, top: int, header: int, start: int, body: Rows) -> list[Column]:
        above = [row for row in self.rows[top:header] if filled(row)][-_DEEPEST_HEADER:]
        own = [row for row in self.rows[header:start] if filled(row)]
        if own:
            above = [row for row in above[-3:] if filled(row) != [0] and not is_remark(row)]
        else:
            above, own = [], [row for row in above if filled(row) != [0] and not is_remark(row)]
        columns = []
        for index in range(max([widths(body).max(), *map(len, own)])):
            headings = [as_text(c) for row in own if not is_blank(c := cell_at(row, index))]
            if not headings and not any(map(filled, column_parts(body, index))):
                continue
            groups = [
                as_text(row[left[-1]])
                for row in [*own[-2::-1], *above[::-1]]
                if (left := filled(row[: index + 1]))
            ]
            over = [cell_at(row, index) for row in above[::-1]]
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
        if is_remark(row):
            return False
        if self.layout.every_row:
            return len(filled(row)) > 2 or (len(filled(row)) == 2 and count_values(row) > 0)
        return count_values(row) >= max(width // 2, 1)

    def _is_lone(self, cell: Any, index: int) -> bool:
        near = [*self.rows[max(index - 3, 0) : index], *self.rows[index + 1 : index + 4]]
        return not any(cell in row for row in near)

    def _sums_up(self, first: str, row: list[Any], header: int) -> bool:
        """Whether the word that a row begins with makes it a total."""
        is_word = TOTAL.fullmatch(first) is not None
        if not self.layout.particulars or not (is_word or SUBTOTAL.fullmatch(first)):
            return is_word
        roles = [(self._meaning(cell) or (None,))[0] for cell in self.rows[header]]
        place = filled(row)[0]
        given = {
            role
            for role, cell in zip(roles[place + 1 :], row[place + 1 :], strict=False)
            if not (is_missing(cell) or TOTAL.fullmatch(as_text(cell)))
            and SEXES.get(squash(cell)) != "total"
        }
        if cell_at(roles, place) in ("id", "product"):
            return is_word or "id" not in given
        groups = [set(each) for each in self.layout.particulars if set(each).intersection(roles)]
        is_named = "id" in given or first.lower() in _SURNAMES
        return is_word and not (is_named and groups and all(each & given for each in groups))

    def _body(self, header: int, key: int, start: int) -> tuple[Sequence[int], list[str], int]:
        """The rows of data, notes on the others among them, and where the next table may begin."""
        heading = [squash(cell) for cell in self.rows[header] if not is_blank(cell)]
        is_key = functools.lru_cache(maxsize=4096)(self.layout.is_key)
        width, kept = len(filled(self.rows[start])), array("q")
        passed = [
            index
            for index in range(header + 1, start)
            if count_values(self.rows[index]) > 1
            and as_text(cell_at(self.rows[index], key))[:1].isalpha()
        ]
        totals: list[int] = []
        for index, row in enumerate(islice(self.rows, start, None), start):
            first = next((cell for cell in row if not is_blank(cell)), None)
            if first is None:
                continue
            keyed = is_key(cell_at(row, key))
            sums_up = isinstance(first, str) and self._sums_up(first.strip(), row, header)
            # A whole row that begins with Total is data if others do too, as where that is a sex.
            if sums_up and (not keyed or len(filled(row)) < width or self._is_lone(first, index)):
                totals.append(index)
            elif keyed and kept and kept[-1] < index - 1 and is_footnote(row):
                passed.append(index)
            elif keyed and not str(first).startswith(COMMENT_MARKS):
                kept.append(index)
            elif header < start and self._is_header(row, len(heading)):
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

    def _check_widths(self, table: SourceTable, header: int, start: int) -> None:
        """A cell too many, or one too few between spaces, moves the others under wrong headings."""
        if not self.sheet.separator:
            return
        counts = widths(table.rows)
        usual = int(counts[np.bincount(counts)[counts].argmax()])
        width = max(map(len, self.rows[header:start]), default=usual)
        spaced = self.sheet.separator == SPACES
        for row in np.flatnonzero(counts != usual if spaced else counts > width).tolist():
            cells = table.rows[row]
            if spaced or filled(cells[width:]):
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

    def _table(self, top: int, header: int, key: int, start: int) -> tuple[SourceTable | None, int]:
        kept, notes, end = self._body(header, key, start)
        body = taken(self.rows, kept)
        if not body:
            return None, end
        columns = self._columns(top, header, start, body)
        title = [" ".join(as_text(row[at]) for at in filled(row)) for row in self.rows[top:header]]
        table = SourceTable(
            self.sheet,
            self.selection,
            [line for line in title if line],
            columns,
            next(column for column in columns if column.index == key),
            body,
            np.asarray(kept) + 1,
            notes,
        )
        self._check_widths(table, header, start)
        return (table if self.layout.accepts(table) else None), end

    def headed(self) -> Iterator[SourceTable]:
        top = first = 0
        while place := self._headed(first):
            table, end = self._table(top, *place)
            first = place[0] + 1
            if table is not None:
                yield table
                top = first = end

    def bare(self) -> list[SourceTable]:
        places = self._bare() if self.layout.bare else ()
        return list(islice(filter(None, (self._table(0, *place)[0] for place in places)), 1))


def tables_in(sheet: Sheet, layout: Layout, selection: Selection) -> list[SourceTable]:
    finder = _Finder(sheet, layout, selection)
    tables = list(finder.headed())
    if tables:
        return tables
    # A few long rows may be a table that lies on its side.
    depth = sum(bool(filled(row)) for row in sheet.rows[:100])
    lines = sheet.rows[:100] if depth <= _DEEPEST_HEADER else []
    across = [list(column) for column in zip_longest(*lines, fillvalue="")]
    turned = _Finder(replace(sheet, load=lambda: across), layout, selection)
    return list(turned.headed()) or finder.bare() or (turned.bare() if depth == 2 else [])
