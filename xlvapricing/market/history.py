"""An index's past closes, and the evenly spaced returns that they give."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlvapricing.errors import InputError
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import BoolArray, FloatArray
from xlvapricing.parameters import setting

DAYS_IN_YEAR = 365.25
_MOST_UNEVEN = 0.05
"""The share of intervals that may differ from the usual one, for holidays and closures."""


@dataclass(frozen=True)
class Returns:
    """Log returns over periods of one length."""

    values: FloatArray
    per_year: float

    def __len__(self) -> int:
        return self.values.size


@dataclass(frozen=True)
class PriceHistory:
    """At least two positive closes, oldest first."""

    closes: FloatArray
    dates: NDArray[np.datetime64] | None = None
    """Distinct days, ascending. None where only closes were given."""

    def __len__(self) -> int:
        return self.closes.size

    def between(self, first: np.datetime64 | None, last: np.datetime64 | None) -> "PriceHistory":
        """The closes from `first` to `last`, both included. None leaves that end open."""
        if first is None and last is None:
            return self
        if self.dates is None:
            raise InputError("A period can be chosen only from prices that have a date column.")
        kept = np.ones(len(self), dtype=np.bool_)
        if first is not None:
            kept &= self.dates >= first
        if last is not None:
            kept &= self.dates <= last
        if kept.sum() < 2:
            raise InputError(
                f"The chosen period holds {kept.sum()} of the prices, which run from "
                f"{self.dates[0]} to {self.dates[-1]}."
            )
        return PriceHistory(self.closes[kept], self.dates[kept])

    def gaps(self) -> BoolArray:
        """For each interval, whether closes are missing from it. A mix of frequencies is refused."""
        if self.dates is None:
            return np.zeros(len(self) - 1, dtype=np.bool_)
        days = np.diff(self.dates).astype(np.float64)
        usual = float(np.median(days))
        # Daily closes pass over weekends and holidays; other dates slip by a few days.
        uneven = days > 6 if usual < 4 else np.abs(days - usual) > 0.5 * usual + 1
        if uneven.sum() > max(_MOST_UNEVEN * days.size, 2):
            first, last = np.flatnonzero(uneven)[[0, -1]]
            raise InputError(
                f"prices are mostly {usual:g} day{'s' * (usual != 1)} apart, but {uneven.sum():,} "
                f"intervals from {self.dates[first]} to {self.dates[last + 1]} are not. Give daily, "
                "weekly or monthly closes, and not a mix."
            )
        return days > max(1.75 * usual, 14.0)

    def periods_per_year(self) -> float:
        """Counted from the dates, so that a year of returns is a calendar year in any market."""
        if self.dates is None:
            raise InputError(
                "prices has no date column, so the length of a period is unknown. Add the dates, or "
                "the setting periods_per_year (252 for daily closes, 52 weekly, 12 monthly)."
            )
        return DAYS_IN_YEAR / float(np.diff(self.dates)[~self.gaps()].astype(np.float64).mean())

    def returns(self, per_year: float | None = None) -> Returns:
        """Without those that span a gap, which would pass for one period's."""
        gaps = self.gaps()
        if self.dates is not None and gaps.any():
            first = int(np.argmax(gaps))
            note(
                f"prices has {gaps.sum():,} gap{'s' * int(gaps.sum() > 1)}, the first from "
                f"{self.dates[first]} to {self.dates[first + 1]}. Returns over a gap are left out."
            )
        if (
            per_year
            and self.dates is not None
            and abs(per_year / self.periods_per_year() - 1) > 0.1
        ):
            note(
                f"periods_per_year is {per_year:g}, but the dates of prices show "
                f"{self.periods_per_year():.0f} closes a year."
            )
        return Returns(np.diff(np.log(self.closes))[~gaps], per_year or self.periods_per_year())


@dataclass(frozen=True)
class PeriodSettings:
    """Which part of a history is used, and how its closes are read."""

    from_date: str | None = setting(None, "The first date that is used.", kind="text")
    to_date: str | None = setting(None, "The last date that is used.", kind="text")
    periods_per_year: float | None = setting(
        None, "Closes in a year. If left out, it is counted from the dates.", low=1.0, high=366.0
    )

    def period(self, history: PriceHistory) -> PriceHistory:
        first, last = (
            np.datetime64(day) if day else None for day in (self.from_date, self.to_date)
        )
        return history.between(first, last)

    def returns(self, history: PriceHistory) -> Returns:
        return self.period(history).returns(self.periods_per_year)


def dividend_setting() -> Any:
    return setting(
        None,
        "The continuous dividend yield that the closes leave out; 0 for a total-return index.",
        low=0.0,
        high=0.25,
        fraction=True,
    )
