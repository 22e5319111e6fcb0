"""The Society of Actuaries' library of tables, from the copy that the package pymort holds."""

import html
import itertools
import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from xlvapricing.errors import InputError
from xlvapricing.inputs.cells.values import is_blank, refuse_error, show, to_number

_SCALE = "Projection Scale"
_DEATH_RATES = re.compile(r"Mortality|CSO|Group Life|Life Table")
_ALIASES = {
    "SA85-90": 995,
    "SA85-90 Light": 993,
    "SA85-90 Heavy": 994,
    "SA56-62": 209,
    "A1949-52": 257,
    "AF92": 2361,
    "TM92": 2362,
    "TF92": 2363,
}
"""What actuaries call tables that the library names otherwise."""
_MOST_LISTED = 8


class Entry(NamedTuple):
    id: int
    name: str
    kind: str


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", text.casefold())


@cache
def _folder() -> Path:
    found = find_spec("pymort")
    if found is None or found.origin is None:
        raise InputError(
            'Published tables come from the package pymort. Run: pip install "xlvapricing[tables]"'
        )
    return Path(found.origin).parent / "table_xml"


def _entry(path: Path) -> Entry:
    """From the head of the file: parsing all 70 MB for their names would take a minute."""
    with path.open(encoding="utf-8-sig") as file:
        head = file.read(4096)
        head += "" if "</TableName>" in head else file.read()
    name, kind = (
        " ".join(html.unescape(re.findall(f"<{tag}[^>]*>([^<]*)", head)[0]).split())
        for tag in ("TableName", "ContentType")
    )
    return Entry(int(path.stem[1:]), name, kind)


def _is_usable(entry: Entry) -> bool:
    return entry.kind == _SCALE or bool(_DEATH_RATES.search(entry.kind))


@cache
def _catalogue() -> list[Entry]:
    return sorted(filter(_is_usable, map(_entry, _folder().glob("t*.xml"))))


def search_tables(text: str) -> list[Entry]:
    """The life tables and improvement scales whose names have every word of `text`."""
    wanted = set(_words(text))
    aliases = {number: alias for alias, number in _ALIASES.items()}
    return [
        entry
        for entry in _catalogue()
        if wanted <= set(_words(f"{entry.name} {aliases.get(entry.id, '')}"))
    ]


def _by_id(number: float) -> Entry:
    path = _folder() / f"t{number:.0f}.xml"
    if not 0 < number < 1e6 or number != round(number) or not path.is_file():
        raise InputError(f"No published table has the id {number:g}. LIFE_TABLES lists them.")
    entry = _entry(path)
    if not _is_usable(entry):
        raise InputError(f"Table {entry.id}, {entry.name}, is of {entry.kind}, not of death rates.")
    return entry


def find_table(cell: Any) -> Entry:
    """By its id, its name, or words that only its name has."""
    refuse_error(cell, "name")
    if (
        isinstance(cell, bool)
        or is_blank(cell)
        or not isinstance(cell, str | int | float | np.number)
    ):
        raise InputError(f"name is {show(cell)}, but it must be one table's name or id.")
    if not isinstance(cell, str) or cell.strip().isdecimal():
        return _by_id(cell if isinstance(cell, float) else to_number(cell, "name"))
    words = _words(cell)
    for alias, number in _ALIASES.items():
        if words == _words(alias):
            return _by_id(number)
    found = search_tables(cell) if words else []
    found = [entry for entry in found if _words(entry.name) == words] or found
    if not found:
        raise InputError(
            f"No published table is named {show(cell)}. Look for it with LIFE_TABLES and fewer words."
        )
    if len(found) > 1:
        listed = "; ".join(f"{entry.id}: {entry.name}" for entry in found[:_MOST_LISTED])
        more = "; ... (LIFE_TABLES lists them all)" * (len(found) > _MOST_LISTED)
        raise InputError(f"{len(found)} tables match {show(cell)}. Give an id: {listed}{more}.")
    return found[0]


class _Part(NamedTuple):
    description: str
    axes: list[str]
    """In lower case."""
    grid: pd.DataFrame


def _parts(entry: Entry) -> list[_Part]:
    """By our own reader of XTbML: pymort's relies on what pandas has deprecated."""
    from xlvapricing.inputs.files.detect.xtbml import xtbml_rows

    text = (_folder() / f"t{entry.id}.xml").read_text(encoding="utf-8-sig")
    rows = xtbml_rows(text, f"Table {entry.id}")
    groups = [list(lines) for filled, lines in itertools.groupby(rows, bool) if filled]
    parts: list[_Part] = []
    for about, (header, *lines) in zip(groups[1::2], groups[2::2], strict=True):
        facts = {name: values for name, *values in about}
        values = [[float(cell.strip() or "nan") for cell in line[1:]] for line in lines]
        grid = pd.DataFrame(values, [int(line[0]) for line in lines], header[1:])
        axes = [name.lower() for name in facts["AxisName:"]]
        if (
            parts and len(header) == 2
        ):  # ultimate rates may name the one duration that they start at
            axes = axes[:1]
        parts.append(_Part(facts["Table Description:"][0], axes, grid.dropna(how="all")))
    return parts


def _unpadded(rates: "pd.Series[float]") -> "pd.Series[float]":
    """Some tables fill the ages after their last with zeros."""
    return rates[(rates > 0.0)[::-1].cummax()[::-1]]


def _select_and_ultimate(select: pd.DataFrame, ultimate: pd.DataFrame) -> pd.DataFrame:
    columns = {"q": _unpadded(ultimate.iloc[:, 0])}
    for elapsed, label in enumerate(sorted(select.columns, key=int)):
        columns[f"q_{elapsed + 1}"] = _unpadded(select[label].dropna())
    return pd.DataFrame(columns)


def _one_part(entry: Entry, part: _Part) -> pd.DataFrame:
    values = part.grid.iloc[:, 0]
    if part.axes == ["age"] and entry.kind == _SCALE:
        return values.to_frame("improvement")
    if part.axes == ["age"]:
        counts = values.max() > 1 and values.is_monotonic_decreasing
        return values.to_frame("lx") if counts else _unpadded(values).to_frame("q")
    if part.axes == ["age", "year"] and entry.kind == _SCALE:
        return part.grid
    raise InputError(
        f"Table {entry.id}, {entry.name}, is by {' and '.join(part.axes)}, which is neither an "
        "ultimate table, nor a select one with its ultimate rates, nor an improvement scale."
    )


def published_table(entry: Entry, part: int | None) -> pd.DataFrame:
    """`age`, and the columns that a life table or an improvement scale has. NaN where one has none."""
    parts = _parts(entry)
    if part is not None and part > len(parts):
        raise InputError(f"part is {part}, but table {entry.id} has {len(parts)}.")
    # One table spells it "duation".
    is_select = [[name[:2] for name in each.axes] for each in parts] == [["ag", "du"], ["ag"]]
    if part is None and is_select:
        table = _select_and_ultimate(parts[0].grid, parts[1].grid)
    elif part is None and len(parts) > 1:
        listed = "; ".join(
            f"{number}: {each.description[:90]}"
            for number, each in enumerate(parts[:_MOST_LISTED], start=1)
        )
        raise InputError(f"Table {entry.id} has {len(parts)} parts. Give part: {listed}.")
    else:
        table = _one_part(entry, parts[(part or 1) - 1])
    return table.sort_index().rename_axis("age").reset_index()
