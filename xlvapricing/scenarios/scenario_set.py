"""A set of scenarios as a table, which comes a block at a time so that it can be of any size."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from xlvapricing.errors import InputError, NumericalError
from xlvapricing.models.base import Steps
from xlvapricing.models.economy import Economy
from xlvapricing.mortality.base import Lives, Mortality
from xlvapricing.mortality.stochastic import StochasticMortality
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.random import Stream
from xlvapricing.numerics.threads import in_order
from xlvapricing.parameters import Parameter, setting
from xlvapricing.scenarios.generator import SimulationSettings, block_size, lay_steps, streams
from xlvapricing.scenarios.markets import MarketPaths, market_paths

Result = TypeVar("Result")
Columns = dict[str, NDArray[Any]]

RISK_NEUTRAL, REAL_WORLD = "risk_neutral", "real_world"
HORIZON = Parameter("horizon", "The years that the scenarios cover.", 0.0, 150.0, strict=True)
COUNT = Parameter("count", "How many scenarios.", 1, 2**40, kind="whole")
BOND_TERM = Parameter("bond_terms", "Terms of zero-coupon bonds.", 0.0, 150.0, strict=True)

_MOST_TIMES = 100_000
_LARGEST_BLOCK = 1024


@dataclass(frozen=True)
class ScenarioSettings(SimulationSettings):
    measure: str = setting(
        RISK_NEUTRAL,
        "In the real world the index grows at the model's drift.",
        kind="text",
        choices=(RISK_NEUTRAL, REAL_WORLD),
    )
    output_step: float = setting(
        1.0, "The years between the times that are reported.", low=0.0, strict=True, high=150.0
    )
    confidence: float = setting(
        0.99,
        "The chance that a sound generator passes the whole martingale test.",
        low=0.5,
        high=0.999999,
        fraction=True,
    )


@dataclass(frozen=True)
class Cohort:
    mortality: Mortality
    life: Lives

    def expected_survival(self, times: FloatArray) -> FloatArray:
        return np.exp(-self.mortality.cumulative_force(self.life.repeated(times.size), times))

    def paths(self, times: FloatArray, stream: Stream) -> Columns:
        if isinstance(self.mortality, StochasticMortality):
            paths = self.mortality.simulate(self.life, times, stream)
            force, survival = paths.force, paths.survivors
        else:
            force = self.mortality.force(self.life.repeated(times.size), times)[:, None]
            survival = self.expected_survival(times)[:, None]
        shape = (times.size, stream.size)
        return {
            "force_of_mortality": np.broadcast_to(force, shape),
            "survival": np.broadcast_to(survival, shape),
        }


def output_times(horizon: float, step: float) -> FloatArray:
    """From 0 to the horizon itself. A step typed as 0.0833 is a twelfth."""
    if horizon / step > _MOST_TIMES:
        raise InputError(
            f"settings: output_step {step:g} gives over {_MOST_TIMES:,} times. Make it longer."
        )
    per_year = round(1.0 / step)
    counts = np.arange(math.ceil(1.01 * horizon / step) + 1)
    times = counts / per_year if abs(per_year * step - 1.0) < 1e-3 else np.round(counts * step, 12)
    return np.append(times[times < horizon * (1.0 - 1e-9)], horizon)


@dataclass(frozen=True)
class ScenarioSet:
    """`settings.scenarios` of them, numbered from 1. Scenarios 1 and 2 are antithetic, and so on."""

    economy: Economy[Any]
    horizon: float
    settings: ScenarioSettings
    bond_terms: tuple[float, ...] = ()
    cohort: Cohort | None = None

    def __post_init__(self) -> None:
        if self.cohort is not None:
            self.cohort.mortality.survival(self.cohort.life, np.array([self.horizon]))

    @cached_property
    def times(self) -> FloatArray:
        return output_times(self.horizon, self.settings.output_step)

    @cached_property
    def steps(self) -> Steps:
        return lay_steps(self.times, self.settings.steps_per_year)

    @property
    def rows(self) -> int:
        return self.settings.scenarios * self.times.size

    def map(self, work: Callable[[MarketPaths, Stream], Result]) -> Iterator[Result]:
        """`work` on each block in turn. The last is rounded up to a whole pair."""
        steps, real_world = self.steps, self.settings.measure == REAL_WORLD
        size = block_size(self.times.size * (2 + len(self.bond_terms) // 4), _LARGEST_BLOCK)
        return in_order(
            lambda stream: work(market_paths(self.economy, steps, stream, real_world), stream),
            streams(self.settings, size=size),
        )

    def _columns(self, market: MarketPaths, stream: Stream) -> Columns:
        times, count = self.times, min(stream.size, self.settings.scenarios - stream.first)
        with np.errstate(over="ignore"):
            values = {
                **{name: np.exp(logs) for name, logs in market.log_indices.items()},
                **market.variances,
                "short_rate": market.rates.short_rate,
                "deflator": np.exp(market.rates.log_deflator),
            }
            for term in self.bond_terms:
                logs = [market.rates.log_bond(row, term) for row in range(times.size)]
                values[f"bond_{term:g}"] = np.exp(logs)
        if self.cohort is not None:
            values |= self.cohort.paths(times, stream)
        for name, paths in values.items():
            if not np.isfinite(paths).all():
                raise NumericalError(f"{name} overflows in some scenarios. Shorten the horizon.")
        return {
            "scenario": np.repeat(stream.first + 1 + np.arange(count), times.size),
            "time": np.tile(times, count),
            **{name: paths[:, :count].T.ravel() for name, paths in values.items()},
        }

    def blocks(self) -> Iterator[Columns]:
        """The table's rows, in order of scenario and then of time."""
        return self.map(self._columns)

    def whole(self) -> Columns:
        columns: Columns = {}
        first = 0
        for block in self.blocks():
            columns = columns or {name: np.empty(self.rows, c.dtype) for name, c in block.items()}
            for name, cells in block.items():
                columns[name][first : first + cells.size] = cells
            first += block["time"].size
        return columns

    def description(self) -> dict[str, Any]:
        """What the set was made from, other than the curve and the mortality."""
        settings = vars(self.settings)
        return {
            "model": self.economy.model.block(),
            "horizon": self.horizon,
            "count": self.settings.scenarios,
            **{key: settings[key] for key in ("measure", "seed", "steps_per_year", "output_step")},
        }
