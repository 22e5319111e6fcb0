"""A projected book's totals: by year for cash flows, and by scenario for revaluation at a horizon."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from xlvapricing.guarantees.basis import Basis
from xlvapricing.guarantees.book import Book
from xlvapricing.guarantees.projection.estimates import value
from xlvapricing.guarantees.projection.handover import Handover
from xlvapricing.guarantees.projection.layout import (
    EARNED,
    FUNDS,
    GUARANTEES,
    IN_FORCE,
    PAID,
    TILE,
    TOTALS,
)
from xlvapricing.guarantees.projection.paths import (
    Paths,
    Run,
    parts_of,
    pricing_paths,
    steps_for,
    steps_needed,
)
from xlvapricing.guarantees.projection.program import Program, write_program
from xlvapricing.guarantees.results import CashFlows
from xlvapricing.models.base import IndexModel
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.random import Stream
from xlvapricing.numerics.threads import in_order
from xlvapricing.scenarios.generator import Scenarios, streams

_BLOCKS_AT_ONCE = 32


def totals_at_marks(paths: Paths, program: Program, bond_term: float, marks: int) -> FloatArray:
    """By mark, quantity and scenario, over all the program's policies."""
    totals = np.zeros((len(paths.tiles), marks, TOTALS, TILE))
    Run(paths, program, bond_term).project(program, slice(0, len(program.policies)), totals=totals)
    return np.concatenate(totals, axis=2)[:, :, : paths.size]


def _part_totals(
    book: Book,
    bond_term: float,
    basis: Basis,
    blocks: Sequence[Stream],
    paths_for: Callable[[Stream, int], Paths],
    steps_per_year: float,
    marks: FloatArray,
    discounted: bool,
) -> list[FloatArray]:
    program = write_program(
        book, basis.mortality, basis.economy.curve, steps_per_year, marks, discounted
    )
    steps = steps_needed(book, steps_per_year)
    return list(
        in_order(
            lambda block: totals_at_marks(paths_for(block, steps), program, bond_term, marks.size),
            blocks,
        )
    )


def _totals(
    book: Book,
    basis: Basis,
    blocks: Sequence[Stream],
    paths_for: Callable[[Stream, int], Paths],
    steps_per_year: float,
    marks: FloatArray,
    discounted: bool = True,
) -> FloatArray:
    total = np.zeros((marks.size, TOTALS, sum(block.size for block in blocks)))
    for rows, bond_term in parts_of(book, np.full(len(book), steps_per_year)):
        arguments = (basis, blocks, paths_for, steps_per_year, marks, discounted)
        total += np.concatenate(_part_totals(book.take(rows), bond_term, *arguments), axis=2)
    return total


def cash_flows(book: Book, basis: Basis, years: int) -> CashFlows:
    """Scaled, by about a standard error, so that they add up to the value with its control variates."""
    steps = steps_for(book, basis.settings.steps_per_year)
    first, *rest = (
        _cash_flows(book.take(np.flatnonzero(steps == each)), basis, years, int(each))
        for each in np.unique(steps)
    )
    return sum(rest, first)


def _cash_flows(book: Book, basis: Basis, years: int, per_year: int) -> CashFlows:
    marks = np.arange(1.0, years + 1)
    blocks = list(streams(basis.settings))

    def paths_for(stream: Stream, steps: int) -> Paths:
        return pricing_paths(basis.economy.model, stream, per_year, steps)

    sums, squares, count = np.zeros((2, years, TOTALS)), np.zeros(years), 0
    for first in range(0, len(blocks), _BLOCKS_AT_ONCE):
        some = blocks[first : first + _BLOCKS_AT_ONCE]
        present, amounts = (
            _totals(book, basis, some, paths_for, per_year, marks, d) for d in (True, False)
        )
        sums += present.sum(axis=2), amounts.sum(axis=2)
        pairs = (present[:, PAID] - present[:, EARNED]).reshape(years, -1, 2).mean(axis=2)
        squares, count = squares + (pairs**2).sum(axis=1), count + pairs.shape[1]
    present, amounts = sums.transpose(0, 2, 1) / (2 * count)
    variance = np.maximum(squares / count - (present[PAID] - present[EARNED]) ** 2, 0.0)
    valuation = value(book, basis, greeks=False)

    def scale(raw: FloatArray, total: float) -> FloatArray:
        return 1.0 + np.sign(raw) * (total - raw.sum()) / (np.abs(raw).sum() or 1.0)

    claims, fees = (
        scale(present[PAID], valuation.benefit.sum()),
        scale(present[EARNED], valuation.fees.sum()),
    )
    return CashFlows(
        present[IN_FORCE],
        claims * amounts[PAID],
        fees * amounts[EARNED],
        claims * present[PAID],
        fees * present[EARNED],
        np.sqrt(variance / max(count - 1, 1)),
    )


@dataclass(frozen=True)
class Pathwise:
    """A book's totals in each scenario, in money of the horizon."""

    before: FloatArray
    """Net cash flows up to the horizon, grown at the short rate."""
    after: FloatArray
    """Later ones, discounted along one path: their mean, given the state, is the liability then."""
    fund: FloatArray
    guarantee: FloatArray
    scenarios: Scenarios
    """At every step up to the horizon."""


def pathwise(
    book: Book,
    basis: Basis,
    horizon: float,
    scenario_model: IndexModel | None = None,
    first: int = 0,
) -> Pathwise:
    """Scenarios follow `scenario_model`, in the real world if it has a drift, up to the horizon, and
    the pricing model after it. There are `basis.settings.scenarios` of them, from number `first` on."""
    book.check(basis.mortality)
    handover = Handover(basis, horizon, scenario_model or basis.economy.model, first)
    marks = np.array([horizon, max(float(book.horizon.max()), horizon) + 1.0])
    totals = _totals(book, basis, handover.blocks, handover.paths, handover.steps_per_year, marks)
    totals = handover.in_scenario_order(totals) * np.exp(-handover.scenarios.log_deflator[-1])
    before, after = totals[:, PAID] - totals[:, EARNED]
    return Pathwise(before, after, totals[0, FUNDS], totals[0, GUARANTEES], handover.scenarios)
