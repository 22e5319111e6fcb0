"""The numerical methods by name, and the one way in to them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from xlvapricing.errors import InputError, NumericalError, suggest
from xlvapricing.models.base import IndexModel
from xlvapricing.numerics.arrays import BoolArray, FloatArray, IntArray, flat
from xlvapricing.numerics.jit import leaf
from xlvapricing.pricing import monte_carlo
from xlvapricing.pricing.fourier import carr_madan, filon, fst, gauss_laguerre
from xlvapricing.pricing.settings import DEFAULT_METHOD, PricingSettings
from xlvapricing.pricing.unit_prices import Slices, UnitPrices

SIMULATION = "mc"
_USUAL_TOLERANCE, _FINEST_TOLERANCE = 1e-9, 1e-13
_STEP_TRIALS, _SLOPE_AGREEMENT = 4, 1e-4

OneMaturity = Callable[[IndexModel, float, FloatArray, float], FloatArray | None]
"""Time values from a maturity, its log strikes and a tolerance. None if that is out of reach."""


@dataclass(frozen=True)
class Method:
    price: Callable[[IndexModel, Slices, PricingSettings], UnitPrices]
    step: float = 0.02
    """The step in log strike for derivatives, in deviations: wider where prices are noisier."""


def _by_maturity(
    method: OneMaturity, model: IndexModel, slices: Slices, settings: PricingSettings
) -> UnitPrices:
    tolerance = settings.tolerance or _USUAL_TOLERANCE
    if tolerance < _FINEST_TOLERANCE:
        raise NumericalError(
            f"Rounding keeps the method {settings.method} from a tolerance of {tolerance:g}. Use "
            f"{_FINEST_TOLERANCE:g} or more, or the method exact."
        )
    parts, spreads = [], deviations(model, slices.maturities)
    for (maturity, k), spread in zip(slices.each(), spreads, strict=True):
        # No time value exceeds the one at the money, which is 0.4 deviations.
        certain = spread < tolerance
        values = np.zeros(k.size) if certain else method(model, maturity, k, tolerance)
        if values is None:
            raise NumericalError(
                f"The method {settings.method} cannot reach a tolerance of {tolerance:g} for model "
                f"{model.name} at {maturity:g} years: the transform decays too slowly, or a strike "
                "is too far from the forward. Use the method exact, or a wider tolerance."
            )
        parts.append(values)
    return UnitPrices(np.concatenate(parts), np.full(slices.log_strikes.size, tolerance))


METHODS = {
    DEFAULT_METHOD: Method(filon.price),
    "carr_madan": Method(partial(_by_maturity, carr_madan.time_values)),
    "gauss_laguerre": Method(partial(_by_maturity, gauss_laguerre.time_values)),
    "fst": Method(partial(_by_maturity, fst.time_values)),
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


@leaf
def _group(
    maturities: FloatArray,
    log_strikes: FloatArray,
    order: IntArray,
    distinct: FloatArray,
    starts: IntArray,
    sorted_strikes: FloatArray,
    places: IntArray,
) -> tuple[int, int]:
    """Fill the fields of `Slices`, given the order of the maturities, and each option's place among
    them, which is -1 at a maturity of 0. Returns how many maturities and options have one."""
    slices, count, last = 0, 0, 0.0
    for option in order:
        if maturities[option] > last:
            last = maturities[option]
            distinct[slices], starts[slices] = last, count
            slices += 1
        sorted_strikes[count], places[option] = log_strikes[option], count if slices else -1
        count += slices > 0
    starts[slices] = count
    return slices, count


def _differences(
    model: IndexModel, slices: Slices, settings: PricingSettings, step: FloatArray
) -> tuple[UnitPrices, FloatArray]:
    """Derivatives from five strikes, and how far the slope from three of them is off."""
    k = slices.log_strikes
    around = k[:, None] + step[:, None] * np.arange(-2.0, 3.0)
    prices = METHODS[settings.method].price(
        model, Slices(slices.maturities, 5 * slices.starts, around.ravel()), settings
    )
    values = prices.time_value.reshape(around.shape)
    # Difference one option throughout: the time value changes from put to call at k = 0.
    same = (
        values + np.maximum(np.expm1(around), 0.0) - np.where(k[:, None] < 0, 0, np.expm1(around))
    )
    slope = same @ np.array([1.0, -8.0, 0.0, 8.0, -1.0]) / (12 * step)
    bend = same @ np.array([-1.0, 16.0, -30.0, 16.0, -1.0]) / (12 * step**2)
    gap = np.abs(slope - (same[:, 3] - same[:, 1]) / (2 * step))
    return UnitPrices(values[:, 2], prices.error[2::5], slope, bend - slope), gap


def _by_differences(model: IndexModel, slices: Slices, settings: PricingSettings) -> UnitPrices:
    spread = np.repeat(deviations(model, slices.maturities), np.diff(slices.starts))
    step = METHODS[settings.method].step * np.clip(spread, 1e-6, 1.0)
    for _ in range(_STEP_TRIALS):
        prices, gap = _differences(model, slices, settings, step)
        rough = (gap > _SLOPE_AGREEMENT) & (spread > 0.0)
        if settings.method == SIMULATION or not rough.any():
            return prices
        step = np.where(rough, step / 4, step)
    raise NumericalError(
        f"The method {settings.method} cannot give Greeks at a strike so near the peak of the "
        f"density of model {model.name}. Use the method exact."
    )


def price_slices(
    model: IndexModel, slices: Slices, settings: PricingSettings, derivatives: bool = False
) -> UnitPrices:
    model, settings = resolve(model, settings)
    if not derivatives:
        return METHODS[settings.method].price(model, slices, settings)
    if settings.method == DEFAULT_METHOD:
        return filon.price(model, slices, settings, derivatives=True)
    prices = _by_differences(model, slices, settings)
    if settings.method != SIMULATION:
        maturities = np.repeat(slices.maturities, np.diff(slices.starts))
        model.mend_density(maturities, slices.log_strikes, prices.derivatives()[1])
    return prices


def _price_in_order(
    model: IndexModel,
    maturities: FloatArray,
    log_strikes: FloatArray,
    settings: PricingSettings,
    derivatives: bool,
) -> tuple[UnitPrices, IntArray]:
    """The prices in order of maturity, and each option's place among them."""
    size, order = maturities.size, maturities.argsort(kind="stable")
    distinct, starts = np.empty(size), np.empty(size + 1, np.int64)
    by_date, places = np.empty(size), np.empty(size, np.int64)
    dates, count = _group(maturities, log_strikes, order, distinct, starts, by_date, places)
    if not count:
        resolve(model, settings)
        return UnitPrices(*np.zeros((4 if derivatives else 2, 1))), places
    slices = Slices(distinct[:dates], starts[: dates + 1], by_date[:count])
    prices = price_slices(model, slices, settings, derivatives)
    if count < size:
        prices = UnitPrices(*(np.append(each, 0.0) for each in prices if each is not None))
    return prices, places


def unit_prices(
    model: IndexModel,
    maturities: FloatArray,
    log_strikes: FloatArray,
    settings: PricingSettings,
    derivatives: bool = False,
) -> UnitPrices:
    """One option for each maturity and log strike, in any order. A maturity may be 0."""
    prices, places = _price_in_order(
        model, flat(maturities), flat(log_strikes), settings, derivatives
    )
    return UnitPrices(*[each[places] for each in prices if each is not None])


def time_values(
    model: IndexModel, maturities: FloatArray, log_strikes: FloatArray, settings: PricingSettings
) -> FloatArray:
    """That field alone of `unit_prices`, for vectors that are already `flat`."""
    prices, places = _price_in_order(model, maturities, log_strikes, settings, False)
    return prices.time_value.take(places)


def reprice(
    prices: UnitPrices,
    doubtful: BoolArray,
    model: IndexModel,
    maturities: FloatArray,
    log_strikes: FloatArray,
) -> UnitPrices:
    """`prices` from a table, with the `doubtful` ones replaced in place by direct prices."""
    if doubtful.any():
        with_derivatives = prices.slope is not None
        afresh = unit_prices(
            model, maturities[doubtful], log_strikes[doubtful], PricingSettings(), with_derivatives
        )
        for old, new in zip(prices, afresh, strict=True):
            if old is not None:
                old[doubtful] = new
    return prices
