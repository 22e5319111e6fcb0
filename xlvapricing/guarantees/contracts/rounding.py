"""Putting rounded durations and terms back on the contract's own dates.

A ratchet, premium or withdrawal that slips past either end of the term changes the value by a jump.
Contracts end on one of their dates, so `duration` + `term` says how the figures were rounded, and
`duration` says where today is. The rules are in docs/contracts.md.
"""

from dataclasses import replace

import numpy as np

from xlvapricing.guarantees.contracts.ages import CONTRACT_AGES, keeping_issue_age
from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.terms import LONGEST_TERM, RATCHETS, WITHDRAWAL_AGES
from xlvapricing.mortality.base import OLDEST_AGE
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import BoolArray, FloatArray
from xlvapricing.numerics.times import SAME_TIME

_DAY = 1 / 365.25
_NEAR = 11 * _DAY
_LEAP_DAYS = 365.25 / 365 - 1.0
# A count of days is up to 0.75 day from its whole years, and months differ by up to three days.
_ON_ANNIVERSARY, _ON_PAYMENT_DATE = 0.9 * _DAY, 3 * _DAY
_DATED_TERMS = frozenset(
    {"premium", "withdrawal", "fee_timing", "rollup_compounding", *RATCHETS, *WITHDRAWAL_AGES}
)


def _even_period(period: FloatArray) -> FloatArray:
    """0.0833 and 0.33 stand for a twelfth and a third."""
    count = np.round(1.0 / np.maximum(period, 1e-9))
    is_rounded = (count > 1.0) & (np.abs(count * period - 1.0) < 0.011)
    return np.where(is_rounded, 1.0 / np.maximum(count, 1.0), period)


def _reach(years: FloatArray) -> FloatArray:
    """How far rounding, or a count of days over 365, can put so many years off their date."""
    return np.maximum(_NEAR, _LEAP_DAYS * years + _DAY)


def _nearest(
    time: FloatArray, periods: FloatArray, reach: FloatArray | float
) -> tuple[FloatArray, BoolArray]:
    """The date within `reach` of each time, if there is one. Of a policy's `periods`, which descend,
    the longest wins: an anniversary before a monthly date."""
    step = np.where(periods > 0.0, periods, np.nan)
    dates = np.round(time / step) * step
    near = np.abs(dates - time) <= reach
    found = np.asarray(near.any(axis=0))
    return np.where(found, dates[near.argmax(axis=0), np.arange(time.size)], time), found


def _on_dates(
    book: Book, periods: FloatArray, in_months: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The duration and the term."""
    duration = book.get("duration")
    total = duration + book.term
    end, ends_on_date = _nearest(total, periods, _reach(total))
    excess = total - end
    counts_days = (excess > 0.2 * _DAY) & (np.abs(excess - _LEAP_DAYS * end) < _DAY) & (end > 0.0)
    elapsed = duration * np.divide(end, total, out=np.ones(total.size), where=counts_days)

    monthly_or_longer = np.where(periods > 0.08, periods, 0.0)
    reach = np.where(periods % 1.0 == 0.0, _ON_ANNIVERSARY, _ON_PAYMENT_DATE)
    as_given, is_on_date = _nearest(duration, monthly_or_longer, reach)
    # A count of days is believed only without its leap days, unless it is exactly on a date and the
    # term's own leap days explain the excess.
    only_term_counts = np.abs(excess - _LEAP_DAYS * book.term) < _DAY
    is_on_date &= ~counts_days | ((np.abs(as_given - duration) < 0.2 * _DAY) & only_term_counts)
    today = np.where(is_on_date, as_given, _nearest(elapsed, monthly_or_longer, reach)[0])

    # With days to run, the last date is still to come, though the duration may seem to have passed it.
    in_last_days = ends_on_date & (end <= today + SAME_TIME) & (book.term > 0.0)
    today = np.where(in_last_days & (end >= book.term), end - book.term, today)
    exact = np.where((periods % 1.0 != 0.0).any(axis=0), in_months, duration)
    today = np.where(np.isnan(in_months), today, exact)
    return today, np.where(ends_on_date & (end > today + SAME_TIME), end - today, book.term)


def _unless_same(new: FloatArray, old: FloatArray, rows: BoolArray) -> FloatArray:
    return np.where(rows & (np.abs(new - old) > 0.1 * SAME_TIME), new, old)


def _with_changes(book: Book, terms: dict[str, FloatArray]) -> Book:
    return book.with_terms(
        {label: new for label, new in terms.items() if (new != book.get(label)).any()}
    )


def on_contract_dates(book: Book, in_months: FloatArray | None = None) -> Book:
    """With a term for the policies that are for life, rounded dates put right, and then no term beyond
    `settle_after`. `in_months` is the duration by calendar months, or NaN where it may be rounded."""
    if (for_life := np.isnan(book.term)).any():
        duration, left = (
            book.get("duration"),
            np.clip(OLDEST_AGE - book.youngest, 0.0, LONGEST_TERM),
        )
        whole = np.floor(duration + left + SAME_TIME) - duration
        book = replace(book, term=np.where(for_life, np.maximum(whole, 0.0), book.term))
    given = book
    book = _unrounded(book, np.full(len(book), np.nan) if in_months is None else in_months)
    if not book.terms.keys().isdisjoint(CONTRACT_AGES):
        book = keeping_issue_age(book, given.get("duration"))
    if "settle_after" not in book.terms:
        return book
    return replace(book, term=np.fmin(book.term, book.get("settle_after")))


def _unrounded(book: Book, in_months: FloatArray) -> Book:
    """Policies on which nothing falls due by date stay as they are."""
    if book.terms.keys().isdisjoint(_DATED_TERMS):
        return book
    ratchets = {label: _even_period(book.get(label)) for label in RATCHETS if label in book.terms}
    book = _with_changes(book, ratchets)
    paying = book.withdraws / book.get("payments")
    yearly = (book.get("premium") > 0.0) | book.chooses("rollup_compounding", "anniversary")
    charging = book.chooses("fee_timing", "arrears") / book.get("fee_frequency")
    events = np.vstack([1.0 * yearly, paying, charging, book.ratchet_periods])
    duration, dated = book.get("duration"), events.any(axis=0)
    dated |= book.chooses("fee_timing", "annual") & (np.abs(duration - np.round(duration)) < _NEAR)
    if not dated.any():
        return book
    periods = -np.sort(-np.vstack([1.0 * dated, events]), axis=0)
    today, term = _on_dates(book, periods[periods.any(axis=1)], in_months)
    changes = {"duration": _unless_same(today, duration, dated)}
    if "deferral" in book.terms:
        deferral = book.get("deferral")
        last_skipped, found = _nearest(today + deferral, paying[None], _NEAR)
        changes["deferral"] = _unless_same(
            np.maximum(last_skipped - today, 0.0), deferral, found & (deferral > _NEAR)
        )
    term = _unless_same(term, book.term, dated)
    moves = np.maximum(np.abs(term - book.term), np.abs(changes["duration"] - duration))
    if "renewal" in book.terms:
        renewal = book.get("renewal")
        whole = _nearest(_even_period(renewal), periods, _reach(renewal))[0]
        changes["renewal"] = _unless_same(whole, renewal, dated & book.has("gmab") & (whole > 0.0))
        moves = np.maximum(moves, np.abs(changes["renewal"] - renewal))
    # Months differ in length, and that is no rounding.
    moves = np.where(np.isnan(in_months) | (moves > _ON_PAYMENT_DATE + _DAY), moves / _DAY, 0.0)
    if moves.max() > 1.0:
        count = np.count_nonzero(moves > 1.0)
        note(
            f"The term, duration or renewal of {count:,} {'policy' if count == 1 else 'policies'} "
            "is taken to "
            f"be rounded, and is moved onto an anniversary or payment date, by up to {moves.max():.0f} "
            f"day{'s' if moves.max() >= 1.5 else ''}."
        )
    return replace(_with_changes(book, changes), term=term)
