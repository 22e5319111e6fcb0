"""What every estimator takes and gives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from xlvapricing.calibration.search_space import SearchSpace
from xlvapricing.market.history import PeriodSettings, dividend_setting
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.parameters import Parameter, setting

Progress = Callable[[str], None]
Ranges = Mapping[str, tuple[float, float]]
"""Where each parameter is sought, by label."""

DRIFT_RANGE = (-1.0, 1.0)


@dataclass(frozen=True)
class HistorySettings(PeriodSettings):
    method: str | None = setting(
        None, "emm, likelihood or moments. If left out, the family's first choice.", kind="text"
    )
    dividend: float | None = dividend_setting()
    regimes: int = setting(2, "How many regimes, for regime.", kind="whole", low=2, high=3)
    free: str = setting("", "jump_mean, to fit it rather than hold it at 0.", kind="text")
    hermite_order: int | None = setting(
        None,
        "Of the score generator in emm. If left out, 6, or 8 for over seven parameters.",
        kind="whole",
        low=4,
        high=8,
    )
    simulated_years: float = setting(
        2000.0, "The length of the simulation in emm.", low=200.0, high=20_000.0
    )
    seed: int = setting(1, "Fixes the random numbers of emm.", kind="whole", low=0, high=2**53)


@dataclass(frozen=True)
class Estimate:
    values: dict[str, float]
    errors: dict[str, float]
    """The standard errors of the values that were estimated."""
    measures: dict[str, float]
    """Of the fit, by label without its prefix."""
    at_bounds: list[str] = field(default_factory=list)
    converged: bool = True


def search_space(ranges: Ranges) -> SearchSpace:
    return SearchSpace([Parameter(label, "", search=bounds) for label, bounds in ranges.items()])


def value_slopes(space: SearchSpace, point: FloatArray) -> FloatArray:
    """The derivative of each value by its coordinate in the search."""
    below, above = np.maximum(point - 1e-6, space.low), np.minimum(point + 1e-6, space.high)
    low, high = (np.array(list(space.values(each).values())) for each in (below, above))
    return (high - low) / (above - below)


def standard_errors(covariance: FloatArray, ranges: Ranges) -> dict[str, float]:
    return dict(zip(ranges, np.sqrt(np.abs(covariance.diagonal())).tolist(), strict=True))


def bounded_inverse(information: FloatArray, ranges: Ranges) -> FloatArray:
    """A parameter of which the data say nothing gets the width of its range as its error."""
    widths = np.array([high - low for low, high in ranges.values()])
    scale = np.outer(widths, widths)
    return scale * np.linalg.inv(information * scale + np.eye(widths.size))
