"""Black's formula and its inverse, for a forward of 1.

Everything is in terms of the log strike k = ln(K/F), the deviation s = vol * sqrt(T) and the time
value, which is the undiscounted price of whichever of the call and the put is out of the money.
Far from the money that keeps all its digits, where an in-the-money price would lose them.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from xlvapricing.numerics import simd
from xlvapricing.numerics.arrays import FloatArray, flat
from xlvapricing.numerics.jit import inline, kernel, leaf

_ROOT_TWO_PI = math.sqrt(2 * math.pi)
# (x + 5) M(x), for Mills' ratio M, as a polynomial in (x - 5) / (x + 5) with the highest power first.
# It interpolates at 24 Chebyshev points, and is within 5e-17 for all x >= 0.
_MILLS = (
    -3.5573872689803867e-10,
    -1.9658975117262993e-09,
    3.314020668482012e-09,
    2.3233082810126316e-08,
    -1.7716963082651302e-08,
    -1.6895078588786814e-07,
    9.714014063729512e-08,
    1.0865133209531299e-06,
    -8.364769829555506e-07,
    -6.940506858753588e-06,
    9.975019887056722e-06,
    4.1812674011026156e-05,
    -0.00012473575030704642,
    -0.00014883252059344195,
    0.0013658591836822514,
    -0.001999962068763271,
    -0.007503282824110726,
    0.05212550242204108,
    -0.17325473408686237,
    0.4136447157321585,
    -0.7859110755465564,
    1.2415470615738775,
    -1.66786659518896,
    1.9280810471531575,
)
_MILLS_ODD, _MILLS_EVEN = _MILLS[0::2], _MILLS[1::2]
# Vols are solved for in batches, with these rows of one array. At fixed distances, LLVM sees that they
# do not overlap.
_BATCH = 32
_SIZE, _TARGET, _UPPER, _DEVIATION, _UNSOLVED, _WORK = range(0, 6 * _BATCH, _BATCH)


@inline
def normal_cdf(x: float) -> float:
    return 0.5 * math.erfc(-x / math.sqrt(2.0))


@inline
def normal_pdf(x: float) -> float:
    return math.exp(-0.5 * x * x) / _ROOT_TWO_PI


@inline
def _mills_ratio(x: float) -> float:
    """N(-x) / n(x), for x >= 0. Unlike `erfc`, it lets a loop vectorise."""
    inverse = 1.0 / (x + 5.0)
    t = 1.0 - 10.0 * inverse
    scaled: float = simd.polynomial(t * t, _MILLS_EVEN) + t * simd.polynomial(t * t, _MILLS_ODD)
    return scaled * inverse


@inline
def _value_over_vega(distance: float, half: float) -> tuple[float, bool]:
    """M(distance - half) - M(distance + half) (Jäckel, 2015); or, where the flag is set, that less
    1 / n(distance - half), which is for the value less its ceiling."""
    close = (half <= 0.25) & (half * distance <= 1.0)
    near = _mills_ratio(distance if close else abs(distance - half))
    far = _mills_ratio(distance + half)
    # Where the two are close they would cancel, so sum the odd terms of their Taylor series.
    even, odd, power = near, 1.0 - distance * near, half
    total = odd * power
    for order in range(1, 18, 2):
        even = order * even - distance * odd
        odd = (order + 1) * odd - distance * even
        power *= half * half * (1.0 / ((order + 1) * (order + 2)))
        total += odd * power
    from_ceiling = (half > distance) & (not close)
    return 2.0 * total if close else (-near if from_ceiling else near) - far, from_ceiling


@inline
def scalar_vega(log_strike: float, deviation: float) -> float:
    return simd.exp(-0.5 * (0.5 * deviation - log_strike / deviation) ** 2) * (1 / _ROOT_TWO_PI)


@leaf
def fill_time_values(log_strikes: FloatArray, deviations: FloatArray, out: FloatArray) -> None:
    for index in range(out.size):
        k, deviation = log_strikes[index], deviations[index]
        ratio, from_ceiling = _value_over_vega(abs(k / deviation), 0.5 * deviation)
        ceiling = simd.exp(k if k < 0.0 else 0.0)
        value = scalar_vega(k, deviation) * ratio + (ceiling if from_ceiling else 0.0)
        worthless = (deviation <= 0.0) | (abs(k) > deviation * (40.0 + 0.5 * deviation))
        out[index] = 0.0 if worthless else value


@kernel
def scalar_derivatives(log_strike: float, deviation: float) -> tuple[float, float]:
    """The time value's derivative by k, and K² times its second derivative by K."""
    distance, strike = log_strike / deviation + 0.5 * deviation, math.exp(log_strike)
    chance = normal_cdf(distance) if log_strike < 0.0 else -normal_cdf(-distance)
    return strike * chance, strike * normal_pdf(distance) / deviation


@inline
def _start(log_strike: float, value: float, guess: float, at: int, work: FloatArray) -> None:
    ceiling = math.exp(min(log_strike, 0.0))
    solvable, upper = 0.0 < value < ceiling, value > 0.5 * ceiling
    # Solve in logs: of the value, or where that levels off, of what it lacks of its ceiling.
    size, target = abs(log_strike), math.log(ceiling - value if upper else value) - 0.5 * log_strike
    if not solvable:
        deviation = 0.0 if value == 0.0 else math.nan
    elif upper:
        deviation = math.sqrt(-8.0 * target)
    else:
        # Beyond this bound the value is over half its ceiling, and levels off so that steps crawl.
        guess = min(guess, 0.7 + math.sqrt(0.49 + 2.0 * size))
        deviation = max(_ROOT_TWO_PI * math.exp(target), size / math.sqrt(-2.0 * target), guess)
    work[_SIZE + at], work[_TARGET + at], work[_UPPER + at] = size, target, upper
    work[_DEVIATION + at], work[_UNSOLVED + at] = deviation, solvable


@inline
def _improve(at: int, work: FloatArray) -> bool:
    """One step, unless it is solved, so that no answer depends on its neighbours. True if unsolved."""
    deviation, upper = work[_DEVIATION + at], work[_UPPER + at] > 0.0
    distance, half = work[_SIZE + at] / deviation, 0.5 * deviation
    ratio, from_ceiling = _value_over_vega(distance, half)
    ceiling_over_vega = _ROOT_TWO_PI * simd.exp(0.5 * (distance - half) ** 2)
    ratio += 0.0 if from_ceiling == upper else -ceiling_over_vega if upper else ceiling_over_vega
    gap = simd.log(abs(ratio) / _ROOT_TWO_PI) - 0.5 * (distance**2 + half**2) - work[_TARGET + at]
    # Halley's correction to Newton's step
    divisor = 1.0 + 0.5 * gap * (1.0 - ratio * (distance**2 - half**2) / deviation)
    step = -gap * ratio / (divisor if divisor > 0.5 else 0.5)
    moved = deviation + (-half if step < -half else deviation if step > deviation else step)
    unsolved = work[_UNSOLVED + at] > 0.0
    work[_DEVIATION + at] = moved if unsolved else deviation
    unsolved &= not abs(step) < 1e-6 * moved
    work[_UNSOLVED + at] = 1.0 if unsolved else 0.0
    return bool(unsolved)


@kernel
def fill_deviations(log_strikes: FloatArray, values: FloatArray, out: FloatArray) -> None:
    """`out` comes with guesses, which save a step or two, or with zeros."""
    work = np.empty(_WORK)
    for first in range(0, out.size, _BATCH):
        count = min(out.size - first, _BATCH)
        for at in range(count):
            _start(log_strikes[first + at], values[first + at], out[first + at], at, work)
        for _ in range(60):
            unsolved = 0
            for at in range(count):
                unsolved += _improve(at, work)
            if not unsolved:
                break
        for at in range(count):
            out[first + at] = math.nan if work[_UNSOLVED + at] else work[_DEVIATION + at]


def time_value(log_strike: ArrayLike, deviation: ArrayLike) -> FloatArray:
    out = np.empty(np.broadcast(log_strike, deviation).shape)
    fill_time_values(flat(log_strike, out.shape), flat(deviation, out.shape), out.reshape(-1))
    return out


def implied_deviation(log_strike: ArrayLike, value: ArrayLike) -> FloatArray:
    """The deviation that gives this time value; NaN where none does."""
    out = np.zeros(np.broadcast(log_strike, value).shape)
    fill_deviations(flat(log_strike, out.shape), flat(value, out.shape), out.reshape(-1))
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
    fill_time_values(log_strikes, deviations, out[0])
    for index in range(log_strikes.size if out.shape[0] > 1 else 0):
        if deviations[index] > 0.0:
            out[1, index], out[2, index] = scalar_derivatives(log_strikes[index], deviations[index])
