"""The years between calendar dates."""

import numpy as np
from numpy.typing import NDArray

from xlvapricing.numerics.arrays import FloatArray, IntArray

DateArray = NDArray[np.datetime64]
"""In days, with NaT for none."""


def months_on(start: DateArray, months: IntArray) -> DateArray:
    """The same day so many months later, or that month's last if it is shorter."""
    month = start.astype("datetime64[M]")
    later = month + months.astype("timedelta64[M]")
    last_day = (later + np.timedelta64(1, "M")).astype("datetime64[D]") - np.timedelta64(1, "D")
    return np.asarray(np.minimum(later + (start - month), last_day))


def years_between(start: DateArray, end: DateArray, months: int = 12) -> FloatArray:
    """The whole periods of so many `months`, plus the share of the current one; NaN without a date."""
    apart = (end.astype("datetime64[M]") - start.astype("datetime64[M]")) / np.timedelta64(1, "M")
    whole = (np.nan_to_num(apart) // months).astype(np.int64)
    whole -= months_on(start, whole * months) > end
    begun, following = (months_on(start, (whole + more) * months) for more in (0, 1))
    return np.asarray((whole + (end - begun) / (following - begun)) / (12 // months))


def dates_after(start: np.datetime64, years: FloatArray) -> DateArray:
    """The inverse of `years_between` by months, to the nearest day."""
    whole, starts = np.floor(12 * years + 1e-6).astype(np.int64), np.full(years.size, start)
    begun, following = months_on(starts, whole), months_on(starts, whole + 1)
    days = (following - begun) / np.timedelta64(1, "D") * (12 * years - whole)
    return np.asarray(begun + np.rint(days).astype("timedelta64[D]"))
