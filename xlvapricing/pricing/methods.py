"""The numerical methods by name, and the one way in to them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from xlvapricing.errors import InputError, suggest
from xlvapricing.models.base import IndexModel
from xlvapricing.numerics.arrays import FloatArray, IntArray
from xlvapricing.numerics.jit import kernel
from xlvapricing.pricing import carr_madan, filon, monte_carlo
from xlvapricing.pricing.settings import DEFAULT_METHOD, PricingSettings
from xlvapricing.pricing.unit_prices import Slices, UnitPrices

SIMULATION = "mc"


@dataclass(frozen=True)
class Method:
    price: Callable[[IndexModel, Slices, PricingSettings], UnitPrices]
    step: float = 0.02
    """The step in log strike for derivatives, in deviations: wider where prices are noisier."""


METHODS = {
    DEFAULT_METHOD: Method(filon.price),
    "carr_madan": Method(carr_madan.price),
    SIMULATION: Method(monte_carlo.price, step=0.15),
}


def resolve(model: IndexModel, settings: PricingSettings) -> tuple[IndexModel, PricingSettings]:
    """Where `method` names an approximation of the model: that, with the default method."""
    if settings.method in METHODS:
        return model, settings
    variants = model.variants()
    if settings.method not in variants:
        raise InputError(
            f"settings: model {model.name} has no method '{settings.method}'. "
            f"{suggest(settings.method, [*METHODS, *variants])}"
        )
    return variants[settings.method], replace(settings, method=DEFAULT_METHOD)


def deviations(model: IndexModel, maturities: FloatArray) -> FloatArray:
    """About the at-the-money vol times the root of each maturity."""
    at_centre = model.proxy().log_transform(np.full((maturities.size, 1), -0.5j), maturities)
    return np.sqrt(np.maximum(-8.0 * at_centre[:, 0].real, 0.0))


@kernel
def _group(ascending: FloatArray) -> tuple[FloatArray, IntArray]:
    """The distinct positive values, and where each begins."""
    distinct, starts = np.empty(ascending.size), np.empty(ascending.size + 1, dtype=np.int64)
    count, last = 0, 0.0
    for index in range(ascending.size):
        if ascending[index] > last:
            last = ascending[index]
            distinct[count], starts[count] = last, index
            count += 1
    starts[count] = ascending.size
    return distinct[:count], starts[: count + 1]


def _by_differences(model: IndexModel, slices: Slices, settings: PricingSettings) -> UnitPrices:
    method, k = METHODS[settings.method], slices.log_strikes
    spread = np.repeat(deviations(model, slices.maturities), np.diff(slices.starts))
    step = method.step * np.clip(spread, 1e-6, 1.0)
    around = k[:, None] + step[:, None] * np.arange(-2.0, 3.0)
    prices = method.price(
        model, Slices(slices.maturities, 5 * slices.starts, around.ravel()), settings
    )
    values = prices.time_value.reshape(around.shape)
    # Difference one option throughout: the time value changes from put to call at k = 0.
    same = (
        values + np.maximum(np.expm1(around), 0.0) - np.where(k[:, None] < 0, 0, np.expm1(around))
    )
    slope = same @ np.array([1.0, -8.0, 0.0, 8.0, -1.0]) / (12 * step)
    bend = same @ np.array([-1.0, 16.0, -30.0, 16.0, -1.0]) / (12 * step**2)
    return UnitPrices(values[:, 2], prices.error[2::5], slope, bend - slope)


def price_slices(
    model: IndexModel, slices: Slices, settings: PricingSettings, derivatives: bool = False
) -> UnitPrices:
    model, settings = resolve(model, settings)
    if not derivatives:
        return METHODS[settings.method].price(model, slices, settings)
    if settings.method == DEFAULT_METHOD:
        return filon.price(model, slices, settings, derivatives=True)
    return _by_differences(model, slices, settings)


def unit_prices(
    model: IndexModel,
    maturities: FloatArray,
    log_strikes: FloatArray,
    settings: PricingSettings,
    derivatives: bool = False,
) -> UnitPrices:
    """One option for each maturity and log strike, in any order. A maturity may be 0."""
    order = maturities.argsort(kind="stable")
    distinct, starts = _group(maturities[order])
    live = order[starts[0] :]
    out = np.zeros((4 if derivatives else 2, maturities.size))
    if live.size:
        slices = Slices(distinct, starts - starts[0], log_strikes[live])
        prices = price_slices(model, slices, settings, derivatives)
        for row, values in zip(out, vars(prices).values(), strict=False):
            row[live] = values
    else:
        resolve(model, settings)
    return UnitPrices(*out)
