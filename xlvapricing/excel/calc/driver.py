"""Runs inside LibreOffice, in its own Python, and so imports nothing of ours.

It loads workbooks and calculates them as `office.py` asks, and passes each call of a worksheet
function back there. Messages are JSON lists whose first item says what they are. An error cell is
{"error": Calc's number}, a range is {"cells": rows, "blank_rows": how many more}, and a rectangle to
read is [sheet, left, top, right, bottom].
"""

from __future__ import annotations

import json
import math
import os
import struct
import sys
import traceback
from multiprocessing.connection import Client
from typing import Any

import uno  # type: ignore[import-not-found]
import unohelper  # type: ignore[import-not-found]
from com.sun.star.beans import PropertyValue  # type: ignore[import-not-found]
from com.sun.star.sheet import XFunctionAccess  # type: ignore[import-not-found]

_NAN = 0x7FF8 << 48  # Calc holds an error as a NaN with the error's number for its payload
_COLUMN_BASE, _SHEET_ROWS = 100_000, 1_048_576
# Calc calls no Basic from a cell without this mode. The copy that is loaded has no macros.
_LOADING = {
    "Hidden": True,
    "FilterName": "Calc MS Excel 2007 XML",
    "MacroExecutionMode": 4,  # ALWAYS_EXECUTE_NO_WARN
    "UpdateDocMode": 0,  # NO_UPDATE of links
}


def _error_value(number: int) -> float:
    return struct.unpack("d", struct.pack("Q", _NAN | number))[0]


def _cells_of(cells: Any) -> list[list[Any]]:
    def error_at(column: int, row: int) -> dict[str, int]:
        return {"error": cells.getCellByPosition(column, row).getError()}

    return [
        [error_at(column, row) if cell is None else cell for column, cell in enumerate(line)]
        for row, line in enumerate(cells.getDataArray())
    ]


def _last_used_row(sheet: Any) -> int:
    cursor = sheet.createCursor()
    cursor.gotoEndOfUsedArea(False)
    return cursor.getRangeAddress().EndRow


def _plain(value: Any, last_rows: list[int]) -> Any:
    if isinstance(value, tuple):
        return [_plain(each, last_rows) for each in value]
    if isinstance(value, float) and math.isnan(value):
        return {"error": struct.unpack("Q", struct.pack("d", value))[0] & 0xFFFF}
    if not hasattr(value, "getDataArray"):
        return value
    at = value.getRangeAddress()
    # A template's names leave thousands of rows free, and reading those is slow.
    height = at.EndRow - at.StartRow + 1
    used = max(1, min(height, last_rows[at.Sheet] - at.StartRow + 1))
    cells = _cells_of(value.getCellRangeByPosition(0, 0, at.EndColumn - at.StartColumn, used - 1))
    return {"cells": cells, "blank_rows": 0 if height == _SHEET_ROWS else height - used}


class Driver(unohelper.Base, XFunctionAccess):  # type: ignore[misc]
    def __init__(self, connection: Any, context: Any) -> None:
        self.connection, self.context = connection, context
        self.desktop = self._service("com.sun.star.frame.Desktop")
        self.document: Any = None
        self.last_rows: list[int] = []

    def _service(self, name: str) -> Any:
        return self.context.getServiceManager().createInstanceWithContext(name, self.context)

    def _exchange(self, *message: Any) -> Any:
        self.connection.send_bytes(json.dumps(message).encode())
        return json.loads(self.connection.recv_bytes())

    def callFunction(self, name: str, values: tuple[Any, ...]) -> Any:  # noqa: N802
        """Basic calls this. `values` ends with a filler, as Basic has no empty array. A call
        without a name reports a failure."""
        try:
            arguments, first = [_plain(value, self.last_rows) for value in values[:-1]], None
            if hasattr(values[0], "getRangeAddress"):
                at = values[0].getRangeAddress()
                first = [at.Sheet, at.StartRow, at.StartColumn]
            reply = self._exchange("call", name, arguments, first)
        except Exception as error:  # noqa: BLE001
            reply = self._exchange("call", "", [repr(error)], None)
        if isinstance(reply, dict):
            return _error_value(reply["error"])
        return reply[0][0] if len(reply) == len(reply[0]) == 1 else tuple(map(tuple, reply))

    def install(self, modules: dict[str, str]) -> None:
        libraries = self._service("com.sun.star.script.ApplicationScriptLibraryContainer")
        libraries.loadLibrary("Standard")
        for name, source in modules.items():
            libraries.getByName("Standard").insertByName(name, source)
        self.context.insertByName("xlvapricing", self)

    def load(self, path: str) -> None:
        self.close()
        options = tuple(PropertyValue(name, 0, value, 0) for name, value in _LOADING.items())
        url = uno.systemPathToFileUrl(path)
        self.document = self.desktop.loadComponentFromURL(url, "_blank", 0, options)
        self.document.enableAutomaticCalculation(True)
        self.last_rows = [_last_used_row(sheet) for sheet in self.document.getSheets()]

    def calculate(self) -> None:
        self.document.calculateAll()

    def read(self, rectangles: list[list[int]]) -> list[Any]:
        sheets = self.document.getSheets()
        return [
            _cells_of(sheets.getByIndex(sheet).getCellRangeByPosition(*corners))
            for sheet, *corners in rectangles
        ]

    def measure(self, sheet: int, row: int, column: int) -> list[int] | None:
        """Evaluate a cell's formula again, in a spare cell, for the rows and columns of its result.
        None if that gives an error."""
        cells = self.document.getSheets().getByIndex(sheet)
        formula = cells.getCellByPosition(column, row).getFormula()
        formula = formula[2:-1] if formula.startswith("{") else formula[1:]
        corner = (cells.getColumns().getCount() - 1, cells.getRows().getCount() - 1)
        spare = cells.getCellRangeByPosition(*corner, *corner)
        # ROWS refuses a single value.
        of_array = f"ROWS({formula})*{_COLUMN_BASE}+COLUMNS({formula})"
        spare.setArrayFormula(f"=IFERROR({of_array};IF(ISERROR({formula});0;{_COLUMN_BASE + 1}))")
        size = spare.getDataArray()[0][0]
        spare.setArrayFormula("")
        return list(divmod(int(size), _COLUMN_BASE)) if size else None

    def close(self) -> None:
        if self.document is not None:
            self.document.close(True)
            self.document = None

    def serve(self) -> None:
        reply: tuple[str, Any] = ("done", None)
        while (request := self._exchange(*reply))[0] != "quit":
            try:
                reply = ("done", getattr(self, request[0])(*request[1:]))
            except Exception:  # noqa: BLE001
                reply = ("failed", traceback.format_exc())


def main(*_: object) -> None:
    # Reading a cell that is not yet calculated calls us again, up to Calc's own depth of 400.
    sys.setrecursionlimit(5000)
    address, key = os.environ["XLVA_CALC_ADDRESS"], os.environ["XLVA_CALC_KEY"]
    with Client(address, authkey=key.encode()) as connection:
        driver = Driver(connection, uno.getComponentContext())
        try:
            driver.serve()
        finally:
            driver.close()
            driver.desktop.terminate()
