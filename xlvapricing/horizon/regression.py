"""Least squares on the state at a horizon, with its own error."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xlvapricing.numerics.arrays import FloatArray, IntArray

_RANK_TOLERANCE = 1e-11  # of the squares
_FAR_KNOTS, _NEAR_KNOTS = (
    (0.0015, 0.008, 0.115, 0.885, 0.992, 0.9985),
    (0.02, 0.14, 0.38, 0.62, 0.86, 0.98),
)
_STILL = 1e-7


class State(NamedTuple):
    """The last axis is the scenario."""

    size: FloatArray
    """The book's funds plus its guarantees."""
    cover: FloatArray
    """The funds' share of that."""
    others: FloatArray
    """A row for each further variable."""
    paid: FloatArray
    """The net cash flows until then."""

    def take(self, scenarios: IntArray | slice) -> "State":
        return State(*(each[..., scenarios] for each in self))


def _spline(x: FloatArray, places: FloatArray) -> list[FloatArray]:
    """A natural cubic one, less its line (Hastie, Tibshirani and Friedman, 2009, eq. 5.4 and 5.5)."""

    def cube(place: float) -> FloatArray:
        beyond = np.maximum(x - place, 0.0)
        return beyond * beyond * beyond

    last = cube(places[-1])
    cubics = [(cube(each) - last) / (places[-1] - each) for each in places[:-1]]
    return [each - cubics[-1] for each in cubics[:-1]]


class Shapes:
    """Functions of the state, in three sets of which each holds the last: the book's size times a spline
    in its cover, and times low powers of the rest."""

    def __init__(self, state: State, reaches_tails: bool) -> None:
        """The `state` of all the scenarios sets the scales and the knots. Far ones need many samples in
        the tails."""
        variables = np.vstack([state.cover, state.others])
        self._mean, spread = (
            variables.mean(axis=1, keepdims=True),
            variables.std(axis=1, keepdims=True),
        )
        self._scale = np.divide(1.0, spread, out=np.zeros(spread.shape), where=spread > _STILL)
        self._size = float(state.size.mean()) or 1.0
        x = (state.cover - self._mean[0]) * self._scale[0]
        levels = np.linspace(0.02, 0.98, 5), _FAR_KNOTS if reaches_tails else _NEAR_KNOTS
        self._knots = [np.unique(np.round(np.quantile(x, each), 6)) for each in levels]

    def sets(self, state: State) -> list[FloatArray]:
        """What each set adds, by scenario and shape."""
        x, *rest = (np.vstack([state.cover, state.others]) - self._mean) * self._scale
        rest = [each for each, scale in zip(rest, self._scale[1:, 0], strict=True) if scale]
        bounded = np.tanh(x / 3.0)  # so that its high powers stay tame in the tails
        products = [a * b for place, a in enumerate(rest) for b in rest[place:]]
        sets = (
            # The square, as a put is still convex beyond the last knot.
            [
                np.ones(x.size),
                x,
                x * x,
                *_spline(x, self._knots[0]),
                *rest,
                *(x * each for each in rest),
            ],
            [*_spline(x, self._knots[1]), *(bounded**2 * each for each in rest), *products],
            [
                *(bounded**2 * bounded * each for each in rest),
                *(each * each * each for each in rest),
                *(bounded * each for each in products),
            ],
        )
        size = state.size / self._size
        columns = [[size * each for each in shapes] for shapes in sets]
        columns[0].append(np.ones(x.size))
        return [np.array(each).reshape(-1, x.size).T for each in columns]

    def leverage(self, state: State) -> FloatArray:
        """How far each scenario lies from the others, as the middle set sees it."""
        shapes = np.hstack(self.sets(state)[:2])
        return np.asarray(((shapes @ _whitening(shapes.T @ shapes)) ** 2).sum(axis=1))


def _whitening(gram: FloatArray) -> FloatArray:
    """What turns columns with those products into orthonormal ones, and drops any that repeat."""
    lengths = np.sqrt(np.diag(gram))
    scale = np.divide(1.0, lengths, out=np.zeros(lengths.size), where=lengths > 0.0)
    sizes, directions = np.linalg.eigh(gram * scale * scale[:, None])
    kept = sizes > _RANK_TOLERANCE * sizes[-1]
    return np.asarray(scale[:, None] * directions[:, kept] / np.sqrt(sizes[kept]))


@dataclass(frozen=True)
class Fit:
    coefficients: FloatArray
    """Of the shapes, and 0 for a set that is not used."""
    slopes: FloatArray
    """On the controls."""
    scores: FloatArray
    """By cluster: what its residuals add to the coefficients. Their squares add up to the covariance
    (Liang and Zeger, 1986)."""
    lack_of_fit: float
    """The root mean square of what a richer set adds, beyond what its further noise would."""


def regress(
    sets: list[FloatArray], controls: FloatArray, target: FloatArray, clusters: IntArray
) -> Fit:
    """On whichever set has the least error. Samples of different `clusters` are independent."""
    from scipy.sparse import csr_array

    columns, first = np.hstack([controls, *sets]), controls.shape[1]
    gram, moments = columns.T @ columns, target @ columns
    groups = np.unique(clusters, return_inverse=True)[1]
    fits, noises = [], []
    for end in first + np.cumsum([each.shape[1] for each in sets]):
        white, inverse = _whitening(gram[:end, :end]), np.zeros(gram.shape)
        inverse[:end, :end] = white @ white.T
        coefficients = inverse @ moments
        coefficients += inverse @ (
            (target - columns @ coefficients) @ columns
        )  # for the lost digits
        residuals = target - columns @ coefficients
        residuals *= math.sqrt(target.size / max(target.size - white.shape[1], 1))
        scores = (csr_array((residuals, (groups, np.arange(groups.size)))) @ columns) @ inverse[
            :, first:
        ]
        fits.append((coefficients, scores))
        noises.append(float((scores @ gram[first:, first:] * scores).sum()) / target.size)
    gaps = [fits[-1][0][first:] - coefficients[first:] for coefficients, _ in fits]
    added = [float(gap @ gram[first:, first:] @ gap) / target.size for gap in gaps]
    lacks = np.maximum(np.array(added) - (noises[-1] - np.array(noises)), 0.0)
    best = int(np.argmin(lacks + noises))
    coefficients, scores = fits[best]
    return Fit(coefficients[first:], coefficients[:first], scores, math.sqrt(lacks[best]))
