"""Terms that contradict each other, and terms that have no effect."""

from collections.abc import Iterator

import numpy as np

from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.products import BITS, product_name
from xlvapricing.guarantees.contracts.terms import (
    CHARGE_YEARS,
    DEFAULTS,
    LONGEST_TERM,
    WITHDRAWAL_AGES,
)
from xlvapricing.guarantees.contracts.withdrawals import first_withdrawal, withdrawal_rate
from xlvapricing.mortality.base import OLDEST_AGE, Mortality
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import BoolArray
from xlvapricing.rows import RowProblems

_MANY_ALIVE = 0.01
_NEED_TERMS = BITS["gmwb"] | BITS["glwb"] | BITS["gmib"] | BITS["pension"]
_ALWAYS_COUNT = frozenset({"fee", "rider_fee", "rollup", "ratchet", "lapse", "duration"})
_OF_WITHDRAWALS = ("withdrawal_age", "utilisation", "rollup_stops", *WITHDRAWAL_AGES)
_OF_DYNAMIC_LAPSES = ("lapse_threshold", "lapse_floor", "lapse_cap")


def check_book(book: Book, mortality: Mortality) -> None:
    """Refuse policies whose terms contradict each other or that `mortality` cannot serve."""
    problems, horizon = book.problems(), book.horizon
    _check_terms(book, problems)
    if "age_rating" in book.terms or "renewal" in book.terms:
        young, old = book.youngest, np.fmax(book.age, book.get("age_2")) + book.get("age_rating")
        problems.add(
            (young < 0.0) | (old > OLDEST_AGE) | (horizon > LONGEST_TERM),
            lambda row: (
                f"with age_rating and renewals, the age is {(young if young[row] < 0 else old)[row]:g} "
                f"and the term {horizon[row]:g}, but each must be from 0 to {OLDEST_AGE:g}."
            ),
        )
        problems.raise_if_any()
    if np.bitwise_or.reduce(book.riders) & _NEED_TERMS:
        _check_payouts(book, problems)
        for_life = np.maximum(OLDEST_AGE - book.youngest, horizon)
        horizon = np.where(book.has("gmib"), for_life, horizon)
    if book.life_tables is not None and not mortality.names:
        problems.add(
            (book.life_tables != "").any(axis=1),
            lambda _: (
                "it names a life_table, but mortality has only one. Stack the tables there, with "
                "their names in a column life_table."
            ),
        )
    mortality.check(book.lives, horizon, problems)
    if book.is_joint.any():
        joint = np.flatnonzero(book.is_joint)
        second = problems.among(joint, "for the second life, ")
        mortality.check(book.second_lives.take(joint), horizon[joint], second)
    problems.raise_if_any()
    if book.has("glwb").any():
        _note_lives_cut_short(book, mortality)
    if not book.terms.keys() <= _ALWAYS_COUNT or book.funds:
        _note_idle_terms(book)


def _check_terms(book: Book, problems: RowProblems) -> None:
    fee, rider_fee = book.fee, book.get("rider_fee")
    problems.add(
        rider_fee > fee + 1e-12,
        lambda row: (
            f"rider_fee is {rider_fee[row]:g}, but it is a part of the whole charge, fee, which "
            f"is {fee[row]:g}."
        ),
    )
    if book.holdings is not None:
        problems.add(
            book.holds_funds & ((book.get("equity_share") < 1.0) | (book.get("vol_target") > 0.0)),
            lambda _: (
                "its fund_ columns say what it holds, so it can have no equity_share or vol_target."
            ),
        )
    if "lapse_cap" in book.terms:
        problems.add(
            book.get("lapse_floor") > book.get("lapse_cap"),
            lambda _: "lapse_floor is above lapse_cap.",
        )
    if "rollup_cap" in book.terms:
        cap = book.get("rollup_cap")
        problems.add(
            (cap <= 10.0) & (book.guarantee > 10.0 * cap),
            lambda row: (
                f"rollup_cap is {cap[row]:g}, but it is an amount, not a multiple, and the guarantee "
                f"is {book.guarantee[row]:,.10g}. For no cap, leave it blank."
            ),
        )
    if "expense" in book.terms:
        expense = book.get("expense")
        problems.add(
            (expense > 0.0) & (expense < 0.1) & (book.fund > 1e4 * expense),
            lambda row: (
                f"expense is {expense[row]:g}, but it is a yearly amount, not a share of the fund."
            ),
        )
    if "rollup_base" in book.terms:
        problems.add(
            (book.guarantee == 0.0) & (book.get("rollup_base") > 0.0),
            lambda _: "it has a rollup_base, but its guarantee is 0.",
        )
    # An export writes 0 for "none", which would here be a baby, or stop all growth.
    for label in book.terms.keys() & ("age_2", "rollup_end_age", "ratchet_end_age"):
        problems.add(
            book.get(label) == 0.0,
            lambda _, label=label: f"{label} is 0. For none, leave it blank.",  # type: ignore[misc]
        )


def _check_payouts(book: Book, problems: RowProblems) -> None:
    pension, unpaid = book.has("pension"), withdrawal_rate(book) == 0.0
    by_age = book.is_given(*WITHDRAWAL_AGES) & book.withdraws
    began = book.age + first_withdrawal(book)
    problems.add(
        (book.withdraws | pension) & unpaid & ~by_age,
        lambda row: (
            f"a {product_name(book.riders[row])} needs the term withdrawal: the share of the "
            "guarantee that it pays each year."
        ),
    )
    problems.add(
        unpaid & by_age,
        lambda row: (
            f"its withdrawals begin at age {began[row]:.4g}, for which it has no rate. Give a later "
            "withdrawal_age, or withdrawal as the rate below the first age."
        ),
    )
    problems.add(
        book.has("gmib") & np.isnan(book.get("annuity_rate")),
        lambda _: "a gmib needs the term annuity_rate: the yearly annuity for 1 of guarantee.",
    )
    if not pension.any():
        return
    problems.add(
        pension & ((book.get("premium") > 0.0) | book.has_dynamic_lapses),
        lambda _: "a pension has a single premium and no dynamic_lapse: set both terms to 0.",
    )
    problems.add(
        pension & ~np.isnan(book.get("settle_after")),
        lambda _: "a pension pays for life, so it can have no settle_after.",
    )
    problems.add(
        pension & (book.is_whole_contract | book.chooses("fee_base", "guarantee")),
        lambda _: "a pension earns no fees, so it can have no scope or fee_base.",
    )


def _conditions(book: Book) -> Iterator[tuple[tuple[str, ...], str, BoolArray]]:
    """Labels, what they need, and the rows that have it."""
    yield ("fee_frequency",), "fee_timing is arrears", book.fee_periods > 0.0
    yield ("rebalances",), "there is a vol_target", book.get("vol_target") > 0.0
    yield ("bond_term",), "no fund_ column is filled", ~book.holds_funds
    yield ("expense", "expense_inflation"), "scope is contract", book.is_whole_contract
    yield (
        CHARGE_YEARS,
        "scope is contract or there is a gmsb",
        book.is_whole_contract | book.has("gmsb"),
    )
    yield ("rollup_base",), "the roll-up is simple", book.chooses("rollup_compounding", "simple")
    yield ("sex_2",), "there is an age_2", book.is_joint
    yield _OF_DYNAMIC_LAPSES, "there is a dynamic_lapse", book.has_dynamic_lapses
    yield _OF_WITHDRAWALS, "there is a gmwb or glwb", book.withdraws
    yield (
        ("withdrawal_reduces", "ends_when_empty"),
        "a gmwb or glwb has another rider beside it",
        book.withdraws & (book.is_sum | (book.get("premium") > 0.0)),
    )


def _note_idle_terms(book: Book) -> None:
    for labels, needs, applies in _conditions(book):
        for label in filter(book.terms.__contains__, labels):
            values = book.get(label)
            if (~np.isnan(values) & (values != DEFAULTS[label]))[~applies].any():
                note(f"{label} has no effect on some policies: it counts only where {needs}.")
                break
    if book.funds and ((book.fund == 0.0) & (book.get("premium") > 0.0)).any():
        note(
            "A policy with premiums and an empty fund puts them into the first index. To choose, give "
            "it token amounts in the funds that they should go to."
        )


def _note_lives_cut_short(book: Book, mortality: Mortality) -> None:
    rows = np.flatnonzero(book.has("glwb"))
    alive = np.exp(-book.cumulative_mortality(mortality, rows, book.horizon[rows]))
    if alive.max() > _MANY_ALIVE:
        # No figures: each part of a book, and each stress, would add a note of its own.
        note(
            f"A glwb stops paying at its term, when over {_MANY_ALIVE:.0%} of such lives are still "
            "alive. Those years hold most of its claims, so its net liability may even have the "
            "wrong sign. If it pays for life, leave term blank."
        )
