"""Exact scenarios of an index whose volatility, rate and drift follow a Markov chain."""

import math

import numpy as np

from xlvapricing.models.event_draws import event_uniforms
from xlvapricing.models.regime.chain import Chain
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.jit import kernel
from xlvapricing.numerics.random import DRAWS, Stream, fill_normals, fill_uniforms

# The rows of the work array.
_REGIME, _SINCE, _UNTIL, _COUNT, _GROWTH, _ACCRUAL, _ROWS = range(7)


@kernel
def _enter(chain: Chain, weights: FloatArray, stream: Stream, path: int, now: FloatArray) -> None:
    """Choose a regime in proportion to the positive `weights`, and the time at which it ends."""
    wait, choice, _ = event_uniforms(stream.seed, stream.first + path, int(now[_COUNT, path]))
    total = 0.0
    for weight in weights:
        total += max(weight, 0.0)
    left, regime = choice * total, 0
    for index in range(weights.size):
        if weights[index] > 0.0 and left >= 0.0:
            left, regime = left - weights[index], index
    now[_REGIME, path], now[_SINCE, path] = regime, now[_UNTIL, path]
    now[_UNTIL, path] -= math.log(wait) / (1e-300 - chain.generator[regime, regime])
    now[_COUNT, path] += 1.0


@kernel
def _simulate(
    chain: Chain, drifts: FloatArray, times: FloatArray, stream: Stream, out: FloatArray
) -> None:
    uniforms, normals = np.empty((DRAWS, stream.size)), np.empty((1, stream.size))
    now = np.zeros((_ROWS, stream.size))
    for path in range(stream.size):
        _enter(chain, chain.start, stream, path, now)
    for row in range(times.size):
        fill_uniforms(stream.seed, stream.first, row, 0, uniforms)
        fill_normals(uniforms, normals)
        for path in range(stream.size):
            variance = 0.0
            while True:
                regime = int(now[_REGIME, path])
                stay = min(now[_UNTIL, path], times[row]) - now[_SINCE, path]
                variance += chain.variances[regime] * stay
                now[_GROWTH, path] += drifts[regime] * stay
                now[_ACCRUAL, path] += chain.rates[regime] * stay
                if now[_UNTIL, path] >= times[row]:
                    break
                _enter(chain, chain.generator[regime], stream, path, now)
            now[_SINCE, path] = times[row]
            now[_GROWTH, path] += math.sqrt(variance) * normals[0, path] - 0.5 * variance
            out[0, row, path], out[1, row, path] = now[_GROWTH, path], regime + 1.0
            out[2, row, path], out[3, row, path] = chain.rates[regime], now[_ACCRUAL, path]


def simulate(chain: Chain, drifts: FloatArray, times: FloatArray, stream: Stream) -> FloatArray:
    """The state is the regime, from 1. The rate and its integral are the chain's own, in full."""
    out = np.empty((4, times.size, stream.size))
    _simulate(chain, drifts, times, stream, out)
    return out
