"""Market and model, quote by quote and by maturity."""

from typing import Any

import numpy as np

from xlvapricing.calibration.surface_fit import CalibrationSettings, report_selection
from xlvapricing.calibration.target import Target
from xlvapricing.market import black
from xlvapricing.market.quotes import MarketVols, Quotes
from xlvapricing.models.economy import IndexEconomy
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.pricing.settings import PricingSettings

LONG = 1.5
"""Options beyond so many years are those that say most about a guarantee."""
_BANDS = {
    "up to 6 months": 0.5,
    "6 to 18 months": LONG,
    "18 months to 5 years": 5.0,
    "beyond 5 years": np.inf,
}


def compare(
    quotes: Quotes, vols: MarketVols, economy: IndexEconomy, settings: CalibrationSettings
) -> dict[str, Any]:
    """Columns with a row for each usable quote, in the order in which they were given."""
    report_selection(vols, parameters=0)
    target = Target(vols)
    model_vol = target.vols(economy.model, PricingSettings(method=settings.method))
    model_vol = model_vol[np.argsort(target.rows)]
    used, side = vols.take(vols.usable), quotes.is_call[vols.usable]
    is_call = np.where(np.isnan(side), used.log_strike >= 0.0, side == 1.0)

    def price(vol: FloatArray) -> FloatArray:
        time_value = black.time_value(used.log_strike, vol * np.sqrt(used.maturity))
        unit = time_value + black.intrinsic_value(is_call, used.log_strike)
        return economy.curve.discount(used.maturity) * used.forward * unit

    return {
        "maturity": used.maturity,
        "strike": used.strike,
        "kind": np.where(is_call, "call", "put"),
        "forward": used.forward,
        "market_vol": used.vol,
        "model_vol": model_vol,
        "error": model_vol - used.vol,
        "market_price": price(used.vol),
        "model_price": price(model_vol),
        "weight": used.weight,
    }


def by_maturity(comparison: dict[str, Any]) -> dict[str, Any]:
    """Columns with a row for each band of maturities that has quotes. Errors are unweighted."""
    band = np.searchsorted(list(_BANDS.values()), comparison["maturity"])
    present, weight = np.unique(band), comparison["weight"]
    errors = [comparison["error"][band == each] for each in present]
    return {
        "maturities": np.array(list(_BANDS))[present],
        "quotes": np.array([each.size for each in errors]),
        "weight_share": np.bincount(band, weight)[present] / weight.sum(),
        "mean_error": np.array([each.mean() for each in errors]),
        "rms_error": np.array([np.sqrt(np.mean(each**2)) for each in errors]),
        "max_error": np.array([np.abs(each).max() for each in errors]),
    }
