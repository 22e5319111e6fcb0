"""The efficient method of moments (Gallant and Tauchan, 1996; Levendis, 2023, 5.2.3).

An auxiliary model is fitted to the history. The estimate is the model under whose long simulation
the auxiliary scores average what they do in the history.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from xlvapricing.calibration.history.estimate import (
    DRIFT_RANGE,
    Estimate,
    HistorySettings,
    Progress,
    Ranges,
    bounded_inverse,
    search_space,
    standard_errors,
    value_slopes,
)
from xlvapricing.calibration.history.long_simulation import MOST_JUMP_RATE, LongSimulation
from xlvapricing.calibration.history.score_generator import (
    CHAINS,
    HIGHEST_ORDER,
    fit_score_generator,
    score_count,
)
from xlvapricing.calibration.least_squares import Solution, minimise
from xlvapricing.calibration.surface_fit import split_labels
from xlvapricing.errors import InputError, NumericalError
from xlvapricing.market.history import Returns
from xlvapricing.models.base import Model
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray

_RANGES = {
    "kappa": (0.2, 100.0),
    "vbar": (1e-5, 4.0),
    "sigma": (1e-3, 8.0),
    "rho_sv": (-0.999, 0.999),
    "jump_rate": (0.05, MOST_JUMP_RATE),
    "jump_mean": (-0.3, 0.3),
    "jump_vol": (1e-3, 0.5),
    "vjump_mean": (1e-4, 0.45),
    "jump_rho": (-10.0, 2.0),
    "drift": DRIFT_RANGE,
}
_HELD = {"jump_mean": 0.0}  # as in Andersen, Benzoni and Lund (2002): returns hardly identify it
_RIDGE = "jump_rate"
"""Rare large jumps and frequent small ones fit almost equally, along a curved ridge."""
_RIDGE_STEP, _RIDGE_END = 0.6, 7.0  # in the log of the rate, and in chi-squared
_PEDESTAL = 10.0
"""Added to the statistic in the search, whose relative tolerance then stays sane near zero."""
_BATCH_YEARS = 2.0
_NEIGHBOURS = 1000


class _Place(NamedTuple):
    point: FloatArray
    cost: float


class _Criterion:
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
        simulated = np.cov(batches.T) * self._simulation.size / len(batches)
        self._weigh(0.5 * (self._observed + simulated))

    def residuals(self, point: FloatArray) -> FloatArray | None:
        residuals = self._whitener @ (self._scores(point).mean(axis=0) - self._target)
        return np.append(residuals, math.sqrt(_PEDESTAL)) if np.isfinite(residuals).all() else None

    def solve(self, start: FloatArray, tolerance: float = 1e-3) -> Solution:
        found = minimise(self.residuals, start, self.space.low, self.space.high, tolerance, 60)
        if found is None:
            raise NumericalError("The efficient method of moments cannot start from these returns.")
        return found

    def _across_ridge(self, start: FloatArray, index: int) -> _Place | None:
        """Close to the best point with the coordinate `index` held."""
        low, high = (np.delete(edge, index) for edge in (self.space.low, self.space.high))

        def residuals(rest: FloatArray) -> FloatArray | None:
            return self.residuals(np.insert(rest, index, start[index]))

        found = minimise(residuals, np.delete(start, index), low, high, 0.01, 3, 1e-7)
        return found and _Place(np.insert(found.point, index, start[index]), found.cost)

    def ridge(self, best: Solution) -> list[_Place]:
        """The profile of the statistic, at even steps of the rate, as far as it is plausible."""
        index, places = self.space.labels.index(_RIDGE), [_Place(best.point, best.cost)]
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

    def covariance(self, best: Solution, ridge: Sequence[_Place]) -> FloatArray:
        """The usual asymptotic one, or the spread along the ridge where that is larger.

        Places on the ridge weigh exp(-statistic / 2) (Chernozhukov and Hong, 2003).
        """
        jacobian = best.jacobian / value_slopes(self.space, best.point)
        local = bounded_inverse(jacobian.T @ jacobian, self._ranges)
        if not ridge:
            return local
        index = self.space.labels.index(_RIDGE)
        across = local.diagonal() - local[index] ** 2 / local[index, index]
        values = np.array([list(self.space.values(p.point).values()) for p in [best, *ridge]])
        weights = np.exp(-0.5 * (np.array([place.cost for place in ridge]) - best.cost))
        along = np.average((values[1:] - values[0]) ** 2, axis=0, weights=weights)
        return np.diag(np.maximum(local.diagonal(), across + along))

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


def _start(returns: Returns) -> dict[str, float]:
    vol = float(returns.values.std()) * math.sqrt(returns.per_year)
    return {
        "kappa": 4.0,
        "vbar": 0.8 * vol**2,
        "sigma": 1.7 * vol,
        "rho_sv": -0.5,
        "jump_rate": 3.0,
        "jump_mean": 0.0,
        "jump_vol": 0.16 * vol,
        "vjump_mean": 0.15 * vol**2,
        "jump_rho": -0.5,
        "drift": float(returns.values.mean()) * returns.per_year + 0.5 * vol**2,
    }


def _held(family: type[Model], settings: HistorySettings) -> dict[str, float]:
    held = {each.label: _HELD[each.label] for each in family.PARAMETERS if each.label in _HELD}
    freed = split_labels(settings.free)
    for label in freed:
        if label not in held:
            raise InputError(
                f"settings: free names '{label}', but a fit of {family.name} holds "
                f"{' and '.join(held) or 'nothing'}."
            )
    return {label: value for label, value in held.items() if label not in freed}


def _order(ranges: Mapping[str, object], settings: HistorySettings) -> int:
    order = settings.hermite_order or (6 if len(ranges) <= 7 else HIGHEST_ORDER)
    if score_count(order) <= len(ranges):
        raise InputError(
            f"settings: hermite_order {order} gives {score_count(order)} scores, too few to fit and "
            f"test {len(ranges)} parameters. Raise it, or leave it out."
        )
    return order


def fit_emm(
    family: type[Model], returns: Returns, settings: HistorySettings, progress: Progress
) -> Estimate:
    from scipy.special import chdtrc

    held, labels = _held(family, settings), [each.label for each in family.PARAMETERS]
    ranges = {label: _RANGES[label] for label in labels if label in _RANGES and label not in held}
    order = _order(ranges, settings)
    progress("Fitting the score generator")
    criterion = _Criterion(returns, ranges, order, settings)
    progress(f"Matching its scores over {settings.simulated_years:,.0f} simulated years")
    best = criterion.solve(criterion.space.point(_start(returns)), 1e-2)
    criterion.reweigh(best.point)
    best, ridge = criterion.solve(best.point), []
    if _RIDGE in ranges:
        progress("Trying other rates of jumps")
        ridge = criterion.ridge(best)
        lowest = min(ridge, key=lambda place: place.cost)
        if lowest.cost < best.cost:
            best = criterion.solve(lowest.point)
    v0, v0_error = criterion.variance_today(best.point)
    freedom = score_count(order) - len(ranges)
    statistic = max(best.cost - _PEDESTAL, 0.0)
    p_value = float(chdtrc(freedom, statistic))
    if p_value < 0.05:
        note(
            f"The chi-squared test rejects {family.name} for this history (p = {p_value:.2g}), so its "
            "standard errors understate the uncertainty."
        )
    return Estimate(
        {"v0": v0, **criterion.space.values(best.point), **held},
        {"v0": v0_error, **standard_errors(criterion.covariance(best, ridge), ranges)},
        {"chi_squared": statistic, "degrees_of_freedom": freedom, "p_value": p_value},
        criterion.space.at_bounds(best.point),
        best.converged,
    )
