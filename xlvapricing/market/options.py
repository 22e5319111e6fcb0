"""European calls and puts, and the Black vols of their prices."""

import math
from dataclasses import dataclass

import numpy as np

from xlvapricing.errors import NumericalError
from xlvapricing.market import black
from xlvapricing.market.curves import Curve
from xlvapricing.numerics.arrays import BoolArray, FloatArray, flat
from xlvapricing.numerics.jit import leaf
from xlvapricing.rows import RowProblems

_LARGEST_LOG_STRIKE = 200.0
_VOL_ACCURACY = 1e-6


@dataclass(frozen=True)
class Options:
    """Vectors of one length."""

    is_call: BoolArray
    spot: FloatArray
    strike: FloatArray
    maturity: FloatArray

    def normalise(
        self, curve: Curve, dividend: FloatArray | float
    ) -> tuple[FloatArray, FloatArray]:
        """Today's value of the index delivered at maturity, and ln(strike / forward)."""
        prepaid = flat(self.spot)
        if not isinstance(dividend, float) or dividend != 0.0:
            prepaid = prepaid * np.exp(-dividend * self.maturity)
        logs = np.array(curve.log_discount(self.maturity))
        _add_log_moneyness(flat(self.strike), prepaid, logs)
        return prepaid, logs

    def in_money(
        self, prepaid: FloatArray, log_strike: FloatArray, time_value: FloatArray
    ) -> FloatArray:
        """Prices, from what `normalise` gave and the time values for a forward of 1."""
        prices = time_value.copy()
        _to_prices(flat(self.is_call, dtype=np.bool_), prepaid, log_strike, prices)
        return prices


@leaf
def _add_log_moneyness(strike: FloatArray, prepaid: FloatArray, logs: FloatArray) -> None:
    for at in range(logs.size):
        logs[at] = max(math.log(strike[at] / prepaid[at] + 1e-300) + logs[at], -_LARGEST_LOG_STRIKE)


@leaf
def _to_prices(
    is_call: BoolArray, prepaid: FloatArray, log_strike: FloatArray, values: FloatArray
) -> None:
    for at in range(values.size):
        in_the_money = (log_strike[at] < 0.0) == is_call[at]
        values[at] = prepaid[at] * (
            values[at] + (abs(math.expm1(log_strike[at])) if in_the_money else 0.0)
        )


def implied_vols(
    options: Options, prices: FloatArray, curve: Curve, dividend: FloatArray
) -> FloatArray:
    prepaid, log_strike = options.normalise(curve, dividend)
    floor = prepaid * black.intrinsic_value(options.is_call, log_strike)
    ceiling = prepaid * np.where(options.is_call, 1.0, np.exp(log_strike))
    # An in-the-money price holds its time value only to the rounding of the spot and the strike.
    rounding = np.where(floor > 0.0, 4e-16 * (prepaid + ceiling), 2e-16 * prices)
    problems = RowProblems("price")
    problems.add(
        (prices < floor - rounding) | (prices >= ceiling),
        lambda row: (
            f"price is {prices[row]:.10g} at strike {options.strike[row]:g}, but no vol gives that: "
            f"it must be at least {floor[row]:.10g} and below {ceiling[row]:.10g}."
        ),
    )
    problems.raise_if_any()
    deviation = black.implied_deviation(log_strike, np.maximum(prices - floor, 0.0) / prepaid)
    root_time = np.sqrt(options.maturity)
    vega = prepaid * root_time * black.vega(log_strike, deviation)
    doubtful = ~(rounding <= _VOL_ACCURACY * vega)
    if doubtful.any():
        row = int(doubtful.argmax())
        raise NumericalError(
            f"The price {prices[row]:.10g} at strike {options.strike[row]:g} is within rounding of "
            "its bound, so a wide range of vols gives it. Use the out-of-the-money option."
        )
    return deviation / root_time
