"""A book as a weighted sum of puts, less a stream of fees.

Mortality and lapses are independent of the market. So a rider that tops the fund up on some event
is a put for each time at which that can happen, weighted by its probability.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.products import BITS, RIDERS, Trigger
from xlvapricing.guarantees.formula.schedule_walk import (
    ANNUAL_FEE,
    FEE,
    GROWTH,
    MONEYNESS,
    STEPPED,
    YEAR_END,
    walk,
)
from xlvapricing.guarantees.formula.timeline import Timeline, lay_out
from xlvapricing.guarantees.pension import pension_payments
from xlvapricing.market.curves import Curve
from xlvapricing.mortality.base import Mortality
from xlvapricing.numerics.arrays import FloatArray, IntArray

# A put near the money grows as the root of time, so the first pieces are short.
_EARLY_BREAKS = np.array([1 / 64, 1 / 8, 0.6])
_TINY = 1e-100


@dataclass(frozen=True)
class Schedule:
    timeline: Timeline
    starts: IntArray
    """Policy n has the puts from `starts[n]` up to `starts[n + 1]`."""
    time: FloatArray
    log_strike: FloatArray
    """ln(guarantee / the fund's forward), both at `time`."""
    weight: FloatArray
    """The put's probability, times the share of the fund that fees leave by then."""
    fee_base: FloatArray
    """The value of a rider fee of 100% a year on a fund of 1: at the middle point of each piece, or
    for a fee in arrears at its end."""
    payouts: FloatArray = field(default_factory=lambda: np.empty((3, 0)))
    """Payments of the fund itself, which only a pension has. Rows: the policy, the time, and the
    share of today's fund. The fund that the insurer keeps for them is a share of -1 at time infinity."""

    def with_pensions(self, book: Book, mortality: Mortality, curve: Curve) -> "Schedule":
        paid = pension_payments(book, mortality)
        log_left = book.log_left_after_fees(paid.owner, paid.time)
        growth = (
            book.growth_of("pension")[paid.owner] * book.years_rolled(paid.owner, paid.time)
            - log_left
        )
        log_strike = np.log(book.guarantee / fund_of(book) + _TINY)[paid.owner] + growth
        left = np.exp(log_left)
        puts = np.array(
            [paid.time, log_strike + curve.log_discount(paid.time), paid.guaranteed * left]
        )
        owner = np.append(np.repeat(np.arange(len(book)), np.diff(self.starts)), paid.owner)
        order = np.argsort(owner, kind="stable")
        time, log_strike, weight = np.hstack([[self.time, self.log_strike, self.weight], puts])[
            :, order
        ].copy()
        rows = np.flatnonzero(book.has("pension"))
        kept = [rows, np.full(rows.size, math.inf), np.full(rows.size, -1.0)]
        return Schedule(
            self.timeline,
            np.searchsorted(owner[order], np.arange(len(book) + 1)),
            time,
            log_strike,
            weight,
            np.where(book.has("pension")[self.timeline.owner], 0.0, self.fee_base),
            np.hstack([[paid.owner, paid.time, (paid.guaranteed + paid.surrendered) * left], kept]),
        )


def _contracts(book: Book) -> FloatArray:
    contracts = np.zeros((len(book), GROWTH + len(Trigger)))
    contracts[:, FEE] = book.fee * (book.fee_periods == 0.0)
    contracts[:, STEPPED] = book.chooses("rollup_compounding", "anniversary")
    contracts[:, ANNUAL_FEE] = book.chooses("fee_timing", "annual")
    contracts[:, YEAR_END] = book.chooses("claim_timing", "year_end")
    contracts[:, MONEYNESS:GROWTH] = -math.inf
    in_book = int(np.bitwise_or.reduce(book.riders))
    for rider in RIDERS:
        if rider.trigger is not None and in_book & BITS[rider.name]:
            present = book.has(rider.name)
            moneyness = np.log(book.guarantee_of(rider.name) / fund_of(book) + _TINY)
            contracts[present, MONEYNESS + rider.trigger] = moneyness[present]
            contracts[present, GROWTH + rider.trigger] = book.growth_of(rider.name)[present]
    return contracts


def _charge_in_arrears(book: Book, schedule: Schedule) -> None:
    """In place, for the policies that were walked with no fee because theirs is taken on dates."""
    periods, line = book.fee_periods, schedule.timeline
    owner = np.repeat(np.arange(len(book)), np.diff(schedule.starts))
    log_left = book.log_left_after_fees(owner, schedule.time) * (periods[owner] > 0.0)
    schedule.log_strike[...] -= log_left
    schedule.weight[...] *= np.exp(log_left)
    periods = periods[line.owner]
    taken = np.diff(book.dates_passed(periods, line.owner, line.time), prepend=0.0).clip(0.0)
    before = np.roll(book.log_left_after_fees(line.owner, line.time), 1)
    earned = taken * np.exp(before - line.mortality - line.lapse) / np.maximum(periods, 1.0)
    schedule.fee_base[...] = np.where(periods > 0.0, earned, schedule.fee_base)


def fund_of(book: Book) -> FloatArray:
    """The fund, kept above zero: puts are measured against it."""
    return np.maximum(book.fund, _TINY)


def build_schedule(
    book: Book, mortality: Mortality, curve: Curve, vol: float, breaks: FloatArray | None = None
) -> Schedule:
    """`vol` is about the index's, and says how smooth a put is. No piece crosses `breaks`."""
    contracts = _contracts(book)
    wanted = [np.empty(0) if breaks is None else breaks, _EARLY_BREAKS, curve.knots]
    line = lay_out(book, mortality, curve, np.concatenate(wanted))
    starts, fee_base = np.empty(len(book) + 1, dtype=np.int64), np.zeros(line.time.size)
    columns = (line.starts, line.time, line.on_anniversary, line.mortality, line.lapse)
    rolled = book.years_rolled(line.owner, line.time)
    room, left = 2 * line.time.size, np.empty(line.time.size)
    while True:
        puts = np.empty((3, room + 1))
        count = walk(
            contracts, *columns, line.log_discount, rolled, vol, starts, puts, left, fee_base
        )
        if count <= room:
            break
        room = count
    schedule = Schedule(line, starts, puts[0, :count], puts[1, :count], puts[2, :count], fee_base)
    if book.fee_periods.any():
        _charge_in_arrears(book, schedule)
    return schedule.with_pensions(book, mortality, curve) if book.has("pension").any() else schedule
