"""Valuation by formula: a schedule's puts, priced and added up."""

import math
from functools import lru_cache

import numpy as np

from xlvapricing.guarantees.book import Book
from xlvapricing.guarantees.results import CashFlows, Valuation
from xlvapricing.guarantees.schedule import Schedule, build_schedule, fund_of
from xlvapricing.models.base import IndexModel
from xlvapricing.models.economy import IndexEconomy
from xlvapricing.mortality.base import Mortality
from xlvapricing.numerics import simd
from xlvapricing.numerics.arrays import FloatArray, IntArray
from xlvapricing.numerics.jit import kernel
from xlvapricing.pricing.methods import deviations, resolve, unit_prices
from xlvapricing.pricing.sensitivities import differentiate, vega_stencil
from xlvapricing.pricing.settings import DEFAULT_METHOD, PricingSettings
from xlvapricing.pricing.surface import surface_of
from xlvapricing.pricing.unit_prices import UnitPrices

PART = 256
"""Policies that are valued together: their puts stay in the processor's cache."""

_TOLERANCE = 4e-7  # of the fund


@lru_cache(maxsize=64)
def typical_vol(model: IndexModel) -> float:
    """The lesser of a short and a long vol. A nudged model keeps its origin's, and so its dates."""
    if isinstance(model.origin, IndexModel):
        return typical_vol(model.origin)
    maturities = np.array([1.0, 16.0])
    return float((deviations(model, maturities) / np.sqrt(maturities)).min())


@kernel
def _weighted_sums(starts: IntArray, weights: FloatArray, values: FloatArray) -> FloatArray:
    sums = np.empty(starts.size - 1)
    for policy in range(sums.size):
        total = 0.0
        for put in range(starts[policy], starts[policy + 1]):
            total += weights[put] * values[put]
        sums[policy] = total
    return sums


@kernel
def _exercised(log_strikes: FloatArray) -> FloatArray:
    """The strike where the put is in the money, and 0 elsewhere."""
    out = np.empty(log_strikes.size)
    for put in range(out.size):
        out[put] = simd.exp(log_strikes[put]) if log_strikes[put] >= 0.0 else 0.0
    return out


def _price(
    schedule: Schedule, model: IndexModel, settings: PricingSettings, derivatives: bool = False
) -> UnitPrices:
    """From the model's table; afresh for another method, or where the table is not good enough."""
    model, settings = resolve(model, settings)
    if settings.method != DEFAULT_METHOD:
        return unit_prices(model, schedule.time, schedule.log_strike, settings, derivatives)
    prices = surface_of(model).look_up(schedule.time, schedule.log_strike, derivatives)
    doubtful = ~(
        _weighted_sums(schedule.starts, np.abs(schedule.weight), prices.error) < _TOLERANCE
    )
    if doubtful.any():
        puts = np.repeat(doubtful, np.diff(schedule.starts))
        puts &= ~(prices.error < _TOLERANCE)
        afresh = unit_prices(
            model, schedule.time[puts], schedule.log_strike[puts], settings, derivatives
        )
        for column, values in zip(vars(prices).values(), vars(afresh).values(), strict=True):
            if values is not None:
                column[puts] = values
    return prices


def _value_part(
    book: Book, economy: IndexEconomy, mortality: Mortality, settings: PricingSettings, greeks: bool
) -> Valuation:
    schedule = build_schedule(book, mortality, economy.curve, typical_vol(economy.model))
    prices = _price(schedule, economy.model, settings, greeks)

    def total(values: FloatArray) -> FloatArray:
        return book.count * _weighted_sums(schedule.starts, schedule.weight, values)

    fund, strike = fund_of(book), _exercised(schedule.log_strike)
    fee_base = np.add.reduceat(schedule.fee_base, schedule.timeline.starts[:-1])
    fees_per_unit = book.count * book.get("rider_fee") * fee_base
    beyond_strike = total(prices.time_value - (strike > 0.0))
    sensitivities = {}
    if greeks:
        slope, density = prices.derivatives()
        sensitivities = {
            "delta": beyond_strike - total(slope) - fees_per_unit,
            "gamma": np.where(book.fund > 0.0, total(density) / fund, 0.0),
            "vega": book.fund
            * differentiate(
                vega_stencil(economy),
                lambda e: total(_price(schedule, e.model, settings).time_value),
            ),
            "rho": -fund * total(schedule.time * (slope + strike)),
        }
    benefit = fund * np.maximum(beyond_strike + total(strike), 0.0)
    return Valuation(benefit, book.fund * fees_per_unit, np.zeros(len(book)), sensitivities)


def value(
    book: Book, economy: IndexEconomy, mortality: Mortality, settings: PricingSettings, greeks: bool
) -> Valuation:
    parts = [_value_part(part, economy, mortality, settings, greeks) for part in book.parts(PART)]
    return Valuation.join(parts)


def cash_flows(
    book: Book, economy: IndexEconomy, mortality: Mortality, settings: PricingSettings
) -> CashFlows:
    years = max(math.ceil(book.term.max() - 1e-9), 1)
    totals = np.zeros((5, years))
    # A piece's fees are discounted from one date, so the pieces are kept short.
    months = np.arange(1, 12 * years) / 12 if len(book) <= PART else np.arange(1, 4 * years) / 4

    def by_year(time: FloatArray, amounts: FloatArray) -> FloatArray:
        year = np.clip(np.ceil(time - 1e-9).astype(np.int64) - 1, 0, years - 1)
        return np.bincount(year, amounts, years).astype(np.float64)

    for part in book.parts(PART):
        schedule = build_schedule(
            part, mortality, economy.curve, typical_vol(economy.model), months
        )
        line = schedule.timeline
        put = _price(schedule, economy.model, settings).time_value
        put = put + np.maximum(np.expm1(schedule.log_strike), 0.0)
        claims = (
            np.repeat(part.count * fund_of(part), np.diff(schedule.starts)) * schedule.weight * put
        )
        fees = (part.count * part.fund * part.get("rider_fee"))[line.owner] * schedule.fee_base
        in_advance = part.chooses("fee_timing", "annual")[line.owner]
        fee_discount = np.where(in_advance, np.roll(line.log_discount, 1), line.log_discount)
        is_edge = (np.arange(line.time.size) - line.starts[line.owner]) % 2 == 0
        year_ends = (np.abs(line.time - np.round(line.time)) < 1e-9) & (line.time > 0.5)
        counted = is_edge & (year_ends | (line.time == part.term[line.owner]))
        in_force = counted * part.count[line.owner] * np.exp(-line.mortality - line.lapse)
        totals += [
            by_year(line.time, in_force),
            by_year(schedule.time, claims / economy.curve.discount(schedule.time)),
            by_year(line.time, fees * np.exp(-fee_discount)),
            by_year(schedule.time, claims),
            by_year(line.time, fees),
        ]
    return CashFlows(*totals)
