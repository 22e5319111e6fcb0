"""The quotes that a fit aims at, and a model's errors against them."""

from collections.abc import Callable, Sequence

import numpy as np

from xlvapricing.market import black
from xlvapricing.market.quotes import MarketVols
from xlvapricing.models.base import IndexModel
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.pricing.fourier.filon import Linearisation
from xlvapricing.pricing.methods import price_slices
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.pricing.unit_prices import Slices

Changes = Callable[[Sequence[IndexModel]], FloatArray]

# A price below the quadrature's error has no vol. The floor gives it one that is plainly too low.
_LEAST_PRICE = 1e-10


class Target:
    """The usable quotes, in order of maturity and strike."""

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

    def _deviations(self, prices: FloatArray) -> FloatArray:
        held = np.minimum(np.maximum(prices, self._floor), self._ceiling)
        return black.implied_deviation(self._slices.log_strikes, held)

    def vols(self, model: IndexModel, settings: PricingSettings) -> FloatArray:
        return (
            self._deviations(price_slices(model, self._slices, settings).time_value)
            / self._root_time
        )

    def residuals(self, model: IndexModel, settings: PricingSettings) -> FloatArray:
        if self._by_vol:
            return self._weights * (self.vols(model, settings) - self._market)
        return self._weights * (
            price_slices(model, self._slices, settings).time_value - self._market
        )

    def linearise(self, model: IndexModel, tolerance: float) -> tuple[FloatArray, Changes]:
        """The residuals by the default method, and a function for their changes in nearby models."""
        linear = Linearisation(model, self._slices, tolerance)
        if not self._by_vol:
            residuals = self._weights * (linear.time_value - self._market)
            return residuals, lambda models: self._weights * linear.changes(models)
        deviations = self._deviations(linear.time_value)

        def changes(models: Sequence[IndexModel]) -> FloatArray:
            vega = self._root_time * black.vega(self._slices.log_strikes, deviations)
            moves = (linear.time_value > self._floor) & (linear.time_value < self._ceiling)
            return linear.changes(models) * np.where(moves, self._weights / vega, 0.0)

        return self._weights * (deviations / self._root_time - self._market), changes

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
