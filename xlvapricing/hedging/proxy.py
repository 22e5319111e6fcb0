"""A path-dependent book at a horizon, by least-squares Monte Carlo (Longstaff and Schwartz, 2001).

Each scenario goes on along one risk-neutral path. The later cash flows on it are a noisy but
unbiased value of the book, and regressing them on the state removes most of the noise.
"""

import math
from dataclasses import dataclass

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.guarantees.basis import Basis
from xlvapricing.guarantees.book import Book
from xlvapricing.guarantees.projection import pathwise
from xlvapricing.hedging.market import Paths
from xlvapricing.hedging.revaluation import Values
from xlvapricing.models.base import IndexModel
from xlvapricing.numerics.arrays import FloatArray

_LEAST_SCENARIOS = 500
_RANK_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Proxy:
    values: Values
    error: float
    """The root mean square, over the scenarios, of the error in the live values."""
    cover: FloatArray
    """The fund's share of fund plus guarantee."""


def _standard(values: FloatArray) -> FloatArray:
    spread = float(values.std())
    return (values - values.mean()) / spread if spread > 1e-10 else np.zeros(values.size)


def _regressors(
    size: FloatArray, cover: FloatArray, others: list[FloatArray], knots: int
) -> FloatArray:
    """The book's size times a natural cubic spline in its cover, and times low powers of the rest."""
    x, others = _standard(cover), [_standard(each) for each in others]
    places = np.unique(np.quantile(x, np.linspace(0.02, 0.98, knots)))
    # Hastie, Tibshirani and Friedman (2009), eq. 5.4 and 5.5.
    last = np.maximum(x - places[-1], 0.0) ** 3
    cubics = [(np.maximum(x - each, 0.0) ** 3 - last) / (places[-1] - each) for each in places[:-1]]
    shapes = [np.ones(x.size), x, *(each - cubics[-1] for each in cubics[:-1])]
    shapes += [each * x**power for each in others for power in range(knots // 2)]
    if knots > 5:
        shapes += [a * b for place, a in enumerate(others) for b in others[place:]]
    return np.column_stack([np.ones(x.size), *(size / (size.mean() or 1.0) * s for s in shapes)])


def _fit(regressors: FloatArray, target: FloatArray) -> tuple[FloatArray, float]:
    """The fitted values, and the mean of their sampling variances (White, 1980)."""
    basis, singular, _ = np.linalg.svd(regressors, full_matrices=False)
    basis = basis[:, singular > _RANK_TOLERANCE * singular[0]]
    fitted = basis @ (basis.T @ target)
    return fitted, float(np.mean((basis**2).sum(axis=1) * (target - fitted) ** 2))


def regress(
    target: FloatArray, size: FloatArray, cover: FloatArray, others: list[FloatArray]
) -> tuple[FloatArray, float]:
    """The better of a plain and a richer regression, and its root mean square error.

    What the richer one adds, beyond what its further noise would, is the plain one's lack of fit.
    """
    plain = _regressors(size, cover, others, 5)
    fitted, noise = _fit(plain, target)
    richer, more_noise = _fit(np.hstack([plain, _regressors(size, cover, others, 9)]), target)
    lack_of_fit = max(float(np.mean((richer - fitted) ** 2)) - (more_noise - noise), 0.0)
    if noise + lack_of_fit <= more_noise:
        return fitted, math.sqrt(noise + lack_of_fit)
    return richer, math.sqrt(more_noise)


def step_times(horizon: float, steps_per_year: int) -> FloatArray:
    """The times of the scenarios that a projection follows up to `horizon`."""
    return np.linspace(0.0, horizon, max(math.ceil(horizon * steps_per_year - 1e-6), 1) + 1)


def proxy(book: Book, basis: Basis, paths: Paths, horizon: float) -> Proxy:
    assert isinstance(paths.model, IndexModel)
    if basis.settings.scenarios < _LEAST_SCENARIOS:
        raise InputError(
            f"settings: scenarios is {basis.settings.scenarios}, but the regression for "
            f"path-dependent policies needs at least {_LEAST_SCENARIOS}."
        )
    sets = [pathwise(book, basis, horizon, paths.model, first) for first in paths.firsts]
    before, after, fund, guarantee = np.hstack(
        [[each.before, each.after, each.fund, each.guarantee] for each in sets]
    )
    state = paths.revaluation(0, horizon)
    log_index = np.concatenate([each.scenarios.log_index[-1] for each in sets])
    if np.abs(log_index - state.log_index).max() > 1e-6:
        raise InputError(
            "settings: to roll a hedge of path-dependent policies, horizon and report_end must be "
            f"whole numbers of steps, of which there are {basis.settings.steps_per_year} in a year."
        )
    size = fund + guarantee
    cover = np.divide(fund, size, out=np.zeros(size.size), where=size > 0.0)
    vol = np.sqrt(basis.economy.model.variance(state.state))
    live, error = regress(after, size, cover, [vol, state.rate, np.log1p(guarantee)])
    return Proxy(Values(before, live), error, cover)
