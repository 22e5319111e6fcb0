"""CIR++ mortality: a square-root factor, shifted so that it returns any survival curve.

Brigo and Mercurio (2001), as Levendis and Maré (2022, section 4.1) apply it to one cohort.
"""

import math
from collections.abc import Mapping

import numpy as np

from xlvapricing.mortality.base import Lives, Mortality
from xlvapricing.notes import note
from xlvapricing.numerics import decay
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.parameters import Parameter, check_values
from xlvapricing.rows import RowProblems


class CirPlusPlus:
    PARAMETERS = (
        Parameter("gamma", "The factor's speed of reversion.", 0.0, 100.0, required=True),
        Parameter("omega", "The factor's long-run level.", 0.0, 1.0, required=True, fraction=True),
        Parameter("xi", "The factor's volatility.", 0.0, 1.0, required=True, fraction=True),
        Parameter("mu0", "The factor's value today.", 0.0, 1.0, required=True, fraction=True),
    )

    def __init__(self, values: Mapping[str, float]) -> None:
        self.values = check_values(values, self.PARAMETERS, "params")

    def loadings(self, time: FloatArray) -> tuple[FloatArray, FloatArray]:
        """M and -ln L of eq. 11, in forms that hold as xi and gamma go to zero."""
        gamma, omega, xi, _ = self.values.values()
        speed = math.hypot(gamma, math.sqrt(2.0) * xi)
        duration = decay.annuity(speed, time)
        excess = -(xi**2) / (speed + gamma + 1e-300) * duration - 1e-300
        level = 2 * gamma * omega / (speed + gamma + 1e-300)
        return duration / (1.0 + excess), level * (time - duration * np.log1p(excess) / excess)

    def factor_force(self, time: FloatArray) -> FloatArray:
        """The force of the survival curve that the factor alone would give."""
        gamma, omega, xi, start = self.values.values()
        slope, _ = self.loadings(time)
        return gamma * omega * slope + start * (1.0 - gamma * slope - 0.5 * (xi * slope) ** 2)

    def shift(self, mortality: Mortality, lives: Lives, time: FloatArray) -> FloatArray:
        """What is added to the factor to give the force: so also the least that the force can be."""
        return mortality.force(lives, time) - self.factor_force(time)

    def survival(
        self,
        mortality: Mortality,
        lives: Lives,
        time: FloatArray,
        horizon: FloatArray,
        force: FloatArray,
    ) -> FloatArray:
        """From `time`, where the force is `force`, to `horizon`. A NaN force is averaged over."""
        problems = RowProblems("mortality")
        mortality.check(lives, horizon, problems)
        problems.add(
            horizon < time,
            lambda row: f"horizon is {horizon[row]:g}, but it must not be before t, {time[row]:g}.",
        )
        problems.raise_if_any()
        given = ~np.isnan(force) & (time > 0.0)
        if (np.abs(force - mortality.force(lives, time)) > 1e-9)[time == 0.0].any():
            note("At t = 0 the force of mortality is the table's own, so mu_t is not used.")
        shift = self.shift(mortality, lives, time)
        problems.add(
            given & (force < shift - 1e-12),
            lambda row: (
                f"mu_t is {force[row]:g}, but with these params the force at t = {time[row]:g} "
                f"cannot be below {shift[row]:.6g}."
            ),
        )
        problems.raise_if_any()

        def exponent(factor: FloatArray | float, years: FloatArray) -> FloatArray:
            slope, level = self.loadings(years)
            return slope * factor + level

        start = self.values["mu0"]
        expected = exponent(start, horizon) - exponent(start, time)
        surprise = np.where(given, exponent(force - shift, horizon - time) - expected, 0.0)
        table = mortality.cumulative_force(lives, horizon) - mortality.cumulative_force(lives, time)
        survival: FloatArray = np.exp(-table - surprise)
        problems.add(
            survival > 1.0 + 1e-12,
            lambda row: (
                f"mu_t is {force[row]:g}, from which the force stays negative for so long that "
                f"survival would be {survival[row]:.6g}. Use a larger mu_t or a smaller xi."
            ),
        )
        problems.raise_if_any()
        return survival
