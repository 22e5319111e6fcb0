"""Life tables whose rates also depend on the policy year (select) or the future year (generational)."""

import math
from collections.abc import Mapping

import numpy as np

from xlvapricing.mortality.base import FEMALE, MALE, Lives
from xlvapricing.mortality.life_table import AGES, CERTAIN_DEATH, LifeTable
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray, IntArray, flat
from xlvapricing.numerics.jit import inline, kernel
from xlvapricing.numerics.times import SAME_TIME
from xlvapricing.rows import RowProblems


@inline
def _piece(
    forces: FloatArray,
    q: FloatArray,
    factors: FloatArray,
    sex: int,
    age: float,
    duration: float,
    time: float,
) -> tuple[float, float]:
    """The force just after `time`, and when it next changes."""
    attained, policy_year = int(age + time + SAME_TIME), int(duration + time + SAME_TIME)
    year, ultimate = int(time + SAME_TIME), forces.shape[1] - 1
    end = attained + 1.0 - age
    if policy_year < ultimate:
        end = min(end, policy_year + 1.0 - duration)
    layer, attained = max(min(policy_year, ultimate), 0), min(attained, AGES - 1)
    force = forces[sex, layer, attained]
    if factors.shape[1] > 1:
        end = min(end, year + 1.0)
        if force < 0.9 * CERTAIN_DEATH:
            improved = q[sex, layer, attained] * factors[sex, min(year, AGES - 1), attained]
            force = -math.log1p(-improved) if improved < 1.0 else CERTAIN_DEATH
    return force, end


@kernel
def _walk(
    forces: FloatArray,
    q: FloatArray,
    factors: FloatArray,
    ages: FloatArray,
    sexes: IntArray,
    durations: FloatArray,
    times: FloatArray,
    integrate: bool,
) -> FloatArray:
    """A book asks for one life at many times in order, so each carries on from the one before."""
    out = np.empty(ages.size)
    age, sex, duration = -1.0, 0, 0.0
    start, end, total, force = 0.0, 0.0, 0.0, 0.0
    for life in range(ages.size):
        time, own_sex = times[life], max(sexes[life], 0)
        if ages[life] != age or own_sex != sex or durations[life] != duration or time < start:
            age, sex, duration = ages[life], own_sex, durations[life]
            start, end, total, force = 0.0, 0.0, 0.0, 0.0
        while end <= time + (0.0 if integrate else SAME_TIME):
            total += force * (end - start)
            start = end
            force, end = _piece(forces, q, factors, sex, age, duration, start)
        out[life] = total + force * (time - start) if integrate else force
    return out


def improvement_factors(rates: FloatArray, years: int) -> FloatArray:
    """What q is multiplied by in each of so many years from today (rows), at each age (columns).

    `rates[k]` is the fall in q from year k to year k + 1, and the last row holds from then on.
    """
    falls = rates[np.minimum(np.arange(years - 1), len(rates) - 1)]
    return np.asarray(np.cumprod(np.vstack([np.ones(rates.shape[1]), 1.0 - falls]), axis=0))


class TableByYear(LifeTable):
    """The force is constant until the next birthday, anniversary or whole year from today.

    So a life that entered between birthdays spends each policy year partly on the rate of the entry
    age below and partly on that of the one above, as it does with the ages of an ultimate table.
    """

    def __init__(
        self,
        columns: Mapping[int, tuple[int, FloatArray]],
        select: Mapping[int, FloatArray],
        improvement: Mapping[int, FloatArray],
    ) -> None:
        """By sex, as `columns` are: the select forces by policy year and attained age from 0, NaN
        where there is none; and the rates that `improvement_factors` takes."""
        super().__init__(columns)
        keys = [sex if sex in columns else next(iter(columns)) for sex in (MALE, FEMALE)]
        period = max((len(layers) for layers in select.values()), default=0)
        layers = np.full((2, period + 1, AGES), np.nan)
        self._factors = np.ones((2, AGES if improvement else 1, AGES))
        self._periods = np.array([len(select.get(key, ())) for key in keys])
        for row, key in enumerate(keys):
            if key in select:
                layers[row, : len(select[key]), :-1] = select[key][:, : AGES - 1]
            if key in improvement:
                self._factors[row] = improvement_factors(improvement[key], AGES)
        self._is_select = ~np.isnan(layers)
        self._layers = np.where(self._is_select, layers, self._forces[:, None, :])
        self._q = -np.expm1(-self._layers)
        self.jumps_on_anniversaries, self.jumps_each_year = period > 0, bool(improvement)

    def _evaluate(self, lives: Lives, time: FloatArray, integrate: bool) -> FloatArray:
        vectors = flat(lives.age), flat(lives.sex, dtype=np.int64), flat(lives.duration), flat(time)
        return _walk(self._layers, self._q, self._factors, *vectors, integrate)

    def cumulative_force(self, lives: Lives, time: FloatArray) -> FloatArray:
        return self._evaluate(lives, time, True)

    def force(self, lives: Lives, time: FloatArray) -> FloatArray:
        return self._evaluate(lives, time, False)

    def _youngest(self, lives: Lives) -> IntArray:
        """Select rates often start at ages that the ultimate ones do not reach down to."""
        ultimate = self._first[:, None]
        select = np.where(self._is_select.any(axis=2), self._is_select.argmax(axis=2), ultimate)
        return np.asarray(np.minimum(select, ultimate)[self._place(lives)])

    def _place(self, lives: Lives) -> tuple[IntArray, IntArray]:
        policy_year = np.minimum(lives.duration + SAME_TIME, self._layers.shape[1] - 1)
        return np.maximum(lives.sex, 0), policy_year.astype(np.int64)

    def check(self, lives: Lives, horizon: FloatArray, problems: RowProblems) -> None:
        super().check(lives, horizon, problems)
        sex, policy_year = self._place(lives)
        attained = np.minimum(lives.age + SAME_TIME, AGES - 1).astype(np.int64)
        lacking = (policy_year < self._periods[sex]) & ~self._is_select[sex, policy_year, attained]
        if lacking.any():
            entry = (lives.age - lives.duration)[lacking][0]
            note(
                f"The life table has no select rates for some ages at entry, such as {entry:g}. "
                "Those lives take the ultimate rates."
            )
