"""The chi-squared statistic of the efficient method of moments: its minimum, and its shape there."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from xlvapricing.calibration.history.estimate import (
    HistorySettings,
    Ranges,
    bounded_inverse,
    search_space,
    standard_errors,
)
from xlvapricing.calibration.history.long_simulation import LongSimulation
from xlvapricing.calibration.history.score_generator import (
    CHAINS,
    fit_score_generator,
)
from xlvapricing.calibration.least_squares import Solution, minimise
from xlvapricing.errors import NumericalError
from xlvapricing.market.history import Returns
from xlvapricing.numerics.arrays import FloatArray

_RIDGE_STEP, _RIDGE_END = 0.6, 7.0  # in the parameter's log, and in chi-squared
PEDESTAL = 10.0
"""Added to the statistic in the search, whose relative tolerance then stays sane near zero."""
_SECANT = 0.1
_BATCH_YEARS = 2.0
_NEIGHBOURS = 1000


class Place(NamedTuple):
    point: FloatArray
    cost: float


class Criterion:
    """The chi-squared statistic, as a sum of squares."""

    def __init__(self, returns: Returns, ranges: Ranges, order: int, settings: HistorySettings):
        self.space, self._ranges = search_space(ranges), ranges
        unit = 1.0 / float(returns.values.std())
        self._generator = fit_score_generator(unit * returns.values, order)
        _, scores, forecasts = self._generator.run(unit * returns.values)
        # The mean score is zero, unless the auxiliary fit rests on a bound.
        self._target, self._observed = scores.mean(axis=0), np.cov(scores.T)
        self._last_forecast = float(forecasts[-1])
        self._simulation = LongSimulation(
            settings.simulated_years, returns.per_year, unit, settings.seed
        )
        self._batches = int(settings.simulated_years / CHAINS / _BATCH_YEARS)
        self._noise = 1.0 / len(returns) + 1.0 / self._simulation.size
        self._simulated = self._observed
        self._weigh(self._observed)

    def _weigh(self, covariance: FloatArray) -> None:
        try:
            self._whitener = np.linalg.inv(np.linalg.cholesky(covariance * self._noise))
        except np.linalg.LinAlgError:
            raise NumericalError(
                "These returns vary too little to fit a random variance. Fit bs, or give more prices."
            ) from None

    def _scores(self, point: FloatArray, batches: int = 1) -> FloatArray:
        returns, _ = self._simulation.run(self.space.values(point))
        return self._generator.batch_scores(returns, self._simulation.burn_in, batches)

    def reweigh(self, point: FloatArray) -> None:
        """Weigh by the mean of the history's covariance of scores and the model's.

        The first alone lacks the rare large scores that the sample happened to miss, and makes
        errors too small. The second alone would let one crash decide the fit.
        """
        batches = self._scores(point, self._batches)
        self._simulated = np.cov(batches.T) * self._simulation.size / len(batches)
        self._weigh(0.5 * (self._observed + self._simulated))

    def residuals(self, point: FloatArray) -> FloatArray | None:
        residuals = self._whitener @ (self._scores(point).mean(axis=0) - self._target)
        return np.append(residuals, math.sqrt(PEDESTAL)) if np.isfinite(residuals).all() else None

    def solve(self, start: FloatArray, tolerance: float = 1e-3) -> Solution:
        found = minimise(self.residuals, start, self.space.low, self.space.high, tolerance, 60)
        if found is None:
            raise NumericalError("The efficient method of moments cannot start from these returns.")
        return found

    def _across_ridge(self, start: FloatArray, index: int) -> Place | None:
        """Close to the best point with the coordinate `index` held."""
        low, high = (np.delete(edge, index) for edge in (self.space.low, self.space.high))

        def residuals(rest: FloatArray) -> FloatArray | None:
            return self.residuals(np.insert(rest, index, start[index]))

        found = minimise(residuals, np.delete(start, index), low, high, 0.01, 3, 1e-7)
        if found is None:
            return None
        return Place(np.insert(found.point, index, start[index]), found.cost)

    def ridge(self, best: Solution, label: str) -> list[Place]:
        """The profile of the statistic, at even steps of a parameter, as far as it is plausible."""
        index, places = self.space.labels.index(label), [Place(best.point, best.cost)]
        for step in (_RIDGE_STEP, -_RIDGE_STEP):
            before = here = best.point
            while self.space.low[index] <= here[index] + step <= self.space.high[index]:
                guess = 2.0 * here - before
                guess[index] = here[index] + step
                place = self._across_ridge(guess, index)
                if place is None:
                    break
                places.append(place)
                if place.cost > min(each.cost for each in places) + _RIDGE_END:
                    break
                before, here = here, place.point
        return places

    def _local_covariance(self, point: FloatArray) -> FloatArray:
        """A sandwich around whichever covariance of scores is the larger, direction by direction.

        Slopes are taken over wide steps, as those of a simulation are unreliable by a bound.
        """
        from scipy.linalg import eigh

        columns = []
        for move, label in zip(_SECANT * np.eye(point.size), self.space.labels, strict=True):
            ends = np.clip([point - move, point + move], self.space.low, self.space.high)
            below, above = (self._scores(end).mean(axis=0) for end in ends)
            low, high = (self.space.values(end)[label] for end in ends)
            columns.append((above - below) / (high - low))
        jacobian = self._whitener @ np.column_stack(columns)
        inverse = bounded_inverse(jacobian.T @ jacobian, self._ranges)
        ratios, axes = eigh(self._simulated, self._observed)
        gap = self._observed @ axes * np.sqrt(0.5 * np.abs(ratios - 1.0) * self._noise)
        excess = inverse @ jacobian.T @ self._whitener @ gap
        return inverse + excess @ excess.T

    def errors(self, best: Solution, ridges: Mapping[str, Sequence[Place]]) -> dict[str, float]:
        """The usual asymptotic ones, or the spread along a ridge where that is larger.

        Places on a ridge weigh exp(-statistic / 2) (Chernozhukov and Hong, 2003).
        """
        local = self._local_covariance(best.point)
        variances, estimate = local.diagonal(), list(self.space.values(best.point).values())
        for label, places in ridges.items():
            index = self.space.labels.index(label)
            across = local.diagonal() - local[index] ** 2 / local[index, index]
            values = np.array([list(self.space.values(place.point).values()) for place in places])
            costs = np.array([place.cost for place in places])
            weights = np.exp(-0.5 * (costs - costs.min()))
            along = np.average((values - estimate) ** 2, axis=0, weights=weights)
            variances = np.maximum(variances, across + along)
        return standard_errors(np.diag(variances), self._ranges)

    def variance_today(self, point: FloatArray) -> tuple[float, float]:
        """Its mean and deviation over the simulated dates whose GARCH forecast is nearest today's
        (the reprojection of Gallant and Tauchan, 1998)."""
        returns, variances = self._simulation.run(self.space.values(point))
        kept = slice(self._simulation.burn_in, None)
        forecasts = np.column_stack([self._generator.run(chain)[2] for chain in returns.T])[kept]
        distances = np.abs(np.log(forecasts / self._last_forecast)).ravel()
        nearest = np.argsort(distances, kind="stable")[: min(_NEIGHBOURS, distances.size // 20)]
        scaled = (variances[kept] / forecasts).ravel()[nearest] * self._last_forecast
        return float(scaled.mean()), float(scaled.std())
