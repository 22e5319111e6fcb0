"""Scenarios of Heston's model with jumps, which arrive at their exact times."""

import math

import numpy as np

from xlvapricing.models.base import Steps
from xlvapricing.models.event_draws import event_uniforms
from xlvapricing.models.heston.steps import LEAST_SIGMA, refuse_pole, step_equity
from xlvapricing.models.heston.transform import Variance
from xlvapricing.models.jumps.transform import Jumps
from xlvapricing.numerics.arrays import FloatArray, IntArray
from xlvapricing.numerics.jit import kernel
from xlvapricing.numerics.random import DRAWS, Stream, fill_normals, fill_uniforms, normal_quantile

# The rows of the work array.
_EQUITY, _VARIANCE, _LATE_VARIANCE, _NEXT_TIME, _NEXT_NORMAL, _NEXT_RISE, _COUNT, _ROWS = range(8)


@kernel
def _draw_next(jumps: Jumps, stream: Stream, path: int, now: FloatArray) -> None:
    wait, size, rise = event_uniforms(stream.seed, stream.first + path, int(now[_COUNT, path]))
    now[_NEXT_TIME, path] -= math.log(wait) / jumps.rate
    now[_NEXT_NORMAL, path] = jumps.mean + jumps.vol * normal_quantile(size)
    now[_NEXT_RISE, path] = -jumps.variance_mean * math.log(rise)
    now[_COUNT, path] += 1.0


@kernel
def _jump(
    jumps: Jumps, kappa: float, start: float, end: float, stream: Stream, now: FloatArray
) -> None:
    """Apply the jumps of a step, before its diffusion.

    A jump in the variance is split between the step's start and its end, in the shares that give
    both the variance at the end and its integral over the step their exact means.
    """
    speed = max(kappa, 1e-100)
    lost_in_step = -math.expm1(-speed * (end - start))
    for path in range(stream.size):
        while now[_NEXT_TIME, path] <= end:
            rise = now[_NEXT_RISE, path]
            now[_EQUITY, path] += now[_NEXT_NORMAL, path] + jumps.loading * rise
            if rise > 0.0:
                early = -math.expm1(-speed * (end - now[_NEXT_TIME, path])) / lost_in_step
                now[_VARIANCE, path] += early * rise
                now[_LATE_VARIANCE, path] += (1.0 - early) * rise
            _draw_next(jumps, stream, path, now)


@kernel
def _simulate(
    variance: Variance,
    jumps: Jumps,
    compensator: float,
    times: FloatArray,
    rows: IntArray,
    stream: Stream,
    out: FloatArray,
) -> None:
    uniforms, normals = np.empty((DRAWS, stream.size)), np.empty((2, stream.size))
    now = np.zeros((_ROWS, stream.size))
    equity, state, late = now[_EQUITY], now[_VARIANCE], now[_LATE_VARIANCE]
    for path in range(stream.size):
        state[path] = variance.v0
        _draw_next(jumps, stream, path, now)
    for step in range(times.size):
        if step > 0:
            _jump(jumps, variance.kappa, times[step - 1], times[step], stream, now)
            fill_uniforms(stream.seed, stream.first, step - 1, 0, uniforms)
            fill_normals(uniforms, normals)
            step_equity(variance, times[step] - times[step - 1], uniforms, normals, state, equity)
            for path in range(stream.size):
                state[path], late[path] = state[path] + late[path], 0.0
        if rows[step] >= 0:
            kept_equity, kept_state = out[0, rows[step]], out[1, rows[step]]
            offset = compensator * times[step]
            for path in range(stream.size):
                kept_equity[path], kept_state[path] = equity[path] - offset, state[path]


def simulate(variance: Variance, jumps: Jumps, steps: Steps, stream: Stream) -> FloatArray:
    """The rate of jumps must be above zero."""
    variance = variance._replace(sigma=max(variance.sigma, LEAST_SIGMA))
    refuse_pole(variance, float(np.diff(steps.times).max(initial=0.0)))
    out = np.zeros((4, int(steps.rows.max()) + 1, stream.size))
    _simulate(variance, jumps, jumps.compensator, steps.times, steps.rows, stream, out)
    return out
