"""Anything that is a sum of puts on the total-return index, of that index and of fixed payments.

Instruments, written options and guarantees with a formula all are, so one revaluation serves them.
"""

from dataclasses import dataclass, field

import numpy as np

from xlvapricing.market import black
from xlvapricing.models.economy import IndexEconomy
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.pricing.methods import unit_prices
from xlvapricing.pricing.settings import PricingSettings


@dataclass(frozen=True)
class Claim:
    """Each array has a column for each payment. The index starts at 1."""

    puts: FloatArray = field(default_factory=lambda: np.empty((3, 0)))
    """Rows: the time, ln(strike / today's forward for that time), and the number of puts."""
    index: FloatArray = field(default_factory=lambda: np.empty((2, 0)))
    """Rows: the time, and the units of the index that are paid then; infinity for "held"."""
    fixed: FloatArray = field(default_factory=lambda: np.empty((2, 0)))
    """Rows: the time, and the amount."""

    def __add__(self, other: "Claim") -> "Claim":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Claim(*(np.hstack(pair) for pair in pairs))

    def times(self) -> FloatArray:
        return np.concatenate([self.puts[0], self.index[0], self.fixed[0]])

    def value_today(self, economy: IndexEconomy) -> float:
        time, log_strike, number = (np.ascontiguousarray(row) for row in self.puts)
        unit = unit_prices(economy.model, time, log_strike, PricingSettings()).time_value
        puts = number @ (unit + black.intrinsic_value(False, log_strike))
        return float(
            puts + self.index[1].sum() + self.fixed[1] @ economy.curve.discount(self.fixed[0])
        )


def option_claim(
    is_call: bool, strike: float, maturity: float, units: float, spot: float, economy: IndexEconomy
) -> Claim:
    """An option on the price index, which is the total-return index less its dividends."""
    prepaid = spot * np.exp(-economy.model.dividend * maturity)
    log_strike = np.log(strike / prepaid + 1e-100) + economy.curve.log_discount(maturity)
    put = np.array([[maturity], [log_strike], [units * prepaid]])
    if not is_call:
        return Claim(put)
    return Claim(
        put, np.array([[maturity], [units * prepaid]]), np.array([[maturity], [-units * strike]])
    )
