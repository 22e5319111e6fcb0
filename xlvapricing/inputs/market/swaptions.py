"""The `swaptions` argument, and the model block that holds a Hull-White short rate."""

import math
from typing import Any

import numpy as np
import pandas as pd

from xlvapricing.errors import InputError
from xlvapricing.inputs.arguments.models import MODEL_LABELS, read_model_values
from xlvapricing.inputs.cells.blocks import read_block, read_values
from xlvapricing.inputs.cells.tables import Table, headings
from xlvapricing.inputs.cells.values import (
    is_empty,
    is_range,
    only_cell,
    to_choice,
    to_grid,
    to_label,
)
from xlvapricing.market.curves import rate_parameter
from xlvapricing.market.swaptions import SwaptionQuotes, Swaptions
from xlvapricing.models.registry import MODELS
from xlvapricing.notes import note
from xlvapricing.parameters import Parameter

EXPIRY = Parameter("expiry", "Years to the option's expiry, when the swap starts.", 0.0, 100.0)
TENOR = Parameter("tenor", "The swap's length, in years.", 0.0, 100.0, strict=True)
FIXED_RATE = rate_parameter("strike", "The swap's fixed rate; blank for at the money.")
FREQUENCY = Parameter("frequency", "Fixed payments a year; 1 if left out.", 1, 12, kind="whole")

_SIDES = {"payer": True, "receiver": False}
_QUOTED_EXPIRY = Parameter("expiry", EXPIRY.help, 0.0, EXPIRY.high, strict=True)
_QUOTES = (
    Parameter("normal_vol", "Bachelier's vol: 0.007 is 70 basis points.", 0.0, 0.1, fraction=True),
    Parameter("vol", "Black's vol.", 0.0, 5.0, fraction=True),
    Parameter("price", "The price, for a notional of 1.", 0.0, 10.0),
)
_SHIFT = Parameter("shift", "What Black's vol adds to the swap rate.", 0.0, 0.2, fraction=True)
_WEIGHT = Parameter("weight", "Multiplies the quote's squared error.", 0.0, 1e12)
_KINDS = [each.label for each in _QUOTES]
_LABELS = ("expiry", "tenor", "strike", "kind", "frequency", "shift", "weight", *_KINDS)


def read_side(cell: Any, where: str) -> bool:
    """True for a payer, which a blank is."""
    return is_empty(cell) or _SIDES[to_choice(cell, where, _SIDES)]


def _from_grid(value: Any, where: str) -> pd.DataFrame:
    """Expiries down and tenors across. The corner says what the figures are."""
    (corner, *tenors), *rows = (row for row in to_grid(value, where) if not is_empty(row))
    quotes = [
        (expiry, tenor, cell)
        for expiry, *cells in rows
        for tenor, cell in zip(tenors, cells, strict=True)
        if not is_empty(cell)
    ]
    return pd.DataFrame(quotes, columns=["expiry", "tenor", to_label(corner)], dtype=object)


def read_swaptions(value: Any, where: str = "swaptions") -> SwaptionQuotes:
    labels = headings(value, where)
    is_grid = bool(labels) and labels[0] in _KINDS and not {"expiry", "tenor"} & set(labels)
    table = Table(_from_grid(value, where) if is_grid else value, where)
    if not ("expiry" in table and "tenor" in table and any(kind in table for kind in _KINDS)):
        raise InputError(
            f"{where} must be a table of expiry, tenor, and normal_vol, vol or price; or a grid with "
            "expiries down, tenors across, and one of those three words in its corner. Its first "
            f"row has: {', '.join(list(table.columns)[:20])}."
        )
    swaptions = Swaptions(
        table.numbers(_QUOTED_EXPIRY),
        table.numbers(TENOR),
        table.numbers(FIXED_RATE, blank=math.nan),
        table.each("kind", read_side, np.bool_) if "kind" in table else np.full(len(table), True),
        table.numbers(FREQUENCY, blank=1.0),
    )
    normal_vol, vol, price = (table.numbers(each, blank=math.nan) for each in _QUOTES)
    table.problems.add(
        (np.array([normal_vol, vol, price]) > 0).sum(axis=0) > 1,
        lambda _: "it has more than one of normal_vol, vol and price. Keep one.",
    )
    shift, weight = table.numbers(_SHIFT, blank=0.0), table.numbers(_WEIGHT, blank=1.0)
    table.finish(_LABELS)
    if 0 < np.nan_to_num(vol).max() < 0.025:
        note(f"{where}: vol is read as Black's, and is very low. For normal vols write normal_vol.")
    return SwaptionQuotes(swaptions, normal_vol, vol, shift, price, weight)


def read_rate_model(value: Any, where: str = "model") -> dict[str, Any]:
    """A block, which need not be complete, of a model that has lambda and eta."""
    if is_range(only_cell(value)):
        block = read_block(value, where, MODEL_LABELS)
        if "model" not in block:
            return read_values(block, MODELS["hhw"].PARAMETERS, where)
    family, values = read_model_values(value, where)
    suitable = [name for name, f in MODELS.items() if any(p.label == "eta" for p in f.PARAMETERS)]
    if family.name not in suitable:
        raise InputError(
            f"{where} is {family.name}, which has no Hull-White short rate. Use {' or '.join(suitable)}"
            ", or a block of just lambda and eta."
        )
    return {"model": family.name, **values}


def read_short_rate(value: Any, where: str = "model") -> tuple[float, float]:
    """lambda and eta."""
    block = read_rate_model(value, where)
    missing = [label for label in ("lambda", "eta") if label not in block]
    if missing:
        raise InputError(f"{where} needs a value for {' and '.join(missing)}.")
    return block["lambda"], block["eta"]
