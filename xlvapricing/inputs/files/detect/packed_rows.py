"""The rows of a long text file, in little more memory than the file.

As a list of texts, a row takes ten times that. Reading such a file in parts is no way out, as each
part would settle for itself how numbers and dates are written.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import islice, zip_longest
from typing import Any, NamedTuple, overload

import numpy as np

from xlvapricing.numerics.arrays import IntArray

Rows = Sequence[list[Any]]

CHUNK_ROWS = 2048
_BETWEEN = "\0"  # which no text file holds
_WIDEST = 1000  # so that one stray line cannot widen a whole chunk


class _Chunk(NamedTuple):
    columns: list[str]
    widths: IntArray
    overflow: dict[int, list[str]]

    @classmethod
    def of(cls, rows: list[list[str]]) -> "_Chunk":
        columns = islice(zip_longest(*rows, fillvalue=""), _WIDEST)
        return cls(
            [_BETWEEN.join(column) for column in columns],
            np.array([len(row) for row in rows]),
            {at: row[_WIDEST:] for at, row in enumerate(rows) if len(row) > _WIDEST},
        )

    def column(self, index: int) -> list[str]:
        if index < len(self.columns):
            return self.columns[index].split(_BETWEEN)
        return [row[index] if index < len(row) else "" for row in self.rows()]

    def rows(self) -> list[list[str]]:
        columns = [column.split(_BETWEEN) for column in self.columns]
        rows = list(map(list, zip(*columns, strict=True))) or [[] for _ in self.widths]
        for at in np.flatnonzero(self.widths != len(columns)).tolist():
            rows[at] = rows[at][: self.widths[at]] + self.overflow.get(at, [])
        return rows


def _unpacked(chunks: list[_Chunk], number: int) -> list[list[str]]:
    return chunks[number].rows()


class PackedRows(Sequence[list[Any]]):
    """Those rows of the chunks whose `places` are given, in rising order."""

    def __init__(self, chunks: list[_Chunk], places: IntArray) -> None:
        self._chunks, self._places = chunks, places
        self._rows_of = lru_cache(maxsize=3)(partial(_unpacked, chunks))

    @classmethod
    def of(cls, rows: Iterable[list[str]]) -> "PackedRows":
        rest, chunks = iter(rows), []
        while some := list(islice(rest, CHUNK_ROWS)):
            chunks.append(_Chunk.of(some))
        return cls(chunks, np.arange(sum(chunk.widths.size for chunk in chunks)))

    def __len__(self) -> int:
        return self._places.size

    @overload
    def __getitem__(self, index: int) -> list[Any]: ...
    @overload
    def __getitem__(self, index: slice) -> list[list[Any]]: ...
    def __getitem__(self, index: int | slice) -> list[Any]:
        if isinstance(index, slice):
            return [self[at] for at in range(*index.indices(len(self)))]
        number, at = divmod(int(self._places[index]), CHUNK_ROWS)
        return self._rows_of(number)[at]

    def _by_chunk(self) -> Iterator[tuple[_Chunk, list[int]]]:
        starts = CHUNK_ROWS * np.arange(1, len(self._chunks))
        parts = np.split(self._places, np.searchsorted(self._places, starts))
        for chunk, places in zip(self._chunks, parts, strict=False):
            if places.size:
                yield chunk, (places % CHUNK_ROWS).tolist()

    def __iter__(self) -> Iterator[list[Any]]:
        for chunk, places in self._by_chunk():
            yield from map(chunk.rows().__getitem__, places)

    def taken(self, indices: Sequence[int]) -> "PackedRows":
        return PackedRows(self._chunks, self._places[np.asarray(indices, dtype=np.int64)])

    def column_parts(self, index: int) -> Iterator[list[Any]]:
        for chunk, places in self._by_chunk():
            cells = chunk.column(index)
            yield cells if len(places) == len(cells) else [cells[at] for at in places]

    def widths(self) -> IntArray:
        return np.concatenate([chunk.widths for chunk in self._chunks])[self._places]


def taken(rows: Rows, indices: Sequence[int]) -> Rows:
    """The rows at those rising indices."""
    return rows.taken(indices) if isinstance(rows, PackedRows) else [rows[at] for at in indices]


def column_parts(rows: Rows, index: int) -> Iterator[list[Any]]:
    """A column, some cells at a time. It is blank where a row ends early."""
    if isinstance(rows, PackedRows):
        return rows.column_parts(index)
    return iter([[row[index] if index < len(row) else "" for row in rows]])


def widths(rows: Rows) -> IntArray:
    return rows.widths() if isinstance(rows, PackedRows) else np.array([len(row) for row in rows])
