"""A backtest's histories of curves and of surfaces: the usual tables, with a date column."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from xlvapricing.errors import InputError
from xlvapricing.hedging.backtest.past_markets import DAYS_IN_YEAR, Dated, Item
from xlvapricing.inputs.cells.tables import Table, headings
from xlvapricing.inputs.cells.values import is_empty, is_range, only_cell
from xlvapricing.inputs.market.curves import read_curve
from xlvapricing.inputs.market.history import read_dates
from xlvapricing.inputs.market.quotes import read_quotes
from xlvapricing.market.curves import Curve
from xlvapricing.market.quotes import Quotes
from xlvapricing.notes import note
from xlvapricing.parameters import Parameter

_FLAT = ("rate", "rate_annual")
_DAYS = Parameter("days", "Calendar days to expiry.", 0.0, 47_450.0)


def _read_one(
    read: Callable[[Any, str], Item],
    columns: Mapping[str, NDArray[Any]],
    starts: Sequence[int],
    names: Sequence[str],
    place: int,
) -> Item:
    rows = slice(starts[place], starts[place + 1])
    return read(
        pd.DataFrame({label: cells[rows] for label, cells in columns.items()}), names[place]
    )


def _read_flat(label: str, rows: pd.DataFrame, where: str) -> Curve:
    if rows[label].nunique() > 1:
        raise InputError(f"{where} has {len(rows)} rates. Keep one, or add a column term.")
    return read_curve({label: rows[label].iloc[0]}, where)


def _by_date(table: Table, needed: str | None, read: Callable[[Any, str], Item]) -> Dated[Item]:
    """Rows with a blank in the column `needed`, such as holidays, are left out."""
    dates = read_dates(table)
    table.finish()
    rows = np.argsort(dates, kind="stable")
    if needed is not None:
        rows = rows[[not is_empty(cell) for cell in table.cells(needed)[rows]]]
        if rows.size < len(table):
            note(
                f"{len(table) - rows.size:,} rows of {table.where} have no {needed}, and are left out."
            )
    if not rows.size:
        raise InputError(f"{table.where} has no {needed} in any row.")
    days, starts = np.unique(dates[rows], return_index=True)
    columns = {label: table.cells(label)[rows] for label in table.columns if label != "date"}
    names = [f"{table.where} on {day}" for day in days]
    return Dated(table.where, days, partial(_read_one, read, columns, [*starts, rows.size], names))


def read_curves(value: Any, where: str = "curve") -> Curve | Dated[Curve]:
    """Any curve; or a table of `date` with a flat rate, or with the columns of a curve's table."""
    if not is_range(only_cell(value)) or "date" not in headings(value, where):
        return read_curve(value, where)
    table = Table(value, where)
    if "term" in table:
        return _by_date(table, table.one_of("zero", "zero_annual", "discount", "par"), read_curve)
    label = table.one_of(*_FLAT)
    return _by_date(table, label, partial(_read_flat, label))


def read_surfaces(value: Any, where: str = "surfaces") -> Dated[Quotes]:
    """`days` may stand for `maturity`, and `implied_vol` for `vol`."""
    table = Table(value, where)
    if table.one_of("maturity", "days") == "days":
        table.columns["maturity"] = table.numbers(_DAYS) / DAYS_IN_YEAR
        del table.columns["days"]
    if "implied_vol" in table:
        table.columns["vol"] = table.columns.pop(table.one_of("vol", "implied_vol"))
    return _by_date(table, None, read_quotes)
