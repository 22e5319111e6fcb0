"""The means to write a book's operations: each line's factors, and their order."""

from enum import IntEnum, auto

import numpy as np

from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.dates import Dates, regular_dates
from xlvapricing.guarantees.contracts.products import RIDERS
from xlvapricing.guarantees.contracts.rollups import Rollups
from xlvapricing.guarantees.projection import layout
from xlvapricing.guarantees.projection.layout import BALANCE, Op
from xlvapricing.market.curves import Curve
from xlvapricing.mortality.base import Mortality
from xlvapricing.numerics.arrays import BoolArray, FloatArray, IntArray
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


class Writer:
    """`times` are the scenarios', and `steps_per_year` those of fees and decrements. If not
    `discounted`, each payment's present value is divided by today's discount factor for its date."""

    def __init__(
        self,
        book: Book,
        mortality: Mortality,
        curve: Curve,
        times: FloatArray,
        steps_per_year: int,
        discounted: bool = True,
    ) -> None:
        self.book, self.mortality, self.curve = book, mortality, curve
        self.times, self.steps_per_year, self.discounted = times, steps_per_year, discounted
        self.issue, self.end = -book.get("duration"), book.horizon
        self.accounts = ~book.has("pension")
        # Nobody gives up withdrawals once the fund is empty, so those lapses depend on the path too.
        self.path_lapses = book.withdraws | book.has_dynamic_lapses
        self.rollups = Rollups(book)
        # A roll-up that is a fixed factor is in the lines' BASE. Any other is an operation.
        self._growth = np.zeros((len(book), layout.SLOTS))
        for name, slot in SLOT_OF.items():
            self._growth[:, slot] = self.rollups.growth(name) * ~self.rollups.by_amount
        self._dates: list[Dates] = [Dates(np.empty(0, dtype=np.int64), np.empty(0))]
        self._orders: list[IntArray] = [np.empty(0, dtype=np.int64)]
        self._lines: list[FloatArray] = [np.empty((layout.COLUMNS, 0))]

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
    ) -> None:
        """A line for each of the dates, or `only` some. Lines of one order keep the order of writing."""
        if not (dates.time.size if only is None else only.any()):
            return
        owner, time = dates
        discount = self.curve.discount(time)
        lines = np.empty((layout.COLUMNS, time.size))
        lines[layout.OP], lines[layout.SLOT] = op, slot
        lines[layout.POSITION] = np.round(
            np.interp(time, self.times, np.arange(self.times.size)), 6
        )
        lines[layout.FUND] = fund * np.exp(self.book.log_left_after_fees(owner, time))
        lines[layout.BASE] = base * self.grown(dates, slot) * discount
        lines[layout.WEIGHT], lines[layout.AMOUNT] = weight, amount
        if not self.discounted:
            lines[layout.WEIGHT] /= np.where(
                np.isin(op, (Op.ACCRUE, Op.LAPSE, Op.MARK)), 1.0, discount
            )
            lines[layout.AMOUNT] /= np.where(np.isin(op, (Op.FEE, Op.FEE_AND_CLAIM)), discount, 1.0)
        self._dates.append(dates if only is None else dates.where(only))
        self._orders.append(np.full(self._dates[-1].time.size, order))
        self._lines.append(lines if only is None else lines[:, only])

    def written(self) -> Dates:
        """Each line's, in the order of writing."""
        return Dates(*map(np.concatenate, zip(*self._dates, strict=True)))

    def finish(self) -> tuple[Dates, IntArray, FloatArray]:
        """Each line's date, its `Order`, and the line: by policy, then date, then order."""
        dates, orders = self.written(), np.concatenate(self._orders)
        # As one integer: sorting by three keys is slower by far.
        moments = np.rint(dates.time / SAME_TIME * 0.999).astype(np.int64)
        places = np.argsort((dates.owner << 40) + (moments << 4) + orders, kind="stable")
        lines = np.ascontiguousarray(np.hstack(self._lines).T[places])
        return Dates(dates.owner[places], dates.time[places]), orders[places], lines
