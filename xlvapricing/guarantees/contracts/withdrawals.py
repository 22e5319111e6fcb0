"""When withdrawals begin, and at what rate."""

import numpy as np

from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.terms import WITHDRAWAL_AGES
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.times import SAME_AGE, SAME_TIME


def first_withdrawal(book: Book) -> FloatArray:
    """In years from today: 0 or less if they have begun, and infinite if they never do."""
    duration, per_year, deferral = book.get("duration"), book.get("payments"), book.get("deferral")
    number = np.floor((duration + deferral + SAME_TIME) * per_year) + 1.0
    if "withdrawal_age" in book.terms:
        wait = book.get("withdrawal_age") - book.age
        by_age = np.maximum(np.ceil((duration + wait - SAME_AGE) * per_year), 1.0)
        number = np.where(np.isnan(wait) | (deferral > 0.0), np.fmax(number, by_age), by_age)
    takes = book.withdraws & (book.get("utilisation") > 0.0)
    return np.where(takes, number / per_year - duration, np.inf)


def withdrawal_rate(book: Book) -> FloatArray:
    """The yearly share of the guarantee that is allowed."""
    rate = book.get("withdrawal")
    if book.terms.keys().isdisjoint(WITHDRAWAL_AGES):
        return rate
    began = book.age + first_withdrawal(book) + SAME_AGE
    for label, age in WITHDRAWAL_AGES.items():
        if label in book.terms:
            rate = np.where(book.withdraws & (began >= age), book.get(label, rate), rate)
    return rate
