"""Scenarios continued from a horizon, with a few policies on each: unbiased but noisy values of a book.

Most of the noise is what the market does later, and a hedge would take that out. So each path also
gives the gains of some simple trading rules, whose mean is 0, for a regression to use as controls
(Potters, Bouchaud and Sestovic, 2001).
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xlvapricing.guarantees.basis import Basis
from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.projection.events import write_events
from xlvapricing.guarantees.projection.layout import EARNED, PAID, TILE
from xlvapricing.guarantees.projection.tiles import Hands, Run, pieces
from xlvapricing.numerics import simd
from xlvapricing.numerics.arrays import FloatArray, IntArray
from xlvapricing.numerics.jit import kernel
from xlvapricing.scenarios.block import ScenarioBlock
from xlvapricing.scenarios.nested_paths import ContinuedScenarios

_PERIODS = np.array(
    [1.0, 3.0, 6.0, 10.0, 16.0, 25.0, 45.0]
)  # their ends, in years from the horizon
_TRADE_EVERY, _BOND_TERM, _TYPICAL_VOL = 0.5, 10.0, 0.2
_LEVELS = 5
_RULES = _LEVELS + 4


class Samples(NamedTuple):
    """In money of the horizon, for each antithetic pair or else each path. The first axis is that."""

    before: FloatArray
    """The net cash flows up to the horizon."""
    after: FloatArray
    benefit: FloatArray
    fees: FloatArray
    controls: FloatArray

    @classmethod
    def join(cls, parts: list["Samples"]) -> "Samples":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


@kernel
def _trade(
    times: FloatArray,
    periods: IntArray,
    funds: FloatArray,
    log_level: FloatArray,
    log_deflator: FloatArray,
    bond_gains: FloatArray,
    gains: FloatArray,
) -> None:
    """By period and rule. A rule holds the funds, or a bond, by how high they stand or how far they are
    below their peak: as the delta and the rho of a guarantee do."""
    for path in range(funds.shape[1]):
        peak = 0.0
        for date in range(periods.size):
            level, own = log_level[date, path], gains[path, periods[date] * _RULES :]
            peak, gain = max(peak, level), funds[date + 1, path] - funds[date, path]
            spread = _TYPICAL_VOL * math.sqrt(times[date] + 0.25)
            place = min(max(level / spread + 0.5 * _LEVELS, 0.0), _LEVELS - 1.001)
            below, share = int(place), place - int(place)
            own[below] += (1.0 - share) * gain
            own[below + 1] += share * gain
            own[_LEVELS] += gain * simd.exp(2.0 * (level - peak))
            bond = bond_gains[date, path]
            own[_LEVELS + 1] += bond
            own[_LEVELS + 2] += bond * place
            own[_LEVELS + 3] += bond * simd.exp(peak + log_deflator[date] - log_deflator[0])


def _controls(block: ScenarioBlock, row: int, held: FloatArray, years: float) -> FloatArray:
    """By path, from that row on. `held` are the book's shares in the indices."""
    step, periods = float(block.times[row + 1] - block.times[row]), _periods(years)
    stride = max(round(_TRADE_EVERY / step), 1)
    rows = np.arange(row, min(block.times.size, row + round(_PERIODS[-1] / step)), stride)
    funds = np.tensordot(held, np.exp(block.deflated[:, rows]), axes=1)
    accrual, since = block.accrual[rows], block.times[rows[:-1]] - block.times[row]
    log_level = (
        np.log(funds + 1e-300) + accrual - block.curve.log_discount(block.times[rows, None]) * 0.5
    )
    term = _BOND_TERM + stride * step
    bought = np.exp(block.bond_shift(block, rows[:-1], term) - accrual[:-1])
    sold = np.exp(block.bond_shift(block, rows[1:], _BOND_TERM) - accrual[1:])
    gains, growth = np.zeros((block.size, periods * _RULES)), np.exp(accrual[0])
    which = np.searchsorted(_PERIODS, since + 1e-6).clip(max=periods - 1)
    curve = block.curve.log_discount(block.times[rows])
    _trade(
        block.times[rows], which, funds * growth, log_level, curve, (sold - bought) * growth, gains
    )
    return np.where(np.abs(gains) > 1e-12, gains, 0.0)  # a rounding error is no control


def _periods(years: float) -> int:
    return min(int(np.searchsorted(_PERIODS, years)) + 1, _PERIODS.size)


@dataclass(frozen=True)
class Continuation:
    """A task. It has a few blocks of scenarios, and the policies for each of their tiles."""

    source: ContinuedScenarios
    book: Book
    """Their counts are such that each tile's stand for the whole book."""
    dealt: IntArray
    """The rows of `book`, by tile."""
    basis: Basis
    per_year: int
    held: FloatArray | None
    """The whole book's shares in the indices; None for no controls."""
    years: float
    """That the whole book runs for, from the horizon."""

    def __call__(self) -> Samples:
        source, basis, row = self.source, self.basis, self.source.early.times.size - 1
        marks = source.times[row] + np.array([0.0, self.years + 1.0])
        events = write_events(
            self.book, basis.mortality, basis.curve, source.times, self.per_year, marks
        )
        found, first = [], 0
        for block in map(source.block, range(source.block_count)):
            tiles = -(-block.size // TILE)
            dealt, first = self.dealt[first : first + tiles], first + tiles
            every = Hands(dealt.ravel(), np.repeat(np.arange(tiles), dealt.shape[1]))
            totals = np.concatenate(
                [
                    Run(cut(block), events, hands.policy).totals(events, hands, 2)
                    for cut, hands, _ in pieces(events, every)
                ],
                axis=2,
            )
            growth = np.exp(block.accrual[row] - basis.curve.log_discount(block.times[row]))
            paid, earned = totals[:, [PAID, EARNED]].swapaxes(0, 1) * growth
            controls: FloatArray = np.empty((block.size, 0))
            if self.held is not None:
                controls = _controls(block, row, self.held, self.years)
            columns = [*(paid - earned), paid.sum(axis=0), earned.sum(axis=0), controls]
            found.append(
                Samples(*(0.5 * (e[::2] + e[1::2]) if block.antithetic else e for e in columns))
            )
        return Samples.join(found)
