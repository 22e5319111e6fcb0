"""CIR++ mortality: a square-root factor, shifted so that it returns any survival curve.

Brigo and Mercurio (2001), as Levendis and Maré (2022, section 4.1) apply it to one cohort.
"""

from collections.abc import Mapping

import numpy as np

from xlvapricing.mortality.base import Lives, Mortality
from xlvapricing.mortality.factors import Factor, SquareRootFactor
from xlvapricing.mortality.stochastic import FIRST_CHANNEL, MortalityPaths, StochasticMortality
from xlvapricing.notes import note
from xlvapricing.numerics import decay
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.random import Stream
from xlvapricing.parameters import Parameter, check_values
from xlvapricing.rows import RowProblems

_CHANCE_WORTH_A_NOTE = 0.001
_MOST_LIVES_SEARCHED = 50


class CirPlusPlus:
    PARAMETERS = (
        Parameter("gamma", "The factor's speed of reversion.", 0.0, 100.0, required=True),
        Parameter("omega", "The factor's long-run level.", 0.0, 1.0, required=True, fraction=True),
        Parameter("xi", "The factor's volatility.", 0.0, 1.0, required=True, fraction=True),
        Parameter("mu0", "The factor's value today.", 0.0, 1.0, required=True, fraction=True),
    )

    def __init__(self, values: Mapping[str, float], where: str = "params") -> None:
        self.values = check_values(values, self.PARAMETERS, where)
        gamma, omega, xi, start = self.values.values()
        self.factor = SquareRootFactor(start, -gamma, xi, gamma * omega)

    def over(self, mortality: Mortality) -> "ShiftedMortality":
        """The stochastic model whose expected survival is that of `mortality`."""
        return ShiftedMortality(self, mortality)

    def exponent(self, factor: FloatArray | float, years: FloatArray) -> FloatArray:
        """Minus the log of the survival that the factor alone gives from that value (eq. 11)."""
        level, slope = self.factor.loadings(years)
        return slope * factor + level

    def shift(self, mortality: Mortality, lives: Lives, time: FloatArray) -> FloatArray:
        """What is added to the factor to give the force: so also the least that the force can be."""
        return mortality.force(lives, time) - self.factor.forward(time)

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
        if given.any():
            self.warn_if_negative(mortality, lives, horizon)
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

        start, exponent = self.factor.start, self.exponent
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

    def chance_below(self, level: FloatArray, time: FloatArray) -> FloatArray:
        """The probability that the factor is below `level` at a `time` after today."""
        from scipy.special import chndtr

        factor = self.factor
        slope = decay.annuity(-factor.growth, time)
        kept = factor.start * np.exp(factor.growth * time)
        if factor.vol < 1e-5:
            return np.asarray(kept + factor.inflow * slope < level, dtype=np.float64)
        unit = 0.25 * factor.vol**2 * slope
        freedom = max(4.0 * factor.inflow / factor.vol**2, 1e-12)
        return np.nan_to_num(chndtr(np.maximum(level, 0.0) / unit, freedom, kept / unit))

    def warn_if_negative(self, mortality: Mortality, lives: Lives, horizon: FloatArray) -> None:
        """Say where the shift makes a negative force likeliest, if that is likely enough to matter."""
        rows = np.unique(np.linspace(0, horizon.size - 1, _MOST_LIVES_SEARCHED).astype(np.int64))
        shares = np.linspace(0.0, 1.0, 41)[1:] ** 2
        rows = rows[horizon[rows] > 0.0]
        if not rows.size:
            return
        lives = lives.take(np.repeat(rows, shares.size))
        times = np.outer(horizon[rows], shares).ravel()
        chances = self.chance_below(-self.shift(mortality, lives, times), times)
        worst = int(chances.argmax())
        if chances[worst] >= _CHANCE_WORTH_A_NOTE:
            note(
                f"With these CIR++ params the force of mortality can be negative: for age "
                f"{lives.age[worst]:g} the chance is {chances[worst]:.1%} after {times[worst]:.1f} "
                "years. Expected survival is still the table's. A smaller xi or omega avoids it."
            )


class ShiftedMortality(StochasticMortality):
    """CIR++ over a table or law. One factor moves every life's force by the same amount."""

    def __init__(self, model: CirPlusPlus, expected: Mortality) -> None:
        self.model, self.expected = model, expected
        self.jumps_on_anniversaries, self.names = expected.jumps_on_anniversaries, expected.names
        self.jumps_each_year = expected.jumps_each_year

    @property
    def factors(self) -> tuple[Factor, ...]:
        return (self.model.factor,)

    def cumulative_force(self, lives: Lives, time: FloatArray) -> FloatArray:
        return self.expected.cumulative_force(lives, time)

    def force(self, lives: Lives, time: FloatArray) -> FloatArray:
        return self.expected.force(lives, time)

    def check(self, lives: Lives, horizon: FloatArray, problems: RowProblems) -> None:
        self.expected.check(lives, horizon, problems)
        self.model.warn_if_negative(self.expected, lives, horizon)

    def _cumulative_shift(self, lives: Lives, time: FloatArray) -> FloatArray:
        own = self.model.exponent(self.model.factor.start, time)
        return self.expected.cumulative_force(lives, time) - own

    def simulate(self, life: Lives, times: FloatArray, stream: Stream) -> MortalityPaths:
        lives = life.repeated(times.size)
        values, integrals = self.model.factor.simulate(times, stream, FIRST_CHANNEL)
        return MortalityPaths(
            values + self.model.shift(self.expected, lives, times)[:, None],
            integrals + self._cumulative_shift(lives, times)[:, None],
            values[:, None, :],
        )

    def loadings_from(
        self, lives: Lives, time: float | FloatArray, horizons: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        level, slope = self.model.factor.loadings(horizons - time)
        past = self._cumulative_shift(lives, np.full(horizons.size, time))
        return level + self._cumulative_shift(lives, horizons) - past, slope[:, None]
