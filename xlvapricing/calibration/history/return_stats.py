"""The statistics of a history's log returns, beside those of a model's simulated histories."""

import math
from dataclasses import dataclass

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.market.curves import FlatCurve
from xlvapricing.market.history import PeriodSettings, Returns
from xlvapricing.models.base import IndexModel
from xlvapricing.models.economy import Economy
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.parameters import setting
from xlvapricing.scenarios.block import ScenarioBlock
from xlvapricing.scenarios.simulated import SimulatedScenarios, SimulationSettings

_BURN_IN_YEARS = 5.0
_STEPS_PER_YEAR = 52
_BLOCK_CELLS = 2_000_000
_BAND = (0.025, 0.975)


@dataclass(frozen=True)
class StatsSettings(PeriodSettings):
    scenarios: int = setting(
        200, "How many histories the model simulates.", kind="whole", low=40, high=20_000
    )
    seed: int = setting(1, "Fixes the random numbers.", kind="whole", low=0, high=2**53)


def _autocorrelation(values: FloatArray) -> FloatArray:
    centred = values - values.mean(axis=0)
    return (centred[1:] * centred[:-1]).sum(axis=0) / (centred * centred).sum(axis=0)


def statistics(values: FloatArray, per_year: float) -> dict[str, FloatArray]:
    """Of each column of log returns. The kurtosis of a normal is 3."""
    mean, deviation = values.mean(axis=0), values.std(axis=0, ddof=1)
    standard = (values - mean) / values.std(axis=0)
    squares = standard * standard
    return {
        "mean": mean,
        "std_dev": deviation,
        "skewness": (squares * standard).mean(axis=0),
        "kurtosis": (squares * squares).mean(axis=0),
        "minimum": values.min(axis=0),
        "maximum": values.max(axis=0),
        "autocorrelation": _autocorrelation(values),
        "abs_autocorrelation": _autocorrelation(np.abs(values)),
        "annual_mean": mean * per_year,
        "annual_vol": deviation * math.sqrt(per_year),
    }


def _simulated(model: IndexModel, returns: Returns, block: ScenarioBlock) -> FloatArray:
    values = np.diff(block.log_index(), axis=0) - model.dividend / returns.per_year
    return np.array(list(statistics(values, returns.per_year).values()))


def compare(
    returns: Returns, model: IndexModel | None, settings: StatsSettings
) -> dict[str, list[str] | FloatArray]:
    """A model's histories are as long as the real one, since a short sample misses rare moves.
    They start from its long-run state, and leave out its `dividend`, as closes do."""
    if len(returns) < 4 or np.ptp(np.abs(returns.values)) < 1e-12:
        raise InputError("prices must give at least 4 returns, and not all of one size.")
    observed = statistics(returns.values, returns.per_year)
    columns: dict[str, list[str] | FloatArray] = {
        "statistic": list(observed),
        "history": np.array(list(observed.values())),
    }
    if model is None:
        return columns
    times = _BURN_IN_YEARS + np.arange(len(returns) + 1) / returns.per_year
    size = 2 * max(_BLOCK_CELLS // (2 * times.size), 1)
    simulation = SimulationSettings(settings.scenarios, settings.seed, _STEPS_PER_YEAR)
    economy = Economy(model, FlatCurve(0.0))
    source = SimulatedScenarios(economy, times, simulation, real_world=True, block_size=size)
    simulated = np.hstack(list(source.map(lambda block: _simulated(model, returns, block))))
    low, high = np.quantile(simulated, _BAND, axis=1)
    return columns | {"model": simulated.mean(axis=1), "model_low": low, "model_high": high}
