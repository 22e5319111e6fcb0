"""A life annuity's price on a scenario's own curve, as a weighted sum of a few bonds.

A bond's price over today's forward price for it is smooth in the root of its term. So the bonds at a
few terms, which all policies share, stand in for the hundreds that an annuity has.
"""

import math

import numpy as np

from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.dates import regular_dates
from xlvapricing.market.curves import Curve
from xlvapricing.mortality.base import OLDEST_AGE, Mortality
from xlvapricing.numerics import chebyshev
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.times import SAME_TIME

_NODES = 24
BOND_TERMS = OLDEST_AGE * (0.5 + 0.5 * chebyshev.points(_NODES)) ** 2


def annuity_weights(
    book: Book, start: FloatArray, mortality: Mortality, curve: Curve
) -> FloatArray:
    """A row for each policy, for 1 a year in advance from `start` for life, if alive then."""
    weights = np.zeros((len(book), _NODES))
    if not len(book):
        return weights
    period, end = 1.0 / book.get("payments"), np.maximum(OLDEST_AGE - book.lives.age, start)
    owner, time = regular_dates(start, period, start - 2 * SAME_TIME, end)
    at_start = book.cumulative_mortality(
        mortality, np.arange(len(book)), start
    ) - curve.log_discount(start)
    later = book.cumulative_mortality(mortality, owner, time) - curve.log_discount(time)
    places = np.sqrt(np.maximum(time - start[owner], 0.0)) * (2 / math.sqrt(OLDEST_AGE)) - 1.0
    values = period[owner] * np.exp(at_start[owner] - later)
    np.add.at(weights, owner, values[:, None] * chebyshev.interpolation(_NODES, places))
    return weights
