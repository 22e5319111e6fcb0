"""Control variates: payoffs with known means, on which each policy's results are regressed."""

import numpy as np

from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.rollups import Rollups
from xlvapricing.guarantees.formula.schedule import fund_of
from xlvapricing.guarantees.projection.events import Events
from xlvapricing.guarantees.projection.layout import TILE
from xlvapricing.guarantees.projection.tiles import Hands, Run
from xlvapricing.market import black
from xlvapricing.models.economy import IndexEconomy
from xlvapricing.numerics.arrays import FloatArray, IntArray
from xlvapricing.numerics.jit import leaf
from xlvapricing.pricing.methods import deviations
from xlvapricing.pricing.surface import surface_of

_SHARES_OF_TERM = np.array([0.25, 0.6, 1.0])
_DATES = _SHARES_OF_TERM.size
CONTROLS = 2 * _DATES + 1
"""At each of those dates the deflated index and a put on it; and the deflator at the last."""

_LEAST_PAIRS = 100
_PRICE_ERROR = 1e-5


@leaf
def _fill(
    holders: IntArray,
    tiles: IntArray,
    market: FloatArray,
    steps: IntArray,
    strikes: FloatArray,
    prices: FloatArray,
    out: FloatArray,
) -> None:
    for hand in range(holders.size):
        policy, index, deflator = holders[hand], market[tiles[hand], 0], market[tiles[hand], 1]
        for date in range(_DATES):
            strike, price = strikes[policy, date], prices[policy, date]
            for pair in range(np.uint64(TILE // 2)):
                at = np.uint64(steps[policy, date] * TILE) + pair + pair
                other = at + np.uint64(1)
                put = max(strike * deflator[at] - index[at], 0.0)
                put += max(strike * deflator[other] - index[other], 0.0)
                out[hand, 2 * date, pair] = 0.5 * (index[at] + index[other]) - 1.0
                out[hand, 2 * date + 1, pair] = 0.5 * put - price
                out[hand, 2 * _DATES, pair] = 0.5 * (deflator[at] + deflator[other]) - 1.0


@leaf
def _fill_funds(
    holders: IntArray,
    tiles: IntArray,
    funds: FloatArray,
    shares: FloatArray,
    steps: IntArray,
    means: FloatArray,
    out: FloatArray,
) -> None:
    """For a policy that holds funds, their deflated value takes the index's place."""
    for hand in range(holders.size):
        policy = holders[hand]
        for date in range(_DATES if means[policy, 0] > 0.0 else 0):
            target = out[hand, 2 * date]
            for pair in range(TILE // 2):
                target[pair] = -means[policy, date]
            for fund in range(shares.shape[1]):
                share = 0.5 * shares[policy, fund]
                prices = funds[tiles[hand], fund, steps[policy, date] * TILE :]
                for pair in range(TILE // 2 if share else 0):
                    target[pair] += share * (prices[2 * pair] + prices[2 * pair + 1])


class Controls:
    """`with_puts` is off where the simulation is to be a second opinion on the formulas. The dates
    are spread over each policy's `spans`."""

    def __init__(
        self,
        book: Book,
        events: Events,
        economy: IndexEconomy,
        steps_per_year: int,
        with_puts: bool,
        spans: FloatArray,
    ) -> None:
        steps = np.floor(spans[:, None] * _SHARES_OF_TERM * steps_per_year + 1e-6)
        self._steps, time = steps.astype(np.int64), steps / steps_per_year
        self._strikes, self._prices = np.zeros((2, *time.shape))
        self._shares = events.shares * book.holds_funds[:, None]
        fees = np.array([fund.fee for fund in events.funds])
        self._means = (self._shares[:, None] * np.exp(-time[:, :, None] * fees)).sum(axis=2)
        if with_puts:
            rollups = Rollups(book)
            years = np.minimum(time, np.minimum(rollups.until, rollups.end("gmmb"))[:, None])
            growth = rollups.growth("gmmb")[:, None] * years + book.fee[:, None] * time
            moneyness = np.log(book.guarantee / fund_of(book) + 1e-100)[:, None]
            # A put that seldom pays would be a poor control, and its coefficient a wild guess.
            reach = deviations(economy.model, time.ravel() + 1e-9)
            log_strike = (moneyness + growth + economy.curve.log_discount(time)).ravel()
            log_strike = np.clip(log_strike, -reach, 0.5 * reach)
            puts = surface_of(economy.model).look_up(time.ravel(), log_strike)
            known = puts.error < _PRICE_ERROR
            self._strikes.ravel()[known] = np.exp(log_strike)[known]
            self._prices.ravel()[known] = (
                puts.time_value + black.intrinsic_value(False, log_strike)
            )[known]

    def fill(self, run: Run, hands: Hands, out: FloatArray) -> None:
        """The first `CONTROLS` rows of `out[hand]`: each antithetic pair's mean, less the true mean."""
        _fill(*hands, run.market, self._steps, self._strikes, self._prices, out)
        if self._shares.any():
            _fill_funds(
                *hands, run.funds, run.among_held(self._shares), self._steps, self._means, out
            )


def regress(moments: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Means, standard errors and coefficients, from each policy's sums of products over pairs.

    The rows of `moments[policy]` are the controls, then a constant 1, then the results.
    """
    pairs = moments[0, CONTROLS, CONTROLS]
    means = moments[:, CONTROLS] / pairs
    covariance = moments / pairs - means[:, :, None] * means[:, None, :]
    variances = np.einsum("pii->pi", covariance)
    used = (variances[:, :CONTROLS] > 1e-16) & (pairs >= _LEAST_PAIRS)
    scale = np.where(used, 1.0 / np.sqrt(np.maximum(variances[:, :CONTROLS], 1e-16)), 0.0)[
        :, :, None
    ]
    correlation = covariance[:, :CONTROLS, :CONTROLS] * scale * scale.transpose(0, 2, 1)
    with_results = covariance[:, :CONTROLS, CONTROLS + 1 :]
    slopes = scale * np.linalg.solve(correlation + 1e-9 * np.eye(CONTROLS), scale * with_results)
    estimates = means[:, CONTROLS + 1 :] - np.einsum("pc,pcr->pr", means[:, :CONTROLS], slopes)
    left = variances[:, CONTROLS + 1 :] - np.einsum("pcr,pcr->pr", with_results, slopes)
    freedom = np.maximum(pairs - 1.0 - 2.0 * used.sum(axis=1), 1.0)[:, None]
    return estimates, np.sqrt(np.maximum(left, 0.0) / freedom), slopes
