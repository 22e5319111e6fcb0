"""The `yields` and `settings` of a curve fit."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from xlvapricing.errors import InputError
from xlvapricing.inputs.cells.blocks import read_block, read_values
from xlvapricing.inputs.cells.tables import Table, headings
from xlvapricing.inputs.cells.values import (
    is_empty,
    refuse_error,
    show,
    to_grid,
    to_number,
    to_value,
)
from xlvapricing.inputs.market.curves import CURVE_TERM, FREQUENCY, RATE_COLUMNS
from xlvapricing.market.smith_wilson import LONGEST_NODE, SmithWilsonCurve
from xlvapricing.market.svensson import SvenssonCurve
from xlvapricing.market.yields import Yields
from xlvapricing.notes import note
from xlvapricing.parameters import Parameter

_WEIGHT = Parameter("weight", "Multiplies the quote's squared error.", 0.0, 1e12)
_READING = (
    Parameter("rates", "What a grid of yields holds.", kind="text", choices=tuple(RATE_COLUMNS)),
    Parameter("percent", "Whether a grid's 4.25 means 4.25%.", kind="flag"),
    FREQUENCY,
)
_COVARIANCE = Parameter(
    "covariance",
    "That of least squares, or of the parameters from day to day.",
    kind="text",
    choices=("least_squares", "daily"),
)
_BAND = Parameter(
    "beta0_band",
    "How far beta0 may lie from the longest yield.",
    0.0,
    2.0,
    strict=True,
    fraction=True,
)
_SPEEDS = SvenssonCurve.PARAMETERS[4:]
FIT_SETTINGS = {
    "nelson_siegel": (*_READING, _COVARIANCE, _BAND, _SPEEDS[0]),
    "svensson": (*_READING, _COVARIANCE, _BAND, *_SPEEDS),
    "smith_wilson": (
        *_READING,
        *SmithWilsonCurve.PARAMETERS[:2],
        Parameter("last_liquid", "Longer terms are left out.", 0.0, LONGEST_NODE, strict=True),
        Parameter("convergence_term", "When the forward rate is to reach ufr.", 1.0, 500.0),
        Parameter("cra", "The credit risk adjustment: 0.001 is 10 basis points.", -0.02, 0.02),
        Parameter("va", "The volatility adjustment: 0.001 is 10 basis points.", -0.05, 0.05),
    ),
}


def read_fit_settings(value: Any, family: str) -> dict[str, Any]:
    parameters = FIT_SETTINGS[family]
    block = read_block(value, "settings", {each.label: each for each in parameters})
    return read_values(block, parameters, f"settings of {family}")


def _from_grid(value: Any, settings: Mapping[str, Any], where: str) -> pd.DataFrame:
    """Dates down the first column, and terms across the top."""
    if isinstance(value, pd.DataFrame) and not pd.api.types.is_integer_dtype(value.index):
        value = value.reset_index()
    if "rates" not in settings:
        raise InputError(
            f"{where} must be a table of term with one of {', '.join(RATE_COLUMNS)}, and date for "
            "several days. For a grid with dates down and terms across, the setting rates must say "
            "which of those it holds."
        )
    column = RATE_COLUMNS[settings["rates"]]
    (_, *heads), *rows = (row for row in to_grid(value, where) if not is_empty(row))

    def rate(cell: Any, place: str) -> float:
        if settings.get("percent") and not (isinstance(cell, str) and "%" in cell):
            cell = to_number(cell, place) / 100
        return to_value(cell, column, place)

    terms = [
        None
        if is_empty(head)
        else to_value(head, CURVE_TERM, f"{where}: the term over column {at}")
        for at, head in enumerate(heads, start=2)
    ]
    quotes = [
        (date, term, rate(cell, f"{where}, row {row}, term {term:g}: {column.label}"))
        for row, (date, *cells) in enumerate(rows, start=1)
        for term, cell in zip(terms, cells, strict=True)
        if term is not None and not is_empty(cell)
    ]
    return pd.DataFrame(quotes, columns=["date", "term", column.label])


def _day(cell: Any, where: str) -> str:
    """Dates only tell one day's rows from another's, so any way of writing them will do."""
    refuse_error(cell, where)
    if is_empty(cell) or not any(character.isdigit() for character in str(cell)):
        raise InputError(f"{where} is {show(cell)}, but it must be a date.")
    return str(cell).strip()


def read_yields(value: Any, settings: Mapping[str, Any], where: str = "yields") -> Yields:
    if "term" in headings(value, where) or is_empty(value):
        table = Table(value, where)
        if settings.get("percent") or settings.get("rates") not in (None, *table.columns):
            raise InputError(
                f"settings: rates and percent describe a grid, but {where} is a table, whose heading "
                "says what it holds. Leave them out."
            )
    else:
        table = Table(_from_grid(value, settings, where), where)
    kind = table.one_of(*RATE_COLUMNS)
    term, rate = table.numbers(CURVE_TERM), table.numbers(RATE_COLUMNS[kind], blank=math.nan)
    frequency = table.numbers(FREQUENCY, blank=float(settings.get("frequency", 1)))
    weight = table.numbers(_WEIGHT, blank=1.0)
    day = np.zeros(len(table), dtype=np.int64)
    if "date" in table:
        day = pd.factorize(table.each("date", _day, object))[0]
    table.finish(["term", "frequency", "weight", "date", kind])
    if np.isnan(rate).any():
        note(f"{np.isnan(rate).sum():,} rows of {where} are left out, as their {kind} is blank.")
    yields = Yields(kind, term, rate, frequency, weight, day)
    yields = yields.take((term > 0) & (weight > 0) & ~np.isnan(rate))
    if yields.term.size == 0:
        raise InputError(f"{where} needs a row with a term above 0, a rate and a weight above 0.")
    if kind == "discount":
        return replace(yields, kind="zero", rate=-np.log(yields.rate) / yields.term)
    return yields
