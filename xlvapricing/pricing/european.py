"""Calls and puts in money: prices, Greeks and implied vols."""

import math

import numpy as np

from xlvapricing.errors import NumericalError
from xlvapricing.market import black
from xlvapricing.market.options import Options
from xlvapricing.models.base import IndexModel
from xlvapricing.models.economy import IndexEconomy
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import BoolArray, FloatArray
from xlvapricing.numerics.jit import leaf
from xlvapricing.pricing.fourier import far_strikes
from xlvapricing.pricing.methods import SIMULATION, deviations, resolve, time_values, unit_prices
from xlvapricing.pricing.sensitivities import differentiate, parameter_stencils, vega_stencil
from xlvapricing.pricing.settings import DEFAULT_METHOD, PricingSettings
from xlvapricing.pricing.unit_prices import UnitPrices

_VOL_ACCURACY = 1e-5
_FINEST_TOLERANCE = 1e-15


@leaf
def _to_prices(
    is_call: BoolArray, prepaid: FloatArray, log_strike: FloatArray, values: FloatArray
) -> None:
    """In place, from time values for a forward of 1."""
    for at in range(values.size):
        in_the_money = (log_strike[at] < 0.0) == is_call[at]
        values[at] = prepaid[at] * (
            values[at] + (abs(math.expm1(log_strike[at])) if in_the_money else 0.0)
        )


def option_prices(options: Options, economy: IndexEconomy, settings: PricingSettings) -> FloatArray:
    prepaid, log_strike = options.normalise(economy.curve, economy.model.dividend)
    values = time_values(economy.model, options.maturity, log_strike, settings)
    _to_prices(options.is_call, prepaid, log_strike, values)
    return values


def option_greeks(
    options: Options, economy: IndexEconomy, settings: PricingSettings, by_parameter: bool = True
) -> dict[str, FloatArray]:
    prepaid, log_strike = options.normalise(economy.curve, economy.model.dividend)
    unit = unit_prices(economy.model, options.maturity, log_strike, settings, derivatives=True)
    slope, density = unit.derivatives()
    # +1 for a put and -1 for a call that is in the money, where it has an intrinsic part.
    side = (log_strike >= 0).astype(np.float64) - options.is_call
    greeks = {
        "price": prepaid * (unit.time_value + side * np.expm1(log_strike)),
        "delta": prepaid / options.spot * (unit.time_value - slope - side),
        "gamma": prepaid / options.spot**2 * density,
        "vega": differentiate(vega_stencil(economy), lambda e: option_prices(options, e, settings)),
        "rho": -options.maturity * prepaid * (slope + side * np.exp(log_strike)),
    }
    simulated = settings.method == SIMULATION
    for label, stencil in parameter_stencils(economy, simulated).items() if by_parameter else ():
        greeks[label] = differentiate(stencil, lambda e: option_prices(options, e, settings))
    if simulated:
        greeks["stderr"] = prepaid * unit.error
    return greeks


def _fixed_vols(
    unit: UnitPrices, model: IndexModel, maturity: FloatArray, log_strike: FloatArray, method: str
) -> FloatArray:
    """NaN where the price's error leaves the vol in doubt."""
    root_time, deviation = np.sqrt(maturity), black.implied_deviation(log_strike, unit.time_value)
    allowed: FloatArray = _VOL_ACCURACY * root_time * black.vega(log_strike, deviation)
    if method == SIMULATION:
        allowed = 0.25 * unit.time_value
    doubtful = ~(unit.error <= allowed)
    if not unit.time_value.all():  # only a model with no volatility truly has no time value
        doubtful |= (unit.time_value == 0.0) & (deviations(model, maturity) > 0)
    return np.where(doubtful, np.nan, deviation / root_time)


def _finest_prices(model: IndexModel, maturity: FloatArray, log_strike: FloatArray) -> UnitPrices:
    try:
        return unit_prices(
            model, maturity, log_strike, PricingSettings(tolerance=_FINEST_TOLERANCE)
        )
    except NumericalError:
        return UnitPrices(np.full(maturity.size, np.nan), np.full(maturity.size, np.inf))


def _far_prices(model: IndexModel, maturity: FloatArray, log_strike: FloatArray) -> UnitPrices:
    options = zip(maturity.tolist(), log_strike.tolist(), strict=True)
    return UnitPrices(*np.array([far_strikes.time_value(model, *each) for each in options]).T)


def model_vols(options: Options, economy: IndexEconomy, settings: PricingSettings) -> FloatArray:
    """Black's vols of the model's prices.

    Far from the money a price can be too small to fix one. That vol is NaN, unless all are.
    """
    _, log_strike = options.normalise(economy.curve, economy.model.dividend)
    (model, settings), maturity = resolve(economy.model, settings), options.maturity
    unit = unit_prices(model, maturity, log_strike, settings)
    may_refine = settings.method == DEFAULT_METHOD and settings.tolerance is None
    refinements = [_finest_prices, _far_prices] if may_refine else []
    if model.proxy() is not model:
        # A transform that is solved for has an error of its own, which no finer integral removes.
        unit = unit._replace(error=np.maximum(unit.error, model.accuracy))
        refinements = refinements[1:]
    vols = _fixed_vols(unit, model, maturity, log_strike, settings.method)
    for prices in refinements:
        if (lost := np.isnan(vols)).any():
            rest = model, maturity[lost], log_strike[lost]
            vols[lost] = _fixed_vols(prices(*rest), *rest, settings.method)
    if (lost := np.isnan(vols)).any():
        first = int(lost.argmax())
        cause = (
            f"The option at strike {options.strike[first]:g} and maturity {maturity[first]:g} is too "
            "far from the money for its price to fix a vol."
        )
        if lost.all():
            raise NumericalError(f"{cause} Use a strike nearer the forward.")
        note(f"{cause} Such cells, {lost.sum():,} of {lost.size:,}, are left blank.")
    return vols
