"""A worksheet's XML, in which only formulas and their cached values are ever changed.

The text is edited in place, because a workbook that Calc saves loses its spills and some of its look,
and XML libraries drop namespace declarations that Excel needs.
"""

import html
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any
from xml.sax.saxutils import escape

from xlsxwriter.utility import xl_cell_to_rowcol, xl_range, xl_rowcol_to_cell

from xlvapricing.inputs.cells.values import CellError

Place = tuple[int, int]
"""A row and a column, from 0."""


def _element(tag: str) -> re.Pattern[str]:
    """Its groups are the namespace prefix, the attributes and the content."""
    attributes = r"""((?:\s+[\w:]+\s*=\s*(?:"[^"]*"|'[^']*'))*)"""
    return re.compile(rf"<((?:\w+:)?){tag}{attributes}\s*(?:/>|>(.*?)</\1{tag}>)", re.DOTALL)


_DATA, _ROW, _CELL, _FORMULA, _DIMENSION = map(
    _element, ("sheetData", "row", "c", "f", "dimension")
)
_ATTRIBUTE = re.compile(r"""([\w:]+)\s*=\s*(?:"([^"]*)"|'([^']*)')""")
_HAS_VALUE = re.compile(r"<(?:\w+:)?(?:v>[^<]|is>)")
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f]|_(?=x[0-9A-Fa-f]{4}_)")


def _attributes(text: str) -> dict[str, str]:
    return {name: double or single for name, double, single in _ATTRIBUTE.findall(text)}


@dataclass(frozen=True)
class Formula:
    text: str
    attributes: dict[str, str]
    spills: bool
    size: tuple[int, int]

    @property
    def is_array(self) -> bool:
        return self.attributes.get("t") == "array"


def extent(place: Place, size: tuple[int, int]) -> Iterator[Place]:
    return ((place[0] + r, place[1] + c) for r in range(size[0]) for c in range(size[1]))


def range_text(place: Place, size: tuple[int, int]) -> str:
    return xl_range(*place, place[0] + size[0] - 1, place[1] + size[1] - 1)


class SheetXml:
    def __init__(self, xml: str) -> None:
        self._xml, self._data = xml, _DATA.search(xml)
        self._prefix = self._data[1] if self._data else ""
        self._rows: dict[int, dict[str, str]] = {}
        self._cells: dict[Place, tuple[dict[str, str], str]] = {}
        self.formulas: dict[Place, Formula] = {}
        row = -1
        for line in _ROW.finditer((self._data and self._data[3]) or ""):
            attributes = _attributes(line[2])
            row, column = int(attributes.get("r", row + 2)) - 1, -1
            self._rows[row] = attributes
            for cell in _CELL.finditer(line[3] or ""):
                attributes = _attributes(cell[2])
                column = xl_cell_to_rowcol(attributes["r"])[1] if "r" in attributes else column + 1
                self._add_cell((row, column), attributes, cell[3] or "")
        self._results = self.result_places()

    def _add_cell(self, place: Place, attributes: dict[str, str], content: str) -> None:
        self._cells[place] = attributes, content
        if found := _FORMULA.search(content):
            own, size = _attributes(found[2]), (1, 1)
            if own.get("t") in ("array", "dataTable"):
                bottom, right = xl_cell_to_rowcol(own["ref"].rpartition(":")[2])
                size = (bottom - place[0] + 1, right - place[1] + 1)
            if found[3] or "t" in own:  # Excel marks some spilled cells with an empty formula
                text = html.unescape(found[3] or "")
                self.formulas[place] = Formula(text, own, "cm" in attributes, size)

    def result_places(self) -> set[Place]:
        return {
            at for place, formula in self.formulas.items() for at in extent(place, formula.size)
        }

    def resize(self, place: Place, size: tuple[int, int]) -> bool:
        """Give an array formula another extent, unless cells are in its way."""
        formula = self.formulas[place]
        if gained := set(extent(place, size)) - set(extent(place, formula.size)):
            held = (at for at in gained - self._results if at in self._cells)
            if gained & self.result_places() or any(
                _HAS_VALUE.search(self._cells[at][1]) for at in held
            ):
                return False
        attributes = formula.attributes | {"ref": range_text(place, size)}
        self.formulas[place] = replace(formula, attributes=attributes, size=size)
        return True

    def _tag(self, name: str, attributes: Mapping[str, str], content: str) -> str:
        listed = "".join(f' {label}="{value}"' for label, value in attributes.items())
        tag = self._prefix + name
        return f"<{tag}{listed}>{content}</{tag}>" if content else f"<{tag}{listed}/>"

    def _result_cell(
        self, attributes: Mapping[str, str], formula: str, value: Any
    ) -> tuple[dict[str, str], str]:
        if isinstance(value, CellError):
            kind, text = "e", value.text
        elif isinstance(value, str):
            kind, text = "str", _UNWRITABLE.sub(lambda at: f"_x{ord(at[0]):04X}_", escape(value))
        elif attributes.get("t") == "b" and value in (0, 1):  # Calc has only numbers
            kind, text = "b", str(int(value))
        else:
            kind, text = "", "" if value is None else repr(value)
        kept = {label: each for label, each in attributes.items() if label not in ("t", "vm")}
        cached = "" if value is None else self._tag("v", {}, text)
        return kept | ({"t": kind} if kind else {}), formula + cached

    def written(self, values: Mapping[Place, Any], rewrite: Callable[[str], str] = str) -> str:
        """The XML with these results. A result that `values` lacks is wiped."""
        if self._data is None or not self.formulas:
            return self._xml
        cells = dict(self._cells)
        for place in sorted(self._results | self.result_places()):
            if place in cells:
                attributes = cells[place][0]
            else:  # a result that has grown keeps the look of its last row
                above = cells.get((place[0] - 1, place[1]), ({}, ""))[0]
                attributes = {"s": above["s"]} if "s" in above else {}
            own = self.formulas.get(place)
            formula = self._tag("f", own.attributes, escape(rewrite(own.text))) if own else ""
            cells[place] = self._result_cell(attributes, formula, values.get(place))
        lines: dict[int, list[str]] = {row: [] for row in self._rows}
        for place, (attributes, content) in sorted(cells.items()):
            placed = {"r": xl_rowcol_to_cell(*place)} | attributes
            lines.setdefault(place[0], []).append(self._tag("c", placed, content))
        rows = []
        for row, line in sorted(lines.items()):
            kept = {
                label: each for label, each in self._rows.get(row, {}).items() if label != "spans"
            }
            rows.append(self._tag("row", {"r": str(row + 1)} | kept, "".join(line)))
        whole = xl_range(0, 0, max(lines), max(column for _, column in cells))
        head = _DIMENSION.sub(
            self._tag("dimension", {"ref": whole}, ""), self._xml[: self._data.start()]
        )
        return head + self._tag("sheetData", {}, "".join(rows)) + self._xml[self._data.end() :]
