"""Scenarios that a model makes from a seed."""

import threading
from collections import OrderedDict
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.models import further_indices
from xlvapricing.models.base import ACCRUAL_ROW, RATE_ROW, STATE_ROW, IndexModel, Steps
from xlvapricing.models.economy import Economy, IndexEconomy
from xlvapricing.models.indices import Index
from xlvapricing.models.two_asset.base import ASSETS
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.random import Stream
from xlvapricing.parameters import setting
from xlvapricing.scenarios.block import ScenarioBlock, rolling_bond, shift_by_model
from xlvapricing.scenarios.source import BLOCK, ScenarioSource

_CACHED_VALUES = 24_000_000  # of the blocks' own arrays; what is derived from them adds half
MOST_SCENARIOS = 10_000_000
_MOST_STEPS = 100_000
_BLOCK_CELLS = 2**19


@dataclass(frozen=True)
class SimulationSettings:
    scenarios: int = setting(
        10_000, "How many scenarios to simulate.", kind="whole", low=2, high=MOST_SCENARIOS
    )
    seed: int = setting(1, "Fixes the random numbers.", kind="whole", low=0, high=2**53)
    steps_per_year: int = setting(
        12, "The least number of time steps in a year.", kind="whole", low=1, high=10_000
    )


def lay_steps(times: FloatArray, steps_per_year: int, least_steps: int = 0) -> Steps:
    """Steps that land on each of the ascending, distinct `times`, evenly spaced between them.

    However early a time is, at least `least_steps` lead to it.
    """
    edges = times if times[0] == 0.0 else np.append(0.0, times)
    density = np.maximum(steps_per_year, least_steps / edges[1:])
    counts = np.maximum(np.ceil(np.diff(edges) * density - 1e-6), 1).astype(np.int64)
    if counts.sum() > _MOST_STEPS:
        raise InputError(
            f"The simulation would take {counts.sum():,} time steps, and the limit is "
            f"{_MOST_STEPS:,}. Lower steps_per_year."
        )
    positions = np.append(0, np.cumsum(counts))
    rows = np.full(positions[-1] + 1, -1, dtype=np.int64)
    rows[positions[-times.size :]] = np.arange(times.size)
    return Steps(np.interp(np.arange(rows.size), positions, edges), rows)


def block_size(rows: int, largest: int = BLOCK) -> int:
    """An even number of scenarios whose `rows` values each take a few megabytes at most."""
    return min(max(_BLOCK_CELLS // rows // 2 * 2, 2), largest)


def _drift(index: Index, model: IndexModel) -> float:
    if index.drift is not None:
        return index.drift
    if "drift" not in model.values:
        raise InputError(f"indices: real-world scenarios need a drift for {index.name}.")
    note(f"indices gives {index.name} no drift, so it has the model's, {model['drift']:.2%}.")
    return model["drift"]


def _with_further_indices(block: ScenarioBlock, steps: Steps, stream: Stream) -> ScenarioBlock:
    assert block.economy and block.state is not None  # noqa: PT018
    economy: IndexEconomy = block.economy
    model, indices = economy.model, economy.indices
    logs, further = np.empty((len(indices), *block.accrual.shape)), indices.equities[1:]
    logs[0] = block.deflated[0]
    if further:
        logs[further] = further_indices.simulate(model, indices, steps, stream, block.state)
    for number in further if block.real_world else ():
        logs[number] += _drift(indices.members[number], model) * block.times[:, None]
        logs[number] += block.log_deflator
    terms = {
        n: each.bond_term for n, each in enumerate(indices.members) if each.bond_term is not None
    }
    # Bonds are rolled at every step, reported or not. Rates do not depend on which steps are kept.
    fine, kept = block, np.arange(block.times.size)
    if any(terms.values()) and steps.rows.min() < 0:
        fine, kept = _own_index(economy, steps.all_kept, stream), np.flatnonzero(steps.rows >= 0)
    for number, term in terms.items():
        logs[number] = rolling_bond(fine, term)[kept]
    return replace(block, deflated=logs)


def _own_index(
    economy: Economy[Any], steps: Steps, stream: Stream, real_world: bool = False
) -> ScenarioBlock:
    model = economy.model
    is_single = isinstance(model, IndexModel)
    if real_world and is_single and not model.has_drift:
        raise InputError(f"Real-world scenarios need a drift in the block of model {model.name}.")
    factors = (model.simulate_real_world if real_world else model.simulate)(steps, stream)
    block = ScenarioBlock(
        times=steps.kept_times,
        first=stream.first,
        curve=economy.curve,
        names=economy.indices.names if is_single else tuple(f"index_{n}" for n in ASSETS),
        deflated=factors[:STATE_ROW],
        accrual=factors[ACCRUAL_ROW],
        bond_shift=shift_by_model,
        state=factors[STATE_ROW],
        rate=factors[RATE_ROW],
        economy=economy,
        antithetic=True,
        real_world=real_world,
    )
    if real_world:
        block.deflated[...] += block.log_deflator
    return block


@dataclass(frozen=True)
class SimulatedScenarios(ScenarioSource):
    """`settings.scenarios` of them, rounded up to whole antithetic pairs, from number `first` on."""

    economy: Economy[Any]
    times: FloatArray
    settings: SimulationSettings
    real_world: bool = False
    first: int = 0
    block_size: int = BLOCK
    least_steps: int = 0

    @cached_property
    def steps(self) -> Steps:
        return lay_steps(self.times, self.settings.steps_per_year, self.least_steps)

    @property
    def block_count(self) -> int:
        return -(-self.settings.scenarios // self.block_size)

    def stream(self, number: int) -> Stream:
        """That block's random numbers."""
        count, done = self.settings.scenarios, number * self.block_size
        size = min(self.block_size, count + count % 2 - done)
        return Stream(self.settings.seed, self.first + done, size)

    def block(self, number: int) -> ScenarioBlock:
        stream = self.stream(number)
        block = _own_index(self.economy, self.steps, stream, self.real_world)
        if len(self.economy.indices) == 1:
            return block
        return _with_further_indices(block, self.steps, stream)


class _RecentBlocks:
    def __init__(self) -> None:
        self._blocks: OrderedDict[Hashable, ScenarioBlock] = OrderedDict()
        self._values = 0
        self._lock = threading.Lock()

    @staticmethod
    def _values_in(block: ScenarioBlock) -> int:
        return block.deflated.size + 3 * block.accrual.size

    def get(self, key: Hashable) -> ScenarioBlock | None:
        with self._lock:
            return self._blocks.get(key)

    def keep(self, key: Hashable, block: ScenarioBlock) -> None:
        with self._lock:
            if key in self._blocks:
                self._values -= self._values_in(self._blocks.pop(key))
            self._blocks[key] = block
            self._values += self._values_in(block)
            while self._values > _CACHED_VALUES:
                self._values -= self._values_in(self._blocks.popitem(last=False)[1])


_recent = _RecentBlocks()


class PricingScenarios(SimulatedScenarios):
    """At every step from 0, under the pricing measure. Recent blocks are kept, for a column of cells
    or a search for a fee, so a block may run past `times`."""

    @classmethod
    def covering(
        cls, economy: IndexEconomy, years: float, settings: SimulationSettings
    ) -> "PricingScenarios":
        steps = max(int(np.ceil(years * settings.steps_per_year - 1e-6)), 1)
        return cls(economy, np.arange(steps + 1) / settings.steps_per_year, settings)

    def block(self, number: int) -> ScenarioBlock:
        economy = self.economy
        key = (economy.model, economy.indices, self.stream(number), self.settings.steps_per_year)
        block = _recent.get(key)
        if block is None or block.times.size < self.times.size:
            block = super().block(number)
        _recent.keep(key, block)
        return replace(block, curve=economy.curve, economy=economy)
