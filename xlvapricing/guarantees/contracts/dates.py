"""Regular dates for many policies at once, as flat arrays of the policy's row and the time."""

from typing import NamedTuple

import numpy as np

from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.numerics.arrays import BoolArray, FloatArray, IntArray
from xlvapricing.numerics.times import SAME_TIME


class Dates(NamedTuple):
    owner: IntArray
    time: FloatArray

    def where(self, keep: BoolArray) -> "Dates":
        return Dates(self.owner[keep], self.time[keep])

    def merged(self, others: "Dates") -> "Dates":
        """The dates of both, each once, by policy and then by time."""
        owner, time = np.append(self.owner, others.owner), np.append(self.time, others.time)
        order = np.lexsort((time, owner))
        both = Dates(owner[order], time[order])
        return both.where(np.asarray(np.diff(both, prepend=-1.0).any(axis=0)))


def regular_dates(
    origin: FloatArray, period: FloatArray | float, after: FloatArray | float, until: FloatArray
) -> Dates:
    """For each policy, the times origin + n period that lie in (after, until]; none for a period of 0."""
    step = np.where(period > 0.0, period, np.ones(origin.size))
    first = np.floor((after + SAME_TIME - origin) / step) + 1.0
    last = np.floor((until + SAME_TIME - origin) / step)
    counts = np.where(period > 0.0, np.maximum(last - first + 1.0, 0.0), 0.0).astype(np.int64)
    owner = np.repeat(np.arange(origin.size), counts)
    number = np.arange(owner.size) + (first - (np.cumsum(counts) - counts))[owner]
    time = origin[owner] + number * step[owner]
    return Dates(
        owner, np.where(time > until[owner] - SAME_TIME, until[owner], np.maximum(time, 0.0))
    )


def period_ends(origin: FloatArray, period: FloatArray | float, until: FloatArray) -> Dates:
    """Those dates after today and before `until`, and then `until` itself, in order."""
    before = regular_dates(origin, period, 0.0, until)
    before = before.where(before.time < until[before.owner])
    places = np.searchsorted(before.owner, np.arange(origin.size), side="right")
    return Dates(
        np.insert(before.owner, places, np.arange(origin.size)),
        np.insert(before.time, places, until),
    )


def previous(dates: Dates, values: FloatArray) -> FloatArray:
    """The value at each policy's date before; 0 at its first."""
    return np.where(np.diff(dates.owner, prepend=-1) != 0, 0.0, np.roll(values, 1))


def year_ends(book: Book) -> Dates:
    """The end of each year from today, or of the policy where that is sooner."""
    return period_ends(np.zeros(len(book)), 1.0, book.horizon)
