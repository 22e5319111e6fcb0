"""A file as rows of cells, whatever its format, encoding and separator."""

import codecs
import csv
import gzip
import io
import re
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

from xlvapricing.errors import InputError
from xlvapricing.inputs.cells import limits
from xlvapricing.inputs.cells.dates import is_date
from xlvapricing.inputs.cells.numbers import parse_years
from xlvapricing.inputs.cells.tables import MOST_ROWS
from xlvapricing.inputs.cells.values import Grid
from xlvapricing.inputs.files.detect.packed_rows import PackedRows, Rows
from xlvapricing.inputs.files.detect.xtbml import xtbml_rows
from xlvapricing.inputs.workbook.file import XLS_MARK, ZIP_MARK, WorkbookFile

SPACES = " "
_SAMPLE_LINES = 200
_BLOCK = 1_000_000
GZIP_MARK = b"\x1f\x8b"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STATED_SEPARATOR = re.compile(r'"?sep=(.)"?\n')


@dataclass
class Sheet:
    """Read only when it is looked at. A text file is one sheet, with a separator and no name."""

    name: str
    load: Callable[[], Rows]
    separator: str = ""

    @cached_property
    def rows(self) -> Rows:
        return self.load()


def encoding_of(content: bytes) -> str:
    """By its start. What is not marked, nor half zeros, is tried as UTF-8."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    start = content[:2000]
    if encoding == "utf-8-sig" and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return encoding


def _decode(content: bytes, where: str) -> str:
    try:
        text = content.decode(encoding_of(content))
    except UnicodeDecodeError:
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    text = text.rstrip("\x00\x1a").replace("\ufeff", "")
    if "\x00" in text or text.startswith("%PDF"):
        raise InputError(f"{where} is neither text nor a workbook. Save its table as CSV or .xlsx.")
    for line_end in ("\r\r\n", "\r\n", "\r\r", "\r") if "\r" in text else ():
        text = text.replace(line_end, "\n")
    return text


def _count_values(rows: Grid) -> int:
    return sum(parse_years(cell) is not None or is_date(cell) for row in rows for cell in row[:30])


def separator_of(text: str) -> str:
    """The one that the first line states, or else that cuts the most numbers and dates out."""
    if stated := _STATED_SEPARATOR.match(text):
        return stated[1]
    lines = [line[:2000] for line in text[:400_000].split("\n") if re.search(r"\d", line)]
    lines = lines[:: max(len(lines) // _SAMPLE_LINES, 1)]
    scores = {}
    for mark in "\t;|,":
        rows = [next(csv.reader([line], delimiter=mark, skipinitialspace=True)) for line in lines]
        split = [row for row in rows if len(row) > 1]
        if 3 * len(split) > len(rows):
            scores[mark] = _count_values(split)
    if not scores or set(scores) == {","}:
        scores[SPACES] = _count_values([line.split() for line in lines])
    best = max(scores, key=scores.__getitem__)
    # Spaces also cut up dates and remarks, so they win only where they leave no stray commas.
    if best == SPACES and "," in scores:
        stray = sum(bool(re.search(r"(?<!\d),|,(?!\d)|[./-]\d+,|,\d+[.,]", line)) for line in lines)
        return "," if 2 * stray > len(lines) else SPACES
    return best


def _even_separator(text: str) -> str | None:
    """The one that cuts the most lines. A table of words has no numbers to go by."""
    lines = [line for line in text[:400_000].split("\n") if line.strip()]
    scores = {
        mark: sum(len(next(csv.reader([line[:2000]], delimiter=mark))) > 1 for line in lines)
        for mark in "\t;|,"
    }
    best = max(scores, key=scores.__getitem__)
    return best if 2 * scores[best] > len(lines) and not _STATED_SEPARATOR.match(text) else None


def _split_at_spaces(text: str) -> Grid:
    """A title or a heading may hold single spaces, so such a line is cut at the wider gaps."""
    lines = text.split("\n")
    rows: Grid = [line.replace('"', "").split() for line in lines]
    width = Counter(len(row) for row in rows if row).most_common(1)[0][0]
    for index, row in enumerate(rows):
        if len(row) != width and re.search(r"[^\W\d]{2}", lines[index]):
            cells = re.split(r"\s{2,}|\t", lines[index].strip())
            rows[index] = cells if len(cells) == width or not row[0][:1].isdigit() else row
    return rows


def _lines(text: str) -> Iterator[str]:
    """A block at a time, as a `StringIO` takes four bytes for each character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _split(text: str, separator: str, where: str) -> Iterator[list[str]]:
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
    count = lines = width = 0
    try:
        for row in reader:
            # An open quote swallows the lines below it, and their rows would be lost unseen.
            if reader.line_num > lines + 1 and any(
                "\n" in cell
                and cell.count(separator) >= max(width - 1, 1)
                and re.search(rf"\n.*[{separator}]\s*[\d.]+\s*([{separator}\n]|$)", cell)
                for cell in (row if count else ())
            ):
                raise csv.Error
            count, lines, width = count + 1, reader.line_num, len(row)
            yield row
    except csv.Error:
        raise InputError(
            f"{where}, row {count + 1}: a quotation mark is opened and not closed."
        ) from None


def _unzipped(content: bytes, where: str) -> bytes:
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limits.MOST_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{where} cannot be unpacked: {error}.") from error
    limits.refuse_beyond(len(content), limits.MOST_FILE_BYTES, where, "bytes or more unpacked")
    return content


def _plain_content(path: Path) -> bytes | None:
    """That of a file on disk that is not compressed, whatever its size."""
    with suppress(OSError):  # `limits.read_bytes` will name the cause
        if path.is_file():
            with path.open("rb") as file:
                is_plain = not file.read(8).startswith((GZIP_MARK, ZIP_MARK, XLS_MARK))
            return path.read_bytes() if is_plain else None
    return None


def read_sheets(path: Path, long: bool = False, cells: bool = False) -> list[Sheet]:
    """The format is told by the content, as a download's name often misleads.

    Text that may be `long` is packed, and is bounded only by the rows that a table can have.
    A file of `cells` is a range as a sheet saves it.
    """
    content, where = (long and _plain_content(path)) or limits.read_bytes(path), path.name
    if content.startswith(GZIP_MARK):
        content = _unzipped(content, where)
    if content.startswith((ZIP_MARK, XLS_MARK)):
        workbook = WorkbookFile(content, where)
        return [Sheet(name, partial(workbook.rows, name)) for name in workbook.sheet_names]
    text = _decode(content, where)
    del content
    if not text or text.isspace():
        raise InputError(f"{where} is empty.")
    if re.match(r"\s*<(\?xml|!|XTbML|html|table)", text, re.IGNORECASE):
        return [Sheet("", partial(xtbml_rows, text, where))]
    stated = _STATED_SEPARATOR.match(text)
    separator = (cells and _even_separator(text)) or separator_of(text)
    text = text[stated.end() - 1 :] if stated else text
    if long and separator != SPACES:
        limits.refuse_beyond(text.count("\n") - 1, MOST_ROWS, where, "rows")
        packed = PackedRows.of(_split(text, separator, where))
        return [Sheet("", lambda: packed, separator)]
    limits.refuse_beyond(text.count("\n"), limits.MOST_FILE_ROWS, where, "rows")
    if separator == SPACES:
        return [Sheet("", partial(_split_at_spaces, text), separator)]
    limits.refuse_beyond(text.count(separator), limits.MOST_SHEET_CELLS, where, "cells")
    return [Sheet("", lambda: list(_split(text, separator, where)), separator)]
