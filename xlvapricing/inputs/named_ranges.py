"""The values of a workbook's named ranges, as they were last saved."""

import re
import zipfile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook

from xlvapricing.errors import InputError
from xlvapricing.inputs.cells import CellError, Grid, is_blank

_MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
_RELATION = "{http://schemas.openxmlformats.org/officeDocument/2006/relationships}id"
_RANGE = re.compile(r"(?:'((?:[^']|'')+)'|([^'!]+))!\$?([A-Z]+)\$?(\d+)(?::\$?([A-Z]+)\$?(\d+))?$")
_ERROR_CELL = re.compile(
    rb'<c(?=[^>]*\st="e")[^>]*\sr="([A-Z]+)(\d+)"[^>]*>(?:<f.*?)??<v>([^<]*)</v>'
)


def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters[::-1])) - 1


class _Reader:
    def __init__(self, path: Path) -> None:
        self._workbook = CalamineWorkbook.from_path(path)
        self._archive = zipfile.ZipFile(path)
        book = ElementTree.fromstring(self._archive.read("xl/workbook.xml"))
        relations = ElementTree.fromstring(self._archive.read("xl/_rels/workbook.xml.rels"))
        targets = {each.get("Id"): each.get("Target", "") for each in relations}
        self._parts = {
            each.get("name"): targets[each.get(_RELATION)] for each in book.iter(f"{_MAIN}sheet")
        }
        self.names = {
            each.attrib["name"].lower(): each.text or ""
            for each in book.iter(f"{_MAIN}definedName")
            if "localSheetId" not in each.attrib
        }
        self._sheets: dict[str, Grid] = {}

    def close(self) -> None:
        self._workbook.close()
        self._archive.close()

    def _sheet(self, name: str) -> Grid:
        if name not in self._sheets:
            rows: Grid = self._workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            # calamine reads an error as a blank, which would pass for a default.
            part = self._parts[name]
            xml = self._archive.read(part[1:] if part.startswith("/") else f"xl/{part}")
            for letters, number, text in _ERROR_CELL.findall(xml) if b't="e"' in xml else ():
                rows[int(number) - 1][_column(letters.decode())] = CellError(text.decode())
            self._sheets[name] = rows
        return self._sheets[name]

    def cells(self, name: str) -> Grid:
        found = _RANGE.match(self.names[name])
        if found is None:
            raise InputError(
                f"The name {name} refers to {self.names[name]}, not to one range of cells."
            )
        quoted, plain, left, top, right, bottom = found.groups()
        rows = self._sheet(plain or quoted.replace("''", "'"))
        first, last, end = _column(left), _column(right or left) + 1, int(bottom or top)
        if bottom and end < len(rows) and not all(map(is_blank, rows[end][first:last])):
            raise InputError(
                f"The cells just below the range {name} ({self.names[name]}) are not blank, and would "
                "be left out. Extend the name to cover them (Formulas, Name Manager), or clear them."
            )
        cells = [row[first:last] for row in rows[int(top) - 1 : end]] or [[]]
        return [row + [None] * (last - first - len(row)) for row in cells]


def read_named_ranges(path: Path, wanted: set[str]) -> dict[str, Any]:
    """The cells of each of the `wanted` names that the workbook defines."""
    try:
        reader = _Reader(path)
        try:
            return {name: reader.cells(name) for name in reader.names if name in wanted}
        finally:
            reader.close()
    except (CalamineError, zipfile.BadZipFile, KeyError, ElementTree.ParseError) as error:
        raise InputError(
            f"{path} is not an .xlsx or .xlsm workbook that can be read: {error}"
        ) from error
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from error
