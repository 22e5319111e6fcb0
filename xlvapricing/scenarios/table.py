"""A source's scenarios as a table, which comes a block at a time so that it can be of any size."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlvapricing.errors import InputError, NumericalError
from xlvapricing.models.economy import Economy
from xlvapricing.mortality.base import Lives, Mortality
from xlvapricing.mortality.stochastic import StochasticMortality
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray, IntArray
from xlvapricing.numerics.random import Stream
from xlvapricing.parameters import Parameter, setting
from xlvapricing.scenarios.block import ScenarioBlock
from xlvapricing.scenarios.funds import Fund, deflated_prices
from xlvapricing.scenarios.simulated import (
    SimulatedScenarios,
    SimulationSettings,
    block_size,
    lay_steps,
)
from xlvapricing.scenarios.source import ScenarioSource
from xlvapricing.scenarios.supplied import SuppliedScenarios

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

    def paths(self, block: ScenarioBlock, seed: int) -> Columns:
        times, stream = block.times, Stream(seed, block.first, block.size + block.size % 2)
        if isinstance(self.mortality, StochasticMortality):
            paths = self.mortality.simulate(self.life, times, stream)
            force, survival = paths.force, paths.survivors
        else:
            force = self.mortality.force(self.life.repeated(times.size), times)[:, None]
            survival = self.expected_survival(times)[:, None]
        shape = (times.size, stream.size)
        return {
            "force_of_mortality": np.broadcast_to(force, shape)[:, : block.size],
            "survival": np.broadcast_to(survival, shape)[:, : block.size],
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
class ScenarioTable:
    """`settings.scenarios` of them, numbered from 1."""

    market: Economy[Any] | SuppliedScenarios
    horizon: float
    settings: ScenarioSettings
    bond_terms: tuple[float, ...] = ()
    cohort: Cohort | None = None
    funds: tuple[Fund, ...] = ()

    def __post_init__(self) -> None:
        if self.cohort is not None:
            self.cohort.mortality.survival(self.cohort.life, np.array([self.horizon]))

    @classmethod
    def of(
        cls,
        market: Economy[Any] | SuppliedScenarios,
        horizon: float | None,
        count: int | None,
        settings: ScenarioSettings,
        bond_terms: tuple[float, ...] = (),
        cohort: Cohort | None = None,
        funds: tuple[Fund, ...] = (),
    ) -> "ScenarioTable":
        """Only a supplied set can do without a horizon and a count: it is then taken whole."""
        if isinstance(market, SuppliedScenarios):
            horizon, count = horizon or float(market.times[-1]), count or market.count
            if count > market.count or horizon > market.times[-1] + 1e-3:
                raise InputError(
                    f"count is {count:,} and horizon {horizon:g}, but {market.where} has "
                    f"{market.count:,} scenarios of {market.times[-1]:g} years. Leave both blank for all."
                )
            if replace(settings, confidence=0.99, scenarios=10_000) != ScenarioSettings():
                note(
                    "Supplied scenarios keep their own measure and times, whatever the settings are."
                )
            market = replace(market.until(horizon), count=count)
            bond_terms = bond_terms or tuple(market.bond_terms.values())
        elif horizon is None or count is None:
            raise InputError(
                f"{'horizon' if horizon is None else 'count'} is blank, but must be a number."
            )
        return cls(market, horizon, replace(settings, scenarios=count), bond_terms, cohort, funds)

    @cached_property
    def times(self) -> FloatArray:
        if isinstance(self.market, SuppliedScenarios):
            return self.market.times
        return output_times(self.horizon, self.settings.output_step)

    @cached_property
    def source(self) -> ScenarioSource:
        if isinstance(self.market, SuppliedScenarios):
            return self.market
        times, settings = self.times, self.settings
        if self.funds:  # they are rebalanced at every step, reported or not
            times = lay_steps(times, settings.steps_per_year).times
        series = 1 + len(self.market.indices) + (len(self.bond_terms) + len(self.funds)) // 4
        size = block_size(times.size * series, _LARGEST_BLOCK)
        return SimulatedScenarios(
            self.market, times, settings, settings.measure == REAL_WORLD, 0, size
        )

    @cached_property
    def reported(self) -> IntArray:
        """The rows of the source's blocks that the table has."""
        return np.searchsorted(self.source.times, self.times - 1e-9)

    @property
    def rows(self) -> int:
        return self.settings.scenarios * self.times.size

    def _columns(self, whole: ScenarioBlock) -> Columns:
        block = whole.take(self.reported) if self.funds else whole
        times, count = self.times, min(block.size, self.settings.scenarios - block.first)
        two_assets = len(block.names) > len(self.market.indices)
        variances = {"variance_1": 0, "variance_2": 1} if two_assets else {"variance": 0}
        with np.errstate(over="ignore"):
            deflator = np.exp(block.log_deflator)
            found = {
                **{name: np.exp(block.log_index(n)) for n, name in enumerate(block.names)},
                **{name: block.variance(number) for name, number in variances.items()},
                "short_rate": block.short_rate,
                "deflator": deflator,
            }
            values = {name: paths for name, paths in found.items() if paths is not None}
            for term in self.bond_terms:
                values[f"bond_{term:g}"] = np.exp(block.log_bond(np.arange(times.size), term))
            for fund, prices in zip(self.funds, deflated_prices(whole, self.funds), strict=True):
                values[f"fund_{fund.name}"] = prices[self.reported] / deflator
        if self.cohort is not None:
            values |= self.cohort.paths(block, self.settings.seed)
        for name, paths in values.items():
            if not np.isfinite(paths).all():
                raise NumericalError(f"{name} overflows in some scenarios. Shorten the horizon.")
        return {
            "scenario": np.repeat(block.first + 1 + np.arange(count), times.size),
            "time": np.tile(times, count),
            **{name: paths[:, :count].T.ravel() for name, paths in values.items()},
        }

    def blocks(self) -> Iterator[Columns]:
        """The table's rows, in order of scenario and then of time."""
        return self.source.map(self._columns)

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
        settings, size = (
            vars(self.settings),
            {"horizon": self.horizon, "count": self.settings.scenarios},
        )
        if isinstance(self.market, SuppliedScenarios):
            return size
        indices = self.market.indices
        return {
            "model": self.market.model.block(),
            **size,
            **{key: settings[key] for key in ("measure", "seed", "steps_per_year", "output_step")},
            **({"indices": asdict(indices)} if len(indices) > 1 else {}),
        }
