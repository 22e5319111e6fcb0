"""European calls and puts, and the Black vols of their prices."""

import math
from typing import NamedTuple

import numpy as np

from xlvapricing.errors import NumericalError
from xlvapricing.market import black
from xlvapricing.market.curves import Curve
from xlvapricing.numerics.arrays import BoolArray, FloatArray
from xlvapricing.numerics.jit import leaf
from xlvapricing.rows import RowProblems

_LARGEST_LOG_STRIKE = 200.0
_VOL_ACCURACY = 1e-6


class Options(NamedTuple):
    """Vectors of one length, laid out as kernels take them."""

    is_call: BoolArray
    spot: FloatArray
    strike: FloatArray
    maturity: FloatArray

    def normalise(
        self, curve: Curve, dividend: FloatArray | float
    ) -> tuple[FloatArray, FloatArray]:
        """Today's value of the index delivered at maturity, and ln(strike / forward)."""
        prepaid, logs = self.spot, np.empty(self.spot.size)
        if not isinstance(dividend, float) or dividend != 0.0:
            prepaid = prepaid * np.exp(-dividend * self.maturity)
        _fill_log_strikes(self.strike, prepaid, curve.log_discount(self.maturity), logs)
        return prepaid, logs


@leaf
def _fill_log_strikes(
    strike: FloatArray, prepaid: FloatArray, log_discount: FloatArray, out: FloatArray
) -> None:
    for at in range(out.size):
        log_strike = math.log(strike[at] / prepaid[at] + 1e-300) + log_discount[at]
        out[at] = max(log_strike, -_LARGEST_LOG_STRIKE)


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
