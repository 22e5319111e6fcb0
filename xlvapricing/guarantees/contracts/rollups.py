"""How a guarantee grows, and when it stops."""

import numpy as np

from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.withdrawals import first_withdrawal
from xlvapricing.numerics.arrays import BoolArray, FloatArray, IntArray
from xlvapricing.numerics.times import SAME_AGE

_TINY = 1e-100


class Rollups:
    """Those of a book. A `rider` is named, as each may have its own."""

    def __init__(self, book: Book) -> None:
        self._book = book
        self.stepped = book.chooses("rollup_compounding", "anniversary")
        self.simple = book.chooses("rollup_compounding", "simple")
        self.cap = book.get("rollup_cap", np.full(len(book), np.inf))
        self.until = np.full(len(book), np.inf)
        """When the roll-up stops, by age or by withdrawals."""
        if "rollup_end_age" in book.terms:
            by_age = book.get("rollup_end_age") - book.age + SAME_AGE * self.stepped
            self.until = np.fmin(self.until, by_age).clip(0.0)
        if (stops := book.chooses("rollup_stops", "withdrawal")).any():
            begin = np.where(stops, first_withdrawal(book), np.inf)
            self.until = np.minimum(self.until, begin).clip(0.0)

    @property
    def by_amount(self) -> BoolArray:
        """The rows whose growth is no fixed factor, so that it depends on what else changes G."""
        return np.asarray(self.simple | (self.cap < np.inf))

    @property
    def is_plain(self) -> BoolArray:
        """Compound, and without end."""
        return np.asarray(~self.by_amount & (self.until == np.inf))

    def rate(self, rider: str) -> FloatArray:
        return self._book.get(f"{rider}_rollup", self._book.get("rollup"))

    def growth(self, rider: str) -> FloatArray:
        """The log of what a year of compounding multiplies the guarantee by."""
        rate = self.rate(rider)
        return np.where(
            self._book.chooses("rollup_compounding", "continuous"), rate, np.log1p(rate)
        )

    def base(self, rider: str) -> FloatArray:
        """What a simple roll-up is a share of."""
        book = self._book
        grown = np.maximum(1.0 + self.rate(rider) * book.get("duration"), 1e-9)
        return book.get("rollup_base", book.guarantee_of(rider) / grown)

    def years(self, rows: IntArray, time: FloatArray) -> FloatArray:
        """The years of roll-up that have been credited by each `time`."""
        if self.until.min() < np.inf:
            time = np.minimum(time, self.until[rows])
        if not self.stepped.any():
            return time
        passed = self._book.dates_passed(np.ones(rows.size), rows, time)
        return np.where(self.stepped[rows], passed, time)

    def _limits(self, rider: str) -> tuple[FloatArray, FloatArray]:
        """As shares of today's guarantee: a year's simple growth, and the most that it can reach."""
        guarantee = np.maximum(self._book.guarantee_of(rider), _TINY)
        return self.rate(rider) * self.base(rider) / guarantee, np.maximum(
            self.cap / guarantee, 1.0
        )

    def log_growth(self, rider: str, rows: IntArray, time: FloatArray) -> FloatArray:
        """Of a guarantee that nothing but the roll-up changes."""
        years, (yearly, most) = self.years(rows, time), self._limits(rider)
        simple = np.log(np.maximum(1.0 + yearly[rows] * years, _TINY))
        grown = np.where(self.simple[rows], simple, self.growth(rider)[rows] * years)
        return np.minimum(grown, np.log(most)[rows])

    def end(self, rider: str) -> FloatArray:
        """When such a guarantee stops changing smoothly; infinite if never."""
        (yearly, most), growth = self._limits(rider), self.growth(rider)
        with np.errstate(divide="ignore", invalid="ignore"):
            simple = np.where(yearly > 0.0, most - 1.0, 1.0) / np.abs(yearly)
            compound = np.where(growth > 0.0, np.log(most) / growth, np.inf)
        stop = np.minimum(np.where(self.simple, simple, compound), self.until)
        return np.where(self.stepped, np.inf, stop)
