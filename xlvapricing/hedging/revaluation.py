"""The value of claims at a horizon, in each scenario's own state."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xlvapricing.hedging.claims import SAME_TIME, Claim
from xlvapricing.market import black
from xlvapricing.models.base import IndexModel
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.interpolation import interpolate_blend, lagrange_stencil
from xlvapricing.numerics.threads import in_order
from xlvapricing.pricing.methods import deviations, unit_prices
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.scenarios.generator import Scenarios

_POINTS = 6
_MOST_STEPS = 4096
_SETTINGS = PricingSettings(tolerance=1e-9)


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
    """`model` prices; the scenarios may come from another. The index is 1 at time `start`.

    A payment before the horizon is made at the nearest of the scenarios' times.
    """

    def __init__(
        self, scenarios: Scenarios, model: IndexModel, horizon: float, start: float = 0.0
    ) -> None:
        self._scenarios, self._model, self._horizon = scenarios, model, horizon
        self._curve, self._row = scenarios.economy.curve, nearest_row(scenarios.times, horizon)
        self._log_base: FloatArray | float = 0.0
        if start > 0.0:
            self._log_base = self._log_index(nearest_row(scenarios.times, start))
        self.log_index = self._log_index(self._row)
        self.rate = scenarios.noise.rate[self._row]
        self.state = model.state_from(scenarios.economy.model, scenarios.noise.state[self._row])
        nodes, weights = model.state_interpolation(self.state)
        self._state_weights = np.ascontiguousarray(weights)
        self._models = [model.in_state(float(node)) for node in nodes]

    def _log_cash(self, row: int) -> FloatArray:
        scenarios = self._scenarios
        return scenarios.noise.accrual[row] - self._curve.log_discount(scenarios.times[row])

    def _log_index(self, row: int) -> FloatArray:
        equity = self._scenarios.noise.equity[row] - self._log_base
        return equity if self._scenarios.real_world else equity + self._log_cash(row)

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
        row = nearest_row(self._scenarios.times[: self._row + 1], time)
        puts, index, fixed = (part[1:, part[0] == time] for part in vars(claim).values())
        level, order = np.exp(self._log_index(row)), np.argsort(-puts[0])
        strikes = np.exp(puts[0, order])
        exercised = np.searchsorted(-strikes, -level)
        cash, units = (np.append(0.0, np.cumsum(puts[1, order] * each)) for each in (strikes, 1.0))
        due = cash[exercised] + fixed.sum() + (index.sum() - units[exercised]) * level
        return due * np.exp(self._log_cash(self._row) - self._log_cash(row))

    def _live_puts(self, time: float, puts: Sequence[FloatArray]) -> list[FloatArray]:
        """A scenario moves every log strike by one amount, so a sum of puts is a convolution. It is
        tabulated by that amount for a few states, and interpolated."""
        term = np.array([time - self._horizon])
        moves = self.log_bond(time) - self.log_index
        log_strikes = np.concatenate([each[0] for each in puts])
        deviation = min(float(deviations(each, term)[0]) for each in self._models[:3])
        width = np.ptp(moves) + np.ptp(log_strikes)
        step = max(min(deviation / 10, 0.05), width / _MOST_STEPS, 1e-6)
        first_strike, first_move = (e.min() - _POINTS // 2 * step for e in (log_strikes, moves))
        strike_steps, move_steps = (
            math.ceil(np.ptp(each) / step) + _POINTS + 1 for each in (log_strikes, moves)
        )
        grid = first_strike + first_move + step * np.arange(strike_steps + move_steps - 1)
        terms = np.repeat(term, grid.size)
        prices = [unit_prices(each, terms, grid, _SETTINGS).time_value for each in self._models]
        windows = sliding_window_view(
            np.array(prices) + black.intrinsic_value(False, grid), strike_steps, axis=1
        )
        near, weights = lagrange_stencil((moves - first_move) / step, move_steps, _POINTS)
        first, level = near[:, 0].copy(), np.exp(self.log_index)
        values = []
        for strikes, numbers in puts:
            near, shares = lagrange_stencil((strikes - first_strike) / step, strike_steps, _POINTS)
            spread = np.bincount(near.ravel(), (shares * numbers[:, None]).ravel(), strike_steps)
            table = np.ascontiguousarray(np.einsum("smk,k->ms", windows, spread))
            values.append(level * interpolate_blend(table, first, weights.T, self._state_weights))
        return values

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
        results = in_order(lambda time: self._live_puts(time, [*dated[time].values()]), dated)
        for rows, values in zip(dated.values(), results, strict=True):
            live[list(rows)] += values
        return Values(paid, live)
