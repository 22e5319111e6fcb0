"""A path-dependent book at a horizon, by least-squares Monte Carlo (Longstaff and Schwartz, 2001).

Each scenario goes on along one risk-neutral path. The later cash flows on it are a noisy but
unbiased value of the book, and regressing them on the state removes most of the noise.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.guarantees.basis import Basis
from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.funds import index_shares
from xlvapricing.guarantees.projection import note_coarse_steps, totals_at_marks
from xlvapricing.guarantees.projection.layout import EARNED, FUNDS, GUARANTEES, PAID
from xlvapricing.horizon.future_market import FutureMarket, observation_times
from xlvapricing.horizon.revaluation import Values
from xlvapricing.numerics.arrays import FloatArray, IntArray
from xlvapricing.scenarios.block import ScenarioBlock
from xlvapricing.scenarios.nested_paths import (
    ContinuedByModel,
    ContinuedBySet,
    ContinuedScenarios,
    partners_in,
)
from xlvapricing.scenarios.supplied import SuppliedScenarios

_LEAST_SCENARIOS = 500
_RANK_TOLERANCE = 1e-9
_MOST_DRIFTS = 3
_DRAWS = 24


@dataclass(frozen=True)
class Proxy:
    values: Values
    error: float
    """The root mean square, over the scenarios, of the error in the live values."""
    cover: FloatArray
    """The fund's share of fund plus guarantee."""
    draws: FloatArray
    """By draw and scenario: errors that other paths might have given the live values. A book's parts
    go along the same paths, so their draws add up."""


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


def _fit(regressors: FloatArray, target: FloatArray) -> tuple[FloatArray, float, FloatArray]:
    """The fitted values, the mean of their sampling variances (White, 1980), and an orthonormal basis."""
    basis, singular, _ = np.linalg.svd(regressors, full_matrices=False)
    basis = basis[:, singular > _RANK_TOLERANCE * singular[0]]
    fitted = basis @ (basis.T @ target)
    return fitted, float(np.mean((basis**2).sum(axis=1) * (target - fitted) ** 2)), basis


def regress(
    target: FloatArray, size: FloatArray, cover: FloatArray, others: list[FloatArray]
) -> tuple[FloatArray, float, FloatArray]:
    """The better of a plain and a richer regression, its root mean square error, and its basis.

    What the richer one adds, beyond what its further noise would, is the plain one's lack of fit.
    """
    plain = _regressors(size, cover, others, 5)
    fitted, noise, basis = _fit(plain, target)
    richer, more_noise, wider = _fit(
        np.hstack([plain, _regressors(size, cover, others, 9)]), target
    )
    lack_of_fit = max(float(np.mean((richer - fitted) ** 2)) - (more_noise - noise), 0.0)
    if noise + lack_of_fit <= more_noise:
        return fitted, math.sqrt(noise + lack_of_fit), basis
    return richer, math.sqrt(more_noise), wider


def step_times(horizons: FloatArray, steps_per_year: int, ends: FloatArray) -> FloatArray:
    """The times of the scenarios that a projection follows up to the last of `horizons`."""
    last = float(horizons.max())
    steps = max(math.ceil(last * steps_per_year - 1e-6), 1)
    return observation_times(np.append(np.linspace(0.0, last, steps + 1), ends), horizons)


def _pathwise(
    book: Book, basis: Basis, early: ScenarioBlock, per_year: int, partners: IntArray
) -> FloatArray:
    """Rows, in money of the horizon at which `early` ends: the net cash flows until then; the later
    ones along one path, whose mean, given the state, is the liability; the funds; the guarantees."""
    horizon = float(early.times[-1])
    step = horizon / max(math.ceil(horizon * per_year - 1e-6), 1)

    def continued(years: float, _: int = 0) -> ContinuedScenarios:
        if isinstance(basis.market, SuppliedScenarios):
            return ContinuedBySet(early, basis.market, years, partners)
        return ContinuedByModel(early, basis.market, years, step, basis.settings.seed)

    marks = np.array([horizon, max(float(book.horizon.max()), horizon) + 1.0])
    totals = totals_at_marks(book, basis, continued, max(round(1.0 / step), 1), marks)
    totals = continued(horizon).in_scenario_order(totals) * np.exp(-early.log_deflator[-1])
    return np.array(
        [*(totals[:, PAID] - totals[:, EARNED]), totals[0, FUNDS], totals[0, GUARANTEES]]
    )


def _state(book: Book, basis: Basis, last: ScenarioBlock) -> list[FloatArray]:
    """What the value depends on besides the funds' total: the vol, the rates, and the main ways in
    which the indices that are held have drifted apart."""
    variance = last.variance()
    rate = last.rate if last.rate is not None or last.bonds is None else last.bonds[-1]
    found = [] if variance is None else [np.sqrt(variance[0])]
    found += [] if rate is None else [rate[0]]
    held = (book.count * book.fund) @ index_shares(book, basis)
    if np.count_nonzero(held) > 1:
        moves = last.deflated[:, 0] - held @ last.deflated[:, 0] / held.sum()
        moves = np.sqrt(held)[:, None] * (moves - moves.mean(axis=1, keepdims=True))
        count = min(np.count_nonzero(held) - 1, _MOST_DRIFTS)
        found += list(np.linalg.svd(moves, full_matrices=False)[2][:count])
    return found


def proxy(book: Book, basis: Basis, future: FutureMarket, horizon: float, per_year: int) -> Proxy:
    early, size = (
        future.block.take(slice(future.row(horizon) + 1)),
        future.size // len(future.firsts),
    )
    # A small real-world set is continued several times over, so that the regression has enough paths.
    repeats = future.supplied is not None and future.supplied is not basis.market
    copies = -(-basis.settings.scenarios // size) if repeats else 1
    if copies * size < _LEAST_SCENARIOS:
        what = "settings: scenarios is"
        if future.supplied is not None and not repeats:
            what = f"The number of scenarios in {future.supplied.where} is"
        raise InputError(
            f"{what} {size if copies == 1 else basis.settings.scenarios}, but the regression for "
            f"path-dependent policies needs at least {_LEAST_SCENARIOS}."
        )
    if future.supplied is not None:
        note_coarse_steps(book, future.supplied, horizon)
    sets = [
        np.tile(np.arange(size) + number * size, copies) for number in range(len(future.firsts))
    ]
    scenarios = np.concatenate(sets)
    paths = np.arange(scenarios.size)  # the one along which each goes on
    if isinstance(basis.market, SuppliedScenarios) and future.supplied is not basis.market:
        paths = partners_in(basis.market, early.take(scenarios=scenarios), basis.settings.seed)
    before, after, fund, guarantee = np.hstack(
        [
            _pathwise(book, basis, replace(early.take(scenarios=rows), first=first), per_year, own)
            for rows, first, own in zip(
                sets, future.firsts, np.split(paths, len(sets)), strict=True
            )
        ]
    )
    total = fund + guarantee
    cover = np.divide(fund, total, out=np.zeros(total.size), where=total > 0.0)
    state = _state(book, basis, early.take(slice(-1, None), scenarios))
    live, error, shapes = regress(after, total, cover, [*state, np.log1p(guarantee)])

    def by_scenario(values: FloatArray) -> FloatArray:
        return np.bincount(scenarios, values) / copies

    # The wild bootstrap: each path's residuals with a random sign, regressed again.
    rng, draws = np.random.default_rng(basis.settings.seed), np.empty((_DRAWS, future.size))
    for draw in draws:
        signs = rng.choice([-1.0, 1.0], paths.max() + 1)[paths]
        draw[:] = by_scenario(shapes @ ((after - live) * signs @ shapes))
    return Proxy(
        Values(by_scenario(before), by_scenario(live)),
        error * math.sqrt(np.bincount(paths)[paths].mean()),
        by_scenario(cover),
        draws,
    )
