"""The `terms`, `product` and `policies` arguments."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.products import product_bits
from xlvapricing.guarantees.contracts.rounding import on_contract_dates
from xlvapricing.guarantees.contracts.terms import AGE, COUNT, GUARANTEE, TERM, TERMS
from xlvapricing.inputs.arguments.funds import holding_labels, holdings_from
from xlvapricing.inputs.cells.blocks import read_block, read_values
from xlvapricing.inputs.cells.tables import Table
from xlvapricing.inputs.cells.values import is_empty, refuse_error, to_text
from xlvapricing.inputs.lives.mortality import read_sex
from xlvapricing.mortality.base import NO_SEX
from xlvapricing.numerics.arrays import FloatArray, ObjectArray
from xlvapricing.scenarios.funds import Fund

POLICY_COLUMNS = ("id", "product", "fund", "guarantee", "term", "age", "sex", "count")


def read_terms(value: Any) -> dict[str, float]:
    values = read_values(read_block(value, "terms", TERMS), TERMS.values(), "terms")
    return {
        label: float(TERMS[label].choices.index(each) if TERMS[label].choices else each)
        for label, each in values.items()
    }


def read_product(cell: Any, where: str) -> int:
    return product_bits(to_text(cell, where), where)


def _read_id(cell: Any) -> Any:
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell


def _ids(table: Table) -> ObjectArray:
    if "id" not in table:
        return np.asarray(table.row_numbers)
    ids = table.identifiers()
    if ids.dtype == object and set(map(type, ids)) != {str}:
        ids = table.columns["id"] = np.fromiter(map(_read_id, ids), object, ids.size)

        def check(cell: Any, where: str) -> bool:
            refuse_error(cell, where)
            return is_empty(cell)

        table.problems.add(table.each("id", check, np.bool_), lambda _: "id is blank.")
        table.refuse_repeats("id", ids.astype(str))
    else:
        if ids.dtype.kind in "fO":
            blank = np.isnan(ids) if ids.dtype.kind == "f" else ids == ""
            table.problems.add(blank, lambda _: "id is blank.")
        table.refuse_repeats("id", ids)
    return ids


def book_from(table: Table, terms: Mapping[str, float], funds: Sequence[Fund] = ()) -> Book:
    """The policies, with `terms` wherever a row has no value of its own. They may hold `funds`."""
    ids = _ids(table)
    columns: dict[str, FloatArray | float] = dict(terms)
    for label in TERMS.keys() & table.columns.keys():
        columns[label] = table.numbers(TERMS[label], blank=terms.get(label, math.nan))
    book = Book(
        riders=table.each("product", read_product, np.int64),
        **holdings_from(table, funds),
        guarantee=table.numbers(GUARANTEE),
        term=table.numbers(TERM),
        age=table.numbers(AGE),
        sex=table.each("sex", read_sex, np.int64)
        if "sex" in table
        else np.full(len(table), NO_SEX),
        count=table.numbers(COUNT, blank=1.0),
        terms=columns,
        ids=ids,
        row_numbers=table.row_numbers,
    )
    table.finish([*POLICY_COLUMNS, *TERMS, *holding_labels(table, funds)], mention_unused=True)
    return on_contract_dates(book)
