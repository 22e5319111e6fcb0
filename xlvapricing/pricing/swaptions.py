"""European swaptions in the model of Hull and White (1990), after Jamshidian (1989)."""

import math

import numpy as np

from xlvapricing.market.black import normal_cdf
from xlvapricing.market.swaptions import Swaps
from xlvapricing.numerics import decay
from xlvapricing.numerics.arrays import FloatArray, IntArray, flat
from xlvapricing.numerics.jit import kernel

_FARTHEST = 40.0  # deviations of the short rate


@kernel
def _break_even(start_bond: float, payments: FloatArray, deviations: FloatArray) -> float:
    """The short rate, in deviations, at which the fixed payments are worth the notional.

    The log of what is received over what is paid falls with the rate, and is convex for a positive
    strike and concave for a negative one, so Newton's method cannot fail.
    """
    rate = 0.0
    for _ in range(100):
        received, received_slope, paid, paid_slope = 0.0, 0.0, start_bond, 0.0
        for index in range(payments.size):
            deviation = deviations[index]
            value = payments[index] * math.exp(-deviation * (rate + 0.5 * deviation))
            if value > 0.0:
                received, received_slope = received + value, received_slope + value * deviation
            else:
                paid, paid_slope = paid - value, paid_slope - value * deviation
        slope = max(received_slope / received - paid_slope / paid, 1e-300)
        before = rate
        rate = min(max(rate + math.log(received / paid) / slope, -_FARTHEST), _FARTHEST)
        if abs(rate - before) < 1e-9:
            break
    return rate


@kernel
def _time_values(
    start_bonds: FloatArray, starts: IntArray, payments: FloatArray, deviations: FloatArray
) -> FloatArray:
    out = np.zeros(start_bonds.size)
    for row in range(out.size):
        own, spread = (
            payments[starts[row] : starts[row + 1]],
            deviations[starts[row] : starts[row + 1]],
        )
        if spread[0] > 0.0:
            rate = _break_even(start_bonds[row], own, spread)
            side = 1.0 if own.sum() > start_bonds[row] else -1.0  # 1: the payer is out of the money
            value = start_bonds[row] * normal_cdf(-side * rate)
            for index in range(own.size):
                value -= own[index] * normal_cdf(-side * (rate + spread[index]))
            out[row] = max(side * value, 0.0)
    return out


def time_values(swaps: Swaps, mean_reversion: float, volatility: float) -> FloatArray:
    """The price of whichever of the payer and the receiver is out of the money."""
    of_rate = volatility * np.sqrt(decay.annuity(2 * mean_reversion, swaps.expiry))
    of_bonds = of_rate[swaps.owner] * decay.annuity(mean_reversion, swaps.delay)
    return _time_values(flat(swaps.start_bond), swaps.starts, flat(swaps.payments), flat(of_bonds))


def swaption_prices(swaps: Swaps, mean_reversion: float, volatility: float) -> FloatArray:
    return swaps.intrinsic_value + time_values(swaps, mean_reversion, volatility)
