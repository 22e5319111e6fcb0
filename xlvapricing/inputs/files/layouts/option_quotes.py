"""Option quotes: a chain with calls beside puts, a row for each quote, or a grid of vols."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from xlvapricing.inputs.cells import vocabulary
from xlvapricing.inputs.cells.dates import is_date
from xlvapricing.inputs.cells.numbers import parse_number, parse_years
from xlvapricing.inputs.cells.selection import Selection
from xlvapricing.inputs.cells.values import show
from xlvapricing.inputs.files.detect.choosing import find_one
from xlvapricing.inputs.files.detect.sheets import Sheet
from xlvapricing.inputs.files.detect.source_table import Column, SourceTable, as_number
from xlvapricing.inputs.files.detect.tables import Layout
from xlvapricing.inputs.files.detect.units import VOLS, scaled
from xlvapricing.inputs.files.layouts.quote_dates import valuation_date
from xlvapricing.inputs.files.layouts.vol_grids import from_grid, strikes_down

_COLUMNS = (
    "maturity",
    "strike",
    "moneyness",
    "expiry",
    "kind",
    "price",
    "bid",
    "ask",
    "vol",
    "forward",
    "spot",
    "weight",
)
_KINDS = {
    **dict.fromkeys(("c", "call", "calls", "ce", "kauf", "achat"), "call"),
    **dict.fromkeys(("p", "put", "puts", "pe", "verkauf", "vente"), "put"),
}
_QUOTED = {
    "bid": "bid bid_price best_bid geld geldkurs",
    "ask": "ask ask_price offer best_offer best_ask brief briefkurs",
    "price": "price mid mid_price premium option_price settlement_price settle "
    "preis prix precio last last_price",
    "vol": "iv implied_vol implied_volatility impl_vol impl_volatility ivol "
    "implizite_volatilitat volatilite_implicite volatility volatilitat volatilite volatilidad vol",
}
_VOCABULARY = vocabulary.Vocabulary(
    strike="strike strike_price strikes k exercise_price basispreis ausubungspreis prix_d_exercice "
    "precio_de_ejercicio strike_maturity strike_expiry strike_term",
    moneyness="moneyness k_s moneyness_maturity",
    maturity=f"{vocabulary.YEARS} {vocabulary.MATURITY} term tenor expiry_years days dte days_to_expiry "
    "days_to_expiration days_to_maturity maturity_days months",
    expiry="expiry expiration_date expiry_date expiration exdate maturity_date "
    "expire_date verfall verfallstag",
    kind="kind type option_type call_put put_call cp cp_flag right typ",
    forward="forward forward_price fwd",
    spot="spot spot_price underlying_price underlying_last index_level underlying_close",
    weight="weight",
    table="underlying_symbol ticker",
    date=vocabulary.DATE,
    **{
        role: " ".join(
            f"{side}{name}" for name in names.split() for side in ("", "call_", "put_", "c_", "p_")
        )
        + "".join(f" {name}_{side}" for name in names.split() for side in ("call", "put"))
        for role, names in _QUOTED.items()
    },
)
_HIGHEST_VOL = 4.0


def _accepts(table: SourceTable) -> bool:
    if table.key.role in ("strike", "moneyness"):
        return len(table.columns) > 1
    # With no heading to go by, it must be a grid whose strikes rise or fall down its left side.
    steps = np.diff([as_number(cell) or 0.0 for cell in table.cells(table.key)])
    in_order = bool((steps > 0).all() or (steps < 0).all())
    is_grid = table.key.role is None and len(table.columns) > 2 and not table.all(*_QUOTED)
    return in_order and is_grid and table.key == table.columns[0]


_LAYOUT = Layout(
    "strikes with prices or vols",
    _VOCABULARY,
    ("strike", "moneyness"),
    lambda cell: as_number(cell) is not None,
    _accepts,
)


def _side_named(text: str) -> str | None:
    found = vocabulary.words(text)
    sides = {_KINDS[word] for word in found if word in _KINDS}
    sides |= {side for side in ("call", "put") if found and found[0].startswith(side)}
    return sides.pop() if len(sides) == 1 else None


def _sides(table: SourceTable) -> dict[str | None, SourceTable]:
    """The table as the calls and as the puts see it, where it has them side by side."""
    sides: dict[Column, str | None] = {}
    latest = None
    for column in table.columns:
        own = _side_named(column.name)
        latest = own if own and column.role is None else latest
        if column.role in _QUOTED:
            sides[column] = own or next(filter(None, map(_side_named, column.groups)), latest)
    if table.all("kind") or not any(sides.values()):
        if (
            len(table.all("bid")) == 2
            and table.all("bid")[0].index < table.key.index < table.all("bid")[1].index
        ):
            table.selection.note(
                "the quotes left of the strike are taken as calls, and those right of it as puts."
            )
            sides = {
                column: "call" if column.index < table.key.index else "put" for column in sides
            }
        else:
            return {None: table}
    views: dict[str | None, SourceTable] = {}
    for side in ("call", "put"):
        if side in sides.values():
            views[side] = replace(
                table, columns=[c for c in table.columns if sides.get(c) in (side, None)]
            )
            views[side].problems = table.problems
    return views


def _quotes_of(table: SourceTable, side: str | None) -> dict[str, Any]:
    columns = {role: column for role in _QUOTED if (column := table.get(role))}
    if "bid" in columns and "ask" in columns:
        if "price" in columns and vocabulary.squash(columns["price"].name) != "price":
            del columns["price"]  # a last trade may be days old
        vol = columns.get("vol")
        if vol and vocabulary.squash(vol.name) == "vol":
            values = table.numbers(vol)
            if (np.nan_to_num(values) % 1 == 0).all() and not table.has_percent_signs(vol):
                table.selection.note(
                    f"{vol.name} holds whole numbers, so it is taken as the volume."
                )
                del columns["vol"]
    quotes: dict[str, Any] = {role: table.numbers(column) for role, column in columns.items()}
    if "vol" in quotes:
        quotes["vol"] = scaled(quotes["vol"], VOLS.units(table, [columns["vol"]], quotes["vol"]))
    if kind := table.get("kind"):
        cells = table.texts(kind)
        quotes["kind"] = [_KINDS.get(cell.casefold()) for cell in cells]
        wrong = np.array([bool(cell) and cell.casefold() not in _KINDS for cell in cells])
        table.problems.add(
            wrong, lambda row: f"{kind.name} is {show(cells[row])}, not call or put."
        )
    elif side:
        quotes["kind"] = side
    return quotes


def _spot_in_title(table: SourceTable) -> float | None:
    """After a word such as Last; or alone after the index's name, as in Cboe's older files."""
    rows = table.sheet.rows[: table.row_numbers[0] - 2]
    for row in rows:
        cells = [str(cell).strip() for cell in row if str(cell).strip()]
        found = re.search(
            r"(?i)\b(?:last|spot|underlying price|index level)\b[:=\s|]*(\d[\d.,' ]*)",
            "|".join(cells),
        )
        if found and (spot := parse_number(found[1].rstrip("., "))):
            return spot
        if (
            len(cells) > 1
            and re.search(r"(?i)^\^|index\)?$", cells[0])
            and (spot := parse_number(cells[1]))
        ):
            return spot
    return None


def _maturities(table: SourceTable, date: str | None) -> tuple[dict[str, Any], str | None]:
    maturity, expiry = table.get("maturity"), table.get("expiry")

    def holds_dates(column: Column) -> bool:
        cells = table.cells(column)[:20]
        dates = [
            c for c in cells if is_date(c) and (column.role == "expiry" or as_number(c) is None)
        ]
        return len(dates) >= sum(
            parse_years(str(cell)) is not None for cell in cells if cell not in dates
        )

    if maturity and holds_dates(maturity):
        maturity, expiry = None, maturity
    elif expiry and not holds_dates(expiry):
        maturity, expiry = maturity or expiry, None
    columns: dict[str, Any] = {}
    if expiry:
        ends = table.dates(expiry, years_ahead=70)
        columns["expiry"] = ends.astype(str)
    if maturity:
        columns["maturity"] = table.years(maturity)
    elif expiry:
        date = valuation_date(table, date)
        columns["maturity"] = (ends - np.datetime64(date)).astype(np.float64) / 365
    else:
        raise table.lacks("maturity")
    return columns, date


def read(sheets: list[Sheet], selection: Selection) -> pd.DataFrame:
    table = find_one(
        [strikes_down(sheet, _VOCABULARY) for sheet in sheets], _LAYOUT, selection
    ).narrowed("table")
    table, date = table.at_one_date() if table.all("date") else (table, None)
    if not table.all(*_QUOTED):
        quotes = from_grid(table)
    else:
        shared, date = _maturities(table, date)
        for role in ("strike", "moneyness", "forward", "spot", "weight"):
            if column := table.get(role):
                shared[role] = table.numbers(column)
        parts = [
            pd.DataFrame(shared | _quotes_of(view, side)) for side, view in _sides(table).items()
        ]
        quotes = pd.concat(parts).sort_index(kind="stable")
    table.finish()
    if quotes[[label for label in _QUOTED if label in quotes]].isna().all(axis=None):
        raise selection.error("none of its options has a price or a vol.")
    if "moneyness" in quotes and quotes["moneyness"].median() > 20:
        selection.note("moneyness is read as percent.")
        quotes["moneyness"] = scaled(quotes["moneyness"].to_numpy(), "percent")
    if "spot" not in quotes and (spot := _spot_in_title(table)):
        quotes["spot"] = spot
    if "spot" in quotes:
        spots = quotes["spot"].dropna()
        if spots.nunique() > 1:
            selection.note(
                f"the spot runs from {spots.min():g} to {spots.max():g}, and its median is taken."
            )
        quotes = quotes.assign(spot=spots.median()) if len(spots) else quotes.drop(columns="spot")
    if (expired := quotes["maturity"] <= 0).all():
        raise selection.error(f"all its options had expired by {date or 'the day of its quotes'}.")
    if expired.any():
        selection.note(f"{expired.sum():,} quotes that have expired are left out.")
        quotes = quotes[~expired].copy()
    if {"vol", "bid"} <= set(quotes) and (
        wild := (quotes["vol"] > _HIGHEST_VOL) | (quotes["vol"] < 0)
    ).any():
        selection.note(
            f"{wild.sum():,} vols outside 0 to {_HIGHEST_VOL:.0%} are blanked; their prices are kept."
        )
        quotes["vol"] = quotes["vol"].mask(wild, math.nan)
    quotes = quotes[[label for label in _COLUMNS if label in quotes]].reset_index(drop=True)
    quotes.attrs["date"] = date
    return quotes
