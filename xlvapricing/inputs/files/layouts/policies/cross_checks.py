"""Signs, in a policy file that reads well, that it is not what it seems."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from xlvapricing.inputs.cells.dates import ORDERS, date_in, written_date
from xlvapricing.inputs.cells.selection import Selection, listing
from xlvapricing.inputs.files.detect.packed_rows import column_parts
from xlvapricing.inputs.files.detect.row_kinds import cell_at, filled
from xlvapricing.inputs.files.detect.sheets import Sheet
from xlvapricing.inputs.files.detect.source_table import SourceTable, as_number
from xlvapricing.inputs.files.layouts.policies.columns import Columns
from xlvapricing.inputs.files.layouts.policies.headings import is_amount

_AS_AT = re.compile(r"(?:\bas (?:at|of)\b|valuation|stichtag).*", re.IGNORECASE)
_CURRENCY = re.compile(r"[$€£¥₹]|(?<![A-Z])(?:USD|EUR|GBP|ZAR|CHF|JPY|CAD|AUD)(?![A-Z])")
_SIGNS = {"€": "EUR", "£": "GBP", "¥": "JPY", "₹": "INR"}
_FAR_APART = 50.0


def refuse_continuation(sheets: Sequence[Sheet], table: SourceTable) -> None:
    """Policies may go on in another sheet, with no header."""
    if table.selection.peek("sheet") is not None:
        return

    def shape(row: list[object]) -> list[bool]:
        return [
            as_number(cell_at(row, column.index)) is None for column in table.columns if column.role
        ]

    first = table.rows[0]
    for sheet in (each for each in sheets if each is not table.sheet):
        top = next((row for row in sheet.rows[:20] if filled(row)), [])
        if len(filled(top)) >= 0.8 * len(filled(first)) and shape(top) == shape(first):
            raise table.selection.error(
                f"the sheet {sheet.name} seems to go on with policies, but has no header. Put them all "
                f"on one sheet, or choose: {table.selection.option('sheet', table.sheet.name)}"
            )


def refuse_hidden_totals(policies: pd.DataFrame, table: SourceTable) -> None:
    """A row whose id is a word among numbers, and whose fund is the sum of those before it."""
    if policies["id"].dtype.kind in "if":
        return
    is_word = ~policies["id"].astype(str).str.contains(r"\d").to_numpy()
    if 2 * is_word.sum() > is_word.size:
        return
    funds, start = np.nan_to_num(policies["fund"].to_numpy()), 0
    sums = np.append(0.0, np.cumsum(funds * ~is_word))
    for row in np.flatnonzero(is_word).tolist():
        runs = (sums[row] - sums[since] for since in (0, start) if row - since > 1)
        if funds[row] > 0.0 and any(abs(funds[row] - each) <= 1.0 for each in runs):
            table.problems.add_row(
                row,
                "its fund is the sum of the rows above. If it is a total, write Total as its id.",
            )
        start = row + 1


def note_sizes(policies: pd.DataFrame, selection: Selection) -> None:
    both = policies[["fund", "guarantee"]][(policies["fund"] > 0) & (policies["guarantee"] > 0)]
    ratio = (both["fund"] / both["guarantee"]).median()
    if ratio > _FAR_APART or ratio < 1 / _FAR_APART:
        selection.note(
            f"a typical fund is {ratio:.3g} times its guarantee. Check that both are the right "
            "columns, and in one unit."
        )


def note_another_date(table: SourceTable, today: str) -> None:
    """Last quarter's file, with this quarter's date, would give no other sign."""
    for said in filter(None, map(_AS_AT.search, table.title)):
        written = written_date(date_in(said[0]) or "")
        if written and today not in (str(written.date(order)) for order in ORDERS):
            table.selection.note(
                f"it says '{said.string[:60]}', but the valuation date is {today}."
            )


def note_currencies(columns: Columns) -> None:
    table, marks = columns.table, set[str]()
    for column in (c for c, entry in columns.entries.items() if is_amount(entry.label)):
        for cells in (list(column.headings), *column_parts(table.rows, column.index)):
            text = "".join([cell for cell in cells if isinstance(cell, str)])
            if text.encode().translate(None, b"0123456789., -"):  # most parts are bare numbers
                marks.update(_CURRENCY.findall(text))
    named = {_SIGNS.get(mark, mark) for mark in marks}
    if given := columns.setting.terms.shared.get("currency"):
        named |= {given} if named and len(given) == 3 else set()
    if any(name.endswith("D") for name in named):
        named.discard("$")
    if len(named) > 1:
        table.selection.note(
            f"the amounts{' and the terms' * bool(given)} name several currencies: "
            f"{listing(sorted(named))}. Nothing is converted, so their values must not be added up."
        )
