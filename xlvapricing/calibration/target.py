"""The quotes that a fit aims at, and a model's errors against them."""

from collections.abc import Callable, Sequence

import numpy as np

from xlvapricing.market import black
from xlvapricing.market.quotes import MarketVols
from xlvapricing.models.base import IndexModel
from xlvapricing.numerics.arrays import FloatArray, flat
from xlvapricing.numerics.jit import kernel
from xlvapricing.pricing.fourier.filon import Linearisation, Nearby
from xlvapricing.pricing.methods import price_slices
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.pricing.unit_prices import Slices

Derivatives = Callable[[Sequence[str], Nearby], FloatArray]
"""A row for each parameter's label, as `Linearisation.derivatives` gives."""

# A price below the quadrature's error has no vol. The floor gives it one that is plainly too low.
_LEAST_PRICE = 1e-10


@kernel
def _invert(
    log_strikes: FloatArray,
    prices: FloatArray,
    floor: FloatArray,
    ceiling: FloatArray,
    guesses: FloatArray,
    out: FloatArray,
) -> None:
    """Fill the rows of `out`: the deviation of each price, held within bounds, and its slope by that."""
    for at in range(prices.size):
        out[0, at], out[1, at] = guesses[at], min(max(prices[at], floor[at]), ceiling[at])
    black.fill_deviations(log_strikes, out[1], out[0])
    for at in range(prices.size):
        vega = black.scalar_vega(log_strikes[at], out[0, at])
        out[1, at] = 1.0 / vega if floor[at] < prices[at] < ceiling[at] else 0.0


class Target:
    """The usable quotes, in order of maturity and strike."""

    def __init__(self, vols: MarketVols, objective: str = "vol") -> None:
        self.rows = np.flatnonzero(vols.usable)
        self.rows = self.rows[np.lexsort((vols.strike[self.rows], vols.maturity[self.rows]))]
        self.quotes = quotes = vols.take(self.rows)
        maturities, starts = np.unique(quotes.maturity, return_index=True)
        log_strike = quotes.log_strike
        self._slices = Slices(maturities, np.append(starts, self.rows.size), log_strike)
        self._root_time = np.sqrt(quotes.maturity)
        self._ceiling = np.exp(np.minimum(log_strike, 0.0)) * (1 - 1e-12)
        self._by_vol = objective == "vol"
        self._weights = np.sqrt(quotes.weight / max(quotes.weight.sum(), 1e-300))
        self._deviations = quotes.vol * self._root_time
        prices = black.time_value(log_strike, self._deviations)
        self._floor = np.minimum(_LEAST_PRICE, 0.5 * prices)
        self._market = quotes.vol if self._by_vol else prices

    def _vols(self, prices: FloatArray) -> FloatArray:
        """Two rows: the vols, and their derivatives by the prices."""
        out, log_strikes = np.empty((2, prices.size)), self._slices.log_strikes
        _invert(log_strikes, prices, self._floor, self._ceiling, self._deviations, out)
        return out / self._root_time

    def vols(self, model: IndexModel, settings: PricingSettings) -> FloatArray:
        vols: FloatArray = self._vols(flat(price_slices(model, self._slices, settings).time_value))[
            0
        ]
        return vols

    def residuals(self, model: IndexModel, settings: PricingSettings) -> FloatArray:
        if self._by_vol:
            return self._weights * (self.vols(model, settings) - self._market)
        return self._weights * (
            price_slices(model, self._slices, settings).time_value - self._market
        )

    def linearise(self, model: IndexModel, tolerance: float) -> tuple[FloatArray, Derivatives]:
        """The residuals by the default method, and a function for their derivatives."""
        linear = Linearisation(model, self._slices, tolerance)
        values, scale = linear.time_value, self._weights
        if self._by_vol:
            vols = self._vols(values)
            values, scale = vols[0], scale * vols[1]

        def derivatives(labels: Sequence[str], nearby: Nearby) -> FloatArray:
            return linear.derivatives(labels, nearby) * scale

        return self._weights * (values - self._market), derivatives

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
