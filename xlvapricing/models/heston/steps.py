"""Single time steps of a square-root variance, of the index and of a Hull-White short rate."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from xlvapricing.errors import NumericalError
from xlvapricing.models.base import Model, Steps
from xlvapricing.models.heston.transform import Variance
from xlvapricing.numerics import decay, simd
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.jit import inline, kernel, leaf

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
def _is_quadratic(mean: float, spread: float) -> bool:
    return spread <= 1.5 * mean * mean


@inline
def _quadratic(mean: float, spread: float, normal: float) -> tuple[float, float]:
    """The next variance as (sqrt(mean - scale) + sqrt(scale) normal)², and that scale."""
    centre = math.sqrt(abs(mean * mean - 0.5 * spread))
    scale = 0.5 * spread / (mean + centre + 1e-300)
    following = centre + normal * (2.0 * math.sqrt(centre * scale) + scale * normal)
    return abs(following), scale


@inline
def _quadratic_cumulant(mean: float, scale: float, loading: float) -> float:
    # Only a positive loading over a long step can reach the pole, and `refuse_pole` excludes it.
    room = 1.0 - 2.0 * loading * scale
    return loading * scale * (2.0 * loading * mean - 1.0) / room - 0.5 * simd.log(room)


@inline
def _exponential(mean: float, spread: float, uniform: float, loading: float) -> tuple[float, float]:
    """The next variance as zero or an exponential, and its cumulant."""
    size = (spread + mean * mean) / (2.0 * mean + 1e-300)
    alive = mean / (size + 1e-300)
    following = size * simd.log(alive / (1.0 - uniform) + 1e-300)
    cumulant = simd.log(1.0 + loading * mean / (1.0 - loading * size)) - loading * mean
    return (following if following > 0.0 else 0.0), cumulant


@inline
def next_variance(
    mean: float, spread: float, normal: float, uniform: float, loading: float
) -> tuple[float, float]:
    """The QE step of Andersen (2008), for a variance of this conditional mean and variance.

    Also returns ln E[exp(loading * (next - mean))], which his martingale correction needs.
    """
    following, scale = _quadratic(mean, spread, normal)
    both = following, _quadratic_cumulant(mean, scale, loading)
    return both if _is_quadratic(mean, spread) else _exponential(mean, spread, uniform, loading)


@kernel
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
    added, spreading = vbar * kappa * duration, sigma * sigma * duration
    uniform, for_variance, for_index = uniforms[0], normals[0], normals[1]
    # Short loops, so that the processor works on several of their long chains at once.
    following, cumulants, near_zero = np.empty(state.size), np.empty(state.size), 0
    for path in range(state.size):
        mean = state[path] * faded + added
        spread = spreading * (mean - 0.5 * added)
        following[path], cumulants[path] = _quadratic(mean, spread, for_variance[path])
        near_zero += not _is_quadratic(mean, spread)
    for path in range(state.size):
        cumulants[path] = _quadratic_cumulant(state[path] * faded + added, cumulants[path], loading)
    if near_zero > 0:
        places, count = np.empty(state.size + 1, dtype=np.uint32), 0
        for path in range(state.size):
            mean = state[path] * faded + added
            places[np.uint64(count)] = path
            count += not _is_quadratic(mean, spreading * (mean - 0.5 * added))
        means, draws = np.empty(count), np.empty(count)
        for at in range(count):
            means[at], draws[at] = state[places[at]] * faded + added, uniform[places[at]]
        for at in range(count):
            spread = spreading * (means[at] - 0.5 * added)
            means[at], draws[at] = _exponential(means[at], spread, draws[at], loading)
        for at in range(count):
            following[places[at]], cumulants[places[at]] = means[at], draws[at]
    for path in range(state.size):
        surprise = following[path] - (state[path] * faded + added)
        integral = vbar * (length - duration) + state[path] * duration + regression * surprise
        own = (1.0 - revealed) * (integral if integral > 0.0 else 0.0)
        equity[path] += (
            loading * surprise - cumulants[path] + math.sqrt(own) * for_index[path] - 0.5 * own
        )
        state[path] = following[path]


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
