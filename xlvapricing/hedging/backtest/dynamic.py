"""Dynamic hedges over a history (Levendis and Maré, 2022, section 7.2), explained by Greek.

The liability is one claim, with the decrements that were expected at the start. On each trading
date it is marked to that date's model and curve, and so are the hedge's put and bond.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.hedging.backtest.past_markets import Dated, Past, PastMarket
from xlvapricing.hedging.settings import STRATEGIES
from xlvapricing.horizon.claims import Claim, Mark, payments
from xlvapricing.horizon.liabilities import Liability
from xlvapricing.horizon.market import Market
from xlvapricing.models.economy import Economy, IndexEconomy
from xlvapricing.mortality.base import Mortality
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.pricing.sensitivities import vega_stencil
from xlvapricing.scenarios.simulated import SimulationSettings

UNHEDGED = "unhedged"
CAUSES = ("delta", "gamma", "vega", "rho", "theta", "unexplained", "costs")
_ROUNDING = 1e-12
_INDEX = Claim(index=np.array([[math.inf], [1.0]]))
# The put is replaced after this share of its life, or when the index has moved so far in a year's terms.
_PUT_LIFE, _PUT_DRIFT = 0.25, 0.1


@dataclass(frozen=True)
class _Step:
    """What the four claims (liability, index, put, bond) were at a date, and did by the next."""

    marks: list[Mark]
    vegas: tuple[float, float]
    """The liability's and the put's."""
    old_put: float | None
    """The value of the put that this one replaces, if it does."""
    causes: FloatArray
    """By claim, the gain of a unit from each of `CAUSES` but the last."""
    bond_growth: float
    growth: float


@dataclass(frozen=True)
class _Result:
    units: FloatArray
    """By date: the index, the put and the bond."""
    causes: FloatArray
    """By step: the profit from each of `CAUSES`."""


class Backtest:
    def __init__(self, liability: Liability, mortality: Mortality | None, past: Past) -> None:
        self._settings = past.settings
        self.markets = list(past.markets(liability.end))
        self._start = start = self.markets[0]
        market = Market((start.close,), start.economy, mortality, SimulationSettings())
        self._claim = liability.whole_claim(market)
        self._moves = {"vega": past.surfaces is not None, "rho": isinstance(past.curve, Dated)}
        self._steps: list[_Step] = []
        put: Claim | None = None
        for now, then in pairwise(self.markets):
            held, put = put, self._put_for(now, put)
            self._steps.append(self._step(now, then, put, None if put is held else held))

    @property
    def strategies(self) -> list[str]:
        """Without a history of vols or of rates, a hedge of them would be tested on nothing."""
        still = {greek for greek, moves in self._moves.items() if not moves}
        return [name for name in STRATEGIES if still.isdisjoint(name.split("_"))]

    def _level(self, close: float, time: float) -> float:
        """The total-return index."""
        return close / self._start.close * math.exp(self._start.economy.model.dividend * time)

    def _mark(self, claim: Claim, market: PastMarket, economy: IndexEconomy | None = None) -> Mark:
        level = self._level(market.close, market.time)
        return claim.mark(economy or market.economy, level, market.time)

    def _put_for(self, now: PastMarket, held: Claim | None) -> Claim:
        """One put on the price index, at the money when it is bought."""
        years = self._settings.option_maturity
        if not self._moves["vega"]:
            return held or Claim()
        if held is not None:
            (maturity,), (log_strike,), _ = held.puts
            drift = abs(log_strike - math.log(self._level(now.close, maturity)))
            if maturity - now.time > (1 - _PUT_LIFE) * years and drift < _PUT_DRIFT * math.sqrt(
                years
            ):
                return held
        strike = self._level(now.close, now.time + years)
        return Claim(np.vstack([now.time + years, math.log(strike), now.close / strike]))

    def _bond_for(self, owed: Claim, now: PastMarket, then: PastMarket) -> Claim:
        """It matures at the mean date of the guaranteed amounts, weighted by their present values."""
        times, log_strikes, numbers = owed.puts
        discounts = now.economy.curve.discount(times - now.time)
        weights = np.abs(numbers) * np.exp(log_strikes) * discounts
        mean = float(weights @ times / weights.sum()) if weights.sum() > 0.0 else 0.0
        return payments(max(mean, then.time), 1.0)

    def _causes(self, claim: Claim, mark: Mark, now: PastMarket, then: PastMarket) -> list[float]:
        """Delta and gamma by the Greeks; the others by changing the model, the curve or the date alone."""
        model, curve = now.economy.model, now.economy.curve
        move, financed = (
            then.close / now.close - 1.0,
            mark.value / curve.discount(then.time - now.time),
        )
        changed = {
            "vega": Economy(then.economy.model, curve),
            "rho": Economy(model, then.economy.curve),
        }
        causes = [mark.exposure * move, 0.5 * mark.convexity * move**2]
        causes += [
            self._mark(claim, now, changed[greek]).value - mark.value if moves else 0.0
            for greek, moves in self._moves.items()
        ]
        waited = claim.mark(now.economy, self._level(now.close, then.time), then.time)
        causes.append(float(waited.value - financed))
        return [*causes, float(self._mark(claim, then).value - financed - sum(causes))]

    def _vega(self, claim: Claim, now: PastMarket) -> float:
        stencil = vega_stencil(now.economy) if self._moves["vega"] else []
        return sum(weight * self._mark(claim, now, economy).value for weight, economy in stencil)

    def _step(self, now: PastMarket, then: PastMarket, put: Claim, old_put: Claim | None) -> _Step:
        owed = self._claim.after(now.time)
        claims = [owed, _INDEX, put, self._bond_for(owed, now, then)]
        marks = [self._mark(claim, now) for claim in claims]
        return _Step(
            marks,
            (self._vega(owed, now), self._vega(put, now)),
            None if old_put is None else self._mark(old_put, now).value,
            np.array([self._causes(*pair, now, then) for pair in zip(claims, marks, strict=True)]),
            self._mark(claims[3], then).value / marks[3].value,
            float(1.0 / now.economy.curve.discount(then.time - now.time)),
        )

    def _run(self, strategy: str) -> _Result:
        settings, hedged = self._settings, strategy.split("_")
        units, causes = np.zeros((len(self.markets), 3)), np.zeros((len(self._steps), len(CAUSES)))
        last, in_bonds = np.zeros(3), 0.0
        for row, step in enumerate(self._steps):
            owed, index, put, bond = step.marks
            puts = step.vegas[0] / step.vegas[1] if "vega" in hedged and step.vegas[1] else 0.0
            bonds = (owed.rho - puts * put.rho) / bond.rho if "rho" in hedged else 0.0
            shares = (owed.exposure - puts * put.exposure) / index.exposure * ("delta" in hedged)
            premiums = abs(puts - last[1]) * put.value
            if step.old_put is not None:
                premiums = abs(puts) * put.value + abs(last[1]) * step.old_put
            cost = settings.index_cost * abs(shares - last[0]) * index.value
            cost += settings.option_cost * premiums
            cost += settings.bond_cost * abs(bonds * bond.value - in_bonds)
            units[row] = last = np.array([shares, puts, bonds])
            in_bonds = bonds * bond.value * step.bond_growth
            gains = last @ step.causes[1:] - step.causes[0]
            gains[np.abs(gains) < _ROUNDING * np.abs(step.causes[0])] = 0.0
            causes[row] = np.append(gains, -cost * step.growth)
        return _Result(units, causes + 0.0)

    def _with_interest(self, amounts: FloatArray) -> FloatArray:
        """The running totals of amounts by step (rows)."""
        cash = np.cumprod([step.growth for step in self._steps])[:, None]
        return np.cumsum(amounts / cash, axis=0) * cash

    def summary(self) -> dict[str, list[Any]]:
        rows, variance = [], self._run(UNHEDGED).causes.sum(axis=1).var()
        for strategy in (UNHEDGED, *self.strategies):
            causes = self._run(strategy).causes
            profits, totals = causes.sum(axis=1), self._with_interest(causes)[-1]
            removed = 1.0 - profits.var() / variance if variance > 0.0 else 0.0
            figures = [totals.sum(), profits.std(), removed, profits.min(), *totals]
            rows.append([strategy, *map(float, figures)])
        labels = ("strategy", "profit", "deviation", "variance_removed", "worst_step", *CAUSES)
        return dict(zip(labels, map(list, zip(*rows, strict=True)), strict=True))

    def steps(self) -> dict[str, Any]:
        """A row for each date: the positions taken then, and the profit since the date before."""
        strategy, markets = self._settings.strategy, self.markets
        if strategy not in self.strategies:
            raise InputError(
                f"settings: strategy is {strategy}, but a hedge of vega needs surfaces, and one of "
                f"rho needs a curve with a date column. Here it can be: {', '.join(self.strategies)}."
            )
        result, closes = self._run(strategy), np.array([each.close for each in markets])
        profits = np.column_stack([r.causes.sum(axis=1) for r in (self._run(UNHEDGED), result)])
        by_step = np.hstack([profits, self._with_interest(profits), result.causes])
        labels = ("profit_unhedged", "profit_hedged", "total_unhedged", "total_hedged", *CAUSES)
        owed = [self._mark(self._claim, markets[0]), *(step.marks[0] for step in self._steps[1:])]
        owed.append(self._mark(self._claim.after(markets[-1].time), markets[-1]))
        levels = np.array([self._level(each.close, each.time) for each in markets])
        return {
            "date": [str(each.date) for each in markets],
            "time": [each.time for each in markets],
            "close": closes,
            "liability": [mark.value for mark in owed],
            "index_units": result.units[:, 0] * levels / closes,
            "put_units": result.units[:, 1],
            "bond_units": result.units[:, 2],
            **dict(zip(labels, np.pad(by_step, ((1, 0), (0, 0))).T, strict=True)),
            **({"fit_rmse": [each.fit_rmse for each in markets]} if self._moves["vega"] else {}),
        }
