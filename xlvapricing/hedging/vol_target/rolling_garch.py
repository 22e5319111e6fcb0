"""GARCH(1,1) forecasts from a fit that is renewed over a rolling window.

A simulation needs tens of thousands of fits, each close to the last, so they are made here by
Fisher scoring from the previous one. With r a log return, h' = omega + alpha r^2 + beta h. The
parameters are held as (omega, alpha, alpha + beta), so that their limits are a box.
"""

import math

import numpy as np

from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.jit import kernel

_LOW, _HIGH = (1e-5, 0.0, 0.5), (2.0, 0.5, 0.9995)
_FIRST = (0.03, 0.08, 0.97)
_TOLERANCE = 2e-3  # of the log-likelihood
_TINY = 1e-20
_START_DECAY, _START_RETURNS = 0.94, 75


@kernel
def _pass(squares: FloatArray, start: float, point: FloatArray, sums: FloatArray) -> float:
    """The log-likelihood. `sums` gets its gradient, its information's upper triangle, and the
    variance that follows the window."""
    omega, alpha, beta = point[0], point[1], point[2] - point[1]
    h, d0, d1, d2 = start, 0.0, 0.0, 0.0
    g0 = g1 = g2 = i00 = i01 = i02 = i11 = i12 = i22 = total = 0.0
    product = 1.0
    for time in range(squares.size):
        square, inverse = squares[time], 1.0 / h
        s0, s1, s2, surprise = d0 * inverse, d1 * inverse, d2 * inverse, square * inverse - 1.0
        g0, g1, g2 = g0 + surprise * s0, g1 + surprise * s1, g2 + surprise * s2
        i00, i01, i02 = i00 + s0 * s0, i01 + s0 * s1, i02 + s0 * s2
        i11, i12, i22 = i11 + s1 * s1, i12 + s1 * s2, i22 + s2 * s2
        total, product = total + surprise, product * h
        if time & 31 == 31:  # one logarithm serves many variances
            total, product = total + math.log(product), 1.0
        d0, d1, d2 = 1.0 + beta * d0, square - h + beta * d1, h + beta * d2
        h = omega + alpha * square + beta * h
    for index, value in enumerate((g0, g1, g2, i00, i01, i02, i11, i12, i22)):
        sums[index] = 0.5 * value
    sums[9] = h
    return -0.5 * (total + math.log(product))


@kernel
def _step(point: FloatArray, sums: FloatArray, damping: float, trial: FloatArray) -> float:
    """Fill `trial` with a damped scoring step within the limits. Returns the gain it promises."""
    for index in range(3):
        down = point[index] <= _LOW[index] and sums[index] < 0.0
        up = point[index] >= _HIGH[index] and sums[index] > 0.0
        trial[index] = 1e12 if down or up else 1.0 + damping
    a, d, f = sums[3] * trial[0] + 1e-9, sums[6] * trial[1] + 1e-9, sums[8] * trial[2] + 1e-9
    b, c, e = sums[4], sums[5], sums[7]
    adjugate = (
        (d * f - e * e, c * e - b * f, b * e - c * d),
        (c * e - b * f, a * f - c * c, b * c - a * e),
        (b * e - c * d, b * c - a * e, a * d - b * b),
    )
    determinant, gain = a * adjugate[0][0] + b * adjugate[0][1] + c * adjugate[0][2], 0.0
    for index in range(3):
        row = adjugate[index]
        move = (row[0] * sums[0] + row[1] * sums[1] + row[2] * sums[2]) / determinant
        gain += 0.5 * move * sums[index]
        trial[index] = min(max(point[index] + move, _LOW[index]), _HIGH[index])
    return gain


@kernel
def _fit(squares: FloatArray, point: FloatArray) -> float:
    """Move `point` to the maximum, for squares of mean 1. Returns the variance that follows them."""
    start = weights = 0.0
    for time in range(min(_START_RETURNS, squares.size) - 1, -1, -1):
        start, weights = squares[time] + _START_DECAY * start, 1.0 + _START_DECAY * weights
    start = max(start / weights, _LOW[0])
    sums, trial_sums, trial = np.empty(10), np.empty(10), np.empty(3)
    best, damping = _pass(squares, start, point, sums), 1e-6
    for _ in range(100):
        if not _step(point, sums, damping, trial) > _TOLERANCE:
            break
        reached = _pass(squares, start, trial, trial_sums)
        if reached > best:
            best, sums, trial_sums, damping = reached, trial_sums, sums, 0.1 * damping + 1e-6
            point[0], point[1], point[2] = trial[0], trial[1], trial[2]
        else:
            damping = 10.0 * max(damping, 1e-4)
    return float(sums[9])


@kernel
def fill_forecasts(
    returns: FloatArray, window: int, refit_every: int, ahead: int, out: FloatArray
) -> None:
    """`out[path, t]` is the mean variance of the `ahead` returns from `returns[path, window + t]`
    on, as forecast from those before it."""
    squares, point = np.empty(window), np.empty(3)
    for path in range(returns.shape[0]):
        series = returns[path]
        point[0], point[1], point[2] = _FIRST
        h = scale = 1.0
        for time in range(out.shape[1]):
            if time % refit_every == 0:
                scale = _TINY
                for past in range(window):
                    scale += series[time + past] ** 2 / window
                for past in range(window):
                    squares[past] = series[time + past] ** 2 / scale
                # With alpha at 0 the persistence is lost, so that is no place to start from.
                if point[1] <= 0.0:
                    point[0], point[1], point[2] = _FIRST
                h = _fit(squares, point)
            else:
                square = series[window + time - 1] ** 2 / scale
                h = point[0] + point[1] * square + (point[2] - point[1]) * h
            expected, total = h, 0.0
            for _ in range(ahead):
                total, expected = total + expected, point[0] + point[2] * expected
            out[path, time] = scale * total / ahead
