"""Calls and puts in money: prices, Greeks and implied vols."""

from dataclasses import replace

import numpy as np

from xlvapricing.errors import NumericalError
from xlvapricing.market import black
from xlvapricing.market.options import Options
from xlvapricing.models.economy import IndexEconomy
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.pricing.methods import SIMULATION, deviations, unit_prices
from xlvapricing.pricing.sensitivities import differentiate, parameter_stencils, vega_stencil
from xlvapricing.pricing.settings import DEFAULT_METHOD, PricingSettings

_VOL_ACCURACY = 1e-5
_FINEST_TOLERANCE = 1e-15


def option_prices(options: Options, economy: IndexEconomy, settings: PricingSettings) -> FloatArray:
    prepaid, log_strike = options.normalise(economy.curve, economy.model.dividend)
    unit = unit_prices(economy.model, options.maturity, log_strike, settings)
    return options.in_money(prepaid, log_strike, unit.time_value)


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


def model_vols(options: Options, economy: IndexEconomy, settings: PricingSettings) -> FloatArray:
    """Black's vols of the model's prices. Far from the money a price can be too small to fix one."""
    _, log_strike = options.normalise(economy.curve, economy.model.dividend)
    root_time = np.sqrt(options.maturity)
    attempts = [settings]
    if settings.method == DEFAULT_METHOD and settings.tolerance is None:
        attempts.append(replace(settings, tolerance=_FINEST_TOLERANCE))
    for attempt in attempts:
        unit = unit_prices(economy.model, options.maturity, log_strike, attempt)
        deviation = black.implied_deviation(log_strike, unit.time_value)
        allowed: FloatArray = _VOL_ACCURACY * root_time * black.vega(log_strike, deviation)
        if settings.method == SIMULATION:
            allowed = 0.25 * unit.time_value
        doubtful = ~(unit.error <= allowed)
        if not unit.time_value.all():  # only a model with no volatility truly has no time value
            doubtful |= (unit.time_value == 0.0) & (deviations(economy.model, options.maturity) > 0)
        if not doubtful.any():
            return deviation / root_time
    worst = int(doubtful.argmax())
    raise NumericalError(
        f"The option at strike {options.strike[worst]:g} and maturity {options.maturity[worst]:g} "
        "is too far from the money for its price to fix a vol. Use a strike nearer the forward."
    )
