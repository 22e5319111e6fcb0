"""Fitting the curves of Nelson and Siegel and of Svensson to yields, by least squares."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any

import numpy as np

from xlvapricing.calibration.least_squares import Solution, minimise
from xlvapricing.errors import InputError, NumericalError
from xlvapricing.market.curves import ParametricCurve
from xlvapricing.market.yields import Yields
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import BoolArray, FloatArray

BETA0_BAND = 0.03
"""Left free, beta0 often runs to tens of per cent for a basis point of fit, and a long guarantee is
then valued on nonsense."""

_BETA_UNIT = 0.05
_GRID = 40
_STARTS = 8
_FLAT = 1e-10
_CURVATURE_STEP = 1e-4


@dataclass(frozen=True)
class CurveFit:
    curve: ParametricCurve
    yields: Yields
    errors: FloatArray
    """The curve's rate less the quoted one."""
    diagnostics: Mapping[str, Any]
    free: tuple[str, ...] = ()
    covariance: FloatArray | None = None
    """Of the `free` parameters; None where the yields do not settle it."""

    def block(self) -> dict[str, Any]:
        block: dict[str, Any] = {"curve": self.curve.name, **self.curve.values}
        if self.covariance is not None:
            for index, label in enumerate(self.free):
                block[f"fit_stderr_{label}"] = math.sqrt(self.covariance[index, index])
            for (row, first), (column, second) in combinations(enumerate(self.free), 2):
                block[f"fit_cov_{first}_{second}"] = self.covariance[row, column]
        return block | {
            "fit_rmse": float(np.sqrt(np.mean(self.errors**2))),
            "fit_max_error": float(np.abs(self.errors).max()),
            "fit_quotes": self.errors.size,
            **self.diagnostics,
        }


def _loadings(terms: FloatArray, speeds: FloatArray) -> FloatArray:
    """The zero rates' derivatives by the betas: [set of speeds, term, beta]."""
    scaled = speeds[:, None, :] * terms[:, None]
    slopes = -np.expm1(-scaled) / scaled
    first = slopes[..., :1]
    return np.concatenate([np.ones(first.shape), first, slopes - np.exp(-scaled)], axis=-1)


class _Search:
    """The betas are nearly linear, so the search is over the speeds alone (Golub and Pereyra, 1973)."""

    def __init__(
        self, family: type[ParametricCurve], pooled: Yields, held: Mapping[str, float], band: float
    ) -> None:
        labels = [each.label for each in family.PARAMETERS]
        self.betas = [label for label in labels if label.startswith("beta")]
        self.speeds = labels[len(self.betas) :]
        self.free_speeds = [label for label in self.speeds if label not in held]
        self._family, self._pooled, self._held = family, pooled, held
        self._weights = np.sqrt(pooled.weight / pooled.weight.sum())
        # Beyond these a loading is flat, or zero, at every quoted term.
        slowest, fastest = min(0.5 / pooled.term.max(), 1.0), min(5.0 / pooled.term.min(), 99.0)
        speeds, betas = len(self.free_speeds), len(self.betas)
        self.low = np.array([-1 / _BETA_UNIT] * betas + [math.log(slowest)] * speeds)
        self.high = np.array([1 / _BETA_UNIT] * betas + [math.log(fastest)] * speeds)
        long_rates = np.clip(pooled.rate[-1] + np.array([-band, band]), -1.0, 1.0)
        self.low[0], self.high[0] = long_rates / _BETA_UNIT

    def on_edge(self, point: FloatArray) -> BoolArray:
        return (point <= self.low + 1e-6) | (point >= self.high - 1e-6)

    def curve(self, point: FloatArray) -> ParametricCurve:
        betas, logs = np.split(point, [len(self.betas)])
        values = np.append(np.clip(_BETA_UNIT * betas, -1.0, 1.0), np.exp(logs))
        return self._family(
            {**self._held, **dict(zip(self.betas + self.free_speeds, values, strict=True))}
        )

    def residuals(self, point: FloatArray) -> FloatArray | None:
        errors = self._weights * (self._pooled.on(self.curve(point)) - self._pooled.rate)
        return errors if np.isfinite(errors).all() else None

    def _linearised(self, logs: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The best betas for each row of log speeds, and their residuals, by Gauss and Newton."""
        pooled, columns = self._pooled, iter(np.exp(logs).T)
        dates, accrued, ends = pooled.accruals
        speeds = [
            np.full(len(logs), self._held[label]) if label in self._held else next(columns)
            for label in self.speeds
        ]
        loadings = _loadings(dates, np.column_stack(speeds))
        betas = np.zeros((len(logs), len(self.betas), 1))
        betas[:, 0] = np.median(pooled.rate)
        for _ in range(4 if pooled.kind == "par" else 1):
            if pooled.kind == "par":
                bonds = np.exp(-dates[:, None] * np.clip(loadings @ betas, -0.5, 2.0))
                falls, annuities = bonds * dates[:, None] * loadings, accrued @ bonds
                rates = (1.0 - bonds[:, ends]) / annuities
                slopes = (falls[:, ends] + rates * (accrued @ falls)) / annuities
                gaps = rates - pooled.rate[:, None]
            else:
                annual = float(pooled.kind == "zero_annual")
                growth = 1.0 + annual * pooled.rate[:, None]
                slopes, zero = (
                    growth * loadings[:, ends],
                    np.log(growth) if annual else pooled.rate[:, None],
                )
                gaps = slopes @ betas - growth * zero
            slopes, gaps = self._weights[:, None] * slopes, self._weights[:, None] * gaps
            # Find beta0 with the others projected out, keep it in its band, then find the others.
            level, others = slopes[..., :1], slopes[..., 1:]
            inverse = np.linalg.pinv(others, 1e-10)
            own = level - others @ (inverse @ level)
            change = (own * gaps).sum(1, keepdims=True) / ((own**2).sum(1, keepdims=True) + 1e-24)
            wanted = betas[:, :1] - change
            change = betas[:, :1] - wanted.clip(_BETA_UNIT * self.low[0], _BETA_UNIT * self.high[0])
            step = np.concatenate([change, inverse @ (gaps - level * change)], axis=1)
            betas = betas - step
        return betas[..., 0], (gaps - slopes @ step)[..., 0]

    def _reduced(self, logs: FloatArray) -> FloatArray | None:
        betas, errors = self._linearised(logs[None])
        return errors[0] if np.abs(betas).max() <= 1.0 else None

    def _starts(self) -> list[FloatArray]:
        """The best of the local minima on a grid of speeds: there are often several."""
        count = len(self.free_speeds)
        axis = np.linspace(self.low[-1], self.high[-1], _GRID)
        grid = np.array(list(product(axis, repeat=count))).reshape(_GRID**count, count)
        parts = [self._linearised(part) for part in np.array_split(grid, len(grid) // 200 + 1)]
        betas, errors = (np.concatenate(each) for each in zip(*parts, strict=True))
        costs = (errors**2).sum(axis=1) + (np.abs(betas).max(axis=1) > 1.0)
        shaped = costs.reshape((_GRID,) * count)
        lowest = np.full(shaped.shape, True)
        for side, shift in product(range(count), (-1, 1)):
            lowest &= shaped <= shaped.take(np.arange(_GRID) + shift, side, mode="clip")
        rows = np.flatnonzero(lowest)
        return list(grid[rows[np.argsort(costs[rows], kind="stable")[:_STARTS]]])

    def run(self) -> Solution:
        low, high = self.low[len(self.betas) :], self.high[len(self.betas) :]
        starts = self._starts()
        scouted = (minimise(self._reduced, each, low, high, iterations=40) for each in starts)
        best = min((each for each in scouted if each), key=lambda each: each.cost, default=None)
        logs = best.point if best else starts[0]
        start = np.append(self._linearised(logs[None])[0] / _BETA_UNIT, logs)
        solution = minimise(self.residuals, start, self.low, self.high, 1e-7, 200, damping=1e-9)
        if solution is None:
            raise NumericalError(f"No {self._family.name} curve could be fitted to these yields.")
        return solution


def _curvature(search: _Search, point: FloatArray) -> FloatArray:
    """Half the second derivatives of the mean squared error."""

    def cost(move: FloatArray) -> float:
        errors = search.residuals(point + move)
        return math.nan if errors is None else float(errors @ errors)

    steps = _CURVATURE_STEP * np.eye(point.size)
    sums = [[cost(a + b) - cost(a - b) - cost(b - a) + cost(-a - b) for b in steps] for a in steps]
    return np.array(sums) / (8 * _CURVATURE_STEP**2)


def _information(search: _Search, solution: Solution) -> FloatArray | None:
    """J'J as usual; None where the yields do not settle the parameters.

    The best fit often has a hump of exactly 0. There the slopes by lambda and by the hump coincide,
    so J'J is singular, and it is the error's full curvature that holds the parameters.
    """
    usual = solution.jacobian.T @ solution.jacobian
    sizes, directions = np.linalg.eigh(usual)
    if sizes[0] < 1e-7 * sizes[-1] and not search.on_edge(solution.point).any():
        full = np.nan_to_num(_curvature(search, solution.point))
        least = np.linalg.eigvalsh(full)[0]
        weakest = directions[:, 0] @ full @ directions[:, 0]
        if least > _FLAT * sizes[-1] and weakest > 100 * sizes[0]:
            return full
    return usual if sizes[0] > _FLAT * sizes[-1] else None


def _covariance(
    information: FloatArray, slopes: FloatArray, errors: FloatArray, yields: Yields, by_day: bool
) -> FloatArray:
    """`slopes` holds each quote's derivatives by the parameters."""
    inverse = np.linalg.inv(information * yields.weight.sum())
    if not by_day:
        return yields.weight @ errors**2 / (errors.size - len(inverse)) * inverse
    # How far each day's own fit lies from the common one, to first order.
    pulls = np.array([np.bincount(yields.day, each * yields.weight * errors) for each in slopes.T])
    moves = yields.days * inverse @ pulls
    return moves @ moves.T / (yields.days - 1)


def fit_parametric(
    yields: Yields,
    family: type[ParametricCurve],
    held: Mapping[str, float],
    by_day: bool = False,
    band: float = BETA0_BAND,
) -> CurveFit:
    """One curve for all the days, as in Hansson (2016). `held` fixes rates of decay, and beta0 stays
    within `band` of the longest yield."""
    pooled, rows = yields.pooled()
    search = _Search(family, pooled, held, band)
    free = (*search.betas, *search.free_speeds)
    if np.unique(pooled.term).size < len(free):
        raise InputError(
            f"yields has {np.unique(pooled.term).size} terms, too few to fit {len(free)} parameters. "
            "Add terms, or hold lambda in settings."
        )
    if by_day and yields.days < 2:
        raise InputError("settings: covariance is daily, but yields has only one date.")
    solution = search.run()
    curve = search.curve(solution.point)
    errors = pooled.on(curve)[rows] - yields.rate

    slopes = solution.jacobian / np.sqrt(pooled.weight / pooled.weight.sum())[:, None]
    information, covariance = _information(search, solution), None
    if information is None or errors.size <= len(free):
        note("These yields do not settle the parameters' standard errors. Hold lambda in settings.")
    else:
        units = [_BETA_UNIT if label in search.betas else curve.values[label] for label in free]
        covariance = _covariance(information, slopes[rows], errors, yields, by_day)
        covariance = 0.5 * (covariance + covariance.T) * np.outer(units, units)
    on_edge = search.on_edge(solution.point)
    if on_edge.any():
        edges = ", ".join(f"{each} {curve.values[each]:.4g}" for each in np.array(free)[on_edge])
        note(f"The fit of {family.name} rests on the edge of its search range: {edges}.")
    if on_edge[0]:
        note(
            f"The yields do not settle the curve beyond {pooled.term[-1]:g} years: beta0 is held by "
            "the setting beta0_band. To extrapolate, use smith_wilson."
        )
    if not solution.converged:
        note(f"The fit of {family.name} did not converge. Hold lambda in settings.")
    diagnostics = {"fit_days": yields.days, "fit_converged": solution.converged}
    return CurveFit(curve, yields, errors, diagnostics, free, covariance)
