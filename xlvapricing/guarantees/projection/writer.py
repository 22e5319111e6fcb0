"""The means to write a book's operations: each line's factors, and their order."""

from enum import IntEnum, auto
from typing import Any, NamedTuple

import numpy as np

from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.dates import NO_DATES, Dates, regular_dates
from xlvapricing.guarantees.contracts.products import RIDERS
from xlvapricing.guarantees.contracts.rollups import Rollups
from xlvapricing.guarantees.projection import layout
from xlvapricing.guarantees.projection.layout import BALANCE, Op
from xlvapricing.market.curves import Curve
from xlvapricing.mortality.base import Mortality
from xlvapricing.numerics import simd
from xlvapricing.numerics.arrays import BoolArray, FloatArray, IntArray, flat
from xlvapricing.numerics.jit import inline, leaf
from xlvapricing.numerics.simd import exp_of
from xlvapricing.numerics.times import SAME_TIME

SLOT_OF = {rider.name: slot for slot, rider in enumerate(RIDERS)}


class Order(IntEnum):
    """Of what falls on one date."""

    SMOOTH_ROLLUP = auto()
    DECREMENTS = auto()
    FEE_IN_ARREARS = auto()
    ROLLUP = auto()
    SETTLEMENT = auto()
    WITHDRAWAL = auto()
    MATURITY = auto()
    RATCHET = auto()
    MARK = auto()
    PREMIUM = auto()
    FEE_IN_ADVANCE = auto()


class _Batch(NamedTuple):
    """Some lines. Each column has an entry for each of them, or one for all."""

    dates: Dates
    order: Order
    columns: tuple[FloatArray, ...]


@leaf
def _put(places: IntArray, columns: tuple[FloatArray, ...], lines: FloatArray) -> None:
    op, slot, fund, base, weight, amount, lapsing = columns
    for number in range(places.size):
        line = lines[places[number]]
        line[layout.OP], line[layout.SLOT] = _at(op, number), _at(slot, number)
        line[layout.FUND], line[layout.BASE] = _at(fund, number), _at(base, number)
        line[layout.WEIGHT], line[layout.AMOUNT] = _at(weight, number), _at(amount, number)
        line[layout.LAPSING] = _at(lapsing, number)


@inline
def _at(column: FloatArray, number: int) -> float:
    value: float = column[np.uint64(min(number, column.size - 1))]
    return value


@leaf
def _apply_factors(
    owner: IntArray,
    time: FloatArray,
    left: FloatArray,
    years: FloatArray,
    growth: FloatArray,
    times: FloatArray,
    lines: FloatArray,
) -> None:
    """Fees, roll-up and the place among the scenarios' `times`, for lines that are in order."""
    step = 0
    for number in range(time.size):
        line, rates = lines[number], growth[owner[number]]
        step = 0 if time[number] < times[step] - 1.0 else step
        while step > 0 and time[number] < times[step]:
            step -= 1
        while step < times.size - 2 and time[number] >= times[step + 1]:
            step += 1
        share = min((time[number] - times[step]) / (times[step + 1] - times[step]), 1.0)
        line[layout.POSITION] = np.rint((step + share) * 1e6) / 1e6
        own, on_death = rates[int(line[layout.SLOT])], rates[layout.DEATH_SLOT]
        grown = simd.exp(own * years[number]) if own else 1.0
        line[layout.FUND] *= left[number]
        line[layout.BASE] *= grown
        line[layout.DEATH_BASE] = grown if on_death == own else simd.exp(on_death * years[number])


class Writer:
    """`times` are the scenarios', and `steps_per_year` those of fees and decrements."""

    def __init__(
        self,
        book: Book,
        mortality: Mortality,
        curve: Curve,
        times: FloatArray,
        steps_per_year: int,
    ) -> None:
        self.book, self.mortality, self.curve = book, mortality, curve
        self.times, self.steps_per_year = times, steps_per_year
        self.issue, self.end = -book.get("duration"), book.horizon
        self.accounts = ~book.has("pension")
        # Nobody gives up withdrawals once the fund is empty, so those lapses depend on the path too.
        self.path_lapses = book.withdraws | book.has_dynamic_lapses
        self.rollups = Rollups(book)
        # A roll-up that is a fixed factor is in the lines' BASE. Any other is an operation.
        self._growth = np.zeros((len(book), layout.SLOTS))
        for name, slot in SLOT_OF.items():
            self._growth[:, slot] = self.rollups.growth(name) * ~self.rollups.by_amount
        self._batches: list[_Batch] = []

    def in_force(self, dates: Dates) -> FloatArray:
        """Without the lapses that depend on the path."""
        until = np.where(
            self.accounts[dates.owner],
            dates.time,
            np.minimum(dates.time, self.book.term[dates.owner]),
        )
        lapsed = self.book.cumulative_lapse(dates.owner, until) * ~self.path_lapses[dates.owner]
        return np.exp(-self.book.cumulative_mortality(self.mortality, *dates) - lapsed)

    def grown(self, dates: Dates, slot: IntArray | int) -> FloatArray:
        if not self._growth.any():
            return np.ones(dates.time.size)
        return np.exp(self._growth[dates.owner, slot] * self.rollups.years(*dates))

    def seen_by(self, order: Order | IntArray, dates: Dates) -> Dates:
        """The times whose roll-up those events see: a fee in arrears comes before an anniversary's."""
        is_early = (order == Order.FEE_IN_ARREARS) & self.rollups.stepped[dates.owner]
        return Dates(dates.owner, dates.time - 2 * SAME_TIME * is_early)

    def at(self, rows: BoolArray, time: FloatArray) -> Dates:
        return Dates(np.flatnonzero(rows), time[rows])

    def since_issue(self, period: FloatArray, until: FloatArray) -> Dates:
        """After today and before `until`."""
        dates = regular_dates(self.issue, period, 0.0, until)
        return dates.where(dates.time < until[dates.owner])

    def write(
        self,
        op: Op | IntArray,
        order: Order,
        dates: Dates,
        only: BoolArray | None = None,
        *,
        slot: IntArray | int = BALANCE,
        weight: FloatArray | float = 1.0,
        amount: FloatArray | float = 0.0,
        base: FloatArray | float = 1.0,
        fund: FloatArray | float = 1.0,
        lapsing: FloatArray | float = 0.0,
    ) -> None:
        """A line for each of the dates, or `only` some. Lines of one order keep the order of writing."""
        if not (dates.time.size if only is None else only.any()):
            return
        columns: tuple[Any, ...] = (op, slot, fund, base, weight, amount, lapsing)
        if only is not None and not only.all():
            rows = np.flatnonzero(only)
            dates = Dates(dates.owner[rows], dates.time[rows])
            columns = tuple(each[rows] if np.ndim(each) else each for each in columns)
        self._batches.append(_Batch(dates, order, tuple(map(flat, columns))))

    def written(self) -> Dates:
        """Each line's, in the order of writing."""
        every = [NO_DATES, *(batch.dates for batch in self._batches)]
        return Dates(*map(np.concatenate, zip(*every, strict=True)))

    def finish(self) -> tuple[Dates, IntArray, FloatArray]:
        """Each line's date, its `Order`, and the line: by policy, then date, then order."""
        dates, sizes = self.written(), [batch.dates.time.size for batch in self._batches]
        orders = np.repeat(flat([batch.order for batch in self._batches], dtype=np.int64), sizes)
        ranked = np.argsort(dates.sort_keys() * len(Order) + orders, kind="stable")
        places, lines = np.empty_like(ranked), np.empty((ranked.size, layout.COLUMNS))
        places[ranked] = np.arange(ranked.size)
        for batch, end, size in zip(self._batches, np.cumsum(sizes), sizes, strict=True):
            _put(places[end - size : end], batch.columns, lines)
        dates = Dates(dates.owner[ranked], dates.time[ranked])
        left = exp_of(self.book.log_left_after_fees(*dates))
        _apply_factors(*dates, left, self.rollups.years(*dates), self._growth, self.times, lines)
        return dates, orders[ranked], lines
