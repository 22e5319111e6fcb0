"""A book that has a formula, as one claim: exactly if it is small, and else on a grid."""

import math

import numpy as np

from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.formula import typical_vol
from xlvapricing.guarantees.formula.schedule import Schedule, build_schedule, fund_of
from xlvapricing.guarantees.projection import early_ends
from xlvapricing.horizon.claims import Claim
from xlvapricing.horizon.future_market import observation_times
from xlvapricing.models.economy import IndexEconomy
from xlvapricing.mortality.base import Mortality
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.interpolation import cubic_stencil
from xlvapricing.numerics.jit import inline, kernel
from xlvapricing.numerics.threads import in_order
from xlvapricing.numerics.times import SAME_TIME

SMALL_BOOK = 256
"""The most rows whose claim may be exact. A larger book is laid out this many at a time."""

_EXACT_DATES = 24
_MUCH = 0.05
_STRIKE_STEP, _WIDEST_STRIKE = 0.01, 12.0
# Later dates lie evenly in ln(1 + sqrt(years past the horizon) / this): close where puts have kinks.
_ROOT_SCALE, _LATE_STEP = 0.5, 0.125


@inline
def _between(dates: FloatArray, time: float) -> tuple[int, float]:
    """The date at or before `time`, and the share of the way to the next."""
    row = min(int(np.searchsorted(dates, time, side="right")), dates.size - 1) - 1
    return row, min((time - dates[row]) / (dates[row + 1] - dates[row]), 1.0)


@kernel
def _spread_puts(
    times: FloatArray,
    log_strikes: FloatArray,
    numbers: FloatArray,
    dates: FloatArray,
    late_step: float,
    early: FloatArray,
    late: FloatArray,
) -> None:
    """Share each put among the nearest points of a grid, so that any smooth sum keeps its value."""
    for put in range(numbers.size):
        # So far in the money a put is its strike, to 1e-5; so far out, it is nothing.
        k, number = log_strikes[put], numbers[put]
        if abs(k) > _WIDEST_STRIKE:
            k, number = _WIDEST_STRIKE, number * math.exp(k - _WIDEST_STRIKE) * (k > 0.0)
        column, across = cubic_stencil((k + _WIDEST_STRIKE) / _STRIKE_STEP, early.shape[1])
        beyond = times[put] - dates[-1]
        if beyond <= SAME_TIME:
            row, share = _between(dates, times[put])
            for step in range(4):
                early[row, column + step] += number * across[step] * (1.0 - share)
                early[row + 1, column + step] += number * across[step] * share
        else:
            position = math.log(1.0 + math.sqrt(beyond) / _ROOT_SCALE) / late_step
            row, down = cubic_stencil(position, late.shape[0])
            for line in range(4):
                for step in range(4):
                    late[row + line, column + step] += number * down[line] * across[step]


@kernel
def _spread_payments(
    times: FloatArray, amounts: FloatArray, dates: FloatArray, totals: FloatArray
) -> None:
    """`totals` has an entry for each date, and one more for all that is later."""
    for payment in range(times.size):
        if times[payment] > dates[-1] + SAME_TIME:
            totals[-1] += amounts[payment]
        elif amounts[payment] != 0.0:
            row, share = _between(dates, times[payment])
            totals[row] += amounts[payment] * (1.0 - share)
            totals[row + 1] += amounts[payment] * share


def _index_payments(book: Book, schedule: Schedule) -> tuple[FloatArray, FloatArray]:
    """The times and amounts of what moves with the fund: fees, and a pension's payouts."""
    income, (payer, paid_at, share) = schedule.income(book), schedule.payouts
    payouts = (book.count * book.fund)[payer.astype(np.int64)] * share
    return (
        np.hstack([*(schedule.timeline.time[points] for _, points in income), paid_at]),
        np.hstack([*(-fees for fees, _ in income), payouts]),
    )


def _puts(book: Book, schedule: Schedule) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Times, log strikes and numbers. An expense is a put so far in the money that it is its strike."""
    numbers = np.repeat(book.count * fund_of(book), np.diff(schedule.starts)) * schedule.weight
    spender, spent_at, spent = schedule.expenses
    if not spent.size:
        return schedule.time, schedule.log_strike, numbers
    spent = book.count[spender.astype(np.int64)] * spent * math.exp(-_WIDEST_STRIKE)
    return (
        np.append(schedule.time, spent_at),
        np.append(schedule.log_strike, np.full(spent.size, _WIDEST_STRIKE)),
        np.append(numbers, spent),
    )


def payment_dates(horizon: float, monthly_until: float = 2.0) -> FloatArray:
    """Where payments up to `horizon` are gathered: by month, and later by quarter."""
    months = np.arange(math.ceil(12 * horizon - 1e-6) or 1)
    return np.append(months[(months % 3 == 0) | (months <= 12 * monthly_until)] / 12, horizon)


def dates_for(book: Book, horizon: float) -> FloatArray:
    """`payment_dates`, and finer ones at first where much of the book ends within a few months."""
    dates, ends, sizes = payment_dates(horizon), early_ends(book, 12), book.count * book.size
    if not ends.size or sizes[book.horizon <= ends[-1]].sum() <= _MUCH * sizes.sum():
        return dates
    return observation_times(np.append(dates, ends), dates[-1:])


def book_claim(book: Book, mortality: Mortality, economy: IndexEconomy, dates: FloatArray) -> Claim:
    """Benefits less rider fees, with expected decrements, for revaluing at the last of `dates`."""
    horizon, curve, vol = float(dates[-1]), economy.curve, typical_vol(economy.model)
    reach = math.log1p(math.sqrt(max(book.horizon.max() - horizon, 1e-6)) / _ROOT_SCALE)
    positions = np.linspace(0.0, reach, max(math.ceil(reach / _LATE_STEP) + 1, 4))
    late_dates = horizon + (_ROOT_SCALE * np.expm1(positions)) ** 2
    grid = np.zeros((dates.size + late_dates.size, 2 * round(_WIDEST_STRIKE / _STRIKE_STEP) + 1))
    index, exact = np.zeros(dates.size + 1), np.empty((3, 0))
    # A piece's fees are paid at its middle. Short pieces would double a large book's work.
    breaks = dates if len(book) <= SMALL_BOOK else dates[-1:]

    def lay_out(part: Book) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray, FloatArray]:
        schedule = build_schedule(part, mortality, curve, vol, breaks)
        return *_puts(part, schedule), *_index_payments(part, schedule)

    for times, log_strikes, numbers, paid_at, amounts in in_order(lay_out, book.parts(SMALL_BOOK)):
        _spread_payments(paid_at, amounts, dates, index)
        is_small = len(book) <= SMALL_BOOK and np.unique(times).size <= _EXACT_DATES
        if is_small and np.abs(log_strikes).max(initial=0.0) < _WIDEST_STRIKE:
            exact = np.array([times, log_strikes, numbers])
        else:
            early, late = grid[: dates.size], grid[dates.size :]
            _spread_puts(times, log_strikes, numbers, dates, float(positions[1]), early, late)
    rows, columns = np.nonzero(grid)
    gathered = [np.append(dates, late_dates)[rows], columns * _STRIKE_STEP - _WIDEST_STRIKE]
    puts = np.hstack([exact, [*gathered, grid[rows, columns]]])
    puts[1] -= curve.log_discount(puts[0])
    return Claim(puts, np.array([np.append(dates, math.inf), index])[:, index != 0.0])
