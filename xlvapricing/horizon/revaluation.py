"""The value of claims at a horizon, in each scenario's own state."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlvapricing.horizon.claims import Claim
from xlvapricing.horizon.put_tables import StateBand
from xlvapricing.models.base import IndexModel
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.threads import in_order
from xlvapricing.numerics.times import SAME_TIME
from xlvapricing.scenarios.block import ScenarioBlock

_TOLERANCE = 5e-6
"""Of the index, for each put in a claim."""


@dataclass(frozen=True)
class Values:
    """The last axis is the scenario."""

    paid: FloatArray
    """What fell due up to the horizon, with interest at the short rate."""
    live: FloatArray
    """The risk-neutral value of the rest."""

    @property
    def total(self) -> FloatArray:
        return self.paid + self.live


def nearest_row(times: FloatArray, time: float) -> int:
    return int(np.abs(times - time).argmin())


class Revaluation:
    """Of claims on one asset of a block, which `model` prices from `state` and `rate` at the horizon.
    The index is 1 at time `start`.

    A payment before the horizon is made at the nearest of the scenarios' times.
    """

    def __init__(
        self,
        block: ScenarioBlock,
        asset: int,
        model: IndexModel,
        state: FloatArray,
        rate: FloatArray,
        horizon: float,
        start: float = 0.0,
    ) -> None:
        self._block, self._asset, self._model, self._horizon = block, asset, model, horizon
        self._curve, self._row = block.curve, nearest_row(block.times, horizon)
        self._log_base: FloatArray | float = 0.0
        if start > 0.0:
            self._log_base = self._log_index(nearest_row(block.times, start))
        self.log_index, self.state, self.rate = self._log_index(self._row), state, rate

    def _log_cash(self, row: int) -> FloatArray:
        return self._block.accrual[row] - self._curve.log_discount(self._block.times[row])

    def _log_index(self, row: int) -> FloatArray:
        return self._block.deflated[self._asset, row] + self._log_cash(row) - self._log_base

    @property
    def cash(self) -> FloatArray:
        """What 1 today has grown to."""
        return np.exp(self._log_cash(self._row))

    def log_bond(self, maturity: float) -> FloatArray:
        shift = self._model.log_bond_shift(
            self._horizon, maturity - self._horizon, self.rate, self.state
        )
        return shift + self._curve.log_discount(maturity) - self._curve.log_discount(self._horizon)

    def _paid(self, time: float, claim: Claim) -> FloatArray:
        row = nearest_row(self._block.times[: self._row + 1], time)
        puts, index, fixed = (part[1:, part[0] == time] for part in claim.parts)
        level, order = np.exp(self._log_index(row)), np.argsort(-puts[0])
        strikes = np.exp(puts[0, order])
        exercised = np.searchsorted(-strikes, -level)
        cash, units = (np.append(0.0, np.cumsum(puts[1, order] * each)) for each in (strikes, 1.0))
        due = cash[exercised] + fixed.sum() + (index.sum() - units[exercised]) * level
        return due * np.exp(self._log_cash(self._row) - self._log_cash(row))

    def values(self, claims: Sequence[Claim]) -> Values:
        """A row for each claim. Puts of one date share their tables."""
        paid, live = np.zeros((2, len(claims), self.rate.size))
        dated: dict[float, dict[int, FloatArray]] = {}
        for row, claim in enumerate(claims):
            times, later = np.unique(claim.times()), claim.after(self._horizon)
            for time in times[times <= self._horizon + SAME_TIME].tolist():
                paid[row] += self._paid(time, claim)
            live[row] = later.index[1].sum() * np.exp(self.log_index)
            for time, amount in later.fixed.T.tolist():
                live[row] += amount * np.exp(self.log_bond(time))
            for time in np.unique(later.puts[0]).tolist():
                dated.setdefault(time, {})[row] = later.puts[1:, later.puts[0] == time]
        if dated:
            band = StateBand(self._model, self.state)
            allowed = _TOLERANCE * np.array([np.abs(claim.puts[2]).sum() for claim in claims])

            def on_date(time: float) -> FloatArray:
                moves, puts = self.log_bond(time) - self.log_index, dated[time]
                return band.values(time - self._horizon, moves, [*puts.values()], allowed[[*puts]])

            for rows, values in zip(dated.values(), in_order(on_date, dated), strict=True):
                live[list(rows)] += np.exp(self.log_index) * values
        return Values(paid, live)
