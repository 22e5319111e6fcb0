"""Black's formula and its inverse, for a forward of 1.

Everything is in terms of the log strike k = ln(K/F), the deviation s = vol * sqrt(T) and the time
value, which is the undiscounted price of whichever of the call and the put is out of the money.
Far from the money that keeps all its digits, where an in-the-money price would lose them.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from xlvapricing.numerics.arrays import FloatArray, flat
from xlvapricing.numerics.jit import inline, kernel

_ROOT_TWO_PI = math.sqrt(2 * math.pi)


@inline
def normal_cdf(x: float) -> float:
    return 0.5 * math.erfc(-x / math.sqrt(2.0))


@inline
def normal_pdf(x: float) -> float:
    return math.exp(-0.5 * x * x) / _ROOT_TWO_PI


@kernel
def _mills_ratio(x: float) -> float:
    """N(-x) / n(x)."""
    if x < 5.0:
        return normal_cdf(-x) / normal_pdf(x)
    fraction = x
    for term in range(6 + int(130.0 / x), 0, -1):
        fraction = x + term / fraction
    return 1.0 / fraction


@kernel
def _value_over_vega(distance: float, half: float) -> float:
    """M(distance - half) - M(distance + half), for Mills' ratio M (Jäckel, 2015)."""
    if half > 0.25 or half * distance > 1.0:
        return _mills_ratio(distance - half) - _mills_ratio(distance + half)
    # The two would cancel, so sum the odd terms of their Taylor series.
    even = _mills_ratio(distance)
    odd = 1.0 - distance * even
    power = half
    total = odd * power
    for order in range(1, 18, 2):
        even = order * even - distance * odd
        odd = (order + 1) * odd - distance * even
        power *= half * half / ((order + 1) * (order + 2))
        total += odd * power
        if odd * power < 1e-17 * total:
            break
    return 2.0 * total


@kernel
def scalar_time_value(log_strike: float, deviation: float) -> float:
    if deviation <= 0.0 or abs(log_strike) > deviation * (40.0 + 0.5 * deviation):
        return 0.0
    distance, half = abs(log_strike) / deviation, 0.5 * deviation
    if half > distance + 1.0:
        near, far = math.exp(min(log_strike, 0.0)), math.exp(max(log_strike, 0.0))
        return near * normal_cdf(half - distance) - far * normal_cdf(-half - distance)
    return normal_pdf(half - log_strike / deviation) * _value_over_vega(distance, half)


@kernel
def scalar_derivatives(log_strike: float, deviation: float) -> tuple[float, float]:
    """The time value's derivative by k, and K² times its second derivative by K."""
    distance, strike = log_strike / deviation + 0.5 * deviation, math.exp(log_strike)
    chance = normal_cdf(distance) if log_strike < 0.0 else -normal_cdf(-distance)
    return strike * chance, strike * normal_pdf(distance) / deviation


@kernel
def scalar_deviation(log_strike: float, value: float, guess: float) -> float:
    """A `guess` near the answer saves a step or two. It is 0 where there is none."""
    ceiling = math.exp(min(log_strike, 0.0))
    if not 0.0 < value < ceiling:
        return 0.0 if value == 0.0 else math.nan
    size = abs(log_strike)
    upper = value > 0.5 * ceiling
    # Solve in logs: of the value, or where that levels off, of what it lacks of its ceiling.
    target = math.log(ceiling - value if upper else value) - 0.5 * log_strike
    if upper:
        deviation = math.sqrt(-8.0 * target)
    else:
        deviation = max(_ROOT_TWO_PI * math.exp(target), size / math.sqrt(-2.0 * target), guess)
    for _ in range(60):
        distance, half = size / deviation, 0.5 * deviation
        if upper:
            ratio = -_mills_ratio(half - distance) - _mills_ratio(half + distance)
        else:
            ratio = _value_over_vega(distance, half)
        gap = math.log(abs(ratio) / _ROOT_TWO_PI) - 0.5 * (distance**2 + half**2) - target
        bend = (distance**2 - half**2) / deviation - 1.0 / ratio
        step = -gap * ratio
        step /= max(1.0 + 0.5 * step * bend, 0.5)  # Halley's correction to Newton's step
        deviation = min(max(deviation + step, 0.5 * deviation), 2.0 * deviation)
        if abs(step) < 1e-6 * deviation:
            return deviation
    return math.nan


@kernel
def _time_values(log_strikes: FloatArray, deviations: FloatArray, out: FloatArray) -> None:
    for index in range(out.size):
        out[index] = scalar_time_value(log_strikes[index], deviations[index])


@kernel
def _deviations(log_strikes: FloatArray, values: FloatArray, out: FloatArray) -> None:
    for index in range(out.size):
        out[index] = scalar_deviation(log_strikes[index], values[index], 0.0)


def time_value(log_strike: ArrayLike, deviation: ArrayLike) -> FloatArray:
    out = np.empty(np.broadcast(log_strike, deviation).shape)
    _time_values(flat(log_strike, out.shape), flat(deviation, out.shape), out.reshape(-1))
    return out


def implied_deviation(log_strike: ArrayLike, value: ArrayLike) -> FloatArray:
    """The deviation that gives this time value; NaN where none does."""
    out = np.empty(np.broadcast(log_strike, value).shape)
    _deviations(flat(log_strike, out.shape), flat(value, out.shape), out.reshape(-1))
    return out


def vega(log_strike: FloatArray, deviation: FloatArray) -> FloatArray:
    """The time value's derivative by the deviation."""
    safe = np.maximum(deviation, 1e-100)
    return np.exp(-0.5 * (0.5 * safe - log_strike / safe) ** 2) / _ROOT_TWO_PI


def intrinsic_value(is_call: ArrayLike, log_strike: FloatArray) -> FloatArray:
    """What an option is worth beyond its time value."""
    excess = np.expm1(log_strike)
    return np.maximum(np.where(is_call, -excess, excess), 0.0)


@kernel
def fill_with_derivatives(log_strikes: FloatArray, deviations: FloatArray, out: FloatArray) -> None:
    """Fill the rows of `out` with the time values and, if it has three, their two derivatives."""
    for index in range(log_strikes.size):
        out[0, index] = scalar_time_value(log_strikes[index], deviations[index])
        if out.shape[0] > 1 and deviations[index] > 0.0:
            out[1, index], out[2, index] = scalar_derivatives(log_strikes[index], deviations[index])
