"""European options by simulation: the second opinion on every transform.

An antithetic pair is one sample. The deflated index and the deflator, whose means are known, are
control variates with coefficients by regression (Glasserman, 2004, section 4.1), so parity is exact.
"""

import numpy as np

from xlvapricing.market.curves import FlatCurve
from xlvapricing.models.base import IndexModel
from xlvapricing.models.economy import Economy
from xlvapricing.numerics.arrays import BoolArray, FloatArray, IntArray, flat
from xlvapricing.numerics.jit import kernel
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.pricing.unit_prices import Slices, UnitPrices
from xlvapricing.scenarios.block import ScenarioBlock
from xlvapricing.scenarios.simulated import SimulatedScenarios, block_size

_LARGEST_BLOCK = 2048
# One long step of a stochastic variance is biased, so even the shortest option gets this many.
_LEAST_STEPS = 12
# With fewer pairs, fitted coefficients cost more than they save and the stated error is too small.
_LEAST_PAIRS_FOR_CONTROLS = 250
_FEW_PAYOFFS = 10

# The columns of an option's sums over pairs. The first three go with the regressors 1, index, bond.
_SQUARES, _PAYING = 3, 4


@kernel
def _sums(
    index: FloatArray, deflator: FloatArray, starts: IntArray, strikes: FloatArray, calls: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """For each option, the sums of its payoff times each regressor; for each maturity, the sums of
    the regressors' products."""
    pairs = index.shape[1] // 2
    payoffs, products = np.zeros((strikes.size, 5)), np.zeros((index.shape[0], 3, 3))
    regressors = np.ones((3, pairs))
    for row in range(index.shape[0]):
        level, discount = index[row], deflator[row]
        for pair in range(pairs):
            regressors[1, pair] = 0.5 * (level[2 * pair] + level[2 * pair + 1]) - 1.0
            regressors[2, pair] = 0.5 * (discount[2 * pair] + discount[2 * pair + 1]) - 1.0
            for down in range(3):
                for across in range(3):
                    products[row, down, across] += regressors[down, pair] * regressors[across, pair]
        for option in range(starts[row], starts[row + 1]):
            strike, side = strikes[option], -0.5 if calls[option] else 0.5
            total = with_index = with_bond = squares = paying = 0.0
            for pair in range(pairs):
                first = side * (strike * discount[2 * pair] - level[2 * pair])
                second = side * (strike * discount[2 * pair + 1] - level[2 * pair + 1])
                payoff = (first if first > 0.0 else 0.0) + (second if second > 0.0 else 0.0)
                total += payoff
                with_index += payoff * regressors[1, pair]
                with_bond += payoff * regressors[2, pair]
                squares += payoff * payoff
                paying += 1.0 if payoff > 0.0 else 0.0
            payoffs[option, 0], payoffs[option, 1] = total, with_index
            payoffs[option, 2], payoffs[option, _SQUARES] = with_bond, squares
            payoffs[option, _PAYING] = paying
    return payoffs, products


def _controlled(model: IndexModel, maturities: FloatArray, pairs: int) -> BoolArray:
    """An index with too fat a tail is no control. A nudged model follows its origin's choice."""
    judged = model.origin if isinstance(model.origin, IndexModel) else model
    enough = pairs >= _LEAST_PAIRS_FOR_CONTROLS
    return np.array([enough and judged.has_moment(3.0, time) for time in maturities.tolist()])


def _regress(
    payoffs: FloatArray, products: FloatArray, rows: IntArray, controlled: BoolArray, pairs: int
) -> tuple[FloatArray, FloatArray]:
    """Each option's intercept, which is its price, and the standard error of that."""
    spread = np.sqrt(np.diagonal(products, axis1=1, axis2=2))
    used = spread > 1e-9 * np.sqrt(pairs)
    used[:, 1:] &= controlled[:, None]
    scale = np.divide(1.0, spread, out=np.zeros(spread.shape), where=used)
    scales = scale[:, :, None] * scale[:, None, :]
    inverse = np.linalg.pinv(products * scales, rcond=1e-10, hermitian=True) * scales
    coefficients = np.einsum("oij,oj->oi", inverse[rows], payoffs[:, :3])
    residual = np.maximum(payoffs[:, _SQUARES] - (coefficients * payoffs[:, :3]).sum(axis=1), 0.0)
    freedom = np.maximum(pairs - used.sum(axis=1), 1)
    return coefficients[:, 0], np.sqrt(residual * (inverse[:, 0, 0] / freedom)[rows])


def price(model: IndexModel, slices: Slices, settings: PricingSettings) -> UnitPrices:
    maturities, pairs = slices.maturities, (settings.scenarios + 1) // 2
    starts, strikes = flat(slices.starts, dtype=np.int64), flat(np.exp(slices.log_strikes))
    rows = np.repeat(np.arange(maturities.size), np.diff(starts))
    controlled = _controlled(model, maturities, pairs)
    # Without controls parity is not exact, so one kind serves all strikes: the put, which is bounded.
    calls = controlled[rows] & (strikes >= 1.0)

    def sums(block: ScenarioBlock) -> tuple[FloatArray, FloatArray, FloatArray]:
        index, deflator = np.exp(block.deflated[0]), np.exp(-block.accrual)
        moves = np.abs(block.log_index()).sum(axis=1)
        return *_sums(index, deflator, starts, strikes, calls), moves

    blocks = SimulatedScenarios(
        Economy(model, FlatCurve(0.0)),
        maturities,
        settings,
        block_size=block_size(maturities.size, _LARGEST_BLOCK),
        least_steps=_LEAST_STEPS,
    ).map(sums)
    totals = next(blocks)
    for block in blocks:
        for total, part in zip(totals, block, strict=True):
            total += part
    payoffs, products, moves = totals
    mean, error = _regress(payoffs, products, rows, controlled, pairs)
    # A sample in which hardly any path pays cannot show its error: allow for one more that does.
    one_payoff = np.minimum(strikes, 1.0) * moves[rows] / (2 * pairs)
    error = np.hypot(error, (payoffs[:, _PAYING] < _FEW_PAYOFFS) * one_payoff / (2 * pairs))
    intrinsic = np.where(calls, 0.0, np.maximum(strikes - 1.0, 0.0))
    return UnitPrices(np.maximum(mean - intrinsic, 0.0), error)
