"""The `terms`, `product` and `policies` arguments."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.products import product_bits
from xlvapricing.guarantees.contracts.rounding import on_contract_dates
from xlvapricing.guarantees.contracts.terms import AGE, COUNT, GUARANTEE, TERM, TERMS
from xlvapricing.inputs.arguments.funds import holding_labels, holdings_from
from xlvapricing.inputs.cells import vocabulary
from xlvapricing.inputs.cells.blocks import read_block, read_values
from xlvapricing.inputs.cells.numbers import parse_number
from xlvapricing.inputs.cells.tables import Table
from xlvapricing.inputs.cells.values import is_empty, refuse_error, to_text
from xlvapricing.inputs.lives.mortality import read_sex
from xlvapricing.mortality.base import NO_SEX
from xlvapricing.numerics.arrays import FloatArray, ObjectArray
from xlvapricing.scenarios.funds import Fund

POLICY_COLUMNS = ("id", "product", "fund", "guarantee", "term", "age", "sex", "count")
POLICY_HEADINGS = {label: label for label in TERMS} | {
    "id": "id policy_id policy_number policy_no policy contract_id contract_number contract record_id "
    "point_id policennummer vertragsnummer police poliza",
    "product": "product product_type rider guarantee_type produkt produit producto",
    "fund": "fund fund_value account_value av fondswert guthaben encours",
    "guarantee": "guarantee guaranteed_amount guarantee_amount benefit_base garantie garantiesumme garantia",
    "term": "term remaining_term term_years years_to_maturity outstanding_term "
    "restlaufzeit laufzeit maturity",
    "age": vocabulary.AGE,
    "sex": vocabulary.SEX,
    "count": "count policy_count policies number_of_policies anzahl nombre",
    "rollup": "rollup rollup_rate",
    "lapse": "lapse lapse_rate",
}
"""For each label, the headings that mean it."""
_VOCABULARY = vocabulary.Vocabulary(**POLICY_HEADINGS)


def label_meant(heading: str) -> str | None:
    """The label that a file's column with this heading is read as."""
    meaning = _VOCABULARY.meaning(heading)
    return meaning[0] if meaning else None


def _refuse_other_headings(table: Table, known: Collection[str]) -> None:
    """A file's reader renames such a column and says so. A cell shows no note, so here it is refused.

    No value rests on an id, and a life table that needs the sex asks for it.
    """
    for heading, cells in table.columns.items():
        label = None if heading in known else label_meant(heading)
        if label is None or label in table or label in ("id", "sex"):
            continue
        takes_words = label == "product" or (label in TERMS and TERMS[label].choices)
        if any(
            takes_words or not isinstance(cell, str) or parse_number(cell) is not None
            for cell in cells
            if not is_empty(cell)
        ):
            raise InputError(
                f"{table.where} has a column '{heading}', which is not one of its labels. If it "
                f"means '{label}', write that; if not, give it a name less like it."
            )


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
    known = [*POLICY_COLUMNS, *TERMS, *holding_labels(table, funds)]
    _refuse_other_headings(table, known)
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
    table.finish(known, mention_unused=True)
    return on_contract_dates(book)
