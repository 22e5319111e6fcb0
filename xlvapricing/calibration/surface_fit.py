"""Fitting a model to option quotes."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from xlvapricing.calibration.least_squares import Solution, minimise
from xlvapricing.calibration.search_space import SearchSpace, free_parameters
from xlvapricing.errors import InputError, NumericalError
from xlvapricing.market import black
from xlvapricing.market.curves import Curve
from xlvapricing.market.quotes import MarketVols, Quotes, market_vols
from xlvapricing.models.base import IndexModel
from xlvapricing.models.economy import Economy, IndexEconomy
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.parameters import setting
from xlvapricing.pricing.methods import price_slices, resolve
from xlvapricing.pricing.settings import DEFAULT_METHOD, PricingSettings
from xlvapricing.pricing.unit_prices import Slices

# A price below the quadrature's error has no vol. The floor gives it one that is plainly too low.
_LEAST_PRICE = 1e-10
_SCOUTING_QUOTES = 240
_CORRECTIONS = 12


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


def split_labels(text: str) -> list[str]:
    return [label for label in re.split(r"[\s,;]+", text.lower()) if label]


def select_quotes(
    quotes: Quotes, spot: float, economy: IndexEconomy, settings: CalibrationSettings
) -> MarketVols:
    vols = market_vols(quotes, spot, economy.curve, economy.model.values.get("dividend"))
    vols = vols.dropping(vols.maturity < settings.min_maturity, "shorter than min_maturity")
    reach = settings.max_deviations * vols.vol * np.sqrt(np.maximum(vols.maturity, 0.0))
    return vols.dropping(np.abs(vols.log_strike) > reach, "further out than max_deviations")


class Target:
    """Usable quotes in order of maturity, and a model's errors against them."""

    def __init__(self, vols: MarketVols, objective: str = "vol") -> None:
        self.rows = np.flatnonzero(vols.usable)
        self.rows = self.rows[np.lexsort((vols.strike[self.rows], vols.maturity[self.rows]))]
        self.quotes = quotes = vols.take(self.rows)
        maturities, starts = np.unique(quotes.maturity, return_index=True)
        self._slices = Slices(maturities, np.append(starts, self.rows.size), quotes.log_strike)
        self._root_time = np.sqrt(quotes.maturity)
        self._ceiling = np.exp(np.minimum(quotes.log_strike, 0.0)) * (1 - 1e-12)
        self._by_vol = objective == "vol"
        self._weights = np.sqrt(quotes.weight / max(quotes.weight.sum(), 1e-300))
        prices = black.time_value(quotes.log_strike, quotes.vol * self._root_time)
        self._floor = np.minimum(_LEAST_PRICE, 0.5 * prices)
        self._market = quotes.vol if self._by_vol else prices

    def _prices(self, model: IndexModel, settings: PricingSettings) -> FloatArray:
        return price_slices(model, self._slices, settings).time_value

    def vols(self, model: IndexModel, settings: PricingSettings) -> FloatArray:
        prices = np.minimum(np.maximum(self._prices(model, settings), self._floor), self._ceiling)
        return black.implied_deviation(self._slices.log_strikes, prices) / self._root_time

    def residuals(self, model: IndexModel, settings: PricingSettings) -> FloatArray:
        own = self.vols(model, settings) if self._by_vol else self._prices(model, settings)
        return self._weights * (own - self._market)

    def thinned(self, size: int) -> "Target":
        """About so many of the quotes, from a few of the maturities."""
        if self.rows.size <= size:
            return self
        maturities = self._slices.maturities
        chosen = maturities[np.unique(np.linspace(0, maturities.size - 1, 8).round().astype(int))]
        rows = np.flatnonzero(np.isin(self.quotes.maturity, chosen))
        rows = rows[np.unique(np.linspace(0, rows.size - 1, size).round().astype(int))]
        return Target(self.quotes.take(rows), "vol" if self._by_vol else "price")

    def at_the_money(self) -> tuple[float, float]:
        """The vol nearest the forward, at the first maturity and at the last."""
        starts, log_strikes = self._slices.starts, self._slices.log_strikes
        short, long = (
            float(self.quotes.vol[a + np.abs(log_strikes[a:b]).argmin()])
            for a, b in (starts[:2], starts[-2:])
        )
        return short, long


@dataclass(frozen=True)
class Fit:
    model: IndexModel
    quotes: MarketVols
    errors: FloatArray
    """Model less market vol, for the usable quotes in order of maturity and strike."""
    space: SearchSpace
    solution: Solution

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

    def run(
        self, target: Target, start: FloatArray, offset: FloatArray | float = 0.0, **options: float
    ) -> Solution | None:
        """Minimise the proxy's residuals, plus `offset`."""
        quick = PricingSettings()

        def residuals(point: FloatArray) -> FloatArray | None:
            try:
                values = target.residuals(self.model(point).proxy(), quick) + offset
            except (InputError, NumericalError):
                return None
            return values if np.isfinite(values).all() else None

        return minimise(residuals, start, self.space.low, self.space.high, **options)  # type: ignore[arg-type]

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
    """`values` are starting points, or are held. Forwards are set once, before the search."""
    space = SearchSpace(free_parameters(family, values, fixed, split_labels(settings.free)))
    search = _Search(family, dict(values), space)

    def starts(short_vol: float, long_vol: float) -> list[FloatArray]:
        own = family.starting_points(short_vol, long_vol, values)
        given = [{**own[0], **values}] if values.keys() & set(space.labels) else []
        return [space.point({**values, **each}) for each in given + own]

    guess = _first_valid(search, starts(0.2, 0.2))
    pricing = PricingSettings(method=settings.method)
    resolve(guess, pricing)
    vols = select_quotes(quotes, spot, Economy(guess, curve), settings)
    target = Target(vols, settings.objective)
    report_selection(vols, len(space.labels))
    if vols.dividend is not None and "dividend" not in fixed:
        search = _Search(family, {**values, "dividend": vols.dividend}, space)

    few = target.thinned(_SCOUTING_QUOTES)
    scouted = [
        search.run(few, each, tolerance=1e-3, iterations=25)
        for each in starts(*target.at_the_money())
    ]
    best = min(
        (each for each in scouted if each is not None), key=lambda each: each.cost, default=None
    )
    solution = best and search.run(target, best.point, damping=1e-5)
    if solution is None:
        raise NumericalError(f"Model {family.name} could not be priced at any starting point.")
    solution = search.correct(target, solution, pricing)

    model = search.model(solution.point)
    if not solution.converged:
        note(f"The fit of {family.name} did not converge. Hold a parameter, such as kappa.")
    if space.at_bounds(solution.point):
        labels = ", ".join(
            f"{label} {model[label]:.4g}" for label in space.at_bounds(solution.point)
        )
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
