"""Scenarios of two assets on one square-root variance, and of a Hull-White short rate.

The scheme is that of `heston_paths`: Andersen's QE step with a martingale correction for each asset.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xlvapricing.errors import NumericalError
from xlvapricing.models.base import Steps
from xlvapricing.models.heston.steps import Rates, next_variance, rate_terms, step_rate
from xlvapricing.models.heston.transform import Variance
from xlvapricing.models.two_asset.base import Lognormals
from xlvapricing.numerics import decay
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.jit import kernel
from xlvapricing.numerics.random import Stream, fill_normals

_LEAST_SIGMA = 1e-7
_RATE_IS_THIRD_DRAW = np.array([0.0, 0.0, 1.0])


class Dynamics(NamedTuple):
    """Per unit of the variance. The correlations in `variance` and `rates` are not used."""

    variance: Variance
    covariance: FloatArray
    """Of the two assets."""
    with_variance: FloatArray
    """Each asset's scale times its correlation with the variance."""
    with_rate: FloatArray
    rates: Rates

    @property
    def residual(self) -> FloatArray:
        """The covariance that is left once the variance's own noise is known."""
        return self.covariance - np.outer(self.with_variance, self.with_variance)


@kernel
def _step_variance(
    terms: tuple[float, float, float, float, float, float],
    sigma: float,
    loadings: FloatArray,
    uniform: FloatArray,
    normal: FloatArray,
    state: FloatArray,
    equities: FloatArray,
    integrals: FloatArray,
) -> None:
    """Move the variance, and each asset by what the variance's surprise says of it.

    `integrals` gets that of the variance, and that of its root over the root of the step's length.
    Taking the second as the root of the first would overstate the assets' covariance with the rate.
    """
    faded, duration, regression, pulled, level, root_length = terms
    integral, of_root = integrals[0], integrals[1]
    first, second, first_loading, second_loading = (
        equities[0],
        equities[1],
        loadings[0],
        loadings[1],
    )
    for path in range(state.size):
        now = state[path]
        mean = now * faded + pulled
        spread = sigma * sigma * duration * (now * faded + 0.5 * pulled)
        following, one = next_variance(mean, spread, normal[path], uniform[path], first_loading)
        _, other = next_variance(mean, spread, normal[path], uniform[path], second_loading)
        first[path] += first_loading * (following - mean) - one
        second[path] += second_loading * (following - mean) - other
        total = level + now * duration + regression * (following - mean)
        integral[path], state[path] = (total if total > 0.0 else 0.0), following
        trapezium = 0.5 * root_length * (math.sqrt(now) + math.sqrt(following))
        of_root[path] = min(trapezium, math.sqrt(integral[path]))


@kernel
def _step_assets(
    own: FloatArray,
    with_rate: FloatArray,
    integrals: FloatArray,
    normals: FloatArray,
    more: FloatArray,
    equities: FloatArray,
) -> None:
    """Add the normal noise of covariance `own` per unit of variance, part of it the rate's."""
    own_1, own_2, own_12, with_1, with_2 = (
        own[0, 0],
        own[1, 1],
        own[0, 1],
        with_rate[0],
        with_rate[1],
    )
    first, second, for_first, for_rate = equities[0], equities[1], normals[1], normals[2]
    integral, of_root = integrals[0], integrals[1]
    for path in range(integral.size):
        variance_1, variance_2 = own_1 * integral[path], own_2 * integral[path]
        rate_1, rate_2 = with_1 * of_root[path], with_2 * of_root[path]
        alone = math.sqrt(max(variance_1 - rate_1 * rate_1, 0.0))
        room = math.sqrt(max(variance_2 - rate_2 * rate_2, 0.0))
        shared = (own_12 * integral[path] - rate_1 * rate_2) / (alone + 1e-150)
        shared = min(max(shared, -room), room)
        rest = math.sqrt(max(room * room - shared * shared, 0.0))
        first[path] += rate_1 * for_rate[path] + alone * for_first[path] - 0.5 * variance_1
        own_noise = shared * for_first[path] + rest * more[path]
        second[path] += rate_2 * for_rate[path] + own_noise - 0.5 * variance_2


def _walk(
    dynamics: Dynamics, steps: Steps, stream: Stream, state: FloatArray, equities: FloatArray
) -> Iterator[tuple[FloatArray, FloatArray, FloatArray]]:
    """Take each step of the variance. Yields the assets' covariance that remains to be drawn, per
    unit of the step's integrated variance; `integrals`; and the step's normal draws."""
    _, kappa, vbar, sigma, _ = dynamics.variance
    sigma, lengths, tilts = max(sigma, _LEAST_SIGMA), np.diff(steps.times), dynamics.with_variance
    if tilts.max() * sigma * lengths.max(initial=0.0) > 0.75:
        raise NumericalError(
            f"With sigma {sigma:g} and a positive correlation with the variance the simulation needs "
            f"shorter steps: set steps_per_year to {math.ceil(tilts.max() * sigma / 0.75)} or more."
        )
    faded, duration = np.exp(-kappa * lengths), decay.annuity(kappa, lengths)
    regression = duration / (1.0 + faded)
    revealed = 2.0 * regression / lengths
    loadings = np.outer((1.0 + kappa * regression) / sigma, tilts)
    loadings -= np.outer(0.5 * revealed * regression, tilts**2)
    own = dynamics.covariance - revealed[:, None, None] * np.outer(tilts, tilts)
    pulled, level = vbar * kappa * duration, vbar * (lengths - duration)
    terms = np.column_stack([faded, duration, regression, pulled, level, np.sqrt(lengths)]).tolist()
    integrals, normals = np.empty((2, stream.size)), np.empty((4, stream.size))
    for step in range(lengths.size):
        uniforms = stream.uniforms(step)
        fill_normals(uniforms, normals)
        _step_variance(
            tuple(terms[step]),
            sigma,
            loadings[step],
            uniforms[0],
            normals[0],
            state,
            equities,
            integrals,
        )
        yield own[step], integrals, normals


def simulate(dynamics: Dynamics, steps: Steps, stream: Stream) -> FloatArray:
    out, now = np.empty((5, int(steps.rows.max()) + 1, stream.size)), np.zeros((5, stream.size))
    now[2] = dynamics.variance.v0
    terms = rate_terms(dynamics.rates, steps.times)
    walk = _walk(dynamics, steps, stream, now[2], now[:2])
    for step, row in enumerate(steps.rows.tolist()):
        if step > 0:
            own, integrals, normals = next(walk)
            more = stream.normals(step - 1, channel=1, rows=1)[0]
            _step_assets(own, dynamics.with_rate, integrals, normals, more, now[:2])
            if dynamics.rates.volatility > 0.0:
                step_rate(terms[step], _RATE_IS_THIRD_DRAW, normals, now[3], now[4])
        if row >= 0:
            out[:, row] = now
            out[3:, row] += terms[step, 6:, None]
    return out


def conditional(dynamics: Dynamics, steps: Steps, stream: Stream) -> Lognormals:
    """The rate is independent of the variance, so the T-forward measure leaves its paths alone."""
    reversion, volatility = dynamics.rates[:2]
    left = steps.times[-1] - steps.times
    # Each step's integral of the bond's volatility, over the root of its length.
    bond = -volatility * np.diff(decay.annuity_integral(reversion, left)) / np.sqrt(-np.diff(left))
    state, shifts = np.full(stream.size, dynamics.variance.v0), np.zeros((2, stream.size))
    matrix, with_bond = np.zeros((4, stream.size)), np.zeros(stream.size)
    for step, (own, (integral, of_root), _) in enumerate(
        _walk(dynamics, steps, stream, state, shifts)
    ):
        matrix += own.reshape(4, 1) * integral
        with_bond += bond[step] * of_root
    matrix += np.add.outer(dynamics.with_rate, dynamics.with_rate).reshape(4, 1) * with_bond
    matrix += volatility**2 * decay.squared_annuity_integral(reversion, left[0])
    return Lognormals(shifts[0], shifts[1], matrix[0], matrix[3], matrix[1])
