"""Policy files too large to read at once.

As text, a row takes ten times the memory that its numbers do. So a large text file is cut into
parts that each repeat its heading, and each goes through the usual reader.
"""

import math
import re
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO

import pandas as pd

from xlvapricing.errors import InputError
from xlvapricing.inputs.cells import to_label
from xlvapricing.inputs.files import import_files, policies
from xlvapricing.inputs.files.selection import Selection
from xlvapricing.inputs.files.sheets import read_sheets
from xlvapricing.notes import collect_notes, note
from xlvapricing.scenarios import export

PART_BYTES = 8_000_000
_KIND = "policies"
_MOST_HEADING_LINES = 50
_SEPARATORS = re.compile(rb"[,;\t|]")
_NUMBER = re.compile(rb"[^A-Za-z]*\d")


def _read_parquet(path: Path) -> pd.DataFrame:
    if not export.has_pyarrow():
        raise InputError(f'{path} needs pyarrow: pip install "xlvapricing[parquet]"')
    try:
        return pd.read_parquet(path)
    except (ValueError, OSError, NotImplementedError) as error:
        raise InputError(f"{path} is not a Parquet file that can be read: {error}") from error


def _heading(file: BinaryIO) -> bytes:
    """The lines above the first policy, which has at least a term and an age; else nothing."""
    lines: list[bytes] = []
    for line in islice(iter(lambda: file.readline(100_000), b""), _MOST_HEADING_LINES):
        if b"\0" in line or b"\r" in line.rstrip() or line.startswith((b"PK", b"\x1f\x8b")):
            break
        if sum(bool(_NUMBER.match(cell)) for cell in _SEPARATORS.split(line)) >= 2:
            has_labels = any(len(_SEPARATORS.split(above)) >= 5 for above in lines)
            return b"".join(lines) if has_labels else b""
        lines.append(line)
    return b""


def _bodies(file: BinaryIO, size: int) -> Iterator[bytes]:
    """Whole rows, in parts of much the same length. None ends within quotation marks."""
    share = size // math.ceil(size / PART_BYTES)
    while body := file.read(share) + file.readline():
        if body.count(b'"') % 2:
            more = [body]
            for line in islice(file, 1000):
                more.append(line)
                if line.count(b'"') % 2:
                    break
            body = b"".join(more)
        yield body + file.read() if size - file.tell() < share // 2 else body


def _renumbered(text: str, skipped: int) -> str:
    return re.sub(r"(?<=\brow )\d+", lambda row: str(int(row[0]) + skipped), text)


def _later_part(
    part: Path, select: Mapping[str, str], is_alone: bool, skipped: int
) -> pd.DataFrame:
    named = {tuple(to_label(name).rpartition(".")[::2]): value for name, value in select.items()}
    shared = {label: value for (prefix, label), value in named.items() if not prefix}
    own = {label: value for (prefix, label), value in named.items() if prefix == _KIND}
    selection = Selection(
        part.name, shared | own if is_alone else own, shared, "" if is_alone else f"{_KIND}."
    )
    try:
        with collect_notes() as notes:
            table = policies.read(read_sheets(part), selection)
    except InputError as error:
        raise InputError(_renumbered(str(error), skipped)) from None
    for text in notes:
        note(_renumbered(text, skipped))
    return table


def _joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(parts, ignore_index=True)
    if all(part["id"].tolist() == list(range(1, len(part) + 1)) for part in parts):
        table["id"] = table.index + 1  # the file has none, and the reader has numbered each part
    elif len({part["id"].dtype.kind for part in parts}) > 1:
        table["id"] = table["id"].astype(str)
    return table


def _in_parts(
    paths: Mapping[str, Path], select: Mapping[str, str], file: BinaryIO, heading: bytes
) -> dict[str, pd.DataFrame]:
    file.seek(len(heading))
    bodies = _bodies(file, paths[_KIND].stat().st_size)
    with TemporaryDirectory() as folder:
        part, first = Path(folder, paths[_KIND].name), next(bodies)
        part.write_bytes(heading + first)
        tables = import_files({**paths, _KIND: part}, select)
        parts, skipped = [tables[_KIND]], first.count(b"\n")
        for body in bodies:
            part.write_bytes(heading + body)
            parts.append(_later_part(part, select, len(paths) == 1, skipped))
            skipped += body.count(b"\n")
    return tables | {_KIND: _joined(parts)}


def import_with_large_policies(
    paths: Mapping[str, Path], select: Mapping[str, str]
) -> dict[str, pd.DataFrame]:
    """`import_files`, where the policies may also be Parquet, or text of any length."""
    path = paths.get(_KIND)
    if path is None or not path.is_file():
        return import_files(paths, select)
    try:
        with path.open("rb") as file:
            if file.read(4) == b"PAR1":
                others = {kind: each for kind, each in paths.items() if kind != _KIND}
                return import_files(others, select) | {_KIND: _read_parquet(path)}
            file.seek(0)
            if path.stat().st_size > PART_BYTES and (heading := _heading(file)):
                return _in_parts(paths, select, file, heading)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from error
    return import_files(paths, select)
