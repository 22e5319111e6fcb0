"""Swaption quotes: a row for each, or a grid with expiries down and tenors across."""

import re
from typing import Any

import numpy as np
import pandas as pd

from xlvapricing.inputs.cells import vocabulary
from xlvapricing.inputs.cells.numbers import parse_years
from xlvapricing.inputs.cells.selection import Selection
from xlvapricing.inputs.files.detect.choosing import find_one
from xlvapricing.inputs.files.detect.sheets import Sheet
from xlvapricing.inputs.files.detect.source_table import Column, SourceTable, as_number
from xlvapricing.inputs.files.detect.tables import Layout
from xlvapricing.inputs.files.detect.units import VOLS, Scale, scaled
from xlvapricing.inputs.files.layouts.keyed_quotes import keyed_swaptions
from xlvapricing.numerics.arrays import FloatArray

_VOCABULARY = vocabulary.Vocabulary(
    expiry="expiry option_expiry option_tenor option_term expiration expiry_years expiry_months "
    f"expiry_tenor option {vocabulary.MATURITY}",
    tenor="tenor swap_tenor swap_term swap_length underlying_tenor tenor_years tenor_months term swap",
    normal_vol="normal_vol normal_volatility bachelier_vol nvol bp_vol normal atm_normal_vol",
    vol="black_vol lognormal_vol black_volatility lognormal_volatility lnvol",
    quote="vol volatility implied_vol atm_vol quote value",
    price="price premium",
    strike="strike",
    weight="weight",
    shift="shift",
    frequency="frequency",
    kind="kind type",
    date=vocabulary.DATE,
    country=vocabulary.COUNTRY,
)
_SCALES = {
    "normal_vol": Scale(
        "normal vols", {"fraction": (0.0, 0.04), "percent": (0.1, 4.0), "bp": (10.0, 500.0)}
    ),
    "vol": VOLS,
}


def _years(cell: Any) -> float | None:
    return parse_years(cell) if isinstance(cell, str) else as_number(cell)


def _tenors_across(table: SourceTable) -> dict[Column, float]:
    tenors = {c: _years(c.headings[-1]) for c in table.columns if c.headings and c != table.key}
    return {column: tenor for column, tenor in tenors.items() if tenor is not None}


_LAYOUT = Layout(
    "swaption expiries, tenors and vols",
    _VOCABULARY,
    ("expiry",),
    lambda cell: _years(cell) is not None,
    lambda table: bool(table.key.role and table.all("tenor")) or len(_tenors_across(table)) > 1,
)


def _vols(table: SourceTable, columns: list[Column], values: FloatArray) -> tuple[str, FloatArray]:
    """Whether they are normal or Black's, and their values as fractions."""
    selection, column = table.selection, columns[0]
    text = " ".join([column.text, table.sheet.name, *table.title]).casefold()
    typical = float(np.nanmedian(values)) if np.isfinite(values).any() else 0.0
    shown = column.role if column.role in _SCALES else None
    if shown is None:
        if re.search(r"black|log-? ?normal", text):
            shown = "vol"
        elif re.search(r"normal|bachelier|\bbps?\b", text):
            shown = "normal_vol"
        elif column.name.casefold() == "vol" and 0.04 < typical < 1.5:
            shown = "vol"
    label = selection.settle("vols", list(_SCALES), shown)
    if label is None and typical < 0.04:
        label = "normal_vol"
        selection.note(f"vols as small as {typical:.2g} are taken as normal vols.")
    if label is None:
        raise selection.error(
            f"vols such as {typical:.4g} could be normal or Black's. Say which: "
            f"{selection.option('vols', 'normal_vol')} or {selection.option('vols', 'vol')}"
        )
    return label, scaled(values, _SCALES[label].units(table, columns, values))


def read(sheets: list[Sheet], selection: Selection) -> pd.DataFrame:
    keyed = keyed_swaptions(sheets, selection)
    if keyed is not None:
        return keyed
    table = find_one(sheets, _LAYOUT, selection).narrowed("country")
    table = table.at_one_date()[0] if table.all("date") else table
    expiries, across = table.years(table.key), _tenors_across(table)
    quotes: dict[str, FloatArray] = {}
    if len(across) > 1:
        grid = np.column_stack([table.numbers(column) for column in across])
        label, vols = _vols(table, list(across), grid.ravel())
        tenors = np.tile(list(across.values()), len(table))
        expiries, quotes[label] = np.repeat(expiries, len(across)), vols
    else:
        tenors = table.years(table.need("tenor"))
        for role in ("normal_vol", "vol", "quote"):
            if (column := table.get(role)) and not (role == "quote" and "vol" in quotes):
                label, vols = _vols(table, [column], table.numbers(column))
                quotes.setdefault(label, vols)
        if price := table.get("price"):
            quotes["price"] = table.numbers(price)
        if not quotes:
            raise table.lacks("normal_vol")
    swaptions = pd.DataFrame({"expiry": expiries, "tenor": tenors, **quotes})
    for role in ("strike", "frequency", "shift", "weight") if len(across) < 2 else ():
        if column := table.get(role):
            swaptions[role] = table.numbers(column)
    if kind := table.get("kind"):
        swaptions["kind"] = [text.lower() for text in table.texts(kind)]
    table.finish()
    if (blank := swaptions[list(quotes)].isna().all(axis=1)).any():
        selection.note(f"{blank.sum():,} swaptions with no quote are left out.")
    if blank.all():
        raise selection.error("none of its swaptions has a quote.")
    return swaptions[~blank].reset_index(drop=True)
