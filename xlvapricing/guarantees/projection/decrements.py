"""The operations for deaths, surrenders, fees and expenses."""

from functools import partial

import numpy as np

from xlvapricing.guarantees.contracts.dates import Dates, period_ends, previous, regular_dates
from xlvapricing.guarantees.projection.layout import DEATHS, SURRENDERS, Op
from xlvapricing.guarantees.projection.writer import SLOT_OF, Order, Writer
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.times import SAME_TIME


def step_ends(writer: Writer, marks: FloatArray) -> Dates:
    ends = period_ends(writer.issue, 1.0 / writer.steps_per_year, writer.end)
    if marks.size:
        cuts = np.minimum(marks, writer.end[:, None]).ravel()
        ends = ends.merged(Dates(np.repeat(np.arange(len(writer.book)), marks.size), cuts))
    return ends.where(writer.accounts[ends.owner])


def write_steps(writer: Writer, ends: Dates, every_step: bool = False) -> None:
    """Each step's flows, taken at its middle. With `every_step`, one with none still gets a line."""
    book, owner, length = writer.book, ends.owner, ends.time - previous(ends, ends.time)
    middles, by_path = Dates(owner, ends.time - 0.5 * length), writer.path_lapses[owner]
    dead, lapsed = book.cumulative_mortality(writer.mortality, *ends), book.cumulative_lapse(*ends)
    dying, lapsing = dead - previous(ends, dead), lapsed - previous(ends, lapsed)
    force = dying + np.where(by_path, 0.0, lapsing) + 1e-300
    exposed = np.exp(force - dead - np.where(by_path, 0.0, lapsed)) * -np.expm1(-force) / force
    deaths, surrenders = exposed * dying, exposed * lapsing
    continuous, guarantee_fee = book.chooses("fee_timing", "continuous"), book.guarantee_fee
    rate = (book.get("rider_fee") - guarantee_fee) * continuous
    rate += book.other_income * (book.fee_periods == 0.0)
    charge = book.surrender_charge(*middles)
    kept = charge * book.is_whole_contract[owner]
    fee = rate[owner] * exposed * length + kept * surrenders * ~by_path
    deferred = book.chooses("claim_timing", "year_end")[owner]
    on_death, on_lapse = book.has("gmdb")[owner], book.has("gmsb")[owner] & (lapsing > 0.0)
    lapses, claims, main = by_path & (lapsing > 0.0), on_death & ~deferred, book.main_rider[owner]
    half_fee = 0.5 * (guarantee_fee * continuous)[owner] * length
    write = partial(writer.write, order=Order.DECREMENTS, dates=middles)

    write(Op.LAPSE, only=lapses, slot=main, weight=exposed, amount=0.5 * lapsing)
    write(Op.CHARGE, only=half_fee > 0.0, slot=main, weight=exposed, amount=half_fee)
    write(
        np.where(claims, Op.FEE_AND_CLAIM, Op.FEE),
        only=claims | (fee != 0.0) | every_step,
        slot=SLOT_OF["gmdb"],
        weight=deaths,
        amount=fee,
    )
    write(Op.KEEP, only=lapses & (kept > 0.0), weight=kept)
    write(Op.ACCRUE, only=on_death & deferred, weight=deaths, amount=DEATHS)
    write(Op.ACCRUE, only=on_lapse & ~by_path, weight=surrenders, amount=SURRENDERS)
    write(
        Op.SETTLE,
        only=on_lapse & ~deferred,
        slot=SLOT_OF["gmsb"],
        amount=SURRENDERS,
        fund=1.0 - charge,
    )
    if "expense" in book.terms:
        expenses = book.expenses(*middles) * length
        write(Op.SPEND, only=expenses > 0.0, weight=exposed, base=expenses)
    write(Op.CHARGE, only=half_fee > 0.0, slot=main, weight=exposed, amount=half_fee)
    write(Op.LAPSE_REST, only=lapses)


def write_settlements(writer: Writer) -> None:
    """Of the claims that await the year's end."""
    book, ends = writer.book, period_ends(writer.issue, 1.0, writer.end)
    deferred = book.chooses("claim_timing", "year_end")
    for name, kind in (("gmdb", DEATHS), ("gmsb", SURRENDERS)):
        writer.write(
            Op.SETTLE,
            Order.SETTLEMENT,
            ends,
            (deferred & book.has(name))[ends.owner],
            slot=SLOT_OF[name],
            amount=kind,
            fund=1.0 - book.surrender_charge(*ends) * (kind == SURRENDERS),
        )


def write_dated_fees(writer: Writer) -> None:
    book, end = writer.book, writer.end
    on_guarantee, on_fund = book.guarantee_fee, book.get("rider_fee") - book.guarantee_fee

    def write(order: Order, dates: Dates, of_fund: FloatArray, of_guarantee: FloatArray) -> None:
        alive, slot = writer.in_force(dates), book.main_rider[dates.owner]
        writer.write(Op.FEE, order, dates, amount=of_fund * alive)
        seen = writer.grown(writer.seen_by(order, dates), slot) / writer.grown(dates, slot)
        of_guarantee = of_guarantee * seen
        writer.write(
            Op.CHARGE,
            order,
            dates,
            of_guarantee > 0.0,
            slot=slot,
            weight=alive,
            amount=of_guarantee,
        )

    in_advance = book.chooses("fee_timing", "annual") & writer.accounts
    starts = regular_dates(writer.issue, in_advance.astype(np.float64), -2 * SAME_TIME, end)
    years = np.minimum(end[starts.owner] - starts.time, 1.0)
    write(
        Order.FEE_IN_ADVANCE,
        starts,
        on_fund[starts.owner] * years,
        on_guarantee[starts.owner] * years,
    )

    periods = book.fee_periods * writer.accounts
    period = (periods > 0.0) / np.maximum(periods, 1.0)
    dates = regular_dates(writer.issue, period, 0.0, end)
    # The line's own factor is that of the fund after the fee.
    share = (on_fund + book.other_income) / np.maximum(periods - book.fund_fee, 1e-9)
    write(Order.FEE_IN_ARREARS, dates, share[dates.owner], (on_guarantee * period)[dates.owner])
