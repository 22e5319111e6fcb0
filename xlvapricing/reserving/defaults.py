"""The terms that nobody gave, among those that can move a reserve by several per cent."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.products import RIDERS
from xlvapricing.guarantees.contracts.rollups import Rollups
from xlvapricing.guarantees.contracts.terms import (
    CHARGE_YEARS,
    COUNT,
    LAPSE_YEARS,
    TERM,
    TERMS,
    WITHDRAWAL_AGES,
)
from xlvapricing.numerics.arrays import BoolArray

Blanks = Callable[[str], BoolArray]
"""The rows for which nobody gave that label. A book cannot tell, as its reading fills some in."""


@dataclass(frozen=True)
class Default:
    term: str
    default: float | str
    """The value taken, or the label of what stands in for it."""
    meaning: str
    rows: int

    def describe(self, of_rows: int) -> str:
        value = self.default if isinstance(self.default, str) else f"{self.default:g}"
        rows = "" if self.rows == of_rows else f", in {self.rows:,} of {of_rows:,} rows"
        return f"{self.term} = {value} ({self.meaning}{rows})"


LABELS = {**TERMS, "count": COUNT, "term": TERM}
ANY_POLICY = ("rider_fee", "fee", "lapse", "rollup", "ratchet", "equity_share", "count")
"""Those that are material for a plain policy of any product."""
_STAND_INS = {
    "fee": "rider_fee",
    "withdrawal_balance": "guarantee",
    "term": "none",
    "withdrawal_age": "none",
    "rollup_base": "the guarantee at issue",
}


def _material(book: Book, is_blank: Blanks) -> Iterator[tuple[str, str, BoolArray]]:
    """Each label, what its default means, and the rows whose value it bears on."""
    every, pension = np.ones(len(book), dtype=np.bool_), book.has("pension")
    shared = {"rollup": ~every, "ratchet": ~every}
    grows, steps_up, rollups = ~every, ~every, Rollups(book)
    for rider in (each.name for each in RIDERS if each.name != "pension"):
        if (has := book.has(rider)).any():
            shared = {k: rows | has & is_blank(f"{rider}_{k}") for k, rows in shared.items()}
            grows |= has & (rollups.rate(rider) != 0.0)
            steps_up |= has & (book.ratchet_of(rider) > 0.0)
    by_year = ~every
    for label in book.terms.keys() & LAPSE_YEARS:
        by_year |= ~is_blank(label)
    withdraws, pays_in = book.withdraws, book.get("premium") > 0.0
    is_mixed = (book.get("equity_share") < 1.0) | (book.get("vol_target") > 0.0)
    is_dated = steps_up | by_year | withdraws | pays_in | ~book.chooses("fee_timing", "continuous")
    is_dated |= grows & book.chooses("rollup_compounding", "anniversary")
    unsplit = ~book.holds_funds & (not book.funds)

    is_old, by_age = book.get("duration") > 0.0, book.is_given(*WITHDRAWAL_AGES)
    is_dated |= book.is_given(*CHARGE_YEARS) | grows & rollups.simple

    yield "term", "the policy is for life", every
    yield "rider_fee", "the guarantee earns nothing", ~pension
    yield "fee", "the fund pays no other charge", every
    yield (
        "fee_base",
        "the rider fee is a share of the fund",
        (withdraws | book.has("gmib")) & (book.get("rider_fee") > 0.0),
    )
    yield "expense", "the contract costs nothing to run", book.is_whole_contract
    yield "lapse", "nobody surrenders", ~by_year
    yield "lapse", "nobody surrenders in a year with no rate of its own", by_year
    yield "dynamic_lapse", "lapses ignore the fund", ~pension & ((book.get("lapse") > 0) | by_year)
    yield "rollup", "the guarantee does not grow", shared["rollup"]
    yield "rollup_compounding", "the roll-up is a yearly effective rate", grows
    yield "rollup_base", "what a simple roll-up is a share of", grows & rollups.simple & is_old
    yield "rollup_stops", "it goes on during withdrawals", grows & withdraws
    yield "ratchet", "no step-ups", shared["ratchet"]
    yield (
        "equity_share",
        "the whole fund is in the index",
        (book.get("vol_target") == 0.0) & unsplit,
    )
    yield "rebalances", "a managed fund is rebalanced weekly", book.get("vol_target") > 0.0
    yield "fee_frequency", "fees are taken yearly", book.chooses("fee_timing", "arrears")
    yield "bond_term", "the rest of the fund is cash", is_mixed
    yield "duration", "policy years count from today", is_dated
    yield "deferral", "withdrawals start at once", withdraws & is_blank("withdrawal_age") | pension
    waits = (by_age | grows & book.chooses("rollup_stops", "withdrawal")) & (
        book.get("deferral") == 0.0
    )
    yield "withdrawal_age", "withdrawals have not begun yet", withdraws & is_old & waits
    yield "utilisation", "all that is allowed is withdrawn", withdraws
    yield "withdrawal_reduces", "other guarantees fall by the amount", withdraws & book.is_sum
    yield "withdrawal_balance", "nothing is withdrawn yet", book.has("gmwb")
    yield "renewal", "a gmab ends at its term", book.has("gmab")
    yield "renewals", "a gmab renews once", book.has("gmab") & (book.get("renewal") > 0.0)
    yield "premium_guarantee", "premiums are guaranteed in full", pays_in
    yield "count", "a row is one policy, unless a column count says more", every


def material_defaults(book: Book, is_blank: Blanks) -> list[Default]:
    return [
        Default(label, _STAND_INS.get(label, LABELS[label].default), meaning, rows)
        for label, meaning, bears in _material(book, is_blank)
        if (rows := int(np.count_nonzero(bears & is_blank(label))))
    ]
