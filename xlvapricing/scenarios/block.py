"""A block of scenarios: the one form in which they are held, wherever they came from.

Today's curve P is kept apart from the random part, so that a shift of the curve needs no new block:

    deflator(t) = P(t) exp(-accrual(t))
    index(t)    = exp(deflated(t)) / deflator(t)
    bond(t, n)  = exp(bond_shift(t, n)) P(t + n) / P(t)
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from xlvapricing.market.curves import Curve
from xlvapricing.models.base import IndexModel
from xlvapricing.models.economy import Economy
from xlvapricing.numerics.arrays import FloatArray, IntArray
from xlvapricing.numerics.jit import leaf

BondShift = Callable[["ScenarioBlock", IntArray, float], FloatArray]
"""Of a block, some of its rows and a term."""

_ARRAYS = ("deflated", "accrual", "state", "rate", "bonds")
_ALL = slice(None)


@dataclass(frozen=True)
class ScenarioBlock:
    """The last two axes of each array are the time and the scenario."""

    times: FloatArray
    first: int
    """The number of its first scenario, from 0."""
    curve: Curve
    names: tuple[str, ...]
    deflated: FloatArray
    """For each of the named indices, the log of its total return times the deflator."""
    accrual: FloatArray
    bond_shift: BondShift
    state: FloatArray | None = None
    """The hidden state of the economy's model; without one, the first index's variance."""
    rate: FloatArray | None = None
    """The short rate less today's forward rate."""
    bonds: FloatArray | None = None
    """For each term that a supplied set has, the bond's shift."""
    economy: Economy[Any] | None = None
    """In whose terms `state` is."""
    antithetic: bool = False
    """Whether scenarios 2n and 2n + 1 are a pair."""
    real_world: bool = False
    derived: dict[str, Any] = field(default_factory=dict)
    """What readers have made of it and may need again. It must not depend on the curve."""

    @property
    def size(self) -> int:
        return self.accrual.shape[1]

    @property
    def log_deflator(self) -> FloatArray:
        """The log of one over the cash account."""
        return self.curve.log_discount(self.times)[:, None] - self.accrual

    def log_index(self, number: int = 0) -> FloatArray:
        """The log of the total return, which starts at 1."""
        return self.deflated[number] - self.log_deflator

    @property
    def short_rate(self) -> FloatArray | None:
        return (
            None if self.rate is None else self.curve.forward_rate(self.times)[:, None] + self.rate
        )

    def variance(self, number: int = 0) -> FloatArray | None:
        """An index's instantaneous variance, where that is known."""
        if self.economy is None or self.state is None:
            return self.state if number == 0 else None
        model = self.economy.model
        if not isinstance(model, IndexModel):
            return model.variance(self.state, number + 1)
        index, own = self.economy.indices.members[number], model.variance(self.state)
        return own if number == 0 else (index.vol or 0.0) ** 2 + (index.vol_scale or 0.0) ** 2 * own

    def log_bond(self, rows: IntArray, term: float) -> FloatArray:
        """The log price, at those rows' times, of a bond with `term` years left."""
        times = self.times[rows, None]
        forward = self.curve.log_discount(times + term) - self.curve.log_discount(times)
        return self.bond_shift(self, rows, term) + forward

    def take(
        self, rows: IntArray | slice = _ALL, scenarios: IntArray | slice = _ALL
    ) -> "ScenarioBlock":
        arrays: dict[str, Any] = {
            name: np.ascontiguousarray(array[..., rows, :][..., scenarios])
            for name in _ARRAYS
            if (array := getattr(self, name)) is not None
        }
        paired = self.antithetic and scenarios is _ALL
        return replace(self, times=self.times[rows], antithetic=paired, derived={}, **arrays)

    def between(self, first: int, end: int) -> "ScenarioBlock":
        """Those scenarios, counted within the block. `first` is even, so that pairs stay pairs."""
        part = self.take(scenarios=slice(first, end))
        return replace(part, first=self.first + first, antithetic=self.antithetic)

    @staticmethod
    def join(blocks: Sequence["ScenarioBlock"]) -> "ScenarioBlock":
        """Side by side."""
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(block, name) for block in blocks], axis=-1)
            for name in _ARRAYS
            if getattr(blocks[0], name) is not None
        }
        return replace(blocks[0], derived={}, **arrays)


def shift_by_model(block: ScenarioBlock, rows: IntArray, term: float) -> FloatArray:
    """A `BondShift`."""
    assert block.economy and block.rate is not None and block.state is not None  # noqa: PT018
    times = block.times[rows, None]
    return block.economy.model.log_bond_shift(times, term, block.rate[rows], block.state[rows])


@leaf
def _log_gains(
    rows: IntArray, out: FloatArray, bought: FloatArray, sold: FloatArray, accrual: FloatArray
) -> None:
    for number, row in enumerate(rows):
        for path in range(out.shape[1]):
            after = sold[number, path] - accrual[row + 1, path]
            out[row + 1, path] = after - (bought[number, path] - accrual[row, path])


@leaf
def _accumulate(logs: FloatArray) -> None:
    """Row by row, where NumPy's `cumsum` would go down each column and miss the cache."""
    for row in range(1, logs.shape[0]):
        before, after = logs[row - 1], logs[row]
        for path in range(after.size):
            after[path] += before[path]


def rolling_bond(block: ScenarioBlock, term: float) -> FloatArray:
    """The deflated log value of a zero-coupon bond that is swapped, at each step, for one with `term`
    years left. One that would mature within the step is cash."""
    logs, lengths = np.zeros(block.accrual.shape), np.round(np.diff(block.times), 12)
    for length in np.unique(lengths[lengths < term]).tolist():
        rows = np.flatnonzero(lengths == length)
        bought, sold = (
            block.bond_shift(block, rows, term),
            block.bond_shift(block, rows + 1, term - length),
        )
        _log_gains(rows, logs, *map(np.ascontiguousarray, (bought, sold, block.accrual)))
    if term > 0.0:
        _accumulate(logs)
    return logs
