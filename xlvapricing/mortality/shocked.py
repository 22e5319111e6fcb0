"""Mortality that differs from another by a shock. The other has been checked already."""

from collections.abc import Callable

import numpy as np

from xlvapricing.mortality.base import Lives, Mortality
from xlvapricing.numerics.arrays import FloatArray

_SLOPE_STEP = 1e-6


class Multiplied(Mortality):
    """Another mortality, with the log of its survival changed by a function of time."""

    jumps_each_year = True

    def __init__(self, base: Mortality, change: Callable[[FloatArray], FloatArray]) -> None:
        self._base, self._change = base, change
        self.jumps_on_anniversaries, self.names = base.jumps_on_anniversaries, base.names

    def cumulative_force(self, lives: Lives, time: FloatArray) -> FloatArray:
        return self._base.cumulative_force(lives, time) - self._change(time)

    def force(self, lives: Lives, time: FloatArray) -> FloatArray:
        slope = (self._change(time + _SLOPE_STEP) - self._change(time)) / _SLOPE_STEP
        return self._base.force(lives, time) - slope


class Improving(Mortality):
    """Another mortality, whose force is multiplied by (1 - `rate`) at each whole year from today."""

    jumps_each_year = True

    def __init__(self, base: Mortality, rate: float) -> None:
        self._base, self._kept = base, 1.0 - rate
        self.jumps_on_anniversaries, self.names = base.jumps_on_anniversaries, base.names

    def cumulative_force(self, lives: Lives, time: FloatArray) -> FloatArray:
        # Summing by parts leaves the last factor times the whole, and a term for each step.
        total = self._kept ** np.floor(time) * self._base.cumulative_force(lives, time)
        new = np.any(np.diff([lives.age, lives.sex, lives.duration], prepend=np.nan) != 0.0, axis=0)
        if lives.table is not None:
            new |= lives.table != np.roll(lives.table, 1)
        distinct, owner = lives.take(np.flatnonzero(new)), np.cumsum(new) - 1
        steps = np.zeros((int(time.max(initial=0.0)) + 1, distinct.age.size))
        for year in range(1, len(steps)):
            so_far = self._base.cumulative_force(distinct, np.full(distinct.age.size, float(year)))
            steps[year] = steps[year - 1] + (1.0 - self._kept) * self._kept ** (year - 1) * so_far
        return np.asarray(total + steps[time.astype(np.int64), owner])

    def force(self, lives: Lives, time: FloatArray) -> FloatArray:
        return self._kept ** np.floor(time) * self._base.force(lives, time)
