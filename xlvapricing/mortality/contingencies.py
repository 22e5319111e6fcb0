"""The present values of annuities and assurances on one life."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xlvapricing.market.curves import Curve
from xlvapricing.mortality.base import OLDEST_AGE, Lives, Mortality
from xlvapricing.mortality.stochastic import StochasticMortality
from xlvapricing.numerics.arrays import BoolArray, FloatArray, IntArray
from xlvapricing.rows import RowProblems

_AGELESS_YEARS = 300.0
"""How far a constant force is summed, before the rest is added as a geometric series."""
_PAYMENTS_AT_ONCE = 1_000_000


def _periods(counts: IntArray) -> Iterator[tuple[IntArray, FloatArray]]:
    """For each of so many periods of each life: the life, and the period's number from 0."""
    size = max(_PAYMENTS_AT_ONCE // max(int(counts.max()), 1), 1)
    for first in range(0, counts.size, size):
        part = counts[first : first + size]
        owner = np.repeat(np.arange(part.size), part)
        yield first + owner, 1.0 * (np.arange(owner.size) - (np.cumsum(part) - part)[owner])


@dataclass(frozen=True)
class LifeBasis:
    """Terms are vectors with one entry for each life, and infinite for the whole of life."""

    lives: Lives
    mortality: Mortality
    scale: float
    curve: Curve

    def _alive(self, rows: IntArray, time: FloatArray) -> FloatArray:
        return np.exp(-self.scale * self.mortality.cumulative_force(self.lives.take(rows), time))

    def _checked_end(self, start: FloatArray, term: FloatArray) -> tuple[FloatArray, BoolArray]:
        """When cover ends, and where it is cut short there although lives remain."""
        ageless = self.mortality.is_ageless
        lifespan = start + _AGELESS_YEARS if ageless else OLDEST_AGE + 1.0 - self.lives.age
        end, unending = np.minimum(start + term, lifespan), np.isinf(term) & ageless
        problems = RowProblems("mortality")
        self.mortality.check(self.lives, end, problems)
        if unending.any():
            problems.add(
                unending & (self._yearly_factor(end) > 1.0 - 1e-9),
                lambda _: (
                    "A whole-life value does not exist here: the constant force of mortality and "
                    "the long interest rate must add up to more than 0. Give a term."
                ),
            )
        problems.raise_if_any()
        return end, unending

    def _yearly_factor(self, time: FloatArray) -> FloatArray:
        """What interest and a constant force leave of a value, a year on from `time`."""
        force = self.scale * self.mortality.force(self.lives, time)
        return np.exp(-force - self.curve.forward_rate(time))

    def endowment(self, term: FloatArray) -> FloatArray:
        """Of 1 at the term, if the life is then alive."""
        return self._alive(np.arange(term.size), term) * self.curve.discount(term)

    def annuity(self, term: FloatArray, deferred: FloatArray, payments: FloatArray) -> FloatArray:
        """Of 1 a year, paid in advance in so many parts."""
        end, unending = self._checked_end(deferred, term)
        counts = np.ceil(np.maximum(end - deferred, 0.0) * payments - 1e-9).astype(np.int64)
        total = np.zeros(term.size)
        for rows, number in _periods(counts):
            time = deferred[rows] + number / payments[rows]
            total += np.bincount(
                rows, self._alive(rows, time) * self.curve.discount(time), end.size
            )
        if unending.any():
            rest = self.endowment(end) / (1.0 - self._yearly_factor(end) ** (1.0 / payments))
            total += np.where(unending, rest, 0.0)
        return total / payments

    def assurance(self, term: FloatArray) -> FloatArray:
        """Of 1 at the end of the year of death, or at the term if that is sooner."""
        end, unending = self._checked_end(np.zeros(term.size), term)
        total = np.zeros(term.size)
        for rows, start in _periods(np.ceil(end - 1e-9).astype(np.int64)):
            paid = np.minimum(start + 1.0, end[rows])
            deaths = self._alive(rows, start) - self._alive(rows, paid)
            total += np.bincount(rows, deaths * self.curve.discount(paid), end.size)
        left = np.where(np.isinf(term), self.endowment(end), 0.0)  # who die at the oldest age
        if unending.any():
            factor = self._yearly_factor(end)
            share = (np.exp(-self.curve.forward_rate(end)) - factor) / (1.0 - factor)
            left *= np.where(unending, share, 1.0)
        return total + left


def expected_death_rate(mortality: Mortality, lives: Lives, end: FloatArray) -> FloatArray:
    """The expected share, of those alive a year before `end`, who die in that year."""
    mortality.survival(lives, end)
    start = end - 1.0
    if isinstance(mortality, StochasticMortality):
        force, slopes = mortality.loadings_from(lives, start, end)
        for factor, slope in zip(mortality.factors, slopes.T, strict=True):
            force = force - factor.log_laplace(slope, start)
    else:
        force = mortality.cumulative_force(lives, end) - mortality.cumulative_force(lives, start)
    return -np.expm1(-force)
