"""Today's market, and its scenarios up to one or more horizons."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.hedging.claims import SAME_TIME
from xlvapricing.hedging.longevity import CohortPaths, Longevity
from xlvapricing.hedging.revaluation import Revaluation, nearest_row
from xlvapricing.models.base import IndexModel, Model, Noise
from xlvapricing.models.economy import Economy, IndexEconomy
from xlvapricing.models.two_asset.base import ASSETS, TwoAssetModel, TwoAssetNoise
from xlvapricing.mortality.base import Lives, Mortality
from xlvapricing.mortality.stochastic import MortalityPaths, StochasticMortality
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.random import Stream
from xlvapricing.pricing.two_asset.revaluation import States
from xlvapricing.scenarios.generator import (
    Scenarios,
    SimulationSettings,
    lay_steps,
    simulate,
    streams,
)

_MOST_SCENARIOS, _MOST_POINTS = 1_000_000, 40_000_000
_MORTALITY_STEP = 0.25


@dataclass(frozen=True)
class Market:
    spots: tuple[float, ...]
    """One for each of the model's assets."""
    economy: Economy[Any]
    mortality: Mortality | None
    simulation: SimulationSettings
    mortality_scale: float = 1.0
    """Other than 1 only to take a derivative."""

    def __post_init__(self) -> None:
        model = self.economy.model
        needed = len(ASSETS) if isinstance(model, TwoAssetModel) else 1
        if len(self.spots) != needed:
            raise InputError(
                f"spot has {len(self.spots)} cells, but model {model.name} needs {needed}."
            )

    def asset(self, number: int) -> IndexEconomy:
        """Counted from 0."""
        model = self.economy.model
        if isinstance(model, TwoAssetModel):
            return Economy(model.marginal(number + 1), self.economy.curve)
        return self.economy

    def prepaid(self, asset: int, time: float) -> float:
        """The price index at that time, for each 1 of the total-return index."""
        return self.spots[asset] * math.exp(-self.asset(asset).model.dividend * time)

    def needed_mortality(self, purpose: str) -> Mortality:
        if self.mortality is None:
            raise InputError(f"mortality is blank, but {purpose}. Give 0 for none.")
        return self.mortality


def _side_by_side(parts: Sequence[object]) -> list[FloatArray]:
    """Each field of these sets of scenarios, joined."""
    fields = zip(*(vars(part).values() for part in parts), strict=True)
    return [np.concatenate(each, axis=-1) for each in fields]


class Paths:
    """`simulation.scenarios` scenarios from each of the numbers `firsts`, side by side.

    They follow `model`, in the real world if it has a drift. `life` is any of those that matter.
    """

    def __init__(
        self,
        market: Market,
        model: Model,
        times: FloatArray,
        firsts: Sequence[int],
        life: Lives | None,
    ) -> None:
        self.market, self.model, self.times, self.firsts = market, model, times, firsts
        count = market.simulation.scenarios
        most = min(_MOST_SCENARIOS, _MOST_POINTS // (times.size * len(firsts)))
        if count > most:
            raise InputError(
                f"settings: scenarios is {count:,}, but at the {times.size:,} dates needed here it "
                f"can be at most {most:,}."
            )
        pricing, curve = market.economy.model, market.economy.curve
        if isinstance(model, IndexModel) and isinstance(pricing, IndexModel):
            noise = self._simulate_one_asset(model)
            self.assets = [Scenarios(Economy(model, curve), times, noise, model.has_drift)]
        elif isinstance(model, TwoAssetModel) and isinstance(pricing, TwoAssetModel):
            both = self._simulate_two_assets(model)
            self._shared_state = both.state
            self.assets = [
                Scenarios(
                    market.asset(n - 1), times, pricing.marginal_noise(both, n), model.has_drift
                )
                for n in ASSETS
            ]
        else:
            raise InputError(
                f"real_world is {model.name} and model is {pricing.name}, but they must have the "
                "same number of assets."
            )
        self._cohort = None
        if life is not None and isinstance(market.mortality, StochasticMortality):
            self._cohort = self._simulate_cohort(market.mortality, life)
        self._note_mismatched_rates()

    def _simulate_one_asset(self, model: IndexModel) -> Noise:
        economy, settings = Economy(model, self.market.economy.curve), self.market.simulation
        sets = [simulate(economy, self.times, settings, model.has_drift, n) for n in self.firsts]
        return Noise(*_side_by_side([each.noise for each in sets]))

    def _simulate_two_assets(self, model: TwoAssetModel) -> TwoAssetNoise:
        """With the state in the pricing model's terms, which both assets then share."""
        settings = self.market.simulation
        steps = lay_steps(self.times, settings.steps_per_year)
        draw = model.simulate_real_world if model.has_drift else model.simulate
        blocks = [draw(steps, each) for first in self.firsts for each in streams(settings, first)]
        noise = TwoAssetNoise(*_side_by_side(blocks))
        return replace(noise, state=self.market.economy.model.state_from(model, noise.state))

    def _simulate_cohort(self, model: StochasticMortality, life: Lives) -> CohortPaths:
        times = np.union1d(self.times, np.arange(0.0, self.times[-1], _MORTALITY_STEP))
        times = times[np.diff(times, append=math.inf) > SAME_TIME]
        size, seed = self.size // len(self.firsts), self.market.simulation.seed
        sets = [model.simulate(life, times, Stream(seed, first, size)) for first in self.firsts]
        return CohortPaths(model, life, times, MortalityPaths(*_side_by_side(sets)))

    def _note_mismatched_rates(self) -> None:
        pricing, noise = self.market.asset(0).model, self.assets[0].noise
        if self.model is self.market.economy.model:
            return
        state = np.repeat(pricing.state_from(self.assets[0].economy.model, noise.state[-1, :1]), 2)
        by_rate = np.ptp(pricing.log_bond_shift(1.0, 1.0, np.array([0.0, 0.01]), state)) > 0.0
        is_random = pricing.log_bond_shift(1.0, 1.0, np.zeros(2), state).any()
        moves = np.ptp(noise.rate[-1]) > 0.0
        if by_rate and is_random and not moves:
            note(
                f"Interest rates do not move in real_world, which is {self.model.name}, so these "
                f"figures leave out their risk. Give a real_world of model {pricing.name}."
            )
        elif moves and not is_random:
            note(
                f"Interest rates move in real_world, but model {pricing.name} prices without that."
            )

    @property
    def size(self) -> int:
        return self.assets[0].noise.rate.shape[1]

    @property
    def real_world(self) -> bool:
        return self.assets[0].real_world

    def revaluation(self, asset: int, horizon: float, start: float = 0.0) -> Revaluation:
        return Revaluation(self.assets[asset], self.market.asset(asset).model, horizon, start)

    def states_of_both(self, horizon: float) -> States:
        """For a model of two assets."""
        row, levels = self._row(horizon), (self.level(0, horizon), self.level(1, horizon))
        rate = self.assets[0].noise.rate[row]
        return States(self.market.economy, horizon, *levels, self._shared_state[row], rate)

    def longevity(self, horizon: float) -> Longevity | None:
        mortality = self.market.mortality
        return None if mortality is None else Longevity(mortality, 1.0, self._cohort, horizon)

    def _row(self, horizon: float) -> int:
        return nearest_row(self.times, horizon)

    def cash(self, horizon: float) -> FloatArray:
        """What 1 today has grown to."""
        return np.exp(-self.assets[0].log_deflator[self._row(horizon)])

    def level(self, asset: int, horizon: float) -> FloatArray:
        """The price index."""
        total_return = np.exp(self.assets[asset].log_index[self._row(horizon)])
        return self.market.prepaid(asset, horizon) * total_return


def observation_times(payments: FloatArray, horizons: FloatArray) -> FloatArray:
    """The times that scenarios must have: 0, the horizons, and each payment's up to the last."""
    payments = payments[payments < horizons.max()]
    apart = np.abs(payments[:, None] - horizons).min(axis=1) > SAME_TIME
    times = np.unique(np.concatenate([[0.0], payments[apart], horizons]))
    return times[np.diff(times, prepend=-math.inf) > SAME_TIME]
