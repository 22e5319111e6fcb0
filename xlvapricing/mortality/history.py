"""A population's death rates by age and calendar year."""

from dataclasses import dataclass

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.numerics.arrays import BoolArray, FloatArray, IntArray

FEWEST_YEARS = 5
OLD_AGE = 85
_MOST_GAPS = 0.02


@dataclass(frozen=True)
class MortalityHistory:
    """Ages and years are whole and consecutive. Arrays have a row for each age."""

    ages: IntArray
    years: IntArray
    rates: FloatArray
    """Central death rates: NaN where unknown, and 0 where nobody died."""
    exposure: FloatArray | None = None
    """Years lived, and 0 where the rate is unknown."""

    @property
    def usable(self) -> BoolArray:
        """Where the rate has a logarithm."""
        return self.rates > 0.0

    @property
    def log_rates(self) -> FloatArray:
        return np.log(np.where(self.usable, self.rates, np.nan))

    def within(
        self,
        from_age: int | None = None,
        to_age: int | None = None,
        from_year: int | None = None,
        to_year: int | None = None,
    ) -> "MortalityHistory":
        def between(values: IntArray, low: int | None, high: int | None) -> BoolArray:
            return (values >= (low or 0)) & (values <= (values[-1] if high is None else high))

        rows, columns = (
            between(self.ages, from_age, to_age),
            between(self.years, from_year, to_year),
        )
        if not rows.any() or columns.sum() < FEWEST_YEARS:
            raise InputError(
                f"A fit needs an age and {FEWEST_YEARS} years, but has {rows.sum()} and "
                f"{columns.sum()}. The history has ages {self.ages[0]} to {self.ages[-1]} and years "
                f"{self.years[0]} to {self.years[-1]}: check from_age, to_age, from_year and to_year."
            )
        cells = np.ix_(rows, columns)
        exposure = None if self.exposure is None else self.exposure[cells]
        return MortalityHistory(self.ages[rows], self.years[columns], self.rates[cells], exposure)

    def oldest_sound_age(self) -> int:
        """The age after which so few are alive that years without a death are no longer rare."""
        gaps = (~self.usable).sum(axis=1) - (~self.usable.any(axis=0)).sum()
        thin = (self.ages >= OLD_AGE) & (gaps > max(_MOST_GAPS * self.years.size, 1.0))
        return int(max(self.ages[thin][0] - 1, self.ages[0]) if thin.any() else self.ages[-1])
