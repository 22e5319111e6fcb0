"""Affine models of one cohort's force of mortality, as compared by Hu (2021, section 2.1)."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from xlvapricing.mortality.base import OLDEST_AGE, Lives, ParametricMortality
from xlvapricing.mortality.factors import Factor, GaussianFactor, SquareRootFactor
from xlvapricing.mortality.stochastic import FIRST_CHANNEL, MortalityPaths, StochasticMortality
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.random import Stream
from xlvapricing.parameters import Parameter
from xlvapricing.rows import RowProblems

_SAME_AGE = 1e-6
_BASE_AGE = Parameter("base_age", "The age today of the cohort that it describes.", 0.0, OLDEST_AGE)


def _factor_parameters(suffix: str, of: str, lowest: float) -> tuple[Parameter, ...]:
    return (
        Parameter(f"mu0{suffix}", f"The value today of {of}.", lowest, 1.0, required=True),
        Parameter(
            f"a{suffix}", f"The growth rate of {of}.", -1.0, 1.0, required=True, fraction=True
        ),
        Parameter(f"sigma{suffix}", f"The volatility of {of}.", 0.0, 1.0, required=True),
    )


class AffineMortality(ParametricMortality, StochasticMortality):
    """The force is a sum of independent factors."""

    @cached_property
    def factors(self) -> tuple[Factor, ...]:
        return self._factors(*(self.values[each.label] for each in self.PARAMETERS[:-1]))

    @staticmethod
    @abstractmethod
    def _factors(*values: float) -> tuple[Factor, ...]: ...

    def cumulative_force(self, lives: Lives, time: FloatArray) -> FloatArray:
        level, slopes = self.loadings_from(lives, 0.0, time)
        return np.asarray(level + slopes @ np.array([factor.start for factor in self.factors]))

    def force(self, lives: Lives, time: FloatArray) -> FloatArray:
        return np.asarray(np.sum([factor.forward(time) for factor in self.factors], axis=0))

    def loadings_from(
        self, lives: Lives, time: float | FloatArray, horizons: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        levels, slopes = zip(
            *(each.loadings(horizons - time) for each in self.factors), strict=True
        )
        return np.sum(levels, axis=0), np.stack(slopes, axis=-1)

    def simulate(self, life: Lives, times: FloatArray, stream: Stream) -> MortalityPaths:
        paths = [
            factor.simulate(times, stream, channel)
            for channel, factor in enumerate(self.factors, FIRST_CHANNEL)
        ]
        state = np.stack([values for values, _ in paths], axis=1)
        return MortalityPaths(state.sum(axis=1), np.sum([area for _, area in paths], axis=0), state)

    def valid_until(self, horizon: float) -> float:
        """When the survival curve would start to rise, as a Gaussian model's does in the end; or
        infinity, if that is after `horizon`."""
        times = np.linspace(0.0, horizon, int(20 * horizon) + 2)
        rising = np.flatnonzero(self.force(Lives.one(0.0), times) < 0.0)
        return float(times[max(rising[0] - 1, 0)]) if rising.size else np.inf

    def check(self, lives: Lives, horizon: FloatArray, problems: RowProblems) -> None:
        if not lives.age.size:
            return
        age = self.values.get("base_age", lives.age[0])
        reason = (
            f"its base_age is {age:g}. Fit it again at this age, or use a life table."
            if "base_age" in self.values
            else f"it already serves age {age:g}. Value one age at a time, or use a life table."
        )
        problems.add(
            np.abs(lives.age - age) > _SAME_AGE,
            lambda row: (
                f"age is {lives.age[row]:g}, but mortality {self.name} describes one cohort, and "
                f"{reason}"
            ),
        )
        limit = self.valid_until(float(horizon.max()))
        problems.add(
            horizon > limit,
            lambda row: (
                f"survival is needed for {horizon[row]:g} years, but under this {self.name} "
                f"mortality it starts to rise after {limit:.1f}, as the force is so often negative. "
                "Use a shorter term, a smaller sigma, or feller."
            ),
        )


class OrnsteinUhlenbeck(AffineMortality):
    """d mu = a mu dt + sigma dW (Luciano and Vigna's non-reverting process; Hu, eq. 4)."""

    name = "ou"
    PARAMETERS = (*_factor_parameters("", "the force", 0.0), _BASE_AGE)

    @staticmethod
    def _factors(*values: float) -> tuple[Factor, ...]:
        return (GaussianFactor(*values),)


class Feller(AffineMortality):
    """d mu = a mu dt + sigma sqrt(mu) dW (Hu, eq. 7)."""

    name = "feller"
    PARAMETERS = OrnsteinUhlenbeck.PARAMETERS

    @staticmethod
    def _factors(*values: float) -> tuple[Factor, ...]:
        return (SquareRootFactor(*values),)


class TwoFactor(AffineMortality):
    """The sum of two independent `ou` factors (Hu, eq. 10 to 12: delta is -a, and rho is sigma)."""

    name = "two_factor"
    PARAMETERS = (
        *_factor_parameters("_1", "the first factor", -1.0),
        *_factor_parameters("_2", "the second factor", -1.0),
        _BASE_AGE,
    )

    @staticmethod
    def _factors(*values: float) -> tuple[Factor, ...]:
        return GaussianFactor(*values[:3]), GaussianFactor(*values[3:])
