"""A book's contracts, written out as the dated operations that `kernel` carries out.

`decrements` and `benefits` define the products. All that does not depend on the scenario is worked out
there, once: dates, survival, lapses unless they are dynamic, fees, roll-up and today's discount factors.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.dates import Dates
from xlvapricing.guarantees.contracts.funds import unit_holdings
from xlvapricing.guarantees.projection import benefits, decrements, layout
from xlvapricing.guarantees.projection.layout import Op
from xlvapricing.guarantees.projection.writer import SLOT_OF, Order, Writer
from xlvapricing.market.curves import Curve
from xlvapricing.mortality.base import Mortality
from xlvapricing.numerics.arrays import BoolArray, FloatArray, IntArray
from xlvapricing.numerics.times import SAME_TIME
from xlvapricing.scenarios.funds import Fund

NO_MARKS = np.empty(0)


@dataclass(frozen=True)
class Events:
    policies: FloatArray
    starts: IntArray
    """Policy n has the lines from `starts[n]` up to `starts[n + 1]`."""
    lines: FloatArray
    times: FloatArray
    orders: IntArray
    """Those two have an entry for each line."""
    annuities: FloatArray
    funds: list[Fund]
    shares: FloatArray
    """By policy and fund, at the start. A policy with none follows the first index."""
    held: IntArray
    """Which of the book's funds those are."""

    def starting_from(self, book: Book) -> "Events":
        """For the same policies, after a move in their funds."""
        policies = self.policies.copy()
        policies[:, layout.START_FUND] = book.fund
        shares = np.ascontiguousarray(unit_holdings(book)[1][:, self.held])
        return replace(self, policies=policies, shares=shares)

    @cached_property
    def annuity_steps(self) -> IntArray:
        """The scenario steps at which bond prices are needed."""
        positions = self.lines[self.lines[:, layout.OP] == Op.ANNUITISE, layout.POSITION]
        return np.union1d(np.floor(positions), np.ceil(positions)).astype(np.int64)


def _write_marks(writer: Writer, marks: FloatArray) -> None:
    """A policy that ends between two marks is counted at the later, as it stood at its end."""
    before = np.append(-1.0, marks[:-1])
    owner, number = np.nonzero(before < writer.end[:, None] - SAME_TIME)
    dates = Dates(owner, np.minimum(marks[number], writer.end[owner]))
    slot, alive = writer.book.main_rider[owner], writer.in_force(dates)
    writer.write(Op.MARK, Order.MARK, dates, slot=slot, weight=alive, amount=1.0 * number)


def _policies(writer: Writer, has_ended: BoolArray) -> FloatArray:
    book = writer.book
    policies = np.empty((len(book), layout.START_BASES + layout.BALANCE + 1))
    dynamic, floor = book.get("dynamic_lapse"), book.get("lapse_floor")
    cap = book.get("lapse_cap", np.full(len(book), np.inf))
    columns = {
        layout.START_FUND: book.fund,
        layout.COUNT: book.count,
        layout.DYNAMIC: dynamic,
        layout.THRESHOLD: book.get("lapse_threshold"),
        layout.FLOOR: floor,
        layout.CAP: cap,
        layout.WHEN_EMPTY: np.clip(1.0 * (dynamic == 0.0), floor, cap) * ~book.withdraws,
        layout.ROLLUP_CAP: writer.rollups.cap,
        layout.START_BASES + layout.BALANCE: np.where(
            book.has("gmwb"), book.get("withdrawal_balance", book.guarantee_of("gmwb")), np.inf
        ),
    }
    for name, slot in SLOT_OF.items():
        is_lost = has_ended & (name in benefits.OTHER_RIDERS)
        columns[layout.START_BASES + slot] = book.guarantee_of(name) * ~is_lost
    for column, values in columns.items():
        policies[:, column] = values
    return policies


def events_from(writer: Writer, marks: FloatArray = NO_MARKS, every_step: bool = False) -> Events:
    """`marks` are times at which totals are wanted."""
    book = writer.book
    has_ended = book.withdraws & (book.get("ends_when_empty") > 0.0)
    has_ended &= (book.fund == 0.0) & (book.get("premium") == 0.0)
    decrements.write_steps(writer, decrements.step_ends(writer, marks), every_step)
    decrements.write_settlements(writer)
    decrements.write_dated_fees(writer)
    benefits.write_premiums(writer)
    benefits.write_withdrawals(writer)
    annuities = benefits.write_maturities(writer)
    benefits.write_ratchets(writer)
    if book.has("pension").any():
        benefits.write_pensions(
            writer, float(marks[0]) if marks.size and writer.discounted else 0.0
        )
    if marks.size:
        _write_marks(writer, marks)
    benefits.write_rollups(writer, has_ended)
    (owner, times), orders, lines = writer.finish()
    starts = np.searchsorted(owner, np.arange(len(book) + 1))
    funds, shares = unit_holdings(book)
    held = np.flatnonzero(shares.any(axis=0))
    funds, shares = [funds[number] for number in held], np.ascontiguousarray(shares[:, held])
    policies = _policies(writer, has_ended)
    return Events(policies, starts, lines, times, orders, annuities, funds, shares, held)


def write_events(
    book: Book,
    mortality: Mortality,
    curve: Curve,
    times: FloatArray,
    steps_per_year: int,
    marks: FloatArray = NO_MARKS,
    discounted: bool = True,
) -> Events:
    """See `Writer` and `events_from`."""
    return events_from(Writer(book, mortality, curve, times, steps_per_year, discounted), marks)
