"""A life annuity's price on a scenario's own curve, as a weighted sum of a few bonds.

A bond's price over today's forward price for it is smooth in the root of its term. So the bonds at a
few terms, which all policies share, stand in for the hundreds that an annuity has.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.dates import NO_DATES, Dates, regular_dates
from xlvapricing.market.curves import Curve
from xlvapricing.mortality.base import OLDEST_AGE, Lives, Mortality
from xlvapricing.numerics import chebyshev
from xlvapricing.numerics.arrays import FloatArray, IntArray
from xlvapricing.numerics.jit import kernel
from xlvapricing.numerics.times import SAME_TIME

_NODES = 24
BOND_TERMS = OLDEST_AGE * (0.5 + 0.5 * chebyshev.points(_NODES)) ** 2


@kernel
def _spread(
    annuity: IntArray, amounts: FloatArray, rows: IntArray, table: FloatArray, out: FloatArray
) -> None:
    for payment in range(annuity.size):
        for node in range(_NODES):
            out[annuity[payment], node] += amounts[payment] * table[rows[payment], node]


@dataclass(frozen=True)
class Annuities:
    """One for each policy, and for a joint one three: on the first life, the second, and both."""

    owner: IntArray
    start: FloatArray
    share: FloatArray
    """Of the policies then in force, those that buy it."""
    payments: Dates
    """Their owners are the annuities."""
    amounts: FloatArray
    """The payments that are expected."""

    @cached_property
    def _interpolation(self) -> tuple[IntArray, FloatArray]:
        """Each payment's row in a table of the weights of the bonds that stand in for its own."""
        terms = np.round(self.payments.time - self.start[self.payments.owner], 10).clip(0.0)
        terms, rows = np.unique(terms, return_inverse=True)
        return rows, chebyshev.interpolation(_NODES, 2.0 * np.sqrt(terms / OLDEST_AGE) - 1.0)

    def weights(self, curve: Curve) -> FloatArray:
        """By annuity and bond."""
        (annuity, time), weights = self.payments, np.zeros((self.owner.size, _NODES))
        if annuity.size:
            forward = np.exp(curve.log_discount(time) - curve.log_discount(self.start)[annuity])
            _spread(annuity, self.amounts * forward, *self._interpolation, weights)
        return weights


NO_ANNUITIES = Annuities(NO_DATES.owner, np.empty(0), np.empty(0), NO_DATES, np.empty(0))


def annuities_bought(book: Book, start: FloatArray, mortality: Mortality) -> Annuities:
    """1 a year in advance, from `start` to the last death of those who are alive then."""
    rows, joint = np.arange(len(book)), np.flatnonzero(book.is_joint)
    period, end = 1.0 / book.get("payments"), np.maximum(OLDEST_AGE - book.youngest, start)
    owner, time = regular_dates(start, period, start - 2 * SAME_TIME, end)

    def survival(lives: Lives, among: IntArray) -> tuple[FloatArray, FloatArray]:
        """To `start`, and from then to each payment; 0 for the other rows."""
        until, later = np.full(len(book), np.inf), np.zeros(time.size)
        until[among] = book.force_on(lives, mortality, among, start[among])
        paid = np.isin(owner, among)
        force = book.force_on(lives, mortality, owner[paid], time[paid])
        later[paid] = np.exp(until[owner[paid]] - force)
        return np.exp(-until), later

    p, first = survival(book.lives, rows)
    if not joint.size:
        return Annuities(rows, start, np.ones(len(book)), Dates(owner, time), period[owner] * first)
    q, second = survival(book.second_lives, joint)
    either, again = np.maximum(p + q - p * q, 1e-300), book.is_joint[owner]
    owners, further = np.hstack([rows, joint, joint]), np.searchsorted(joint, owner[again])
    alive = np.hstack([first, second[again], (first + second - first * second)[again]])
    annuity = np.hstack([owner, len(book) + further, len(book) + joint.size + further])
    return Annuities(
        owners,
        start[owners],
        np.hstack(
            [p * (1.0 - q) / either, (q * (1.0 - p) / either)[joint], (p * q / either)[joint]]
        ),
        Dates(annuity, np.hstack([time, time[again], time[again]])),
        period[owners[annuity]] * alive,
    )
