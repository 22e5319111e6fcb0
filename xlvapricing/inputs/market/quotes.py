"""The `quotes` argument: a table of options, or a grid of vols."""

import math
from typing import Any

import numpy as np
import pandas as pd

from xlvapricing.errors import InputError
from xlvapricing.inputs.cells.tables import Table, headings
from xlvapricing.inputs.cells.values import is_empty, to_choice, to_grid, to_value
from xlvapricing.market.quotes import Quotes
from xlvapricing.parameters import Parameter

KINDS = {"call": True, "put": False, "c": True, "p": False}
SPOT = Parameter("spot", "Today's level of the index.", 0.0, 1e15, strict=True)
STRIKE = Parameter("strike", "The strike.", 0.0, 1e18)
MATURITY = Parameter("maturity", "Years to expiry.", 0.0, 130.0)
MONEYNESS = Parameter(
    "moneyness", "The strike over the spot.", 0.0, 20.0, strict=True, fraction=True
)

_QUOTED_MATURITY = Parameter("maturity", "Years to expiry; an expired one is dropped.", -1.0, 130.0)
_VOL = Parameter("vol", "Black's implied vol.", 0.0, 4.0, fraction=True)
_OPTIONAL = (
    *(Parameter(label, "A price.", 0.0, 1e18) for label in ("price", "bid", "ask")),
    Parameter("forward", "The forward to that maturity.", 0.0, 1e18, strict=True),
    Parameter("weight", "Multiplies the quote's squared error.", 0.0, 1e12),
)
_LABELS = ("maturity", "strike", "moneyness", "vol", "kind", *(each.label for each in _OPTIONAL))


def read_kind(cell: Any, where: str) -> bool:
    """True for a call."""
    return KINDS[to_choice(cell, where, KINDS)]


def _from_grid(value: Any, where: str) -> pd.DataFrame:
    """Strikes down and maturities across. A corner that says moneyness makes the strikes that."""
    if isinstance(value, pd.DataFrame) and not isinstance(value.index, pd.RangeIndex):
        value = value.reset_index(names=value.index.name or "strike")
    grid = [row for row in to_grid(value, where) if not is_empty(row)]
    if len(grid) < 2 or len(grid[0]) < 2:
        raise InputError(
            f"{where} must be a table of maturity, strike and vol (or kind and price), or a grid of "
            "vols with strikes down and maturities across."
        )
    (corner, *maturities), *rows = grid
    side = "moneyness" if "moneyness" in str(corner).lower() else "strike"
    quotes = [
        (
            to_value(maturity, MATURITY, f"{where}: the maturity over column {column}"),
            to_value(
                strike, MONEYNESS if side == "moneyness" else STRIKE, f"{where}, row {row}: {side}"
            ),
            to_value(vol, _VOL, f"{where}, row {row}, column {column}: vol"),
        )
        for row, (strike, *vols) in enumerate(rows, start=1)
        for column, (maturity, vol) in enumerate(zip(maturities, vols, strict=True), start=1)
        if not is_empty(vol)
    ]
    return pd.DataFrame(quotes, columns=["maturity", side, "vol"])


def read_quotes(value: Any, where: str = "quotes") -> Quotes:
    is_table = len(set(_LABELS) & set(headings(value, where))) > 1
    table = Table(value if is_table else _from_grid(value, where), where)
    if not {"strike", "moneyness"} & table.columns.keys():
        table.one_of("strike", "moneyness")
    if not ("vol" in table or "price" in table or ("bid" in table and "ask" in table)):
        raise InputError(f"{where} needs a column vol, or price, or both bid and ask.")
    strike, moneyness, vol, price, bid, ask, forward, weight = (
        table.numbers(each, blank=math.nan) for each in (STRIKE, MONEYNESS, _VOL, *_OPTIONAL)
    )
    table.problems.add(np.isnan(strike) & np.isnan(moneyness), lambda _: "the strike is blank.")
    side = np.full(len(table), math.nan)
    if "kind" in table:
        side = table.each(
            "kind", lambda cell, name: math.nan if is_empty(cell) else read_kind(cell, name), float
        )
    table.problems.add(
        np.isnan(side) & np.isnan(vol) & ~(np.isnan(price) & np.isnan(bid)),
        lambda _: "a price needs a kind: call or put.",
    )
    maturity = table.numbers(_QUOTED_MATURITY)
    table.finish([*_LABELS, "expiry", "spot"])
    return Quotes(maturity, strike, moneyness, side, vol, price, bid, ask, forward, weight)
