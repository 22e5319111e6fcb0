"""Anything that is a sum of puts on a total-return index, of that index and of fixed payments.

Instruments, written options and guarantees with a formula all are, so one revaluation serves them.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from xlvapricing.models.base import IndexModel
from xlvapricing.models.economy import IndexEconomy
from xlvapricing.numerics.arrays import FloatArray, flat
from xlvapricing.numerics.times import SAME_TIME
from xlvapricing.pricing.methods import reprice, unit_prices
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.pricing.surface import surface_of
from xlvapricing.pricing.unit_prices import UnitPrices

_MOST_PRICED_DATES = 80
_TABLE_ERROR = 1e-6


class Mark(NamedTuple):
    """A value, with its Greeks in money."""

    value: float
    exposure: float
    """The index times the derivative by it."""
    convexity: float
    """The index squared times the second derivative."""
    rho: float


def _prices(model: IndexModel, terms: FloatArray, log_strikes: FloatArray) -> UnitPrices:
    settings = PricingSettings()
    if not terms.size:
        return UnitPrices(*np.empty((4, 0)))
    if np.unique(terms).size <= _MOST_PRICED_DATES:
        return unit_prices(model, terms, log_strikes, settings, derivatives=True)
    prices = surface_of(model).look_up(terms, log_strikes, derivatives=True)
    return reprice(prices, ~(prices.error < _TABLE_ERROR), model, terms, log_strikes)


@dataclass(frozen=True)
class Claim:
    """Each array has a column for each payment. The index starts at 1."""

    puts: FloatArray = field(default_factory=lambda: np.empty((3, 0)))
    """Rows: the time, the log of the strike, and the number of puts."""
    index: FloatArray = field(default_factory=lambda: np.empty((2, 0)))
    """Rows: the time, and the units of the index that are paid then; infinity for "held"."""
    fixed: FloatArray = field(default_factory=lambda: np.empty((2, 0)))
    """Rows: the time, and the amount."""

    @property
    def parts(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        return self.puts, self.index, self.fixed

    def __add__(self, other: "Claim") -> "Claim":
        pairs = zip(self.parts, other.parts, strict=True)
        return Claim(*(np.hstack(pair) for pair in pairs))

    def times(self) -> FloatArray:
        return np.concatenate([self.puts[0], self.index[0], self.fixed[0]])

    def after(self, time: float) -> "Claim":
        return Claim(*(part[:, part[0] > time + SAME_TIME] for part in self.parts))

    def mark(self, economy: IndexEconomy, level: float = 1.0, now: float = 0.0) -> Mark:
        """At time `now`, when `economy` holds and the index is at `level`. What is due is paid."""
        put_terms, terms = (np.maximum(part[0] - now, 0.0) for part in (self.puts, self.fixed))
        log_strike = self.puts[1] - np.log(level) + economy.curve.log_discount(put_terms)
        prices = _prices(economy.model, flat(put_terms), flat(log_strike))
        slope, density = prices.derivatives()
        numbers, exercised = level * self.puts[2], log_strike >= 0.0
        in_index = numbers @ (prices.time_value - slope - exercised) + level * self.index[1].sum()
        in_strikes = numbers * (slope + exercised * np.exp(log_strike))
        in_bonds = self.fixed[1] * economy.curve.discount(terms)
        return Mark(
            float(in_index + in_strikes.sum() + in_bonds.sum()),
            float(in_index),
            float(numbers @ density),
            float(-in_strikes @ put_terms - in_bonds @ terms),
        )


def payments(times: FloatArray | float, amounts: FloatArray | float) -> Claim:
    return Claim(fixed=np.vstack([times, amounts]))


def option_claim(
    is_call: bool, strike: float, maturity: float, units: float, prepaid: float
) -> Claim:
    """An option on the price index, which at `maturity` is `prepaid` times the total-return index."""
    put = np.vstack([maturity, np.log(strike / prepaid + 1e-100), units * prepaid])
    if not is_call:
        return Claim(put)
    return Claim(
        put, np.vstack([maturity, units * prepaid]), np.vstack([maturity, -units * strike])
    )
