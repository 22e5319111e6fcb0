"""The values of a workbook's named ranges, as they were last saved."""

import functools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from xlvapricing.errors import InputError
from xlvapricing.inputs.cells import Grid, is_blank
from xlvapricing.inputs.limits import read_bytes
from xlvapricing.inputs.workbook_file import ZIP_MARK, WorkbookFile, column_index

FORMAT_VERSION = 1
"""Of the named ranges and their layout. It is stored in each workbook as the name `xlva_format`."""

_RANGE = re.compile(r"(?:'((?:[^']|'')+)'|([^'!]+))!\$?([A-Z]+)\$?(\d+)(?::\$?([A-Z]+)\$?(\d+))?$")


def _cells(name: str, reference: str, sheet: Callable[[str], Grid]) -> Grid:
    found = _RANGE.match(reference)
    if found is None:
        raise InputError(f"The name {name} refers to {reference}, not to one range of cells.")
    quoted, plain, left, top, right, bottom = found.groups()
    rows = sheet(plain or quoted.replace("''", "'"))
    first, last, end = column_index(left), column_index(right or left) + 1, int(bottom or top)
    if bottom and end < len(rows) and not all(map(is_blank, rows[end][first:last])):
        raise InputError(
            f"The cells just below the range {name} ({reference}) are not blank, and would "
            "be left out. Extend the name to cover them (Formulas, Name Manager), or clear them."
        )
    cells = [row[first:last] for row in rows[int(top) - 1 : end]] or [[]]
    return [row + [None] * (last - first - len(row)) for row in cells]


def check_format(stored: str, where: str) -> None:
    """`stored` is what `xlva_format` refers to. A later format may mean other things by a range."""
    version = stored.removeprefix("=").strip()
    if version.isdecimal() and int(version) > FORMAT_VERSION:
        raise InputError(
            f"{where} was made by a later version of xlvapricing: its xlva_format is {version}, and "
            f"this version reads up to {FORMAT_VERSION}. Upgrade xlvapricing."
        )


def read_named_ranges(path: Path, wanted: set[str]) -> dict[str, Any]:
    """The cells of each of the `wanted` names that the workbook defines."""
    content = read_bytes(path)
    if not content.startswith(ZIP_MARK):
        raise InputError(f"{path} is not an .xlsx or .xlsm workbook, or it has a password.")
    workbook = WorkbookFile(content, str(path))
    check_format(workbook.names.get("xlva_format", ""), str(path))
    sheet = functools.cache(workbook.rows)
    return {name: _cells(name, to, sheet) for name, to in workbook.names.items() if name in wanted}
