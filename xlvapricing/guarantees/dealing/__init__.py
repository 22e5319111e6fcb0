"""A book's totals to an accuracy, by dealing each policy a few scenarios from a large pool.

Where all policies share their scenarios, the total's error does not fall with the size of the book.
Where each has its own, their errors cancel.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from xlvapricing.guarantees.basis import Basis
from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.dealing.deal import Deal, Dealer
from xlvapricing.guarantees.dealing.keys import keys_of
from xlvapricing.guarantees.dealing.pilot import Borrowed, Pilot, run_pilot
from xlvapricing.guarantees.dealing.play import Played, Table, play
from xlvapricing.guarantees.projection.estimates import Estimates
from xlvapricing.guarantees.projection.parts import (
    LINES_IN_A_PART,
    lines_of,
    steps_on,
    without_the_dead,
)
from xlvapricing.guarantees.projection.samples import FEES, NET, Wanted
from xlvapricing.guarantees.tasks import Parts
from xlvapricing.numerics.arrays import FloatArray, IntArray
from xlvapricing.scenarios.supplied import SuppliedScenarios

_SET_UP = 24.0  # steps: what a hand costs however short the policy
_SHARING = 8.0  # with one index
_LINES = LINES_IN_A_PART // 2
_HANDS_AS_A_POLICY = 16
_MOST_DIED = 1.2  # of the force of mortality: controls reach to where 70% have died


@dataclass(frozen=True)
class Dealing:
    """A simulated book, and what its pilot showed."""

    book: Book
    basis: Basis
    steps: IntArray
    spans: FloatArray
    pilot: Pilot
    dealer: Dealer

    @classmethod
    def of(cls, book: Book, basis: Basis, wanted: Wanted) -> "Dealing":
        steps, keys = steps_on(book, basis), keys_of(book, basis.settings.seed)
        spans = book.years_until_force(basis.mortality, _MOST_DIED)
        spans = np.where(book.has("glwb") | (book.horizon > 2.0 * spans), spans, book.horizon)
        lengths = book.horizon * steps + _SET_UP
        shocked = (case(book) for case in wanted.cases)
        book = without_the_dead(book, basis.mortality, ((b, own.mortality) for b, own in shocked))
        pilot = run_pilot(book, basis, steps, spans, keys, wanted)
        supplied = basis.market.count if isinstance(basis.market, SuppliedScenarios) else 0
        deviations, sizes = book.count * pilot.deviations, book.count * book.size
        sharing = _SHARING * len(basis.indices) ** 0.5
        dealer = Dealer(keys, deviations, sizes, lengths, pilot.correlation, sharing, supplied)
        return cls(book, basis, steps, spans, pilot, dealer)

    def only(self, results: list[int]) -> "Dealing":
        """For the value and those of the pilot's further results."""
        own, rows = self.pilot.own, [NET, FEES, *results]
        kept = Borrowed(np.take(own.slopes, rows, axis=2), own.variances[:, rows])
        return replace(self, pilot=replace(self.pilot, own=kept))

    def _parts(self, deal: Deal) -> list[IntArray]:
        """Rooms stay whole where they can, as each part makes its own blocks. The order is that of the
        ids' keys, so that the order of the rows changes no digit."""
        rooms = deal.first_block
        order = np.lexsort((self.dealer.keys, rooms, self.steps))
        work = lines_of(self.book, self.steps) * (1.0 + deal.hands / _HANDS_AS_A_POLICY)
        load = np.cumsum(work[order])
        opening = np.where(np.diff(rooms[order], prepend=-1) != 0, load, 0.0)
        opening = np.maximum.accumulate(opening)
        keys = [
            opening // _LINES,
            (load - opening) // LINES_IN_A_PART,
            self.steps[order],
        ]
        return np.split(order, np.flatnonzero(np.diff(keys).any(axis=0)) + 1)

    def _tables(
        self, deal: Deal, wanted: Wanted, years: int, parts: list[IntArray]
    ) -> Iterator[Table]:
        for rows in parts:
            own = self.book.take(rows), self.basis, int(self.steps[rows[0]]), self.spans[rows]
            yield Table(*own, deal.take(rows), self.pilot.lent_to(rows), wanted, years)

    def play(self, deal: Deal, wanted: Wanted, years: int, workers: Parts) -> Played:
        """The whole book. `wanted` must be the pilot's."""
        parts = self._parts(deal)
        tasks = (partial(play, table) for table in self._tables(deal, wanted, years, parts))
        means, errors = np.empty((2, len(self.book), self.pilot.own.variances.shape[1]))
        batches: FloatArray = np.zeros(1)
        flows: FloatArray = np.zeros(1)
        for rows, (found, more) in zip(parts, workers.spread(tasks, len(parts)), strict=True):
            means[rows], errors[rows] = found.means, found.errors
            batches, flows = batches + found.batches, flows + more
        return Played(Estimates(means, errors, batches), flows)
