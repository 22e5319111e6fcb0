"""Liabilities as claims: written options as they are, and a book of any size on a small grid."""

import math
from dataclasses import dataclass

import numpy as np

from xlvapricing.guarantees.book import Book
from xlvapricing.guarantees.formula import PART, typical_vol
from xlvapricing.guarantees.schedule import build_schedule, fund_of
from xlvapricing.hedging.claims import Claim, option_claim
from xlvapricing.models.economy import IndexEconomy
from xlvapricing.mortality.base import Mortality
from xlvapricing.numerics.arrays import BoolArray, FloatArray
from xlvapricing.numerics.interpolation import cubic_stencil
from xlvapricing.numerics.jit import kernel

_EXACT_PUTS = 32
_LATE_DATES = 40
_STRIKE_STEP, _WIDEST_STRIKE = 0.01, 12.0


@dataclass(frozen=True)
class WrittenOptions:
    is_call: BoolArray
    strike: FloatArray
    maturity: FloatArray
    units: FloatArray

    def claim(self, spot: float, economy: IndexEconomy) -> Claim:
        options = zip(self.is_call, self.strike, self.maturity, self.units, strict=True)
        return sum((option_claim(*option, spot, economy) for option in options), Claim())


@kernel
def _spread(rows: FloatArray, columns: FloatArray, numbers: FloatArray, grid: FloatArray) -> None:
    """Share each number among the sixteen nearest points, so that any smooth sum keeps its value."""
    for put in range(numbers.size):
        row, row_weights = cubic_stencil(rows[put], grid.shape[0])
        column, column_weights = cubic_stencil(columns[put], grid.shape[1])
        for down in range(4):
            for across in range(4):
                share = row_weights[down] * column_weights[across]
                grid[row + down, column + across] += numbers[put] * share


class _PutGrid:
    """Puts between two times, gathered on even steps of log strike and of the root of time."""

    def __init__(self, start: float, end: float, dates: int) -> None:
        self._start, self._root_step = start, math.sqrt(max(end - start, 1e-6)) / (dates - 1)
        self._numbers = np.zeros((dates, 2 * round(_WIDEST_STRIKE / _STRIKE_STEP) + 1))
        self.dates = start + (self._root_step * np.arange(dates)) ** 2
        self.dates[-1] = max(end, start + 1e-6)

    def add(self, puts: FloatArray) -> None:
        rows = np.sqrt(puts[0] - self._start) / self._root_step
        # So far in the money a put is its strike, to 1e-5; so far out, it is nothing.
        log_strike = np.clip(puts[1], -_WIDEST_STRIKE, _WIDEST_STRIKE)
        columns = (log_strike + _WIDEST_STRIKE) / _STRIKE_STEP
        _spread(rows, columns, puts[2] * np.exp(puts[1] - log_strike), self._numbers)

    def claim(self) -> Claim:
        rows, columns = np.nonzero(self._numbers)
        log_strike = columns * _STRIKE_STEP - _WIDEST_STRIKE
        return Claim(np.array([self.dates[rows], log_strike, self._numbers[rows, columns]]))


def book_claim(book: Book, mortality: Mortality, economy: IndexEconomy, horizon: float) -> Claim:
    """Benefits less rider fees, with expected decrements, for revaluing at `horizon`."""
    book.check(mortality)
    early = _PutGrid(0.0, horizon, 4 + min(math.ceil(12 * horizon), 60))
    late = _PutGrid(horizon, float(book.term.max()), _LATE_DATES)
    fee_dates = np.append(early.dates, math.inf)
    fees, exact = np.zeros(fee_dates.size), Claim()
    for part in book.parts(PART):
        schedule = build_schedule(
            part, mortality, economy.curve, typical_vol(economy.model), early.dates
        )
        numbers = np.repeat(part.count * fund_of(part), np.diff(schedule.starts)) * schedule.weight
        puts = np.array([schedule.time, schedule.log_strike, numbers])
        if (
            len(book) <= PART
            and numbers.size <= _EXACT_PUTS
            and puts[1].max(initial=0) < _WIDEST_STRIKE
        ):
            exact = Claim(puts)
        else:
            early.add(puts[:, schedule.time <= horizon])
            late.add(puts[:, schedule.time > horizon])
        line = schedule.timeline
        earned = (part.count * part.fund * part.get("rider_fee"))[line.owner] * schedule.fee_base
        # No piece crosses a date. Fees in advance are paid at its start, and others half at each end.
        before = np.searchsorted(early.dates, line.time, side="right") - 1
        at_end = np.where(part.chooses("fee_timing", "annual")[line.owner], 0.0, 0.5) * earned
        fees += np.bincount(before, earned - at_end, fees.size)
        fees += np.bincount(before + 1, at_end, fees.size)
    return exact + early.claim() + late.claim() + Claim(index=np.array([fee_dates, -fees]))
