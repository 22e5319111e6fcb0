"""The policies as they were read, against the policies that have a value."""

from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from xlvapricing.errors import NumericalError
from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.terms import COUNT, FUND, GUARANTEE
from xlvapricing.inputs.arguments.funds import HOLDING
from xlvapricing.inputs.cells.tables import Table
from xlvapricing.inputs.cells.values import is_empty, to_grid
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.reserving.job import Reserve


@dataclass(frozen=True)
class Totals:
    rows: int
    policies: float
    funds: float
    guarantees: float

    @classmethod
    def of(cls, count: FloatArray, fund: FloatArray, guarantee: FloatArray) -> "Totals":
        return cls(count.size, *(float(np.sum(count * each)) for each in (1.0, fund, guarantee)))

    def describe(self) -> str:
        return (
            f"{self.rows:,} rows, {round(self.policies, 2):,.12g} policies, funds {self.funds:,.0f}, "
            f"guarantees {self.guarantees:,.0f}"
        )


@dataclass(frozen=True)
class Reconciliation:
    passed_over: int
    """Lines among or below the policies that are not blank, but were not read as policies."""
    read: Totals
    valued: Totals

    @property
    def difference(self) -> Totals:
        return Totals(
            *(a - b for a, b in zip(astuple(self.read), astuple(self.valued), strict=True))
        )

    @property
    def agrees(self) -> bool:
        return np.allclose(astuple(self.read), astuple(self.valued), rtol=1e-12, atol=0.0)

    def describe_read(self) -> str:
        lines = f"{self.passed_over:,} other line{'s' * (self.passed_over != 1)} passed over"
        return self.read.describe() + (f"; {lines}" if self.passed_over else "")


def _passed_over(source: Any, table: Table) -> int:
    if isinstance(source, pd.DataFrame):
        return int(source.attrs.get("passed_over", 0))
    unread = sum(not is_empty(row) for row in to_grid(source, "policies")) - 1 - len(table)
    if unread:
        note(f"Rows of policies with cells only under blank headings are passed over: {unread:,}.")
    return unread


def _funds_read(table: Table, book: Book) -> FloatArray:
    labels = {HOLDING + fund.name for fund in book.funds}
    held = np.sum(
        [table.numbers(replace(FUND, label=label), blank=0.0) for label in labels], axis=0
    )
    return np.where(held > 0.0, held, table.numbers(FUND, blank=0.0))


def reconcile(source: Any, table: Table, reserve: Reserve) -> Reconciliation:
    """`source` is the range or the file's table, and `table` the same by column."""
    book, has_value = reserve.inputs.book, np.flatnonzero(np.isfinite(reserve.valuation.net))
    found = Reconciliation(
        _passed_over(source, table),
        Totals.of(
            table.numbers(COUNT, blank=1.0), _funds_read(table, book), table.numbers(GUARANTEE)
        ),
        Totals.of(book.count[has_value], book.fund[has_value], book.guarantee[has_value]),
    )
    if not found.agrees:
        raise NumericalError(
            f"What was read ({found.read.describe()}) is not what was valued "
            f"({found.valued.describe()}). That is a fault in xlvapricing, so no report is written."
        )
    return found
