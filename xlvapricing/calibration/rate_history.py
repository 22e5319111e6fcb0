"""The short rate's volatility, from the history of one long yield."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from xlvapricing.numerics import decay
from xlvapricing.numerics.arrays import BoolArray, FloatArray

TERM = 10.0
"""Of the yield that is looked for: guarantees are long, and short yields move with policy."""
_WINDOW = np.timedelta64(3653, "D")
_FEWEST_CHANGES, _FEWEST_YEARS = 30, 0.25
_SPIKE = 12.0  # typical changes
_LONGEST_SPIKE = 5  # dates
_LONGEST_GAP = 10.0  # typical spacings
_PLAUSIBLE = (0.0005, 0.05)


@dataclass(frozen=True)
class YieldVolatility:
    term: float
    coupon: float
    """The mean of a par yield; 0 for a zero rate."""
    volatility: float
    """Of the continuous rate: yearly, in absolute terms."""
    from_date: str
    to_date: str
    changes: int
    spikes: int
    """Dates that were left out as slips."""

    @property
    def is_plausible(self) -> bool:
        return _PLAUSIBLE[0] < self.volatility < _PLAUSIBLE[1]

    def eta(self, mean_reversion: float) -> float:
        """A shock to Hull and White's short rate moves the forward at t by exp(-lambda t) of itself,
        and a yield is the mean of the forwards: weighted by the discount factors, if it is par."""
        moved = decay.annuity(self.coupon + mean_reversion, self.term)
        return self.volatility * float(decay.annuity(self.coupon, self.term) / moved)

    def describe(self) -> str:
        spikes = (
            f", leaving out {self.spikes:,} that lie far from their neighbours"
            if self.spikes
            else ""
        )
        return (
            f"the {self.term:g}-year rate moved by {100 * self.volatility:.2f} points a year on "
            f"{self.changes + 1:,} dates from {self.from_date} to {self.to_date}{spikes}"
        )


def _spikes(years: FloatArray, rates: FloatArray) -> BoolArray:
    """A few rates in a row that lie far from their neighbours, and any run of zeros that does, as for
    holidays. One would swamp years of changes."""
    moves = np.diff(rates) / np.sqrt(np.diff(years))
    if not moves.any():
        return np.zeros(rates.size, dtype=np.bool_)
    is_far = np.abs(moves) > _SPIKE * np.quantile(np.abs(moves[moves != 0.0]), 0.68)
    found, jumps = np.zeros(rates.size, dtype=np.bool_), np.flatnonzero(is_far) + 1
    for first, end in pairwise([0, *jumps.tolist(), rates.size] if jumps.size else []):
        returns = first == 0 or end == rates.size or moves[first - 1] * moves[end - 1] < 0.0
        found[first:end] = returns and (end - first <= _LONGEST_SPIKE or not rates[first:end].any())
    return found


def yield_volatility(
    dates: NDArray[np.datetime64],
    quoted: FloatArray,
    term: float,
    kind: str,
    frequency: float,
    today: np.datetime64,
) -> YieldVolatility | None:
    """Over the ten years to `today`, if they hold enough dates. `kind` is a curve's rate column."""
    with np.errstate(divide="ignore", invalid="ignore"):
        rates = {
            "zero": quoted,
            "zero_annual": np.log1p(quoted),
            "par": frequency * np.log1p(quoted / frequency),
            "discount": -np.log(quoted) / term,
        }[kind]
    known = np.isfinite(rates) & (dates <= today) & (dates >= today - _WINDOW)
    dates, first = np.unique(dates[known], return_index=True)
    rates, years = rates[known][first], (dates - today) / np.timedelta64(1, "D") / 365.25
    if dates.size <= _FEWEST_CHANGES or years[-1] - years[0] < _FEWEST_YEARS:
        return None
    spikes = _spikes(years, rates)
    dates, years, rates = dates[~spikes], years[~spikes], rates[~spikes]
    if dates.size <= _FEWEST_CHANGES:
        return None
    moves, spans = np.diff(rates), np.diff(years)
    # One change over a long gap would count for as much as all those that it stands for.
    kept = spans <= _LONGEST_GAP * np.median(spans)
    return YieldVolatility(
        term=term,
        coupon=float(rates.mean()) if kind == "par" else 0.0,
        volatility=math.sqrt(np.sum(moves[kept] ** 2) / spans[kept].sum()),
        from_date=str(dates[0]),
        to_date=str(dates[-1]),
        changes=rates.size - 1,
        spikes=int(spikes.sum()),
    )
