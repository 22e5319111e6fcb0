"""A workbook's file, as the copy that Calc loads and as the result that is written."""

import html
import posixpath
import re
import zipfile
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

from defusedxml import ElementTree
from xlsxwriter.utility import xl_cell_to_rowcol

from xlvapricing.errors import InputError
from xlvapricing.excel.calc.formulas import for_calc
from xlvapricing.excel.calc.sheet_xml import Place, SheetXml, range_text
from xlvapricing.excel.packages import read_parts, write_parts

_BOOK = "xl/workbook.xml"
_DEFINED_NAME = re.compile(r"(<(?:\w+:)?definedName\s[^>]*>)([^<]+)")
_PROTECTION = re.compile(r"<(?:\w+:)?sheetProtection\b[^>]*/>")  # it would lock the spare cell
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"  # how a VBA project starts, whatever its part is called


class WorkbookXml:
    def __init__(self, path: Path) -> None:
        try:
            self._parts = read_parts(path)
            self.names, self._part_names = self._list_sheets()
            self.sheets = [SheetXml(self._parts[name].decode()) for name in self._part_names]
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror or error}.") from error
        except (zipfile.BadZipFile, KeyError, ValueError, ElementTree.ParseError) as error:
            raise InputError(
                f"{path} is not an .xlsx or .xlsm workbook that can be read. If it has another "
                "format or a password, save a plain copy first."
            ) from error

    def _list_sheets(self) -> tuple[list[str], list[str]]:
        relations = ElementTree.fromstring(self._parts["xl/_rels/workbook.xml.rels"])
        targets = {each.attrib["Id"]: each.attrib["Target"] for each in relations}
        names, parts = [], []
        for sheet in ElementTree.fromstring(self._parts[_BOOK]).iterfind(".//{*}sheet"):
            relation = next(each for label, each in sheet.attrib.items() if label.endswith("}id"))
            names.append(sheet.attrib["name"])
            parts.append(posixpath.normpath(posixpath.join("/xl", targets[relation]))[1:])
        return names, parts

    def _spill_range(self, home: int, anchor: str) -> str:
        title, mark, cell = anchor.rpartition("!")
        name = title.removeprefix("'").removesuffix("'").replace("''", "'")
        if name and name not in self.names:
            return "#REF!"
        place = xl_cell_to_rowcol(cell)
        formula = self.sheets[self.names.index(name) if name else home].formulas.get(place)
        if formula is None:
            return "#REF!"
        return title + mark + re.sub(r"([A-Z]+)(\d+)", r"$\1$\2", range_text(place, formula.size))

    def write_for_calc(self, path: Path) -> None:
        """Without macros, and without cached values, so that none can pass for a result."""
        parts = {n: part for n, part in self._parts.items() if not part.startswith(_COMPOUND_FILE)}
        rewrites = [
            partial(for_calc, spill_range=partial(self._spill_range, index))
            for index in range(len(self.sheets))
        ]
        for name, sheet, rewrite in zip(self._part_names, self.sheets, rewrites, strict=True):
            parts[name] = _PROTECTION.sub("", sheet.written({}, rewrite)).encode()
        parts[_BOOK] = _DEFINED_NAME.sub(
            lambda name: name[1] + escape(rewrites[0](html.unescape(name[2]))),
            parts[_BOOK].decode(),
        ).encode()
        write_parts(path, parts)

    def write(self, path: Path, values: Sequence[Mapping[Place, Any]]) -> None:
        """The workbook as it was, with these cached values on each sheet."""
        sheets = zip(self._part_names, self.sheets, values, strict=True)
        written = {name: sheet.written(own).encode() for name, sheet, own in sheets}
        write_parts(path, self._parts | written)
