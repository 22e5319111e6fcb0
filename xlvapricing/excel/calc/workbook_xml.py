"""A workbook's file, as the copy that Calc loads and as the result that is written."""

import html
import posixpath
import re
import secrets
import zipfile
import zlib
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape, quoteattr

from defusedxml import ElementTree
from xlsxwriter.utility import xl_cell_to_rowcol

from xlvapricing.errors import InputError
from xlvapricing.excel.calc.formulas import for_calc
from xlvapricing.excel.calc.sheet_xml import Place, SheetXml, range_text
from xlvapricing.excel.packages import read_parts, write_parts
from xlvapricing.inputs.cells.limits import read_bytes
from xlvapricing.inputs.workbook.file import WorkbookFile

_BOOK = "xl/workbook.xml"
_DEFINED_NAME = re.compile(r"(<(?:\w+:)?definedName\s[^>]*>)([^<]+)")
_PROTECTION = re.compile(r"<(?:\w+:)?sheetProtection\b[^>]*/>")  # it would lock the spare cell
_RELATIONS = "http://schemas.openxmlformats.org/package/2006/relationships"
_ELSEWHERE = re.compile(r"\s*(\w+:|//|\\\\)")
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"  # how a VBA project starts, whatever its part is called


def _without_outside_links(relations: bytes, nowhere: Path) -> bytes:
    """Calc fetches a linked picture as it loads, whatever it is told about links. So all that lies
    outside the workbook is pointed at files that do not exist."""
    root = ElementTree.fromstring(relations)
    outside = [
        each
        for each in root
        if each.get("TargetMode", "").lower() == "external"
        or _ELSEWHERE.match(each.get("Target", ""))
    ]
    for each in outside:
        each.set("Target", (nowhere / secrets.token_hex(8)).as_uri())
    listed = (" ".join(f"{k}={quoteattr(v)}" for k, v in each.items()) for each in root)
    inner = "".join(f"<Relationship {attributes}/>" for attributes in listed)
    return (
        f'<Relationships xmlns="{_RELATIONS}">{inner}</Relationships>'.encode()
        if outside
        else relations
    )


class WorkbookXml:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._parts = read_parts(path)
            self.names, self._part_names = self._list_sheets()
            self.sheets = [SheetXml(self._parts[name].decode()) for name in self._part_names]
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror or error}.") from error
        except (
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            RuntimeError,
            KeyError,
            ValueError,
            ElementTree.ParseError,
        ) as error:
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

    def defines(self, name: str) -> bool:
        return f'name="{name}"'.encode() in self._parts[_BOOK]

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
        """Without macros or links, and without cached values, so that none can pass for a result."""
        parts = {n: part for n, part in self._parts.items() if not part.startswith(_COMPOUND_FILE)}
        for name in (name for name in self._parts if name.lower().endswith(".rels")):
            try:
                parts[name] = _without_outside_links(self._parts[name], path.absolute().parent)
            except (ValueError, ElementTree.ParseError) as error:
                raise InputError(
                    f"{self.path} is damaged: its part {name} cannot be read."
                ) from error
        rewrites = [
            partial(for_calc, spill_range=partial(self._spill_range, index))
            for index in range(len(self.sheets))
        ]
        for name, sheet, rewrite in zip(self._part_names, self.sheets, rewrites, strict=True):
            parts[name] = _PROTECTION.sub("", sheet.written({}, rewrite)).encode()
        as_cells: Callable[[str], str] = str
        if b"[#all]" in parts[_BOOK].lower():  # Calc 7.4 does not read a name that is a Table
            as_cells = WorkbookFile(read_bytes(self.path), str(self.path)).as_cells
        parts[_BOOK] = _DEFINED_NAME.sub(
            lambda name: name[1] + escape(rewrites[0](as_cells(html.unescape(name[2])))),
            parts[_BOOK].decode(),
        ).encode()
        write_parts(path, parts)

    def write(self, path: Path, values: Sequence[Mapping[Place, Any]]) -> None:
        """The workbook as it was, with these cached values on each sheet."""
        sheets = zip(self._part_names, self.sheets, values, strict=True)
        written = {name: sheet.written(own).encode() for name, sheet, own in sheets}
        write_parts(path, self._parts | written)
