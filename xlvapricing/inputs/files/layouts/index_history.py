"""The history of an index, or of any one series by date."""

import numpy as np
import pandas as pd

from xlvapricing.inputs.cells import vocabulary
from xlvapricing.inputs.cells.dates import is_date
from xlvapricing.inputs.cells.selection import Selection, listing
from xlvapricing.inputs.files.detect.choosing import find_one
from xlvapricing.inputs.files.detect.sheets import Sheet
from xlvapricing.inputs.files.detect.source_table import Column, SourceTable
from xlvapricing.inputs.files.detect.tables import Layout

_VOCABULARY = vocabulary.Vocabulary(
    date=f"{vocabulary.DATE} time period",
    close="adj_close adjusted_close close closing_price close_price close_last "
    "px_last schlusskurs schluss cloture cierre chiusura fechamento slotkoers "
    " last last_price zuletzt dernier ultimo "
    "price kurs cours precio prix level index_level index value nav obs_value",
    other="open high low volume vol change eroffnung hoch tief volumen ouverture apertura",
    table="symbol ticker",
    **vocabulary.DATE_PARTS,
)


def _is_key(cell: object) -> bool:
    return is_date(cell) or str(cell).strip().removesuffix(".0").isdecimal()


def _accepts(table: SourceTable) -> bool:
    if table.key.role in ("year", "month", "day") and table.all("year") and table.all("month"):
        return True
    return any(is_date(cell) for cell in table.cells(table.key)[:3]) and len(table.columns) > 1


_LAYOUT = Layout(
    "dates and closing prices", _VOCABULARY, ("date", "year", "day", "month"), _is_key, _accepts
)


def _close(table: SourceTable) -> Column:
    selection = table.selection
    numeric = [
        c for c in table.all("close", "other", None) if c != table.key and table.is_numeric(c)
    ]
    named = selection.find("column", [column.name for column in numeric])
    if named is not None:
        return numeric[named]
    if close := table.get("close"):
        for other in table.all("close"):
            if table.cells(other) != table.cells(close):
                selection.note(
                    f"{close.name} is read, not {other.name}. "
                    f"For that: {selection.option('column', repr(other.name))}"
                )
        return close
    unknown = [column for column in numeric if column.role is None]
    if not unknown:
        raise table.lacks("close")
    return unknown[selection.choose("column", [column.name for column in unknown])]


def read(sheets: list[Sheet], selection: Selection) -> pd.DataFrame:
    table = find_one(sheets, _LAYOUT, selection).narrowed("table")
    in_parts = table.key.role != "date" and table.all("year") and table.all("month")
    dates = table.dates_from_parts() if in_parts else table.dates(table.key)
    closes = table.numbers(_close(table))
    history = pd.DataFrame({"date": dates.astype(str), "close": closes})
    missing, repeated = np.isnan(closes), history.duplicated().to_numpy()
    clashing = history["date"].where(~missing & ~repeated).duplicated().to_numpy()
    table.problems.add(
        clashing & ~missing & ~repeated & ~np.isnat(dates),
        lambda row: f"{dates[row]} is in an earlier row too, with another close.",
    )
    table.finish()
    if missing.all():
        raise selection.error("none of its dates has a close.")
    for rows, what in ((missing, "have no value"), (repeated & ~missing, "repeat another")):
        if rows.any():
            numbers = table.row_numbers[rows]
            selection.note(f"{rows.sum():,} rows that {what} are left out: {listing(numbers)}.")
    return history[~missing & ~repeated].sort_values("date", ignore_index=True)
