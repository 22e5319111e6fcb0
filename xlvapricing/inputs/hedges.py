"""The `liability` and `instruments` arguments."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from xlvapricing.guarantees.book import Book
from xlvapricing.hedging.instruments import KINDS, Instrument
from xlvapricing.hedging.liabilities import WrittenOptions
from xlvapricing.inputs.cells import to_choice
from xlvapricing.inputs.policies import book_from
from xlvapricing.inputs.quotes import MATURITY, MONEYNESS, STRIKE, read_kind
from xlvapricing.inputs.tables import Table
from xlvapricing.parameters import Parameter

_UNITS = Parameter("units", "How many are written.", -1e18, 1e18)
_COLUMNS = (
    STRIKE,
    MONEYNESS,
    replace(MATURITY, strict=True),
    *(Parameter(label, "", -1e18, 1e18) for label in ("bid", "ask", "lower", "upper")),
)
_MOST_INSTRUMENTS = 500


def liability_from(table: Table, terms: Mapping[str, float]) -> Book | WrittenOptions:
    if table.one_of("product", "kind") == "product":
        return book_from(table, terms)
    options = WrittenOptions(
        table.each("kind", read_kind, np.bool_),
        table.numbers(STRIKE),
        table.numbers(MATURITY),
        table.numbers(_UNITS, blank=1.0),
    )
    table.finish(["kind", "strike", "maturity", "units"], mention_unused=True)
    return options


def read_instruments(value: Any, where: str = "instruments") -> tuple[Instrument, ...]:
    table = Table(value, where)
    kinds = table.each("kind", partial(to_choice, choices=KINDS), object)
    columns = {each.label: table.numbers(each, blank=math.nan) for each in _COLUMNS}
    table.problems.add(
        np.arange(len(table)) == _MOST_INSTRUMENTS,
        lambda _: f"a hedge takes at most {_MOST_INSTRUMENTS} instruments.",
    )
    table.finish(["kind", "units", "price", "cost", *columns], mention_unused=True)
    instruments = tuple(
        Instrument(kind, **{label: float(values[row]) for label, values in columns.items()})
        for row, kind in enumerate(kinds)
    )
    for row, each in enumerate(instruments):
        if KINDS[each.kind].needs_strike and math.isnan(each.strike_at(1.0)):
            table.problems.add_row(row, f"a {each.kind} needs a strike or a moneyness.")
        if KINDS[each.kind].needs_maturity and math.isnan(each.maturity):
            table.problems.add_row(row, f"a {each.kind} needs a maturity.")
        if math.isnan(each.bid) != math.isnan(each.ask) or each.bid > each.ask:
            table.problems.add_row(
                row, "give both bid and ask, with the bid no higher, or neither."
            )
    table.finish()
    return instruments
