"""The protocol through which scenarios, hedges and risk measures know stochastic mortality.

Today's prices need only the expected survival curve, which is the `Mortality` part. This adds the
paths of the force, and the survival curve as it will be seen from a point on one of them:

    paths = mortality.simulate(life, times, stream)
    paths.survivors[k]                                    # the share of the cohort alive at times[k]
    mortality.survival_from(life, times[k], paths.state[k], later)       # and from there on
    mortality.seen_from(times[k], paths.state[k][:, n])           # scenario n, as a `Mortality`

`ou`, `feller` and `two_factor` blocks are stochastic as they stand. `CirPlusPlus.over(mortality)`
makes any other so, and `inputs.mortality.stochastic_mortality` chooses between the two.
"""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from xlvapricing.mortality.base import Lives, Mortality
from xlvapricing.mortality.factors import Factor
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.random import Stream

FIRST_CHANNEL = 16
"""Of the random streams. The market draws from the channels below, so it is independent."""

_SLOPE_STEP = 1e-6


@dataclass(frozen=True)
class MortalityPaths:
    """A row for each time and a column for each scenario."""

    force: FloatArray
    cumulative_force: FloatArray
    """The force integrated from today."""
    state: FloatArray
    """By time, factor and scenario: all that the future depends on."""

    @property
    def survivors(self) -> FloatArray:
        """The share of a large cohort that is alive. Its mean is the model's survival curve."""
        return np.exp(-self.cumulative_force)


class StochasticMortality(Mortality):
    """`life` is a `Lives` of one row (see `Lives.one`) with today's age, which `check` has passed.
    All times are years from today.

    The state does not depend on the life. So cohorts that are simulated on one stream and the same
    times move together, and one cohort's `state` serves them all.
    """

    @abstractmethod
    def simulate(self, life: Lives, times: FloatArray, stream: Stream) -> MortalityPaths:
        """The paths at `times`, which ascend from 0 or later and may be any distance apart."""

    @property
    @abstractmethod
    def factors(self) -> tuple[Factor, ...]:
        """The independent processes whose values are the state."""

    @abstractmethod
    def loadings_from(
        self, lives: Lives, time: float | FloatArray, horizons: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Minus the log of survival from `time` to each life's horizon is `level + slopes @ state`.
        Returns `level`, and `slopes` with a row for each horizon and a column for each factor."""

    def survival_from(
        self, life: Lives, time: float, state: FloatArray, horizons: FloatArray
    ) -> FloatArray:
        """For a life alive at `time`, in the states `state[factor, scenario]`: the probability of
        reaching each horizon (rows) in each scenario (columns)."""
        level, slopes = self.loadings_from(life.repeated(horizons.size), time, horizons)
        return np.asarray(np.exp(-level[:, None] - slopes @ state))

    def seen_from(self, time: float, state: FloatArray) -> Mortality:
        """The mortality that a valuation at `time` uses in one scenario, of state `state[factor]`.

        Its clock starts at `time`: give it lives whose ages and durations have moved on by that
        much. It serves every cohort that this model does.
        """
        return _Conditional(self, time, state)


class _Conditional(Mortality):
    def __init__(self, model: StochasticMortality, time: float, state: FloatArray) -> None:
        self._model, self._time, self._state = model, time, state
        self.jumps_on_anniversaries, self.names = model.jumps_on_anniversaries, model.names
        self.jumps_each_year = model.jumps_each_year

    def cumulative_force(self, lives: Lives, time: FloatArray) -> FloatArray:
        today = Lives(lives.age - self._time, lives.sex, lives.duration - self._time, lives.table)
        level, slopes = self._model.loadings_from(today, self._time, self._time + time)
        return np.asarray(level + slopes @ self._state)

    def force(self, lives: Lives, time: FloatArray) -> FloatArray:
        later = self.cumulative_force(lives, time + _SLOPE_STEP)
        return (later - self.cumulative_force(lives, time)) / _SLOPE_STEP
