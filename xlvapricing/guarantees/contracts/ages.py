"""Keeping each of a contract's dates on its right side of the contract's ages.

A book counts in years, so a life's age on a date is its age at issue plus the policy's duration then.
Months differ in length, so that can be days off, and a day decides an event.
"""

from dataclasses import replace

import numpy as np

from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.calendar import DateArray, months_on, years_between
from xlvapricing.guarantees.contracts.terms import WITHDRAWAL_AGES
from xlvapricing.guarantees.contracts.withdrawals import first_withdrawal
from xlvapricing.numerics.arrays import FloatArray

_LIMITS = ("rollup_end_age", "ratchet_end_age", "withdrawal_age")
CONTRACT_AGES = (*_LIMITS, *WITHDRAWAL_AGES)


def keeping_issue_age(book: Book, duration: FloatArray) -> Book:
    """The book's duration was `duration` before it was put on the contract's dates. A whole age was
    never exact, and stays."""
    moves = book.is_given(*CONTRACT_AGES) & (book.age % 1.0 != 0.0)
    return replace(book, age=np.maximum(book.age + (book.get("duration") - duration) * moves, 0.0))


def _on(start: DateArray, years: FloatArray) -> DateArray:
    """NaT unless those are whole months."""
    months = np.rint(12 * np.nan_to_num(years, posinf=0.0))
    dates = months_on(start, months.astype(np.int64))
    return np.where(np.abs(12 * years - months) < 1e-5, dates, np.datetime64("NaT", "D"))


def by_the_calendar(book: Book, born: DateArray, issued: DateArray) -> Book:
    """For the rows that have both dates, each age limit is put where its birthday falls among the
    policy's own dates. Their ages are exact at the first withdrawal, whose rate rests on it."""
    duration = book.get("duration")
    at_issue = book.age - duration
    limits = {}
    for label in filter(book.terms.__contains__, _LIMITS):
        reached = years_between(issued, _on(born, book.get(label)), 1)
        limits[label] = np.where(np.isnan(reached), book.get(label), at_issue + reached)
    first = duration + first_withdrawal(book.with_terms(limits))
    error = np.nan_to_num(years_between(born, _on(issued, first), 1) - (at_issue + first))
    error *= book.is_given(*WITHDRAWAL_AGES)
    moved = {label: ages + error for label, ages in limits.items()}
    return replace(book.with_terms(moved), age=np.maximum(book.age + error, 0.0))
