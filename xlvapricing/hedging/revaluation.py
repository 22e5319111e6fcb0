"""The value of claims at a horizon, in each scenario's own state."""

import math
from collections.abc import Sequence

import numpy as np

from xlvapricing.hedging.claims import Claim
from xlvapricing.market import black
from xlvapricing.models.base import IndexModel
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.interpolation import interpolate_evenly, lagrange_stencil
from xlvapricing.pricing.methods import deviations, unit_prices
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.scenarios.generator import Scenarios

_POINTS = 6
_MOST_STEPS = 4096
_SETTINGS = PricingSettings(tolerance=1e-9)


def observation_times(claims: Sequence[Claim], horizon: float) -> FloatArray:
    """The times that scenarios must have: each payment's up to the horizon, and the horizon."""
    times = np.concatenate([claim.times() for claim in claims])
    return np.unique(np.append(times[times < horizon], horizon))


class Revaluation:
    """Risk-neutral values at `scenarios.times[row]`. What was paid earlier has earned the short rate.

    `model` prices; the scenarios may come from another.
    """

    def __init__(self, scenarios: Scenarios, model: IndexModel, row: int = -1) -> None:
        self._times, self._curve, self._model = scenarios.times, scenarios.economy.curve, model
        self._horizon = float(scenarios.times[row])
        self._log_index, log_deflator = scenarios.log_index, scenarios.log_deflator
        self._growth = np.exp(log_deflator - log_deflator[row])
        self._log_index_then, self._rate = self._log_index[row], scenarios.noise.rate[row]
        self._state = model.state_from(scenarios.economy.model, scenarios.noise.state[row])
        nodes, self._state_weights = model.state_interpolation(self._state)
        self._models = [model.in_state(float(node)) for node in nodes]

    def _row(self, time: float) -> int:
        return int(np.searchsorted(self._times, time))

    def _log_bond_over_today(self, time: float) -> FloatArray:
        """ln of the bond's price at the horizon over its price today."""
        term = time - self._horizon
        shift = self._model.log_bond_shift(self._horizon, term, self._rate, self._state)
        return shift - self._curve.log_discount(self._horizon)

    def _expired_puts(
        self, time: float, log_strikes: FloatArray, numbers: FloatArray
    ) -> FloatArray:
        order = np.argsort(-log_strikes)
        strikes = np.exp(log_strikes[order] - self._curve.log_discount(time))
        index = np.exp(self._log_index[self._row(time)])
        exercised = np.searchsorted(-strikes, -index)
        cash, units = (np.append(0.0, np.cumsum(numbers[order] * each)) for each in (strikes, 1.0))
        return np.asarray(
            (cash[exercised] - units[exercised] * index) * self._growth[self._row(time)]
        )

    def _live_puts(self, time: float, log_strikes: FloatArray, numbers: FloatArray) -> FloatArray:
        """A scenario moves every log strike by one amount, so the sum of the puts is a convolution.
        It is tabulated by that amount for a few states, and interpolated."""
        term = time - self._horizon
        moves = self._log_bond_over_today(time) - self._log_index_then
        deviation = min(float(deviations(each, np.array([term]))[0]) for each in self._models[:2])
        step = max(
            min(deviation / 12, 0.05), (np.ptp(moves) + np.ptp(log_strikes)) / _MOST_STEPS, 1e-6
        )
        first_strike, first_move = (
            each.min() - _POINTS // 2 * step for each in (log_strikes, moves)
        )
        strike_steps, move_steps = (
            math.ceil(np.ptp(e) / step) + _POINTS + 1 for e in (log_strikes, moves)
        )
        near, shares = lagrange_stencil((log_strikes - first_strike) / step, strike_steps, _POINTS)
        spread = np.bincount(near.ravel(), (shares * numbers[:, None]).ravel(), strike_steps)
        grid = first_strike + first_move + step * np.arange(strike_steps + move_steps - 1)
        terms, intrinsic = np.full(grid.size, term), black.intrinsic_value(False, grid)
        sums = [
            np.correlate(unit_prices(each, terms, grid, _SETTINGS).time_value + intrinsic, spread)
            for each in self._models
        ]
        positions = (moves - first_move) / step
        by_state = interpolate_evenly(np.column_stack(sums), positions, _POINTS)
        return np.asarray(
            np.exp(self._log_index_then) * (by_state * self._state_weights).sum(axis=1)
        )

    def value(self, claim: Claim) -> FloatArray:
        total = np.zeros(self._rate.size)
        for time in np.unique(claim.puts[0]).tolist():
            puts = self._live_puts if time > self._horizon else self._expired_puts
            total += puts(time, *claim.puts[1:, claim.puts[0] == time])
        for time, units in claim.index.T.tolist():
            row = self._row(min(time, self._horizon))
            total += units * np.exp(self._log_index[row]) * self._growth[row]
        for time, amount in claim.fixed.T.tolist():
            if time > self._horizon:
                total += amount * np.exp(
                    self._log_bond_over_today(time) + self._curve.log_discount(time)
                )
            else:
                total += amount * self._growth[self._row(time)]
        return total
