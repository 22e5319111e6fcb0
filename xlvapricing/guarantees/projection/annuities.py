"""A life annuity's price on a scenario's own curve, as a weighted sum of a few bonds.

A bond's price over today's forward price for it is smooth in the root of its term. So the bonds at a
few terms, which all policies share, stand in for the hundreds that an annuity has.
"""

import math
from typing import NamedTuple

import numpy as np

from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.dates import regular_dates
from xlvapricing.market.curves import Curve
from xlvapricing.mortality.base import OLDEST_AGE, Lives, Mortality
from xlvapricing.numerics import chebyshev
from xlvapricing.numerics.arrays import FloatArray, IntArray
from xlvapricing.numerics.times import SAME_TIME

_NODES = 24
BOND_TERMS = OLDEST_AGE * (0.5 + 0.5 * chebyshev.points(_NODES)) ** 2


class Annuities(NamedTuple):
    """One for each policy, and for a joint one three: on the first life, the second, and both."""

    owner: IntArray
    share: FloatArray
    """Of the policies then in force, those that buy it."""
    weights: FloatArray


def annuities_bought(
    book: Book, start: FloatArray, mortality: Mortality, curve: Curve
) -> Annuities:
    """1 a year in advance, from `start` to the last death of those who are alive then."""
    rows, joint = np.arange(len(book)), np.flatnonzero(book.is_joint)
    if not len(book):
        return Annuities(rows, np.empty(0), np.empty((0, _NODES)))
    period, end = 1.0 / book.get("payments"), np.maximum(OLDEST_AGE - book.youngest, start)
    owner, time = regular_dates(start, period, start - 2 * SAME_TIME, end)
    places = np.sqrt(np.maximum(time - start[owner], 0.0)) * (2 / math.sqrt(OLDEST_AGE)) - 1.0
    forward = period[owner] * np.exp(curve.log_discount(time) - curve.log_discount(start)[owner])
    bonds = forward[:, None] * chebyshev.interpolation(_NODES, places)

    def survival(lives: Lives, among: IntArray) -> tuple[FloatArray, FloatArray]:
        """To `start`, and from then to each payment; 0 for the other rows."""
        until, later = np.full(len(book), np.inf), np.zeros(time.size)
        until[among] = book.force_on(lives, mortality, among, start[among])
        paid = np.isin(owner, among)
        force = book.force_on(lives, mortality, owner[paid], time[paid])
        later[paid] = np.exp(until[owner[paid]] - force)
        return np.exp(-until), later

    def weights(alive: FloatArray) -> FloatArray:
        sums = np.zeros((len(book), _NODES))
        np.add.at(sums, owner, alive[:, None] * bonds)
        return sums

    p, first = survival(book.lives, rows)
    if not joint.size:
        return Annuities(rows, np.ones(len(book)), weights(first))
    q, second = survival(book.second_lives, joint)
    either = np.maximum(p + q - p * q, 1e-300)
    return Annuities(
        np.hstack([rows, joint, joint]),
        np.hstack(
            [p * (1.0 - q) / either, (q * (1.0 - p) / either)[joint], (p * q / either)[joint]]
        ),
        np.vstack(
            [
                weights(first),
                weights(second)[joint],
                weights(first + second - first * second)[joint],
            ]
        ),
    )
