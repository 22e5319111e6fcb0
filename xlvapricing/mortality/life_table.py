"""A life table: a constant force between whole ages."""

from collections.abc import Mapping

import numpy as np

from xlvapricing.mortality.base import FEMALE, MALE, NO_SEX, OLDEST_AGE, Lives, Mortality
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray, IntArray
from xlvapricing.numerics.jit import kernel
from xlvapricing.rows import RowProblems

CERTAIN_DEATH = 37.0
"""The force that stands for q = 1: a year of it leaves less than 1e-16."""

AGES = int(OLDEST_AGE) + 1
_FITTED_AGES = 20
_NEARLY_COMPLETE = 95
_SEX_NAMES = {MALE: "male", FEMALE: "female"}


def force_from_q(q: FloatArray) -> FloatArray:
    return np.minimum(-np.log1p(-np.minimum(q, 1.0 - 1e-16)), CERTAIN_DEATH)


def continue_to_oldest_age(first_age: int, forces: FloatArray) -> FloatArray:
    """Forces for every age from 0, with those past the table's end from Kannisto's law.

    The logit of the force is a straight line in age (Thatcher, Kannisto and Vaupel, 1998), fitted
    here by least squares to the last 20 ages. Where the table's force has already reached 1, or is
    0, its last value is carried on. Everyone dies at `OLDEST_AGE`.
    """
    whole = np.full(AGES, forces[-1])
    forces = forces[: AGES - first_age]
    end = first_age + forces.size
    whole[:first_age], whole[first_age:end] = 0.0, forces
    last = forces[-_FITTED_AGES:]
    if last.size > 1 and last.min() > 0.0 and last.max() < 1.0:
        ages = np.arange(end - last.size, end)
        logits = np.log(last / (1.0 - last))
        slope = max(float(np.polyfit(ages, logits, 1)[0]), 0.0)
        line = logits.mean() + slope * (np.arange(end, AGES) - ages.mean())
        whole[end:] = 1.0 / (1.0 + np.exp(-line))
    whole[-1] = CERTAIN_DEATH
    return whole


@kernel
def _accumulate(
    forces: FloatArray, totals: FloatArray, ages: FloatArray, sexes: IntArray, times: FloatArray
) -> FloatArray:
    out = np.empty(ages.size)
    for life in range(ages.size):
        sex, start, end = max(sexes[life], 0), ages[life], ages[life] + times[life]
        first, last = min(int(start), AGES - 1), min(int(end), AGES - 1)
        between = totals[sex, last] - totals[sex, first]
        out[life] = (
            between + (end - last) * forces[sex, last] - (start - first) * forces[sex, first]
        )
    return out


class LifeTable(Mortality):
    def __init__(self, columns: Mapping[int, tuple[int, FloatArray]]) -> None:
        """For each sex, or for `NO_SEX` alone, the first age and the forces from there on."""
        self.columns = dict(columns)
        only = next(iter(columns.values()))
        both = [columns.get(sex, only) for sex in (MALE, FEMALE)]
        self._forces = np.array([continue_to_oldest_age(*column) for column in both])
        self._totals = np.cumsum(self._forces, axis=1) - self._forces
        self._first = np.array([first for first, _ in both])
        self._end = np.array([first + forces.size for first, forces in both])
        self._closed = np.array([forces[-1] > 0.9 * CERTAIN_DEATH for _, forces in both])

    def cumulative_force(self, lives: Lives, time: FloatArray) -> FloatArray:
        return _accumulate(self._forces, self._totals, lives.age, lives.sex, time)

    def force(self, lives: Lives, time: FloatArray) -> FloatArray:
        ages = np.minimum(lives.age + time + 1e-12, OLDEST_AGE).astype(np.int64)
        return np.asarray(self._forces[np.maximum(lives.sex, 0), ages])

    def _youngest(self, lives: Lives) -> IntArray:
        return np.asarray(self._first[np.maximum(lives.sex, 0)])

    def check(self, lives: Lives, horizon: FloatArray, problems: RowProblems) -> None:
        if len(self.columns) > 1:
            problems.add(
                lives.sex == NO_SEX,
                lambda _: "sex is blank, but the life table has both sexes: give M or F.",
            )
        elif NO_SEX not in self.columns:
            (own,) = self.columns
            problems.add(
                lives.sex == 1 - own,
                lambda _: f"sex is {_SEX_NAMES[1 - own]}, but the life table is {_SEX_NAMES[own]}.",
            )
        column = np.maximum(lives.sex, 0)
        first, end, is_open = self._youngest(lives), self._end[column], ~self._closed[column]
        too_old = (lives.age >= end) & ~(is_open & (end > _NEARLY_COMPLETE))
        problems.add(
            (lives.age < first) | too_old,
            lambda row: (
                f"age is {lives.age[row]:g}, but the life table runs from {first[row]} to "
                f"{end[row] - 1}."
            ),
        )
        continued = is_open & (lives.age + horizon > end + 1e-9)
        if continued.any():
            note(
                f"The life table ends at age {end[continued].min() - 1} with q below 1. Older ages "
                "continue it by Kannisto's law."
            )
