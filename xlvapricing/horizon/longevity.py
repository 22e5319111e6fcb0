"""What is known of a cohort's survival at a horizon, in each scenario of its mortality."""

from dataclasses import dataclass, replace

import numpy as np

from xlvapricing.mortality.base import Lives, Mortality
from xlvapricing.mortality.stochastic import MortalityPaths, StochasticMortality
from xlvapricing.numerics.arrays import FloatArray

_MOST_SHAPES = 6
_UNEXPLAINED = 1e-8
_PAST_WEIGHT = 0.02
_LATER_DATES = 60


@dataclass(frozen=True)
class CohortPaths:
    """One cohort's paths. Its surprises, as ratios to expected survival, are every cohort's."""

    model: StochasticMortality
    life: Lives
    times: FloatArray
    """From 0."""
    paths: MortalityPaths


@dataclass(frozen=True)
class Longevity:
    """Without `cohort`, nothing is known beyond today's expectations."""

    mortality: Mortality
    scale: float = 1.0
    cohort: CohortPaths | None = None
    horizon: float = 0.0

    def _state(self, cohort: CohortPaths) -> FloatArray:
        return cohort.paths.state[np.abs(cohort.times - self.horizon).argmin()]

    def surprises(self, times: FloatArray) -> FloatArray:
        """Survival to each time (rows) as it is now known or expected, over today's expectation."""
        cohort = self.cohort
        if cohort is None:
            return np.ones((times.size, 1))
        rows = np.abs(cohort.times - np.minimum(times, self.horizon)[:, None]).argmin(axis=1)
        lives, later = cohort.life.repeated(times.size), np.maximum(times, self.horizon)
        level, slopes = cohort.model.loadings_from(lives, self.horizon, later)
        forces = cohort.paths.cumulative_force[rows] + level[:, None] + slopes @ self._state(cohort)
        return np.exp(cohort.model.cumulative_force(lives, times)[:, None] - forces)

    def survivors(self, life: Lives, time: float) -> FloatArray:
        times = np.array([time])
        return self.mortality.survival(life, times) ** self.scale * self.surprises(times)[0]

    def death_rate(self, life: Lives, end: float) -> FloatArray:
        """The expected share, of those alive a year before `end`, who die in that year."""
        model, start = self.mortality, end - 1.0
        if not isinstance(model, StochasticMortality) or start <= self.horizon:
            return 1.0 - self.survivors(life, end) / self.survivors(life, start)
        # That ratio would give more weight to the scenarios in which more survive to the year.
        level, slopes = model.loadings_from(life, start, np.array([end]))
        force, wait = self.scale * level, np.array([start - self.horizon])
        for number, factor in enumerate(model.factors):
            if self.cohort is not None:
                factor = replace(factor, start=self._state(self.cohort)[number])
            force = force - factor.log_laplace(self.scale * slopes[:, number], wait)
        return -np.expm1(-force)

    def blend(self, life: Lives, end: float) -> list[tuple[FloatArray | float, Mortality]]:
        """A few mortalities, with weights in each scenario that blend their survival curves into
        that scenario's. A liability is linear in the curve, so its values blend likewise.

        They are the expected curve, and that moved along each principal component of the surprises.
        """
        if self.cohort is None:
            return [(1.0, self.mortality)]
        past = self.cohort.times[self.cohort.times <= min(self.horizon, end)]
        times = np.unique(np.append(past, np.linspace(min(self.horizon, end), end, _LATER_DATES)))
        surprises = self.surprises(times) - 1.0
        # The past's wiggles only move claims by months, and would crowd out the future's shapes.
        weights = self.mortality.survival(life.repeated(times.size), times)
        weighted = (
            np.where(times < self.horizon, _PAST_WEIGHT * weights, weights)[:, None] * surprises
        )
        variances, shapes = np.linalg.eigh(weighted @ weighted.T / weighted.shape[1])
        needed = np.cumsum(variances) > max(_UNEXPLAINED * variances.sum(), 1e-20)
        blend: list[tuple[FloatArray | float, Mortality]] = []
        for shape in shapes.T[needed][-_MOST_SHAPES:]:
            score = shape @ weighted
            move = surprises @ score / (score @ score)
            size = min(float(np.sqrt(np.mean(score**2))), 0.5 / np.abs(move).max())
            blend.append((score / size, _Moved(self.mortality, times, np.log1p(size * move))))
        return [(1.0 - sum(weight for weight, _ in blend), self.mortality), *blend]


class _Moved(Mortality):
    """Another mortality, with its survival multiplied by exp(`logs`) at `times`."""

    def __init__(self, base: Mortality, times: FloatArray, logs: FloatArray) -> None:
        self._base, self._times, self._logs = base, times, logs
        self.jumps_on_anniversaries, self.names = base.jumps_on_anniversaries, base.names
        self.jumps_each_year = base.jumps_each_year

    def cumulative_force(self, lives: Lives, time: FloatArray) -> FloatArray:
        return self._base.cumulative_force(lives, time) - np.interp(time, self._times, self._logs)

    def force(self, lives: Lives, time: FloatArray) -> FloatArray:
        slopes = np.append(np.diff(self._logs) / np.diff(self._times), 0.0)
        piece = np.searchsorted(self._times, time, side="right") - 1
        return self._base.force(lives, time) - slopes[piece]
