"""A projected book's totals: by date and scenario, and by year for its cash flows."""

from collections.abc import Callable, Iterator

import numpy as np

from xlvapricing.guarantees.basis import Basis
from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.projection.estimates import value
from xlvapricing.guarantees.projection.events import Events, write_events
from xlvapricing.guarantees.projection.layout import EARNED, IN_FORCE, PAID, TOTALS
from xlvapricing.guarantees.projection.parts import parts_of, steps_on
from xlvapricing.guarantees.projection.tiles import Hands, Run
from xlvapricing.guarantees.results import CashFlows, Valuation
from xlvapricing.numerics.arrays import FloatArray, IntArray
from xlvapricing.scenarios.block import ScenarioBlock
from xlvapricing.scenarios.source import ScenarioSource

_BLOCKS_FOR_ERRORS = 64

Sources = Callable[[float, int], ScenarioSource]
"""The same scenarios, for so many years and of so many steps in each."""


def _totals(run: Run, events: Events, marks: int) -> FloatArray:
    """By mark, quantity and scenario, over all the events's policies."""
    return run.totals(events, Hands.of_all(np.arange(len(events.policies)), run.tiles), marks)


def _parts(
    book: Book, sources: Sources, steps: IntArray
) -> Iterator[tuple[Book, ScenarioSource, int]]:
    for rows in parts_of(book, steps):
        part, per_year = book.take(rows), int(steps[rows[0]])
        yield part, sources(float(part.horizon.max()), per_year), per_year


def totals_at_marks(
    book: Book, basis: Basis, sources: Sources, steps_per_year: int, marks: FloatArray
) -> FloatArray:
    """Present values by mark, quantity (see `layout`) and scenario, in the order of the blocks."""

    def of_part(part: Book, source: ScenarioSource, per_year: int) -> FloatArray:
        events = write_events(part, basis.mortality, basis.curve, source.times, per_year, marks)
        by_block = source.map(lambda block: _totals(Run(block, events), events, marks.size))
        return np.concatenate(list(by_block), axis=2)

    parts = _parts(book, sources, np.full(len(book), steps_per_year))
    return np.asarray(sum(of_part(*each) for each in parts))


def yearly_events(
    book: Book, basis: Basis, times: FloatArray, per_year: int, years: int
) -> tuple[Events, Events]:
    """With a mark at each year's end: in present values, and in amounts."""
    marks = np.arange(1.0, years + 1)
    events = write_events(book, basis.mortality, basis.curve, times, per_year, marks)
    return events, events.undiscounted()


def by_sample(totals: FloatArray, antithetic: bool) -> FloatArray:
    """From totals by year, quantity and scenario: by claims or fees, year and sample."""
    flows = totals[:, [PAID, EARNED]].swapaxes(0, 1)
    return np.asarray(flows.reshape(2, len(totals), -1, 1 + antithetic).mean(axis=3))


def _flows_of_part(
    part: Book, source: ScenarioSource, per_year: int, basis: Basis, years: int
) -> tuple[FloatArray, FloatArray, int]:
    """The means of the totals by year, discounted and not; the present claims and fees of enough
    samples to show their spread; and how many samples there were."""
    copies = yearly_events(part, basis, source.times, per_year, years)

    def of_block(block: ScenarioBlock) -> tuple[FloatArray, FloatArray, int]:
        run = Run(block, copies[0])
        totals = np.array([_totals(run, events, years) for events in copies])
        return totals.sum(axis=3), by_sample(totals[0], block.antithetic), block.size

    sums, nets, scenarios, samples = np.zeros((2, years, TOTALS)), list[FloatArray](), 0, 0
    for block_sums, net, size in source.map(of_block):
        sums, scenarios, samples = sums + block_sums, scenarios + size, samples + net.shape[2]
        nets += [net] * (len(nets) < _BLOCKS_FOR_ERRORS)
    return sums / scenarios, np.dstack(nets), samples


def scaled_flows(
    means: FloatArray, samples: FloatArray, count: int, valuation: Valuation
) -> CashFlows:
    """From the means of the totals at `yearly_events`' marks. They are scaled, by about a standard
    error, so that they add up to the value with its control variates. `samples` are some
    of the `count` that the means are of: see `by_sample`."""
    present, amounts = means.transpose(0, 2, 1)

    def scale(raw: FloatArray, total: float) -> FloatArray:
        return 1.0 + np.sign(raw) * (total - raw.sum()) / (np.abs(raw).sum() or 1.0)

    claims, fees = (
        scale(present[PAID], valuation.benefit.sum()),
        scale(present[EARNED], valuation.fees.sum()),
    )
    # Scaling takes out each year's share of the samples' error in the total, and puts in the value's.
    sizes = np.abs(present[[PAID, EARNED]])
    shares = sizes / (sizes.sum(axis=1, keepdims=True) + 1e-300)
    left = samples - shares[:, :, None] * samples.sum(axis=1, keepdims=True)
    variance = (left[0] - left[1]).var(axis=1, ddof=int(samples.shape[2] > 1)) / count
    stderr = np.sqrt(variance + (shares.max(axis=0) * valuation.total_stderr) ** 2)
    return CashFlows(
        present[IN_FORCE],
        claims * amounts[PAID],
        fees * amounts[EARNED],
        claims * present[PAID],
        fees * present[EARNED],
        stderr,
    )


def cash_flows(book: Book, basis: Basis, years: int) -> CashFlows:
    parts = _parts(book, basis.source, steps_on(book, basis))
    means, nets, samples = _flows_of_part(*next(parts), basis, years)
    for part in parts:
        more = _flows_of_part(*part, basis, years)
        means, nets = means + more[0], nets + more[1]
    return scaled_flows(means, nets, samples, value(book, basis, greeks=False))
