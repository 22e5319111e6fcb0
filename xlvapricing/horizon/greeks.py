"""Today's Greeks of a liability or an instrument, by the index rather than by a policy's fund."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from xlvapricing.errors import InputError, suggest
from xlvapricing.horizon.claims import Claim
from xlvapricing.horizon.market import Market
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.pricing.sensitivities import Stencil, parameter_stencils, vega_stencil

MORTALITY_GREEKS = ("d_mortality", "d2_mortality")
_SCALE_STEP = 0.02
_SCALE_WEIGHTS = np.array([[1, -8, 0, 8, -1], [-1, 16, -30, 16, -1]]) / 12
_ROUNDING = 1e-13
# About a year's move in each. Mortality's and a parameter's are shares of themselves.
_INDEX_MOVE, _VOL_MOVE, _RATE_MOVE, _SHARE_MOVE = 0.2, 0.02, 0.01, 0.1


class Priced(ABC):
    @abstractmethod
    def value(self, market: Market) -> float: ...

    def values(self, markets: Sequence[Market]) -> FloatArray:
        """In markets that differ a little, so that the differences are smooth."""
        return np.array([self.value(market) for market in markets])

    @abstractmethod
    def greeks(self, market: Market) -> dict[str, float]:
        """`value`, and such Greeks as it has a way of its own to find. One of `delta` and `gamma`
        that it leaves out is 0."""


def by_asset(name: str, market: Market) -> list[str]:
    return [name] if len(market.names) == 1 else [f"{name}_{each}" for each in market.names]


def claim_greeks(claim: Claim, asset: int, market: Market) -> dict[str, float]:
    mark, spot = claim.mark(market.asset(asset)), market.spots[asset]
    return {
        "value": mark.value,
        by_asset("delta", market)[asset]: mark.exposure / spot,
        by_asset("gamma", market)[asset]: mark.convexity / spot**2,
        "rho": mark.rho - (market.bond_term(asset) or 0.0) * mark.exposure,
    }


def standard_names(market: Market, on_lives: bool) -> list[str]:
    """An index of bonds moves with the rates, so rho covers it."""
    by_spot = [by_asset(name, market)[n] for name in ("delta", "gamma") for n in market.equities]
    return ["value", *by_spot, "vega", "rho", *MORTALITY_GREEKS[: 2 * on_lives]]


def reported_names(market: Market, on_lives: bool) -> list[str]:
    """No instrument has the cross gamma of two assets, so it is reported but not matched."""
    return standard_names(market, on_lives) + ["gamma_12"] * market.has_two_assets


def chosen_names(text: str, market: Market, on_lives: bool) -> list[str]:
    """Those that the setting `match_greeks` lists, or else the standard ones."""
    names = list(dict.fromkeys(re.findall(r"[^\s,;]+", text.lower())))
    known = reported_names(market, True)
    if not set(names) <= set(known):
        known += parameter_stencils(market.economy)
    for name in names:
        if name not in known:
            raise InputError(f"settings: match_greeks has '{name}'. {suggest(name, known)}")
    return names or standard_names(market, on_lives)


def _difference(weights: FloatArray, values: FloatArray) -> float:
    """Exactly 0 where the values differ only by rounding: an exact match would chase the noise."""
    if np.ptp(values) <= _ROUNDING * np.abs(values).max():
        return 0.0
    return float(weights @ values)


def greeks_of(
    priced: Priced, market: Market, names: Sequence[str], known: dict[str, float] | None = None
) -> FloatArray:
    """`known` stands in for `priced.greeks`, where the caller has those already."""
    greeks = dict(known or priced.greeks(market))
    wanted = [name for name in names if name not in greeks]
    if not set(wanted).isdisjoint(MORTALITY_GREEKS):
        scales = 1.0 + _SCALE_STEP * np.arange(-2.0, 3.0)
        values = priced.values([replace(market, mortality_scale=s) for s in scales])
        for order, name in enumerate(MORTALITY_GREEKS):
            greeks[name] = _difference(_SCALE_WEIGHTS[order], values) / _SCALE_STEP ** (order + 1)
    stencils: dict[str, Stencil[Any]] = {}
    if any(name.startswith("d_") and name not in greeks for name in wanted):
        stencils |= parameter_stencils(market.economy)
    if "vega" in wanted:
        stencils["vega"] = vega_stencil(market.economy)
    for name in stencils.keys() & set(wanted):
        weights, economies = zip(*stencils[name], strict=True)
        values = priced.values([replace(market, pricing=each) for each in economies])
        greeks[name] = _difference(np.array(weights), values)
    return np.array([greeks.get(name, 0.0) for name in names])


def typical_moves(market: Market, names: Sequence[str]) -> FloatArray:
    """What turns each Greek into the money that a typical move in its variable costs."""
    moves = {"value": 1.0, "vega": _VOL_MOVE, "rho": _RATE_MOVE}
    moves |= dict(zip(MORTALITY_GREEKS, (_SHARE_MOVE, 0.5 * _SHARE_MOVE**2), strict=True))
    for asset, spot in enumerate(market.spots):
        moves[by_asset("delta", market)[asset]] = _INDEX_MOVE * spot
        moves[by_asset("gamma", market)[asset]] = 0.5 * (_INDEX_MOVE * spot) ** 2
    moves["gamma_12"] = _INDEX_MOVE**2 * market.spots[0] * market.spots[-1]
    for label, value in market.economy.model.values.items():
        moves[f"d_{label}"] = _SHARE_MOVE * max(abs(value), 0.02)
    return np.array([moves[name] for name in names])
