"""European swaptions on one curve, and the normal (Bachelier) vols of their prices."""

import math
from dataclasses import dataclass

import numpy as np

from xlvapricing.market.black import normal_cdf, normal_pdf
from xlvapricing.market.curves import Curve
from xlvapricing.numerics.arrays import BoolArray, FloatArray, flat
from xlvapricing.numerics.jit import kernel

_ROOT_TWO_PI = math.sqrt(2 * math.pi)


@dataclass(frozen=True)
class Swaptions:
    """Vectors of one length. The swap starts at expiry, and a NaN strike is at the money."""

    expiry: FloatArray
    tenor: FloatArray
    strike: FloatArray
    is_payer: BoolArray
    frequency: FloatArray


@dataclass(frozen=True)
class SwaptionQuotes:
    """A row has at most one of `normal_vol`, `vol` and `price`; the others are NaN."""

    swaptions: Swaptions
    normal_vol: FloatArray
    vol: FloatArray
    """Black's, of the swap rate plus `shift`."""
    shift: FloatArray
    price: FloatArray
    weight: FloatArray


class Swaps:
    """The swaptions' swaps on a curve, for a notional of 1.

    Fixed payments count back from the end, and a short first period accrues in proportion. The
    payments of all the swaps lie in one vector: the nth has those from `starts[n]`, the last first.
    """

    def __init__(self, swaptions: Swaptions, curve: Curve) -> None:
        self.expiry, self.is_payer = swaptions.expiry, swaptions.is_payer
        counts = np.maximum(np.ceil(swaptions.tenor * swaptions.frequency - 1e-6), 1).astype(int)
        self.starts = np.append(0, np.cumsum(counts)).astype(np.int64)
        self.owner = owner = np.repeat(np.arange(counts.size), counts)
        last = self.starts[:-1]
        period = 1.0 / swaptions.frequency[owner]
        self.delay = swaptions.tenor[owner] - (np.arange(owner.size) - last[owner]) * period
        """From expiry to each payment."""
        bonds = curve.discount(self.expiry[owner] + self.delay)
        accrued = np.minimum(period, self.delay) * bonds
        self.annuity = np.add.reduceat(accrued, last)
        self.start_bond = curve.discount(self.expiry)
        self.forward = (self.start_bond - bonds[last]) / self.annuity
        self.strike = np.where(np.isnan(swaptions.strike), self.forward, swaptions.strike)
        self.payments = self.strike[owner] * accrued
        """Today's value of each fixed payment, with the notional in the last."""
        self.payments[last] += bonds[last]

    @property
    def intrinsic_value(self) -> FloatArray:
        gain = self.annuity * (self.forward - self.strike)
        return np.maximum(np.where(self.is_payer, gain, -gain), 0.0)

    def time_value(self, normal_vol: FloatArray) -> FloatArray:
        deviation = normal_vol * np.sqrt(self.expiry)
        return self.annuity * _time_values(flat(self.forward - self.strike), flat(deviation))

    def normal_vol(self, time_value: FloatArray) -> FloatArray:
        deviation = _deviations(flat(self.forward - self.strike), flat(time_value / self.annuity))
        return deviation / np.sqrt(self.expiry)


@kernel
def _time_values(gaps: FloatArray, deviations: FloatArray) -> FloatArray:
    out = np.zeros(gaps.size)
    for row in range(gaps.size):
        if deviations[row] > 0.0:
            distance = abs(gaps[row]) / deviations[row]
            out[row] = deviations[row] * (normal_pdf(distance) - distance * normal_cdf(-distance))
    return out


@kernel
def _deviations(gaps: FloatArray, values: FloatArray) -> FloatArray:
    """Newton's method in logs, from an upper bound that is exact at the money."""
    out = np.zeros(gaps.size)
    for row in range(gaps.size):
        gap, value = abs(gaps[row]), max(values[row], 1e-60)
        deviation = (value + 0.5 * gap) * _ROOT_TWO_PI
        for _ in range(60):
            distance = gap / deviation
            density = normal_pdf(distance)
            share = density - distance * normal_cdf(-distance)
            step = math.log(value / (deviation * share)) * share / density
            deviation *= math.exp(max(step, -0.5))
            if abs(step) < 1e-10:
                break
        out[row] = deviation
    return out
