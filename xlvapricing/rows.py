"""Gathering what is wrong with the rows of an input, so that one error names them all."""

import re
from collections.abc import Callable

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.numerics.arrays import BoolArray, IntArray

_MOST_LISTED = 200
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")


class RowProblems:
    """`name_row` says how the user knows a row; without it the messages stand alone."""

    def __init__(self, where: str, name_row: Callable[[int], str] | None = None) -> None:
        self._where, self._name_row = where, name_row
        self._listed: list[tuple[int, str]] = []
        self._rows: set[int] = set()
        self._settled: frozenset[int] = frozenset()

    def add(self, wrong: BoolArray, explain: Callable[[int], str]) -> None:
        """Record the rows where `wrong` holds."""
        if wrong.any():
            rows = [row for row in np.flatnonzero(wrong).tolist() if row not in self._settled]
            self._listed += [(row, explain(row)) for row in rows[:_MOST_LISTED]]
            self._rows.update(rows)

    def add_row(self, row: int, message: str) -> None:
        self._listed.append((row, message))
        self._rows.add(row)

    def among(self, rows: IntArray, lead: str = "") -> "RowProblems":
        """For a check that sees only those rows. Its messages go on this list, after `lead`."""
        return _Among(self, rows, lead)

    def wrong(self, count: int) -> BoolArray:
        """Which of that many rows have a problem."""
        return np.isin(np.arange(count), list(self._rows))

    def for_other_rows(self) -> "RowProblems":
        """The same list, deaf to the rows that it has now: a later check would only echo them."""
        self._settled = frozenset(self._rows)
        return self

    def raise_if_any(self) -> None:
        if not self._listed:
            return
        listed = sorted(dict.fromkeys(self._listed), key=lambda problem: problem[0])[:_MOST_LISTED]
        if self._name_row is None:
            raise InputError(" ".join(list(dict.fromkeys(message for _, message in listed))[:3]))
        # A cell's line breaks and control codes are shown as escapes, so that a row stays one line.
        lines = [
            _CONTROL.sub(lambda code: repr(code[0])[1:-1], f"{self._name_row(row)}: {message}")
            for row, message in listed
        ]
        if len(lines) == 1:
            raise InputError(f"{self._where}, {lines[0]}")
        unlisted = len(self._rows - {row for row, _ in listed})
        if unlisted:
            lines.append(f"... and {unlisted:,} more rows.")
        count = f"{len(self._rows):,} bad row{'s' if len(self._rows) > 1 else ''}"
        raise InputError("\n  ".join([f"{self._where} has {count}:", *lines]))


class _Among(RowProblems):
    def __init__(self, whole: RowProblems, rows: IntArray, lead: str) -> None:
        self._whole, self._places, self._lead = whole, rows, lead

    def add(self, wrong: BoolArray, explain: Callable[[int], str]) -> None:
        found = np.zeros(self._places[-1] + 1, dtype=np.bool_)
        found[self._places] = wrong
        self._whole.add(
            found, lambda row: self._lead + explain(int(self._places.searchsorted(row)))
        )

    def raise_if_any(self) -> None:
        self._whole.raise_if_any()
