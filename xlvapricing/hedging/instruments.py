"""The instruments that a hedge can hold."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xlvapricing.hedging.claims import Claim, option_claim
from xlvapricing.models.economy import IndexEconomy


@dataclass(frozen=True)
class Instrument:
    """NaN is "not given"."""

    kind: str
    strike: float = math.nan
    moneyness: float = math.nan
    """The strike over the spot, where the strike is not given."""
    maturity: float = math.nan
    bid: float = math.nan
    ask: float = math.nan
    lower: float = math.nan
    upper: float = math.nan

    def strike_at(self, spot: float) -> float:
        return self.moneyness * spot if math.isnan(self.strike) else self.strike

    def claim(self, spot: float, economy: IndexEconomy) -> Claim:
        return KINDS[self.kind].claim(self, spot, economy)


@dataclass(frozen=True)
class Kind:
    claim: Callable[[Instrument, float, IndexEconomy], Claim]
    """What one unit pays."""
    needs_strike: bool = False
    needs_maturity: bool = False


def _option(instrument: Instrument, spot: float, economy: IndexEconomy) -> Claim:
    strike = instrument.strike_at(spot)
    return option_claim(instrument.kind == "call", strike, instrument.maturity, 1.0, spot, economy)


KINDS = {
    "call": Kind(_option, needs_strike=True, needs_maturity=True),
    "put": Kind(_option, needs_strike=True, needs_maturity=True),
    "index": Kind(lambda _, spot, __: Claim(index=np.array([[math.inf], [spot]]))),
    # What is paid before the horizon earns the short rate, so 1 paid today is the cash account.
    "cash": Kind(lambda *_: Claim(fixed=np.array([[0.0], [1.0]]))),
    "bond": Kind(
        lambda bond, *_: Claim(fixed=np.array([[bond.maturity], [1.0]])), needs_maturity=True
    ),
}
