"""Market data that is not of the valuation date."""

import datetime
from typing import Any

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.inputs.cells.dates import date_columns
from xlvapricing.inputs.cells.tables import Table, has_rows, headings
from xlvapricing.inputs.market.quotes import MATURITY
from xlvapricing.notes import collect_notes, note

DAYS_APART = 7
"""A long weekend and a holiday fit within it."""


def _date_of(value: Any) -> datetime.date | None:
    """A file's reader records it. In cells, a chain's expiries and maturities show it."""
    if stated := getattr(value, "attrs", {}).get("date"):
        return datetime.date.fromisoformat(stated)
    if not has_rows(value) or not {"expiry", "maturity"} <= set(headings(value, "quotes")):
        return None
    try:
        with collect_notes():
            table = Table(value, "quotes")
            expiry = date_columns(table, ["expiry"])["expiry"]
            days = np.rint(365 * table.numbers(MATURITY, blank=0.0)).astype("timedelta64[D]")
    except InputError:  # nothing else reads that column
        return None
    dates = np.sort((expiry - days)[~np.isnat(expiry)])
    return dates[dates.size // 2].item() if dates.size else None


def note_if_stale(value: Any, what: str, today: datetime.date | None) -> None:
    dated = _date_of(value) if today else None
    if today and dated and abs((dated - today).days) > DAYS_APART:
        note(
            f"The valuation date is {today}, but {dated} is the date of {what}, "
            f"{abs((dated - today).days):,} days {'later' if dated > today else 'earlier'}."
        )
