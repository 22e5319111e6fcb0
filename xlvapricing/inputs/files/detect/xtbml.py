"""The Society of Actuaries' XTbML, laid out in rows as its CSV export is."""

import re
from typing import Any

from xlvapricing.errors import InputError
from xlvapricing.inputs.cells.values import Grid
from xlvapricing.inputs.workbook.file import parse_xml
from xlvapricing.notes import note

_BY_ATTAINED_AGE = ("2360", "2361", "2362", "2363")
"""AM92, AF92, TM92 and TF92 are stored as they were printed, with q[x-1]+1 in the row of age x."""


def _text(element: Any, tag: str) -> str:
    return " ".join((element.findtext(f".//{tag}") or "").split())


def _values(table: Any, where: str) -> dict[str, dict[str, str]]:
    """By age, then by the second axis: the policy year or the calendar year."""
    values: dict[str, dict[str, str]] = {}
    for axis in table.iterfind("Values/Axis"):
        if axis.find("Axis/Axis") is not None:
            raise InputError(f"{where} has a table of three axes, which is not a life table.")
        for cell in axis.iter("Y"):
            age, column = (axis.get("t"), cell.get("t")) if axis.get("t") else (cell.get("t"), "1")
            row = values.setdefault(str(age).strip(), {})
            if str(column).strip() in row:
                raise InputError(f"{where} has two values for age {age}.")
            row[str(column).strip()] = cell.text or ""
    return values


def _by_age_at_entry(
    values: dict[str, dict[str, str]], columns: list[str]
) -> dict[str, dict[str, str]]:
    return {
        age: {
            column: values.get(str(int(age) + elapsed), {}).get(column, "")
            for elapsed, column in enumerate(columns)
        }
        for age in values
    }


def xtbml_rows(text: str, where: str) -> Grid:
    if "<XTbML" not in text and "<!ENTITY" not in text:
        raise InputError(
            f"{where} is a web page or XML, but not XTbML. Open it in Excel and save it as .xlsx."
        )
    root = parse_xml(re.sub(r"^\s*<\?xml.*?\?>", "", text).strip().encode(), where)
    rows: Grid = [
        ["Table Name:", _text(root, "TableName")],
        ["Content Type:", _text(root, "ContentType")],
    ]
    for table in root.iter("Table"):
        values = _values(table, where)
        columns = list(dict.fromkeys(column for row in values.values() for column in row))
        if len(columns) > 1 and _text(root, "TableIdentity") in _BY_ATTAINED_AGE:
            values = _by_age_at_entry(values, columns)
            note(f"{where}: its select rates are by attained age. Here age is at entry.")
        rows += [
            [],
            ["Table Description:", _text(table, "TableDescription")],
            ["Scaling Factor:", _text(table, "ScalingFactor")],
            ["AxisName:", *(_text(axis, "AxisName") for axis in table.iter("AxisDef"))],
            [],
            ["Row\\Column", *columns],
            *([age, *(row.get(column, "") for column in columns)] for age, row in values.items()),
        ]
    return rows
