"""Scenarios of a square-root variance, the index and a Hull-White short rate."""

import numpy as np

from xlvapricing.models.base import Steps
from xlvapricing.models.heston.rate_mixing import MIXING, mix_draws, mixing_by_step
from xlvapricing.models.heston.steps import (
    LEAST_SIGMA,
    Rates,
    rate_terms,
    refuse_pole,
    step_equity,
    step_rate,
)
from xlvapricing.models.heston.transform import Variance
from xlvapricing.numerics.arrays import FloatArray, IntArray
from xlvapricing.numerics.jit import kernel
from xlvapricing.numerics.random import DRAWS, Stream, fill_normals, fill_uniforms

_THIRD_DRAW = np.array([0.0, 0.0, 1.0])


@kernel
def _keep(source: FloatArray, shift: float, target: FloatArray) -> None:
    for path in range(source.size):
        target[path] = source[path] + shift


@kernel
def _simulate(
    variance: Variance,
    terms: FloatArray,
    mixing: FloatArray,
    mix: FloatArray,
    times: FloatArray,
    rows: IntArray,
    stream: Stream,
    out: FloatArray,
) -> None:
    has_rates = terms.shape[0] > 0
    uniforms = np.empty((DRAWS, stream.size))
    normals = np.empty((DRAWS if has_rates else 2, stream.size))
    now = np.zeros((4, stream.size))
    _keep(now[0], variance.v0, now[1])
    for step in range(times.size):
        if step > 0:
            fill_uniforms(stream.seed, stream.first, step - 1, 0, uniforms)
            fill_normals(uniforms, normals)
            if has_rates:
                mix_draws(mixing[step], now[1], normals)
                step_rate(terms[step], mix, normals, now[2], now[3])
            step_equity(variance, times[step] - times[step - 1], uniforms, normals, now[1], now[0])
        if rows[step] >= 0:
            for part in range(4):
                convexity = terms[step, 4 + part] if has_rates and part >= 2 else 0.0
                _keep(now[part], convexity, out[part, rows[step]])


def simulate(variance: Variance, rates: Rates, steps: Steps, stream: Stream) -> FloatArray:
    variance = variance._replace(sigma=max(variance.sigma, LEAST_SIGMA))
    refuse_pole(variance, float(np.diff(steps.times).max(initial=0.0)))
    terms: FloatArray = np.empty((0, 8))
    mixing: FloatArray = np.empty((0, MIXING))
    if rates.volatility > 0.0:
        terms, mixing = rate_terms(rates, steps.times), mixing_by_step(variance, rates, steps.times)
    out = np.empty((4, int(steps.rows.max()) + 1, stream.size))
    _simulate(variance, terms, mixing, _THIRD_DRAW, steps.times, steps.rows, stream, out)
    return out
