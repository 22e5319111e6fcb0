"""Fitting a model to option quotes."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from xlvapricing.calibration.least_squares import Solution, minimise
from xlvapricing.calibration.search_space import SearchSpace, free_parameters
from xlvapricing.calibration.target import Derivatives, Target
from xlvapricing.errors import InputError, NumericalError
from xlvapricing.market.curves import Curve
from xlvapricing.market.quotes import MarketVols, Quotes, market_vols
from xlvapricing.models.base import IndexModel
from xlvapricing.models.economy import Economy, IndexEconomy
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.parameters import setting
from xlvapricing.pricing.methods import resolve
from xlvapricing.pricing.settings import DEFAULT_METHOD, PricingSettings

_STEP = 1e-6
_SCOUTING_ERROR, _FINAL_ERROR = 1e-9, 1e-11
_SCOUTING_QUOTES = 240
_FEW_PARAMETERS = 5  # with more, as with jumps, two starts can agree on a poor fit
_SAME_BASIN = 0.3  # in the search's own scale, where a positive parameter moves by its log
_CORRECTIONS = 12
FULL_EXPIRY = 30
"""Weighted by maturity, an expiry with fewer quotes counts in proportion: it is thinly traded."""


@dataclass(frozen=True)
class CalibrationSettings:
    method: str = setting(DEFAULT_METHOD, "The pricing method that the fit matches.", kind="text")
    objective: str = setting(
        "vol", "Whose squared errors are minimised.", kind="text", choices=("vol", "price")
    )
    free: str = setting("", "Held parameters to fit as well, such as eta, rho_sr.", kind="text")
    min_maturity: float = setting(0.0, "Quotes of a shorter maturity are dropped.", low=0, high=130)
    max_deviations: float = setting(
        5.0,
        "Quotes further from the forward than so many of their own deviations are dropped.",
        low=0.1,
        high=100,
    )
    weights: str = setting(
        "equal",
        "Quotes count alike; or, for long guarantees, each expiry by its maturity.",
        kind="text",
        choices=("equal", "maturity"),
    )


def split_labels(text: str) -> list[str]:
    return [label for label in re.split(r"[\s,;]+", text.lower()) if label]


def _weighted_by_maturity(vols: MarketVols) -> MarketVols:
    """An expiry's quotes share its maturity as their weight. Their own weights multiply that."""
    usable = vols.usable
    if not usable.any():
        return vols
    maturities, expiry, counts = np.unique(
        vols.maturity[usable], return_inverse=True, return_counts=True
    )
    shares, weight = (maturities / np.maximum(counts, FULL_EXPIRY))[expiry], vols.weight.copy()
    weight[usable] *= shares / shares.mean()
    return replace(vols, weight=weight)


def select_quotes(
    quotes: Quotes, spot: float, economy: IndexEconomy, settings: CalibrationSettings
) -> MarketVols:
    vols = market_vols(quotes, spot, economy.curve, economy.model.values.get("dividend"))
    vols = vols.dropping(vols.maturity < settings.min_maturity, "shorter than min_maturity")
    reach = settings.max_deviations * vols.vol * np.sqrt(np.maximum(vols.maturity, 0.0))
    vols = vols.dropping(np.abs(vols.log_strike) > reach, "further out than max_deviations")
    return _weighted_by_maturity(vols) if settings.weights == "maturity" else vols


@dataclass(frozen=True)
class Fit:
    model: IndexModel
    quotes: MarketVols
    errors: FloatArray
    """Model less market vol, for the usable quotes in order of maturity and strike."""
    space: SearchSpace
    solution: Solution

    @property
    def used(self) -> MarketVols:
        """The quotes that `errors` are of."""
        return Target(self.quotes).quotes

    def block(self) -> dict[str, float | str | bool]:
        return {
            **self.model.block(),
            "fit_rmse": float(np.sqrt(np.mean(self.errors**2))),
            "fit_max_error": float(np.abs(self.errors).max()),
            "fit_quotes": self.errors.size,
            "fit_dropped": self.quotes.vol.size - self.errors.size,
            "fit_converged": self.solution.converged,
        }


@dataclass(frozen=True)
class _Search:
    family: type[IndexModel]
    held: Mapping[str, float]
    space: SearchSpace

    def model(self, point: FloatArray) -> IndexModel:
        return self.family({**self.held, **self.space.values(point)})

    def _nearby(self, point: FloatArray, label: str) -> IndexModel | None:
        """The proxy with that parameter moved a little, one way or the other."""
        index = self.space.labels.index(label)
        for step in (
            (_STEP, -_STEP) if point[index] + _STEP <= self.space.high[index] else (-_STEP,)
        ):
            moved = point.copy()
            moved[index] += step
            with suppress(InputError):
                return self.model(moved).proxy()
        return None

    def run(
        self,
        target: Target,
        start: FloatArray,
        offset: FloatArray | float = 0.0,
        scouting: bool = False,
        damping: float = 1e-2,
        enough: Callable[[FloatArray], bool] = lambda _point: False,
    ) -> Solution | None:
        """Minimise the proxy's residuals, plus `offset`."""
        latest: list[Derivatives] = []

        def residuals(point: FloatArray) -> FloatArray | None:
            try:
                proxy = self.model(point).proxy()
                values, slopes = target.linearise(
                    proxy, _SCOUTING_ERROR if scouting else _FINAL_ERROR
                )
            except (InputError, NumericalError):
                return None
            latest[:] = [slopes]
            return values + offset if math.isfinite(values @ values) else None

        def derivatives(point: FloatArray) -> FloatArray:
            by_values = latest[0](self.space.labels, partial(self._nearby, point))
            return by_values.T * self.space.slopes(point)

        tolerance, iterations = (3e-3, 25) if scouting else (1e-9, 100)
        low, high = self.space.low, self.space.high
        return minimise(
            residuals, start, low, high, tolerance, iterations, damping, derivatives, enough
        )

    def scout(self, target: Target, starts: list[FloatArray]) -> Solution | None:
        """The best of rough fits from each start. Two that reach the same best place are enough."""
        best: Solution | None = None

        def has_joined(point: FloatArray) -> bool:
            few = len(self.space.labels) <= _FEW_PARAMETERS
            return (
                few and best is not None and np.abs(point - best.point).max(initial=0) < _SAME_BASIN
            )

        for start in starts:
            found = self.run(target, start, scouting=True, enough=has_joined)
            if found is None:
                continue
            joined = has_joined(found.point)
            best = found if best is None or found.cost < best.cost else best
            if joined:
                break
        return best

    def correct(self, target: Target, solution: Solution, settings: PricingSettings) -> Solution:
        """Refit the proxy with its gap from the true model added, until the gap stops moving."""
        model = self.model(solution.point)
        if settings.method == DEFAULT_METHOD and model.proxy() is model:
            return solution
        for _ in range(_CORRECTIONS):
            model = self.model(solution.point)
            gap = target.residuals(model, settings) - target.residuals(
                model.proxy(), PricingSettings()
            )
            refit = self.run(target, solution.point, gap, damping=1e-7)
            assert refit is not None
            moved = np.linalg.norm(refit.jacobian @ (refit.point - solution.point))
            solution = refit
            if moved < 1e-7 + 2e-3 * np.sqrt(refit.cost):
                return solution
        return Solution(solution.point, solution.residuals, solution.jacobian, converged=False)


def _first_valid(search: _Search, starts: list[FloatArray]) -> IndexModel:
    for start in starts[:-1]:
        try:
            return search.model(start)
        except InputError:
            continue
    return search.model(starts[-1])


def calibrate(
    quotes: Quotes,
    spot: float,
    family: type[IndexModel],
    values: Mapping[str, float],
    curve: Curve | None,
    fixed: Collection[str],
    settings: CalibrationSettings,
) -> Fit:
    """`values` are starting points, or are held. Forwards do not move during a search."""
    space = SearchSpace(free_parameters(family, values, fixed, split_labels(settings.free)))
    search = _Search(family, dict(values), space)

    def starts(short_vol: float, long_vol: float) -> list[FloatArray]:
        own = family.starting_points(short_vol, long_vol, values)
        given = [{**own[0], **values}] if values.keys() & set(space.labels) else []
        return [space.point({**values, **each}) for each in given + own]

    def with_dividend(implied: float | None) -> _Search:
        held = values if implied is None or "dividend" in fixed else {**values, "dividend": implied}
        return _Search(family, held, space)

    guess = _first_valid(search, starts(0.2, 0.2))
    pricing = PricingSettings(method=settings.method)
    resolve(guess, pricing)
    economy = Economy(guess, curve)
    vols = select_quotes(quotes, spot, economy, settings)
    target = Target(vols, settings.objective)
    report_selection(vols, len(space.labels))
    search = with_dividend(vols.dividend)

    best = search.scout(target.thinned(_SCOUTING_QUOTES), starts(*target.at_the_money()))
    solution = best and search.run(target, best.point, damping=1e-5)
    if solution is None:
        raise NumericalError(f"Model {family.name} could not be priced at any starting point.")
    solution = search.correct(target, solution, pricing)

    # A model's own curve can move with the fitted values, and the quotes' forwards move with it.
    for _ in range(_CORRECTIONS):
        if not economy.has_own_curve:
            break
        used, times = economy.curve, target.quotes.maturity
        economy = economy.with_model(guess.replace(space.values(solution.point)))
        if np.abs(economy.curve.log_discount(times) - used.log_discount(times)).max() < 1e-7:
            break
        vols = select_quotes(quotes, spot, economy, settings)
        target, search = Target(vols, settings.objective), with_dividend(vols.dividend)
        refit = search.run(target, solution.point, damping=1e-5)
        solution = search.correct(target, refit or solution, pricing)
    else:
        raise NumericalError(
            f"The fit of {family.name} keeps moving the model's own interest rates, and the quotes' "
            "forwards with them. Give the curve argument."
        )

    model = search.model(solution.point)
    if not solution.converged:
        note(f"The fit of {family.name} did not converge. Hold a parameter, such as kappa.")
    if on_edge := space.at_bounds(solution.point):
        labels = ", ".join(f"{label} {model[label]:.4g}" for label in on_edge)
        note(f"The fit of {family.name} rests on the edge of its search range: {labels}.")
    return Fit(model, vols, target.vols(model, pricing) - target.quotes.vol, space, solution)


def report_selection(vols: MarketVols, parameters: int) -> None:
    usable = int(vols.usable.sum())
    reasons = "; ".join(f"{count:,} {reason}" for reason, count in vols.reasons().items())
    if usable < max(parameters, 1):
        raise InputError(
            f"quotes has {usable} usable, too few to fit {parameters} parameters. Add quotes, or hold "
            f"some parameters with fixed.{f' Dropped: {reasons}.' if reasons else ''}"
        )
    if reasons:
        note(f"Of {vols.vol.size:,} quotes, {usable:,} are used. Dropped: {reasons}.")
