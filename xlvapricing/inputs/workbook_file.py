"""The cells of a workbook, as they were last saved."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, PasswordError

from xlvapricing.errors import InputError
from xlvapricing.inputs import limits
from xlvapricing.inputs.cells import CellError, Grid

ZIP_MARK, XLS_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

_CELL = rb'<c(?=[^>]*\sr="([A-Z]+)(\d+)")'
_FORMULA = rb"(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)"
_FILLED_CELL = re.compile(_CELL + rb"[^>]*[^/]>")
_ERROR_CELL = re.compile(_CELL + rb'[^>]*\st="e"[^>]*>' + _FORMULA + rb"?<v>([^<]*)</v>")
_UNCALCULATED = re.compile(
    _CELL + rb'(?![^>]*\st="str")[^>]*>' + _FORMULA + rb"(?:<v ?/>|<v></v>)?</c>"
)
_ROW = re.compile(rb'<row[^>]*\sr="(\d+)"')


def column_index(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters[::-1])) - 1


def parse_xml(content: bytes, where: str) -> Any:
    """The root element, with no namespaces in its tags. Entities are refused, never expanded."""
    from defusedxml import DefusedXmlException, ElementTree

    limits.refuse_beyond(len(content), limits.MOST_XML_BYTES, where, "bytes of XML")
    try:
        root = ElementTree.fromstring(content)
    except DefusedXmlException:
        raise InputError(f"{where} declares XML entities, which are not expanded.") from None
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"{where} is not well-formed XML: {error}.") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


class WorkbookFile:
    """Any format that calamine reads. Only .xlsx and .xlsm have `names`."""

    def __init__(self, content: bytes, where: str) -> None:
        self.where = where
        self.names: dict[str, str] = {}
        self._parts: dict[str, str] = {}
        with self._reading():
            if content.startswith(ZIP_MARK):
                self._archive = zipfile.ZipFile(io.BytesIO(content))
                unpacked = sum(part.file_size for part in self._archive.infolist())
                limits.refuse_beyond(unpacked, limits.MOST_UNPACKED_BYTES, where, "bytes unpacked")
                if "xl/workbook.xml" in self._archive.namelist():
                    self._read_index()
            self._workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.sheet_names: list[str] = self._workbook.sheet_names

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except PasswordError:
            raise InputError(f"{self.where} has a password. Save a copy without one.") from None
        except (
            CalamineError,
            zipfile.BadZipFile,
            zlib.error,
            LookupError,
            EOFError,
            RuntimeError,
        ) as error:
            raise InputError(
                f"{self.where} is not a workbook that can be read ({error}). If it is a zip archive, "
                "unpack it; if not, open it in Excel and save it again."
            ) from error

    def _read_index(self) -> None:
        book, relations = (
            parse_xml(self._archive.read(part), self.where)
            for part in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
        )
        targets = {each.get("Id"): each.get("Target", "") for each in relations}
        for sheet in book.iter("sheet"):
            target = targets[next((v for k, v in sheet.items() if k.endswith("}id")), None)]
            self._parts[sheet.get("name")] = target[1:] if target[:1] == "/" else f"xl/{target}"
        self.names = {
            each.attrib["name"].lower(): each.text or ""
            for each in book.iter("definedName")
            if "localSheetId" not in each.attrib
        }

    def _check_extent(self, name: str, xml: bytes) -> None:
        """calamine fills the whole rectangle, so one stray cell far away could exhaust the memory."""
        last = _ROW.match(xml, max(xml.rfind(b"<row "), 0))
        if last and int(last[1]) * 16384 <= limits.MOST_SHEET_CELLS:
            return
        if last and not re.search(rb' r="(?:[A-Z]{3}|[C-Z][A-Z])\d', xml):
            return  # under 80 columns, by at most a sheet's million rows
        cells = _FILLED_CELL.findall(xml)
        width = max((column_index(each.decode()) + 1 for each in {c for c, _ in cells}), default=0)
        extent = width * max((int(row) for _, row in cells), default=0)
        where = f"{self.where}, sheet {name}, from A1 to its last row and column,"
        limits.refuse_beyond(extent, limits.MOST_SHEET_CELLS, where, "cells")

    def rows(self, name: str) -> Grid:
        """From A1."""
        with self._reading():
            xml = self._archive.read(self._parts[name]) if name in self._parts else b""
            self._check_extent(name, xml)
            rows: Grid = self._workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
        # calamine reads these as blanks, which would pass for defaults.
        errors = _ERROR_CELL.findall(xml) if b't="e"' in xml else []
        if b"<f" in xml:
            errors += [
                (*at, b"#N/A (a formula never calculated)") for at in _UNCALCULATED.findall(xml)
            ]
        for letters, number, text in errors:
            row, column = int(number) - 1, column_index(letters.decode())
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([""] * (column + 1 - len(rows[row])))
            rows[row][column] = CellError(text.decode())
        return rows
