"""A fund's unit price: one more series, made once for a block and shared by all who hold it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.numerics import simd
from xlvapricing.numerics.arrays import BoolArray, FloatArray
from xlvapricing.numerics.jit import kernel
from xlvapricing.scenarios.block import ScenarioBlock, rolling_bond

_TINY = 1e-280


@dataclass(frozen=True)
class Fund:
    """It is rebalanced at each step, unless it is managed."""

    weights: tuple[float, ...]
    """Of the indices, from the first. Any rest is in zero-coupon bonds of `bond_term` years."""
    name: str = ""
    fee: float = 0.0
    """The manager's, continuous."""
    bond_term: float = 0.0
    vol_target: float = 0.0
    """Above 0, the first index's weight is this over its vol, up to `weights[0]`."""
    rebalances: int = 0
    """How many times a year, from today, that weight is set."""

    @property
    def rest(self) -> float:
        return round(1.0 - sum(self.weights), 12)


@kernel
def _growth(logs: FloatArray) -> FloatArray:
    """Over each step."""
    out = np.empty((logs.shape[0] - 1, logs.shape[1]))
    for step in range(out.shape[0]):
        for path in range(out.shape[1]):
            out[step, path] = simd.exp(logs[step + 1, path] - logs[step, path])
    return out


@kernel
def _add_scaled(weight: float, growth: FloatArray, out: FloatArray) -> None:
    for step in range(growth.shape[0]):
        for path in range(growth.shape[1]):
            out[step + 1, path] += weight * growth[step, path]


@kernel
def _compound(kept: FloatArray, prices: FloatArray) -> None:
    """From each step's growth, in place."""
    for step in range(kept.size):
        before, after = prices[step], prices[step + 1]
        for path in range(before.size):
            after[path] *= kept[step] * before[path]


@kernel
def _less_fees(logs: FloatArray, fees: FloatArray) -> FloatArray:
    out = np.empty(logs.shape)
    for step in range(fees.size):
        for path in range(logs.shape[1]):
            out[step, path] = simd.exp(logs[step, path] - logs[0, path] - fees[step])
    return out


@kernel
def _manage(
    target: float,
    most: float,
    variance: FloatArray,
    rebalanced: BoolArray,
    index: FloatArray,
    bonds: FloatArray,
    prices: FloatArray,
) -> None:
    risky, safe = np.zeros(prices.shape[1]), np.zeros(prices.shape[1])
    for step in range(rebalanced.size):
        if rebalanced[step]:
            for path in range(risky.size):
                share = min(target / np.sqrt(variance[step, path] + _TINY), most)
                risky[path] = share * prices[step, path]
                safe[path] = prices[step, path] - risky[path]
        for path in range(risky.size):
            risky[path] *= index[step, path]
            safe[path] *= bonds[step, path]
            prices[step + 1, path] = risky[path] + safe[path]


def _rebalancing_steps(times: FloatArray, per_year: int) -> BoolArray:
    """The steps that start nearest to the manager's dates."""
    return np.diff(np.floor(0.5 * (times[:-1] + times[1:]) * per_year - 1e-6), prepend=-1.0) > 0.0


def deflated_prices(block: ScenarioBlock, funds: Sequence[Fund]) -> Iterator[FloatArray]:
    """Each fund's unit price times the deflator, by time and scenario. It starts at 1."""

    @cache
    def index_growth(number: int) -> FloatArray:
        return _growth(np.ascontiguousarray(block.deflated[number]))

    @cache
    def bond_growth(term: float) -> FloatArray:
        return _growth(rolling_bond(block, term))

    for fund in funds:
        if not fund.vol_target and [each for each in fund.weights if each] == [1.0]:
            logs = np.ascontiguousarray(block.deflated[fund.weights.index(1.0)])
            yield _less_fees(logs, fund.fee * (block.times - block.times[0]))
            continue
        prices = np.zeros(block.accrual.shape)
        prices[0] = 1.0
        if fund.vol_target > 0.0:
            variance = block.variance()
            if variance is None:
                raise InputError(
                    "A fund with a vol_target needs the index's variance, and the scenarios have no "
                    "column variance."
                )
            dates = _rebalancing_steps(block.times, fund.rebalances)
            growths = index_growth(0), bond_growth(fund.bond_term)
            _manage(fund.vol_target, fund.weights[0], variance, dates, *growths, prices)
        else:
            for number in np.flatnonzero(fund.weights).tolist():
                _add_scaled(fund.weights[number], index_growth(number), prices)
            if fund.rest:
                _add_scaled(fund.rest, bond_growth(fund.bond_term), prices)
            _compound(np.exp(-fund.fee * np.diff(block.times)), prices)
        yield prices
