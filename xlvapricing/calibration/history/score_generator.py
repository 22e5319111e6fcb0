"""The auxiliary model of the efficient method of moments: GARCH with a semi-nonparametric density.

With e the return less its mean, z = e / sqrt(h) and phi the normal density,

    h' = omega + alpha (e - gamma sqrt(h))^2 + beta h                    (Engle and Ng, 1993)
    f  = (0.01 + 0.99 P(z)^2 / E[P^2]) phi(z) / sqrt(h)                  (Gallant and Nychka, 1987)

where P is 1 plus Hermite polynomials from the third order up. Levendis (2023, 5.2.3) has orders 1
and 2 in place of the mean and gamma. Those two mostly repeat the location and scale, and let the
likelihood settle where P has roots among the data; gamma is what measures the correlation between
the index and its variance. Returns are in units of their sample deviation.
"""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import hermite_e

from xlvapricing.calibration.history.likelihood import descend
from xlvapricing.numerics import simd
from xlvapricing.numerics.arrays import FloatArray, flat
from xlvapricing.numerics.jit import inline, kernel

CHAINS = 32
"""Simulated histories that run side by side, so that a step over them vectorises."""

HIGHEST_ORDER = 8

_LOWEST_ORDER = 3
_FLOOR = 0.01
_GARCH = 5  # mean, omega, alpha, gamma, beta
_TERMS = _GARCH + HIGHEST_ORDER + 2

# Row i has the coefficients, lowest power first, of the orthonormal Hermite polynomial i.
_HERMITE = np.array(
    [
        np.pad(hermite_e.herme2poly([0] * order + [1]), (0, HIGHEST_ORDER - order))
        / math.sqrt(math.factorial(order))
        for order in range(HIGHEST_ORDER + 1)
    ]
)


class _Coefficients(NamedTuple):
    mean: float
    omega: float
    alpha: float
    gamma: float
    beta: float
    polynomial: tuple[float, ...]
    """P, scaled so that the density's factor is the floor plus its square; highest power first."""
    slope: tuple[float, ...]


@inline
def _step(
    c: _Coefficients, value: float, state: FloatArray, terms: FloatArray, at: int, stride: int
) -> float:
    """Add one return's share to `terms`, and move `state`: h, then its five derivatives.

    A chain's entries lie `stride` apart from `at`. Returns the log density, less its constant.
    """
    h = state[at]
    root = math.sqrt(h)
    inverse = 1.0 / root
    z = (value - c.mean) * inverse
    p: float = simd.polynomial(z, c.polynomial)
    factor = _FLOOR + p * p
    weight = 2.0 * p / factor
    by_z = weight * simd.polynomial(z, c.slope) - z
    by_h = -0.5 * (by_z * z + 1.0) * inverse * inverse
    shock = root * (z - c.gamma)
    carried = c.beta - c.alpha * c.gamma * (z - c.gamma)
    direct = (-2.0 * c.alpha * shock, 1.0, shock * shock, -2.0 * c.alpha * shock * root, h)
    terms[at] -= by_z * inverse
    for index in range(_GARCH):
        derivative = state[at + (index + 1) * stride]
        terms[at + index * stride] += by_h * derivative
        state[at + (index + 1) * stride] = direct[index] + carried * derivative
    state[at] = c.omega + c.alpha * shock * shock + c.beta * h
    terms[at + (_TERMS - 1) * stride] += weight * p
    for power in range(HIGHEST_ORDER + 1):
        terms[at + (_GARCH + power) * stride] += weight
        weight *= z
    return simd.log(factor * inverse) - 0.5 * z * z


@kernel
def _series(
    c: _Coefficients, values: FloatArray, terms: FloatArray, forecasts: FloatArray
) -> float:
    """One history's terms and next variance after each return, and its log-likelihood."""
    state = np.zeros(_GARCH + 1)
    state[0], total = 1.0, 0.0
    for time in range(values.size):
        total += _step(c, values[time], state, terms[time], 0, 1)
        forecasts[time] = state[0]
    return total


@kernel
def _chains(c: _Coefficients, values: FloatArray, state: FloatArray, terms: FloatArray) -> None:
    """Run all the chains through the rows of `values`."""
    for time in range(values.shape[0]):
        row = values[time]
        for chain in range(CHAINS):
            _step(c, row[chain], state, terms, chain, CHAINS)


@dataclass(frozen=True)
class ScoreGenerator:
    point: FloatArray
    """mean, omega, alpha, gamma, beta, then the weights of the Hermite polynomials."""

    @cached_property
    def _coefficients(self) -> _Coefficients:
        weights = self.point[_GARCH:]
        powers = self._scale * (_HERMITE[0] + weights @ self._basis)
        slope = powers[1:] * np.arange(1, HIGHEST_ORDER + 1)
        mean, omega, alpha, gamma, beta = self.point[:_GARCH].tolist()
        return _Coefficients(
            mean,
            omega,
            alpha,
            gamma,
            beta,
            tuple(powers[::-1].tolist()),
            tuple(slope[::-1].tolist()),
        )

    @property
    def _basis(self) -> FloatArray:
        return _HERMITE[_LOWEST_ORDER : _LOWEST_ORDER + self.point.size - _GARCH]

    @property
    def _scale(self) -> float:
        return math.sqrt((1.0 - _FLOOR) / (1.0 + self.point[_GARCH:] @ self.point[_GARCH:]))

    def _to_scores(self, terms: FloatArray) -> FloatArray:
        by_powers = self._scale * terms[..., _GARCH:-1] @ self._basis.T
        by_norm = terms[..., -1:] * self.point[_GARCH:] * self._scale**2 / (1.0 - _FLOOR)
        return np.concatenate([terms[..., :_GARCH], by_powers - by_norm], axis=-1)

    def run(self, values: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        """A history's log-likelihood (less its constant), its scores, and h after each return."""
        terms, forecasts = np.zeros((values.size, _TERMS)), np.empty(values.size)
        total = _series(self._coefficients, flat(values), terms, forecasts)
        return total, self._to_scores(terms), forecasts

    def batch_scores(self, values: FloatArray, burn_in: int, batches: int = 1) -> FloatArray:
        """Mean scores over so many stretches of each chain, a row each. `values` has a column for
        each chain."""
        state = np.zeros((_GARCH + 1) * CHAINS)
        state[:CHAINS] = 1.0
        means = []
        for part in [values[:burn_in], *np.array_split(values[burn_in:], batches)]:
            terms = np.zeros(_TERMS * CHAINS)
            _chains(self._coefficients, part, state, terms)
            means.append(terms.reshape(_TERMS, CHAINS).T / len(part))
        return self._to_scores(np.vstack(means[1:]))


def score_count(order: int) -> int:
    return _GARCH + order - _LOWEST_ORDER + 1


def fit_score_generator(values: FloatArray, order: int) -> ScoreGenerator:
    """By maximum likelihood: plain GARCH first, then with the polynomial."""
    weights = score_count(order) - _GARCH
    bounds = [(-1.0, 1.0), (1e-4, 2.0), (0.01, 0.5), (-2.0, 2.0), (0.0, 0.99)]
    bounds += [(-0.5, 0.5)] * weights
    point = np.array([values.mean(), 0.03, 0.07, 0.4, 0.89] + [0.0] * weights)

    def cost(moved: FloatArray, units: FloatArray) -> tuple[float, FloatArray]:
        trial = np.concatenate([moved * units, point[moved.size :]])
        total, scores, _ = ScoreGenerator(trial).run(values)
        if not np.isfinite(scores).all():
            return 1e6, np.zeros(moved.size)
        return -total / values.size, -scores.mean(axis=0)[: moved.size] * units

    for count in (_GARCH, point.size):
        units = 1.0 / ScoreGenerator(point).run(values)[1].std(axis=0)[:count]
        limits = np.array(bounds[:count]) / units[:, None]
        point[:count] = (
            units * descend(partial(cost, units=units), point[:count] / units, limits)[0]
        )
    return ScoreGenerator(point)
