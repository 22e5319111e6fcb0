"""Regime switching by maximum likelihood, through the filter of Hamilton (1989).

The chain runs in continuous time, so a month can be spent partly in each regime. The usual filter,
which holds the regime through a period, would understate the intensities of monthly closes.
"""

import itertools
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from xlvapricing.calibration.history.estimate import (
    Estimate,
    HistorySettings,
    Progress,
)
from xlvapricing.calibration.history.independent_returns import normal_log_densities
from xlvapricing.calibration.history.likelihood import Likelihood
from xlvapricing.market.history import Returns
from xlvapricing.models.regime.labels import intensities, numbered
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.jit import kernel

_PARTS_PER_YEAR, _MOST_PARTS = 48, 4
_LEAST_VOL = 0.1
"""As a share of the whole history's: a regime of unchanged closes has an unbounded likelihood."""


@kernel
def _filter(densities: FloatArray, chances: FloatArray, totals: FloatArray) -> None:
    """`densities[t, i, j]` is that of return t and of ending in j, from i. Moves `chances` on."""
    following = np.empty(chances.size)
    for time in range(totals.size):
        total = 0.0
        for end in range(chances.size):
            joint = 0.0
            for start in range(chances.size):
                joint += chances[start] * densities[time, start, end]
            following[end] = joint
            total += joint
        for end in range(chances.size):
            chances[end] = following[end] / total
        totals[time] = total


class RegimeFilter:
    """A period is cut into parts, each spent half in its first regime and half in its last."""

    def __init__(self, returns: Returns, count: int) -> None:
        self._returns, self._count = returns, count
        self._parts = min(math.ceil(_PARTS_PER_YEAR / returns.per_year - 0.1), _MOST_PARTS)
        self._paths = np.array(list(itertools.product(range(count), repeat=self._parts + 1)))
        visits = np.eye(count)[self._paths]
        halves = (visits[:, 1:] + visits[:, :-1]).sum(axis=1)
        distinct, self._mix_of_path = np.unique(halves, axis=0, return_inverse=True)
        self._years = distinct / (2 * self._parts * returns.per_year)

    def run(self, values: Mapping[str, float]) -> tuple[FloatArray, FloatArray]:
        """Each return's log density, and the chance of each regime after the last."""
        from scipy.linalg import expm

        count, paths = self._count, self._paths
        generator = np.zeros((count, count))
        for label, place in intensities(count).items():
            generator[place] = values[label]
        generator -= np.diag(generator.sum(axis=1))
        moves = expm(generator / (self._parts * self._returns.per_year))
        weights = np.zeros((len(self._years), count, count))
        places = (self._mix_of_path.ravel(), paths[:, 0], paths[:, -1])
        np.add.at(weights, places, moves[paths[:, :-1], paths[:, 1:]].prod(axis=1))

        vols, drifts = (np.array([values[e] for e in numbered(s, count)]) for s in ("vol", "drift"))
        variances = (self._years @ vols**2)[:, None]
        means = (self._years @ drifts)[:, None] - 0.5 * variances
        logs = normal_log_densities(self._returns.values, means, variances)
        peaks = logs.max(axis=0)
        densities = np.exp(logs - peaks).T @ weights.reshape(len(weights), -1)
        # The stationary chances: (ones - generator) is regular, and they turn it into ones.
        chances, totals = np.linalg.solve(1.0 - generator.T, np.ones(count)), np.empty(peaks.size)
        _filter(densities.reshape(-1, count, count), chances, totals)
        return peaks + np.log(totals), chances


def _calmest_first(values: Mapping[str, float], count: int) -> dict[str, float]:
    old = np.argsort([values[label] for label in numbered("vol", count)]) + 1
    moves = {label: values[f"a_{old[i]}{old[j]}"] for label, (i, j) in intensities(count).items()}
    return moves | {
        label: values[f"{stem}_{regime}"]
        for stem in ("vol", "drift")
        for label, regime in zip(numbered(stem, count), old, strict=True)
    }


def fit_regimes(returns: Returns, settings: HistorySettings, progress: Progress) -> Estimate:
    count, vol = settings.regimes, float(returns.values.std()) * math.sqrt(returns.per_year)
    vols, drifts, moves = numbered("vol", count), numbered("drift", count), intensities(count)
    ranges = {
        **dict.fromkeys(vols, (_LEAST_VOL * vol, 3.0)),
        **dict.fromkeys(moves, (0.01, min(returns.per_year, 100.0))),
        **dict.fromkeys(drifts, (-5.0, 5.0)),
    }
    starts = [
        dict(zip(vols, np.geomspace(low * vol, high * vol, count).tolist(), strict=True))
        | dict.fromkeys(moves, speed)
        | dict.fromkeys(drifts, float(returns.values.mean()) * returns.per_year)
        for low, high, speed in ((0.7, 1.5, 0.5), (0.6, 2.0, 3.0))
    ]
    regimes = RegimeFilter(returns, count)
    likelihood = Likelihood(lambda values: regimes.run(values)[0], ranges)
    values, converged = likelihood.maximum(starts)
    progress("Working out the standard errors")
    estimate = likelihood.estimate_at(_calmest_first(values, count), converged)
    chances = regimes.run(estimate.values)[1].tolist()
    # The last chance is left out, so that rounding the others in a sheet leaves the block valid.
    today = dict(zip(numbered("p", count)[:-1], chances, strict=False))
    return replace(estimate, values=estimate.values | today)
