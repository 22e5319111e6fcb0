"""A book's contracts, written out as the dated operations that `kernel` carries out.

This is where each product is defined. All that does not depend on the scenario is worked out here,
once: dates, survival, lapses unless they are dynamic, fees, roll-up and today's discount factors.
"""

from dataclasses import dataclass, replace
from enum import IntEnum, auto
from functools import cached_property

import numpy as np

from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.dates import Dates, period_ends, previous, regular_dates
from xlvapricing.guarantees.contracts.funds import unit_holdings
from xlvapricing.guarantees.contracts.products import RIDERS
from xlvapricing.guarantees.pension import pension_payments
from xlvapricing.guarantees.projection import layout
from xlvapricing.guarantees.projection.annuities import annuity_weights
from xlvapricing.guarantees.projection.layout import BALANCE, DEATHS, SURRENDERS, Op
from xlvapricing.market.curves import Curve
from xlvapricing.mortality.base import Mortality
from xlvapricing.numerics.arrays import BoolArray, FloatArray, IntArray
from xlvapricing.numerics.times import SAME_TIME
from xlvapricing.scenarios.funds import Fund

_SLOT = {rider.name: slot for slot, rider in enumerate(RIDERS)}
# Whose guarantee a policyholder weighs against the fund: the first of these that the policy has.
_WATCHED = ("glwb", "gmwb", "gmib", "gmab", "gmmb", "gmsb", "gmdb", "pension")
_NO_MARKS = np.empty(0)


class _Order(IntEnum):
    """Of what falls on one date."""

    DECREMENTS = auto()
    FEE_IN_ARREARS = auto()
    SETTLEMENT = auto()
    WITHDRAWAL = auto()
    MATURITY = auto()
    RATCHET = auto()
    MARK = auto()
    PREMIUM = auto()
    FEE_IN_ADVANCE = auto()


@dataclass(frozen=True)
class Events:
    policies: FloatArray
    starts: IntArray
    """Policy n has the lines from `starts[n]` up to `starts[n + 1]`."""
    lines: FloatArray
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


def watched_slots(book: Book) -> IntArray:
    return np.select([book.has(name) for name in _WATCHED], [_SLOT[name] for name in _WATCHED])


class _Writer:
    def __init__(
        self,
        book: Book,
        mortality: Mortality,
        curve: Curve,
        times: FloatArray,
        steps_per_year: int,
        discounted: bool,
    ) -> None:
        self.book, self.mortality, self.curve = book, mortality, curve
        self.times, self.steps_per_year, self.discounted = times, steps_per_year, discounted
        self.issue, self.end = -book.get("duration"), book.horizon
        self.accounts = ~book.has("pension")
        # Nobody gives up withdrawals once the fund is empty, so those lapses depend on the path too.
        self.path_lapses = book.withdraws | (book.get("dynamic_lapse") > 0.0)
        growths = [book.growth_of(rider.name) for rider in RIDERS]
        self.growth = np.column_stack([*growths, np.zeros(len(book))])
        self._keys: list[IntArray] = [np.empty(0, dtype=np.int64)]
        self._lines: list[FloatArray] = [np.empty((layout.COLUMNS, 0))]

    def in_force(self, dates: Dates) -> FloatArray:
        until = np.where(
            self.accounts[dates.owner],
            dates.time,
            np.minimum(dates.time, self.book.term[dates.owner]),
        )
        lapsed = self.book.cumulative_lapse(dates.owner, until) * ~self.path_lapses[dates.owner]
        return np.exp(-self.book.cumulative_mortality(self.mortality, *dates) - lapsed)

    def grown(self, dates: Dates, slot: IntArray | int) -> FloatArray:
        return np.exp(self.growth[dates.owner, slot] * self.book.years_rolled(*dates))

    def write(
        self,
        op: Op | IntArray,
        order: _Order,
        dates: Dates,
        only: BoolArray | None = None,
        *,
        slot: IntArray | int = BALANCE,
        weight: FloatArray | float = 1.0,
        amount: FloatArray | float = 0.0,
        base: FloatArray | float = 1.0,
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
        lines[layout.FUND] = np.exp(self.book.log_left_after_fees(owner, time))
        lines[layout.BASE] = base * self.grown(dates, slot) * discount
        lines[layout.WEIGHT], lines[layout.AMOUNT] = weight, amount
        lines[layout.DYNAMIC] = self.book.get("dynamic_lapse")[owner]
        if not self.discounted:
            lines[layout.WEIGHT] /= np.where(
                np.isin(op, (Op.ACCRUE, Op.LAPSE, Op.MARK)), 1.0, discount
            )
            lines[layout.AMOUNT] /= np.where(np.isin(op, (Op.FEE, Op.FEE_AND_CLAIM)), discount, 1.0)
        # By policy, then date, then order, as one integer: sorting by three keys is slower by far.
        keys = (owner << 40) + (np.rint(time / SAME_TIME * 0.999).astype(np.int64) << 4) + order
        self._keys.append(keys if only is None else keys[only])
        self._lines.append(lines if only is None else lines[:, only])

    def finish(self) -> tuple[IntArray, FloatArray]:
        keys = np.concatenate(self._keys)
        order = np.argsort(keys, kind="stable")
        starts = np.searchsorted(keys[order], np.arange(len(self.book) + 1) << 40)
        return starts, np.ascontiguousarray(np.hstack(self._lines).T[order])

    def at(self, rows: BoolArray, time: FloatArray) -> Dates:
        return Dates(np.flatnonzero(rows), time[rows])

    def since_issue(self, period: FloatArray, until: FloatArray) -> Dates:
        """After today and before `until`."""
        dates = regular_dates(self.issue, period, 0.0, until)
        return dates.where(dates.time < until[dates.owner])

    def steps(self, marks: FloatArray) -> None:
        """Each step's fees, deaths and surrenders, taken at its middle."""
        book = self.book
        ends = period_ends(self.issue, 1.0 / self.steps_per_year, self.end)
        if marks.size:
            cuts = np.minimum(marks, self.end[:, None]).ravel()
            ends = ends.merged(Dates(np.repeat(np.arange(len(book)), marks.size), cuts))
        ends = ends.where(self.accounts[ends.owner])
        owner, length = ends.owner, ends.time - previous(ends, ends.time)
        middles, by_path = Dates(owner, ends.time - 0.5 * length), self.path_lapses[owner]
        dead, lapsed = (
            book.cumulative_mortality(self.mortality, *ends),
            book.cumulative_lapse(*ends),
        )
        dying, lapsing = dead - previous(ends, dead), lapsed - previous(ends, lapsed)
        force = dying + np.where(by_path, 0.0, lapsing) + 1e-300
        exposed = np.exp(force - dead - np.where(by_path, 0.0, lapsed)) * -np.expm1(-force) / force
        continuous = book.chooses("fee_timing", "continuous")
        fee = np.where(continuous, book.get("rider_fee"), 0.0)[owner] * exposed * length
        deferred = book.chooses("claim_timing", "year_end")[owner]
        on_death, on_lapse = book.has("gmdb")[owner], book.has("gmsb")[owner] & (lapsing > 0.0)
        deaths, surrenders, first = exposed * dying, exposed * lapsing, _Order.DECREMENTS

        lapses, watched = by_path & (lapsing > 0.0), watched_slots(book)[owner]
        self.write(
            Op.LAPSE, first, middles, lapses, slot=watched, weight=exposed, amount=0.5 * lapsing
        )
        claims = on_death & ~deferred
        kind = np.where(claims, Op.FEE_AND_CLAIM, Op.FEE)
        self.write(
            kind,
            first,
            middles,
            claims | (fee != 0.0),
            slot=_SLOT["gmdb"],
            weight=deaths,
            amount=fee,
        )
        self.write(Op.ACCRUE, first, middles, on_death & deferred, weight=deaths, amount=DEATHS)
        self.write(
            Op.ACCRUE, first, middles, on_lapse & ~by_path, weight=surrenders, amount=SURRENDERS
        )
        self.write(Op.LAPSE_REST, first, middles, lapses)
        self.write(
            Op.SETTLE, first, middles, on_lapse & ~deferred, slot=_SLOT["gmsb"], amount=SURRENDERS
        )

    def yearly_items(self) -> None:
        book = self.book
        ends = period_ends(self.issue, 1.0, self.end)
        deferred = book.chooses("claim_timing", "year_end")
        for name, kind in (("gmdb", DEATHS), ("gmsb", SURRENDERS)):
            due = (deferred & book.has(name))[ends.owner]
            self.write(Op.SETTLE, _Order.SETTLEMENT, ends, due, slot=_SLOT[name], amount=kind)

        in_advance = book.chooses("fee_timing", "annual") & self.accounts
        starts = regular_dates(self.issue, in_advance.astype(np.float64), -2 * SAME_TIME, self.end)
        years = np.minimum(self.end[starts.owner] - starts.time, 1.0)
        fee = book.get("rider_fee")[starts.owner] * years * self.in_force(starts)
        self.write(Op.FEE, _Order.FEE_IN_ADVANCE, starts, amount=fee)

        periods = book.fee_periods * self.accounts
        dates = regular_dates(self.issue, (periods > 0.0) / np.maximum(periods, 1.0), 0.0, self.end)
        # The line's own factor is that of the fund after the fee.
        share = book.get("rider_fee") / np.maximum(periods - book.fee, 1e-9)
        fee = share[dates.owner] * self.in_force(dates)
        self.write(Op.FEE, _Order.FEE_IN_ARREARS, dates, amount=fee)

        paying = self.since_issue(1.0 * (book.get("premium") > 0.0), book.term)
        premium = book.get("premium")[paying.owner]
        added = premium * book.get("premium_guarantee")[paying.owner]
        self.write(Op.INVEST, _Order.PREMIUM, paying, base=premium)
        for name, slot in (*_SLOT.items(), ("gmwb", BALANCE)):
            has = book.has(name)[paying.owner]
            self.write(
                Op.RAISE,
                _Order.PREMIUM,
                paying,
                has,
                slot=slot,
                amount=added / self.grown(paying, slot),
            )

    def ratchets(self) -> None:
        until = np.where(self.accounts, self.end, self.book.term)
        for name, slot in (*_SLOT.items(), ("gmwb", BALANCE)):
            period = self.book.has(name) * self.book.ratchet_of(name)
            if period.any():
                # The steps are as fine as any ratchet up to a daily one: see `parts.steps_for`.
                period = np.where(period > 0.0, np.maximum(period, 1.0 / self.steps_per_year), 0.0)
                self.write(Op.RATCHET, _Order.RATCHET, self.since_issue(period, until), slot=slot)

    def withdrawals(self) -> None:
        book = self.book
        period = book.withdraws / book.get("payments")
        dates = regular_dates(self.issue, period, book.get("deferral"), self.end)
        slot = np.where(book.has("gmwb"), _SLOT["gmwb"], _SLOT["glwb"])[dates.owner]
        grown = self.grown(dates, slot)
        share = (book.get("withdrawal") * period)[dates.owner] * grown
        order, alive = _Order.WITHDRAWAL, self.in_force(dates)
        self.write(
            Op.WITHDRAW, order, dates, slot=slot, weight=alive, amount=share, base=1.0 / grown
        )
        for name in ("gmmb", "gmdb", "gmsb", "gmab", "gmib"):
            has, other = book.has(name)[dates.owner], _SLOT[name]
            self.write(
                Op.REDUCE, order, dates, has, slot=other, amount=1.0 / self.grown(dates, other)
            )

    def maturities(self) -> FloatArray:
        """Each living benefit is paid into the fund before the next looks at it, so the holder gets
        the best of them. Returns the weights of the annuities."""
        book, order, slot = self.book, _Order.MATURITY, _SLOT["gmab"]
        period = book.has("gmab") * book.get("renewal")
        dates = regular_dates(book.term, period, book.term - 2 * SAME_TIME, self.end)
        dates = dates.where(dates.time < self.end[dates.owner])
        self.write(Op.CLAIM, order, dates, slot=slot, weight=self.in_force(dates))
        self.write(Op.TOP_UP, order, dates, slot=slot)
        self.write(Op.RATCHET, order, dates, slot=slot)

        followed = book.has("gmwb") | book.has("gmib")
        for name, slot, more in (
            ("gmab", _SLOT["gmab"], followed),
            ("gmmb", _SLOT["gmmb"], followed),
            ("gmwb", BALANCE, book.has("gmib")),
        ):
            dates = self.at(book.has(name), self.end)
            self.write(Op.CLAIM, order, dates, slot=slot, weight=self.in_force(dates))
            self.write(Op.TOP_UP, order, dates, more[dates.owner], slot=slot)

        dates = self.at(book.has("gmib"), self.end)
        rate, numbers = book.get("annuity_rate")[dates.owner], np.arange(float(dates.time.size))
        self.write(
            Op.ANNUITISE,
            order,
            dates,
            slot=_SLOT["gmib"],
            weight=self.in_force(dates),
            amount=numbers,
            base=rate,
        )
        return annuity_weights(book.take(dates.owner), dates.time, self.mortality, self.curve)

    def pensions(self, kept_until: float) -> None:
        """The insurer keeps the fund, free of fees: it is credited with it at `kept_until`."""
        paid, order = pension_payments(self.book, self.mortality), _Order.MATURITY
        dates = Dates(paid.owner, paid.time)
        self.write(Op.CLAIM, order, dates, slot=_SLOT["pension"], weight=paid.guaranteed)
        self.write(Op.PAY_FUND, order, dates, weight=paid.guaranteed + paid.surrendered)
        kept = self.at(~self.accounts, np.minimum(kept_until, self.end))
        self.write(Op.PAY_FUND, order, kept, weight=-np.exp(-self.book.log_left_after_fees(*kept)))

    def marks(self, marks: FloatArray) -> None:
        """A policy that ends between two marks is counted at the later, as it stood at its end."""
        before = np.append(-1.0, marks[:-1])
        owner, number = np.nonzero(before < self.end[:, None] - SAME_TIME)
        dates = Dates(owner, np.minimum(marks[number], self.end[owner]))
        slot, alive = watched_slots(self.book)[owner], self.in_force(dates)
        self.write(Op.MARK, _Order.MARK, dates, slot=slot, weight=alive, amount=1.0 * number)


def write_events(
    book: Book,
    mortality: Mortality,
    curve: Curve,
    times: FloatArray,
    steps_per_year: int,
    marks: FloatArray = _NO_MARKS,
    discounted: bool = True,
) -> Events:
    """`times` are the scenarios', and `steps_per_year` those of fees and decrements. `marks` are times
    at which totals are wanted. If not `discounted`, each payment's present value is divided by today's
    discount factor for its date."""
    writer = _Writer(book, mortality, curve, times, steps_per_year, discounted)
    writer.steps(marks)
    writer.yearly_items()
    writer.withdrawals()
    annuities = writer.maturities()
    writer.ratchets()
    if book.has("pension").any():
        writer.pensions(float(marks[0]) if marks.size and discounted else 0.0)
    if marks.size:
        writer.marks(marks)
    balance = np.where(
        book.has("gmwb"), book.get("withdrawal_balance", book.guarantee_of("gmwb")), np.inf
    )
    policies = np.column_stack(
        [book.fund, book.count, *(book.guarantee_of(rider.name) for rider in RIDERS), balance]
    )
    funds, shares = unit_holdings(book)
    held = np.flatnonzero(shares.any(axis=0))
    funds, shares = [funds[number] for number in held], np.ascontiguousarray(shares[:, held])
    return Events(policies, *writer.finish(), annuities, funds, shares, held)
