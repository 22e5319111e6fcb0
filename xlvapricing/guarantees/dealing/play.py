"""One task: some policies, each on its own hands, for the value and all that is wanted beside it."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from xlvapricing.guarantees.basis import Basis
from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.dealing.deal import TILES, Deal, Dealt, pool_block
from xlvapricing.guarantees.dealing.pilot import Borrowed
from xlvapricing.guarantees.projection.controls import CONTROLS
from xlvapricing.guarantees.projection.estimates import Estimates
from xlvapricing.guarantees.projection.flows import yearly_events
from xlvapricing.guarantees.projection.layout import TILE, TOTALS
from xlvapricing.guarantees.projection.samples import RESULTS, Sampler, Wanted, scenarios_of
from xlvapricing.guarantees.projection.tiles import Hands, pieces
from xlvapricing.numerics.arrays import FloatArray, IntArray
from xlvapricing.numerics.jit import leaf
from xlvapricing.numerics.threads import in_order
from xlvapricing.scenarios.block import ScenarioBlock
from xlvapricing.scenarios.supplied import SuppliedScenarios

_PILOTS_WEIGHT = 32.0  # samples


@dataclass(frozen=True)
class Table:
    """Rows with the same steps, and all that a worker needs for them."""

    book: Book
    basis: Basis
    per_year: int
    spans: FloatArray
    deal: Deal
    borrowed: Borrowed
    wanted: Wanted
    years: int
    """Of the cash flows; 0 for none."""


class Played(NamedTuple):
    estimates: Estimates
    flows: FloatArray
    """The totals at `yearly_events`' marks: by which of the two, year, quantity and place in a tile.
    Their sum over the places is the estimate."""


@leaf
def _tally(
    holders: IntArray,
    tiles: IntArray,
    samples: FloatArray,
    slopes: FloatArray,
    with_greeks: int,
    greeks: tuple[int, int],
    weights: FloatArray,
    sums: FloatArray,
    batches: FloatArray,
) -> None:
    """Take the controls out of the results. Add them and their squares to each policy's `sums`, and
    with its `weights` to the batch of their place in the block."""
    width = samples.shape[2]
    for hand in range(holders.size):
        policy, first = holders[hand], tiles[hand] * width
        for row in range(slopes.shape[2]):
            if hand >= with_greeks and greeks[0] <= row < greeks[1]:
                continue
            values, batch = samples[hand, RESULTS + row], batches[row, first:]
            for control in range(CONTROLS):
                slope, known = slopes[policy, control, row], samples[hand, control]
                for at in range(width):
                    values[at] -= slope * known[at]
            for at in range(width):
                sums[0, policy, row] += values[at]
                sums[1, policy, row] += values[at] * values[at]
                batch[at] += weights[policy, row] * values[at]


class _Blocks:
    """One block of the pool, on any basis. It is kept only while pieces are cut from it."""

    def __init__(self, years: float, per_year: int, number: int) -> None:
        self._which, self._kept = (years, per_year, number), dict[Hashable, ScenarioBlock]()

    def cut(self, cut: Callable[[ScenarioBlock], ScenarioBlock], basis: Basis) -> ScenarioBlock:
        whole = self._kept.get(scenarios_of(basis)) or pool_block(basis, *self._which)
        if (piece := cut(whole)) is not whole:
            self._kept[scenarios_of(basis)] = whole
        return piece


def _by_block(dealt: Dealt, has_greeks: IntArray) -> Iterator[tuple[int, Hands, int]]:
    """Each block's number, its hands, and how many of the first have Greeks."""
    order = np.lexsort((dealt.tile, 1 - has_greeks, dealt.block))
    for rows in np.split(order, np.flatnonzero(np.diff(dealt.block[order])) + 1):
        hands = Hands(dealt.policy[rows], dealt.tile[rows])
        yield int(dealt.block[rows[0]]), hands, int(has_greeks[rows].sum())


def _samples_by_batch(table: Table, dealt: Dealt, taken: IntArray) -> FloatArray:
    """By policy and batch, among the hands that are `taken`. A batch is a place in a block."""
    market, size = table.basis.market, len(table.book)
    places = np.zeros((size, TILES))
    np.add.at(places, (dealt.policy, dealt.tile), taken)
    if not isinstance(market, SuppliedScenarios):
        return np.repeat(places, TILE // 2, axis=1)
    counts, last = np.repeat(places, TILE, axis=1), table.deal.ring - 1
    short = dealt.policy[(dealt.block * TILES + dealt.tile == last) & (taken > 0)]
    counts[short, (market.count - 1) % (TILES * TILE) + 1 : (last % TILES + 1) * TILE] -= 1.0
    return counts


def play(table: Table) -> Played:
    book, basis, per_year, deal = table.book, table.basis, table.per_year, table.deal
    times, horizons = basis.source(float(book.horizon.max()), per_year).times, book.horizon
    sampler = Sampler(book, basis, times, per_year, table.wanted, table.spans)
    dealt, greeks = deal.dealt(), sampler.greek_rows
    has_greeks = (dealt.number < deal.with_greeks[dealt.policy]).astype(np.int64)
    of_all, of_greeks = (
        _samples_by_batch(table, dealt, e) for e in (np.ones_like(has_greeks), has_greeks)
    )
    counts = np.repeat(of_all.sum(axis=1)[:, None], sampler.results, axis=1)
    counts[:, greeks] = of_greeks.sum(axis=1)[:, None]
    # Residuals about a policy's own mean are too small by a degree of freedom.
    weights = book.count[:, None] / np.sqrt(counts * (counts - 1.0))
    width = TILE * TILES // of_all.shape[1]
    yearly = yearly_events(book, basis, times, per_year, table.years) if table.years else ()
    copies = tuple(each.counted(book.count / (width * counts[:, 0])) for each in yearly)

    def of_block(block: tuple[int, Hands, int]) -> tuple[FloatArray, FloatArray, FloatArray]:
        number, hands, with_greeks = block
        blocks = _Blocks(float(horizons[hands.policy].max()), per_year, number)
        sums, batches = np.zeros((2, *counts.shape)), np.zeros((sampler.results, of_all.shape[1]))
        flows, rows = np.zeros((2, table.years, TOTALS, TILE)), (greeks.start, greeks.stop)
        for cut, own, places in pieces(sampler.events, hands):
            run, samples_of = sampler.on(partial(blocks.cut, cut), number, own.policy)
            first = int(np.searchsorted(places, with_greeks))
            samples, slopes = samples_of(own, first), table.borrowed.slopes
            _tally(*hands.take(places), samples, slopes, first, rows, weights, sums, batches)
            for by_place, events in zip(flows, copies, strict=False):
                by_place += run.totals_by_tile(events, own, table.years).sum(axis=0)
        return sums, batches, flows

    blocks = in_order(of_block, _by_block(dealt, has_greeks))
    sums, batches, flows = next(blocks)
    for more in blocks:
        sums, batches, flows = sums + more[0], batches + more[1], flows + more[2]
    means = sums[0] / counts
    for row in range(sampler.results):
        samples = of_greeks if greeks.start <= row < greeks.stop else of_all
        batches[row] -= np.einsum("p,pb->b", weights[:, row] * means[:, row], samples)
    # A few samples of a skewed payoff can miss its tail, and then both their mean and their spread are
    # too low. So the spread is raised towards the pilot's, where that is larger.
    own = np.maximum(sums[1] - counts * means**2, 0.0) / (counts - 1.0)
    trust = _PILOTS_WEIGHT / (_PILOTS_WEIGHT + counts)
    variances = own + trust * np.maximum(table.borrowed.variances / width - own, 0.0)
    return Played(Estimates(means, np.sqrt(variances / counts), batches), flows)
