"""Scenarios of any model, made in blocks that fit the processor's cache."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.models.base import Noise, Steps
from xlvapricing.models.economy import IndexEconomy
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.random import Stream
from xlvapricing.numerics.threads import in_order
from xlvapricing.parameters import setting

BLOCK = 512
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


@dataclass(frozen=True)
class Scenarios:
    """A row for each time and a column for each scenario. Neighbouring columns are antithetic."""

    economy: IndexEconomy
    times: FloatArray
    noise: Noise
    real_world: bool

    @property
    def log_deflator(self) -> FloatArray:
        """The log of one over the cash account."""
        return self.economy.curve.log_discount(self.times)[:, None] - self.noise.accrual

    @property
    def log_index(self) -> FloatArray:
        """The log of the total-return index, which starts at 1."""
        return self.noise.equity if self.real_world else self.noise.equity - self.log_deflator

    @property
    def short_rate(self) -> FloatArray:
        return self.economy.curve.forward_rate(self.times)[:, None] + self.noise.rate

    def log_bond(self, row: int, term: float) -> FloatArray:
        """The log price, at `times[row]`, of a bond with `term` years left."""
        time, curve = float(self.times[row]), self.economy.curve
        shift = self.economy.model.log_bond_shift(
            time, term, self.noise.rate[row], self.noise.state[row]
        )
        return shift + (curve.log_discount(time + term) - curve.log_discount(time))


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


def streams(settings: SimulationSettings, first: int = 0, size: int = BLOCK) -> Iterator[Stream]:
    """The blocks of `settings.scenarios`, rounded up to whole pairs, from scenario `first` on."""
    end = first + settings.scenarios + settings.scenarios % 2
    for start in range(first, end, size):
        yield Stream(settings.seed, start, min(size, end - start))


def block_size(rows: int, largest: int = BLOCK) -> int:
    """An even number of scenarios whose `rows` values each take a few megabytes at most."""
    return min(max(_BLOCK_CELLS // rows // 2 * 2, 2), largest)


def simulate_block(
    economy: IndexEconomy, steps: Steps, stream: Stream, real_world: bool = False
) -> Scenarios:
    model = economy.model
    if real_world and not model.has_drift:
        raise InputError(f"Real-world scenarios need a drift in the block of model {model.name}.")
    noise = (
        model.simulate_real_world(steps, stream) if real_world else model.simulate(steps, stream)
    )
    return Scenarios(economy, steps.kept_times, noise, real_world)


def simulate(
    economy: IndexEconomy,
    times: FloatArray,
    settings: SimulationSettings,
    real_world: bool = False,
    first: int = 0,
) -> Scenarios:
    """All the scenarios at once, for when they are needed at a few times only."""
    steps = lay_steps(times, settings.steps_per_year)
    simulate_one = partial(simulate_block, economy, steps, real_world=real_world)
    blocks = in_order(simulate_one, streams(settings, first))
    parts = zip(*(vars(block.noise).values() for block in blocks), strict=True)
    return Scenarios(economy, times, Noise(*(np.hstack(part) for part in parts)), real_world)
