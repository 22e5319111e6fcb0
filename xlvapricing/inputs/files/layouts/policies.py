"""Policy files: our own table under any usual headings, or a layout that is mapped to our products."""

import re
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from xlvapricing.guarantees.contracts.terms import TERMS
from xlvapricing.inputs.arguments.funds import HOLDING, OWN_FEE
from xlvapricing.inputs.arguments.policies import book_from
from xlvapricing.inputs.arguments.policy_labels import POLICY_COLUMNS, POLICY_HEADINGS
from xlvapricing.inputs.arguments.terms import GivenTerms
from xlvapricing.inputs.cells import vocabulary
from xlvapricing.inputs.cells.selection import Selection
from xlvapricing.inputs.cells.tables import Table
from xlvapricing.inputs.cells.values import CellError, show, to_label
from xlvapricing.inputs.files.detect.choosing import find_one
from xlvapricing.inputs.files.detect.sheets import Sheet
from xlvapricing.inputs.files.detect.source_table import (
    Column,
    SourceTable,
    as_number,
    as_text,
    has_percent_sign,
)
from xlvapricing.inputs.files.detect.tables import Layout
from xlvapricing.inputs.files.detect.units import scaled, stated_units
from xlvapricing.inputs.files.layouts import control_totals, gan_valdez, model_points
from xlvapricing.notes import collect_notes
from xlvapricing.output import FORMULA_STARTS
from xlvapricing.scenarios.funds import Fund

_WHOLE = re.compile(r"(0|[1-9][0-9]{0,14})(\.0)?")
_VOCABULARY = vocabulary.Vocabulary(
    **POLICY_HEADINGS, **gan_valdez.HEADINGS, **model_points.HEADINGS
)
_LAYOUT = Layout(
    "policies",
    _VOCABULARY,
    ("fund", "guarantee", "gb_amount", "sum_assured", "age", "product"),
    lambda cell: as_number(cell) is not None,
    lambda table: len(table.all(*_VOCABULARY.roles)) > 2,
    bare=False,
    every_row=True,
    particulars=(
        ("product", "spec"),
        ("age", "birth_date", "age_at_entry"),
        ("term", "maturity_date", "policy_term"),
        ("sex", "id"),  # a product's averages have all the others
    ),
)


def _ids(table: SourceTable) -> NDArray[Any]:
    """Whole numbers if all are written as such; else text, so that 007 stays 007."""
    column = table.get("id")
    if column is None:
        return np.arange(1, len(table) + 1)
    if all(_WHOLE.fullmatch(as_text(cell)) for cell in table.each_cell(column)):
        return np.fromiter(map(float, table.each_cell(column)), np.float64).astype(np.int64)
    texts = table.texts(column)
    return np.array(
        [t[1:] if t[:1] == "'" and t[1:].startswith(FORMULA_STARTS) else t for t in texts], object
    )


def _words(table: SourceTable, column: Column) -> NDArray[Any]:
    texts = table.texts(column)
    if column.role == "sex":
        sexes = {text: vocabulary.SEXES.get(vocabulary.squash(text), "") for text in set(texts)}
        return np.array(
            [{"male": "M", "female": "F"}.get(sexes[text], text) for text in texts], object
        )
    tidy = {
        text: re.sub(r"\s*\+\s*", "+", text.lower()) if text[:1] != "#" else text
        for text in set(texts)
    }
    return np.array([tidy[text] for text in texts], object)


def _values(table: SourceTable, column: Column, label: str) -> NDArray[Any]:
    if label in ("product", "sex") or (label in TERMS and TERMS[label].choices):
        return _words(table, column)
    in_years = label in ("term", "duration")
    values = table.years(column, needed=False) if in_years else table.numbers(column)
    # A publisher's mark for "none" would here turn into a default.
    unread = np.isnan(values) & ~table.problems.wrong(len(table))
    if unread.any():
        unread[unread] = [
            isinstance(cell, CellError) or as_text(cell) not in ("", "-", "–", "—")
            for cell in compress(table.each_cell(column), unread.tolist())
        ]
    table.problems.add(
        unread,
        lambda row: f"{column.name} is {show(table.cell(row, column))}, but it must be a number.",
    )
    units = stated_units(column.name)
    if units and label in TERMS and TERMS[label].fraction:
        signed = np.fromiter(map(has_percent_sign, table.each_cell(column)), np.bool_)
        if signed.any():
            table.problems.add(
                ~signed & (np.nan_to_num(values) != 0.0),
                lambda row: (
                    f"{column.name} is {show(table.cell(row, column))}, with no % sign, but others "
                    "have one. Write all alike."
                ),
            )
            return values
        if not table.sheet.separator and np.nanmax(values, initial=0.0) <= TERMS[label].high:
            raise table.selection.error(
                f"{column.name} is headed as {units}, but its values could be fractions that a sheet "
                f"shows so. Give fractions, under the heading {label}."
            )
        table.selection.note(f"{column.name} is read as {units}.")
        return scaled(values, units)
    if re.search(r"['’(\s]000|thousand|million|\((k|m|mn|bn)\)", column.name.casefold()):
        raise table.selection.error(
            f"{column.name} is headed as thousands or millions. Give whole amounts."
        )
    return values


def _holdings(table: SourceTable, columns: dict[str, Any], used: list[Column]) -> list[str]:
    """Adds the columns of single funds to `columns` and `used`, and returns the labels of all such.

    Beside a fund that they do not add up to, they may be codes, and are kept only if that is asked for.
    """
    found = {
        label: column
        for column in table.columns
        if (label := to_label(column.name)).startswith((HOLDING, OWN_FEE))
        and column not in used
        and any(as_number(cell) is not None for cell in table.each_cell(column))
    }
    wanted = table.selection.settle("funds", gan_valdez.FUND_CHOICES)
    if found:
        values = {label: _values(table, column, label) for label, column in found.items()}
        total = np.nansum([v for label, v in values.items() if label.startswith(HOLDING)], axis=0)
        stated = columns.setdefault("fund", total) if np.ndim(total) else np.nan
        if wanted == "keep" or (wanted is None and np.isclose(total, stated, rtol=1e-3).any()):
            columns |= values
        if wanted or values.keys() <= columns.keys():
            used += found.values()
    return [label for label in columns if label.startswith((HOLDING, OWN_FEE))]


def read(sheets: list[Sheet], selection: Selection) -> pd.DataFrame:
    table = find_one(sheets, _LAYOUT, selection)
    columns: dict[str, Any] = {"id": _ids(table)}
    used = table.all("id")[:1]
    for layout in (gan_valdez, model_points):
        if layout.recognises(table):
            mapped, sources = layout.policies(table)
            columns |= mapped
            used += sources
    for label in dict.fromkeys([*POLICY_COLUMNS[1:], *TERMS]):
        column = table.get(label)
        if column is not None and column not in used:
            columns[label] = _values(table, column, label)
            used.append(column)
            if vocabulary.squash(column.name) != vocabulary.squash(label):
                selection.note(f"{column.name} is read as {label}.")
    held = _holdings(table, columns, used)
    for label in ("product", "fund", "guarantee", "term", "age"):
        if label not in columns:
            raise table.lacks(label)
    policies = pd.DataFrame(
        {
            label: columns[label]
            for label in dict.fromkeys([*POLICY_COLUMNS, *TERMS, *held])
            if label in columns
        }
    )

    # The checks are those of the cells, so that one message has every bad row of either kind.
    unused = [column.name for column in table.columns if column not in used]
    empty = (policies.isna() | (policies == "")).all(axis=1).to_numpy()
    if empty.any():  # a table of cells would pass over such a row
        table.problems.add(empty, lambda _: "none of a policy's columns is filled in.")
        table.finish()
    checked = Table(policies, selection.where)
    checked.refuse_near_misses([to_label(name) for name in unused], [*POLICY_COLUMNS, *TERMS])
    checked.problems = table.problems.for_other_rows()
    names = [label.removeprefix(HOLDING) for label in held if label.startswith(HOLDING)]
    with collect_notes():  # what the funds hold is not known here, and a run reads the table again
        book_from(checked, GivenTerms(), [Fund((1.0,), name) for name in names])
    table.finish()
    if unused:
        selection.note(f"these columns are not used: {', '.join(unused)}.")
    lines = control_totals.lines_passed_over(table)
    control_totals.check_total(table, lines)
    policies.attrs["passed_over"] = len(lines)
    return policies
