"""Quoted yields, of one day or of many, and the same quotes as a curve gives them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xlvapricing.market.curves import Curve, coupon_dates
from xlvapricing.numerics.arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True)
class Yields:
    """Vectors of one length. Terms are positive, and discount factors have become zero rates."""

    kind: str
    """zero, zero_annual or par."""
    term: FloatArray
    rate: FloatArray
    frequency: FloatArray
    weight: FloatArray
    day: IntArray
    """Rows of one date share a number."""

    def take(self, rows: BoolArray | IntArray) -> "Yields":
        names = ("term", "rate", "frequency", "weight", "day")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    @property
    def days(self) -> int:
        return np.unique(self.day).size

    def pooled(self) -> tuple["Yields", IntArray]:
        """One row for each instrument, with its total weight and mean rate, and each quote's row.

        Least squares on these has the same minimum as on all the quotes.
        """
        _, first, rows = np.unique(
            self.term + 1j * self.frequency, return_index=True, return_inverse=True
        )
        weight = np.bincount(rows, self.weight).astype(np.float64)
        mean = np.bincount(rows, self.weight * self.rate) / weight
        return replace(self.take(first), rate=mean, weight=weight), rows

    @cached_property
    def accruals(self) -> tuple[FloatArray, FloatArray, IntArray]:
        """All the payment dates; the years of coupon paid on each, a row for each quote; and the
        position of each quote's own term among the dates."""
        schedules = [
            coupon_dates(term, frequency) if self.kind == "par" else np.array([term])
            for term, frequency in zip(self.term, self.frequency, strict=True)
        ]
        dates = np.unique(np.concatenate(schedules).round(9))
        accrued = np.zeros((self.term.size, dates.size))
        for row, own in enumerate(schedules):
            accrued[row, np.searchsorted(dates, own.round(9))] = np.diff(own, prepend=0.0)
        return dates, accrued, np.searchsorted(dates, self.term.round(9))

    def on(self, curve: Curve) -> FloatArray:
        """The rates that the curve gives to these instruments."""
        if self.kind == "par":
            dates, accrued, _ = self.accruals
            return -np.expm1(curve.log_discount(self.term)) / (accrued @ curve.discount(dates))
        zero = -curve.log_discount(self.term) / self.term
        return zero if self.kind == "zero" else np.expm1(zero)
