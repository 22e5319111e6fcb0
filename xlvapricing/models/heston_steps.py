"""Single time steps of a square-root variance, of the index and of a Hull-White short rate."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from xlvapricing.errors import NumericalError
from xlvapricing.models.base import Model, Steps
from xlvapricing.models.heston_transform import Variance
from xlvapricing.numerics import decay, simd
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.jit import inline, leaf

# The step divides by sigma. Below this the variance is deterministic to seven digits anyway.
LEAST_SIGMA = 1e-7
_MOST_PER_YEAR, _FINEST_PER_YEAR = 48.0, 1200.0


class Rates(NamedTuple):
    """A Hull-White short rate, and its correlations with the index and with the variance."""

    mean_reversion: float = 0.0
    volatility: float = 0.0
    rho_index: float = 0.0
    rho_variance: float = 0.0


@inline
def next_variance(
    mean: float, spread: float, normal: float, uniform: float, loading: float
) -> tuple[float, float]:
    """The QE step of Andersen (2008), for a variance of this conditional mean and variance.

    Also returns ln E[exp(loading * (next - mean))], which his martingale correction needs.
    """
    psi = spread / (mean * mean + 1e-300)
    quadratic = psi <= 1.5
    room = 2.0 - (psi if quadratic else 1.5)
    c_squared = (2.0 - room if psi > 0.5 else psi) / (room + math.sqrt(2.0 * room))
    level = mean / (1.0 + c_squared)
    bent = level * (1.0 + math.sqrt(c_squared) * normal) ** 2
    alive = 2.0 / (psi + 1.0)
    size = 0.5 * mean * (psi + 1.0)
    tail = size * simd.log(alive / (1.0 - uniform) + 1e-300)
    following = bent if quadratic else (tail if tail > 0.0 else 0.0)

    # Only a positive loading over a long step can reach the pole, and `refuse_pole` excludes it.
    inverse = 1.0 / (1.0 - (2.0 * loading * level * c_squared if quadratic else loading * size))
    logarithm = simd.log(inverse if quadratic else 1.0 + alive * (inverse - 1.0))
    cumulant = loading * level * inverse + 0.5 * logarithm if quadratic else logarithm
    return following, cumulant - loading * mean


@leaf
def step_equity(
    variance: Variance,
    length: float,
    uniforms: FloatArray,
    normals: FloatArray,
    state: FloatArray,
    equity: FloatArray,
) -> None:
    """Move the variance and the deflated log index. Draw 0 is the variance's, draw 1 the index's."""
    _, kappa, vbar, sigma, rho = variance
    faded = math.exp(-kappa * length)
    duration = -math.expm1(-kappa * length) / kappa if kappa > 1e-100 else length
    # The integrated variance is its exact mean plus its regression on the variance's surprise.
    # Unlike the trapezium rule this stays right when kappa * length is not small.
    regression = duration / (1.0 + faded)
    to_noise = (1.0 + kappa * regression) / sigma
    # The share of the variance's own noise that the surprise reveals; the rest is drawn afresh.
    revealed = rho * rho * 2.0 * regression / length
    loading = rho * to_noise - 0.5 * revealed * regression
    uniform, for_variance, for_index = uniforms[0], normals[0], normals[1]
    for path in range(state.size):
        now = state[path]
        mean = now * faded + vbar * kappa * duration
        spread = sigma * sigma * duration * (now * faded + 0.5 * vbar * kappa * duration)
        following, cumulant = next_variance(
            mean, spread, for_variance[path], uniform[path], loading
        )
        integral = vbar * (length - duration) + now * duration + regression * (following - mean)
        own = (1.0 - revealed) * (integral if integral > 0.0 else 0.0)
        shared = loading * (following - mean) - cumulant
        equity[path] += shared + math.sqrt(own) * for_index[path] - 0.5 * own
        state[path] = following


@leaf
def step_rate(
    terms: FloatArray, mix: FloatArray, normals: FloatArray, rate: FloatArray, accrual: FloatArray
) -> None:
    """Move the zero-mean part of the short rate and its integral, exactly.

    `terms` is a row of `rate_terms`. `mix` makes the rate's Brownian step of draws 0, 1 and 2.
    """
    faded, duration, rate_shared, rate_own = terms[0], terms[1], terms[2], terms[3]
    accrual_shared, accrual_own = terms[4], terms[5]
    mix_0, mix_1, mix_2 = mix[0], mix[1], mix[2]
    first, second, third, own = normals[0], normals[1], normals[2], normals[3]
    for path in range(rate.size):
        shared = mix_0 * first[path] + mix_1 * second[path] + mix_2 * third[path]
        accrual[path] += duration * rate[path] + accrual_shared * shared + accrual_own * own[path]
        rate[path] = faded * rate[path] + rate_shared * shared + rate_own * own[path]


@lru_cache(maxsize=8)
def _rate_terms(mean_reversion: float, volatility: float, packed_times: bytes) -> FloatArray:
    times = np.frombuffer(packed_times)
    lengths = np.diff(times, prepend=-1.0)
    duration = decay.annuity(mean_reversion, lengths)
    accrual_shared = volatility * decay.annuity_integral(mean_reversion, lengths) / np.sqrt(lengths)
    accrual_variance = volatility**2 * decay.squared_annuity_integral(mean_reversion, lengths)
    accrual_own = np.sqrt(np.maximum(accrual_variance - accrual_shared**2, 0.0))
    return np.column_stack(
        [
            np.exp(-mean_reversion * lengths),
            duration,
            volatility * duration / np.sqrt(lengths),
            -mean_reversion * accrual_own,
            accrual_shared,
            accrual_own,
            0.5 * (volatility * decay.annuity(mean_reversion, times)) ** 2,
            0.5 * volatility**2 * decay.squared_annuity_integral(mean_reversion, times),
        ]
    )


def rate_terms(rates: Rates, times: FloatArray) -> FloatArray:
    """For each time: the six coefficients of the step to it, then the convexity that the rate and
    its integral carry there so that deflators return today's curve."""
    return _rate_terms(rates.mean_reversion, rates.volatility, times.tobytes())


def fine_enough(steps: Steps, model: Model, with_rates: bool = False) -> Steps:
    """The steps, cut finer where the model's variance changes much within one.

    At a month and a kappa of 15 the scheme would overprice a one-year option by 1.5%. A nudged
    model keeps its origin's steps, and so its random numbers.
    """
    values = (model.origin or model).values
    per_year = values["kappa"] / 0.35
    if with_rates:
        per_year = max(
            per_year, 1.3 * values["sigma"] ** 2 / max(values["vbar"], values["v0"], 1e-4)
        )
    return subdivided(steps, min(per_year, _MOST_PER_YEAR))


def subdivided(steps: Steps, per_year: float) -> Steps:
    """The same kept times, with at least so many steps in a year, within reason."""
    counts = np.ceil(np.diff(steps.times) * min(per_year, _FINEST_PER_YEAR) - 1e-6).clip(1)
    if counts.max(initial=1.0) == 1.0:
        return steps
    positions = np.append(0, np.cumsum(counts.astype(np.int64)))
    rows = np.full(positions[-1] + 1, -1, dtype=np.int64)
    rows[positions] = steps.rows
    return Steps(np.interp(np.arange(rows.size), positions, steps.times), rows)


def refuse_pole(variance: Variance, longest_step: float) -> None:
    """The martingale correction exists only for steps that are short beside 1 / (rho sigma)."""
    if variance.rho * variance.sigma * longest_step > 0.75:
        needed = math.ceil(variance.rho * variance.sigma / 0.75)
        raise NumericalError(
            f"With rho_sv {variance.rho:g} and sigma {variance.sigma:g} the simulation needs "
            f"shorter steps: set steps_per_year to {needed} or more."
        )
