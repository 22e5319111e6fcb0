"""The spread of a cohort's survival and force under a stochastic model."""

import math

import numpy as np

from xlvapricing.mortality.base import Lives
from xlvapricing.mortality.projection import BandSettings, Columns
from xlvapricing.mortality.stochastic import StochasticMortality
from xlvapricing.numerics.random import Stream


def simulate_fan(
    mortality: StochasticMortality, life: Lives, horizon: float, settings: BandSettings
) -> Columns:
    """A row for today, each whole year and the horizon."""
    times = np.minimum(np.arange(math.ceil(horizon - 1e-9) + 1.0), horizon)
    mortality.survival(life, times[-1:])
    pairs, lives = (settings.scenarios + 1) // 2, life.repeated(times.size)
    paths = mortality.simulate(life, times, Stream(settings.seed, 0, 2 * pairs))
    survivors = paths.survivors
    pair_means = survivors.reshape(times.size, pairs, 2).mean(axis=2)
    (lower, upper), (least, most) = settings.bands(survivors), settings.bands(paths.force)
    return {
        "time": times,
        "age": life.age + times,
        "survival": np.exp(-mortality.cumulative_force(lives, times)),
        "survival_mean": pair_means.mean(axis=1),
        "stderr": pair_means.std(axis=1, ddof=1) / math.sqrt(pairs),
        "survival_lower": lower,
        "survival_upper": upper,
        "force": mortality.force(lives, times),
        "force_lower": least,
        "force_upper": most,
        "negative_share": (paths.force < 0.0).mean(axis=1),
    }
