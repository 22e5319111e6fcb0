"""A large file of numbers, read a few rows at a time: text, gzipped text, Parquet or a workbook."""

import csv
import gzip
import math
import re
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import IO, Any

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.inputs.cells.numbers import parse_number
from xlvapricing.inputs.cells.selection import Selection
from xlvapricing.inputs.cells.values import is_empty, show
from xlvapricing.inputs.files.detect import sheets
from xlvapricing.inputs.files.detect.source_table import as_number, as_text
from xlvapricing.inputs.workbook.file import XLS_MARK, ZIP_MARK
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.scenarios import export

_HEAD_BYTES, _HEAD_ROWS, _CHUNK_CELLS = 400_000, 60, 400_000


class NumberFile:
    """`head` is its first rows, as cells."""

    def __init__(self, path: Path, selection: Selection) -> None:
        self._path, self.where, self._decimal = path, path.name, "."
        with path.open("rb") as file:
            mark = file.read(8)
        self._is_zipped, self._is_parquet = (
            mark.startswith(sheets.GZIP_MARK),
            mark.startswith(b"PAR1"),
        )
        self._cells: Sequence[Sequence[Any]] | None = None
        if self._is_parquet:
            file = self._parquet()
            first = (each.to_pydict().values() for each in islice(file.iter_batches(_HEAD_ROWS), 1))
            rows = [list(row) for columns in first for row in zip(*columns, strict=True)]
            self.head: list[list[Any]] = [file.schema_arrow.names, *rows]
        elif mark.startswith((ZIP_MARK, XLS_MARK)):
            filled = [sheet for sheet in sheets.read_sheets(path) if len(sheet.rows) > 1]
            if not filled:
                raise InputError(f"{self.where} is empty.")
            self._cells = filled[selection.choose("sheet", [sheet.name for sheet in filled])].rows
            self.head = [list(row) for row in islice(self._cells, _HEAD_ROWS)]
        else:
            self._look_at_text(selection)

    def _parquet(self) -> Any:
        export.check_format(self._path.with_suffix(export.PARQUET))
        import pyarrow.parquet

        try:
            return pyarrow.parquet.ParquetFile(self._path)
        except ValueError as error:
            raise InputError(
                f"{self.where} is not a Parquet file that can be read: {error}"
            ) from error

    def _open(self, mode: str, **options: Any) -> IO[Any]:
        opened: Any = gzip.open if self._is_zipped else open
        return opened(self._path, mode, **options)

    def _look_at_text(self, selection: Selection) -> None:
        try:
            with self._open("rb") as file:
                start = file.read(_HEAD_BYTES)
        except (EOFError, zlib.error) as error:
            raise InputError(f"{self.where} cannot be unpacked: {error}.") from error
        self._encoding = sheets.encoding_of(start)
        lines = list(islice(self._lines(), _HEAD_ROWS))
        text = "".join(lines)
        if not text.strip() or "\x00" in text.rstrip("\x00"):
            raise InputError(f"{self.where} is empty, or is neither text, Parquet nor a workbook.")
        self._separator = sheets.separator_of(text)
        self.head = list(self._split(lines))
        marks = [
            sum(
                bool(re.fullmatch(rf"[-+]?\d*[{mark}]\d+(e[-+]?\d+)?%?", cell, re.I))
                for row in self.head
                for cell in row
            )
            for mark in ".,"
        ]
        shown = "comma" if marks[1] > marks[0] else "point"
        self._decimal = (
            "," if selection.settle("decimal", ("comma", "point"), shown) == "comma" else "."
        )

    def _lines(self) -> Iterator[str]:
        try:
            with self._open("rt", encoding=self._encoding, errors="replace") as file:
                yield from file
        except (EOFError, zlib.error) as error:
            raise InputError(f"{self.where} cannot be unpacked: {error}.") from error

    def _split(self, lines: Iterable[str]) -> Iterator[list[str]]:
        for line in lines:
            line = line.strip("\ufeff\x00\x1a\n")
            if self._separator == sheets.SPACES:
                yield line.replace('"', "").split()
            else:
                cells = next(
                    csv.reader([line], delimiter=self._separator, skipinitialspace=True), []
                )
                yield [cell.strip() for cell in cells]

    def _number(self, cell: Any) -> float | None:
        return parse_number(cell, self._decimal) if isinstance(cell, str) else as_number(cell)

    def _by_cell(
        self, rows: Iterable[Sequence[Any]], first: int, columns: Sequence[int]
    ) -> FloatArray:
        """A row with no number at all is a gap, a remark or a repeated header."""
        found = []
        for number, row in enumerate(rows, start=first + 1):
            cells = [row[column] if column < len(row) else None for column in columns]
            values = [self._number(cell) for cell in cells]
            if all(value is None for value in values):
                continue
            for column, cell, value in zip(columns, cells, values, strict=True):
                if value is None and not is_empty(cell):
                    raise InputError(
                        f"{self.where}, row {number}: column {column + 1} is {show(cell)}, but it must "
                        "be a number."
                    )
            if not is_empty(list(row[self._width :])):
                raise InputError(
                    f"{self.where}, row {number}: it has more cells than the first row."
                )
            found.append([math.nan if value is None else value for value in values])
        return np.reshape(found, (-1, len(columns)))

    def _text_chunk(self, lines: list[str], first: int, columns: Sequence[int]) -> FloatArray:
        is_even = len({line.count(self._separator) for line in lines}) == 1
        fits = is_even and len(next(self._split(lines))) <= self._width and lines[0].strip()
        if fits and self._separator != sheets.SPACES:
            plain = lines
            if self._decimal == ",":  # a point then groups thousands, which only the slow way reads
                plain = [line.replace(".", "_").replace(",", ".") for line in lines]
            with suppress(ValueError):
                options: dict[str, Any] = {"comments": None, "quotechar": '"', "ndmin": 2}
                return np.loadtxt(plain, delimiter=self._separator, usecols=columns, **options)
        return self._by_cell(self._split(lines), first, columns)

    def chunks(self, start: int, columns: Sequence[int], width: int) -> Iterator[FloatArray]:
        """Those of its `width` columns, from row `start` on. A blank is NaN."""
        self._width, size = width, max(_CHUNK_CELLS // width, 1)
        if self._is_parquet:
            names = [self.head[0][column] for column in columns]
            for batch in self._parquet().iter_batches(size, columns=list(dict.fromkeys(names))):
                try:
                    yield np.column_stack([np.asarray(batch[name], np.float64) for name in names])
                except (ValueError, TypeError) as error:
                    raise InputError(
                        f"{self.where} has a column that is not numbers: {error}"
                    ) from None
            return
        rows: Iterator[Any] = islice(
            self._lines() if self._cells is None else self._cells, start, None
        )
        while some := list(islice(rows, size)):
            read = self._text_chunk if self._cells is None else self._by_cell
            if (chunk := read(some, start, columns)).size:
                yield chunk
            start += len(some)

    def width_of(self, row: int) -> int:
        """Without blank cells at its end."""
        return max(
            (n + 1 for n, cell in enumerate(self.head[row]) if not is_empty(cell)), default=0
        )

    def texts(self, row: int) -> list[str]:
        return ["" if is_empty(cell) else as_text(cell) for cell in self.head[row]]
