"""The instruments that a hedge can hold."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.horizon.claims import Claim, option_claim, payments
from xlvapricing.horizon.future_market import FutureMarket
from xlvapricing.horizon.greeks import Priced, claim_greeks
from xlvapricing.horizon.longevity import Longevity
from xlvapricing.horizon.market import Market
from xlvapricing.mortality.base import NO_SEX, Lives
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.rows import RowProblems


@dataclass(frozen=True)
class Instrument(Priced):
    """NaN is "not given"."""

    kind: str
    strike: float = math.nan
    moneyness: float = math.nan
    """The strike over the spot, where the strike is not given."""
    maturity: float = math.nan
    bid: float = math.nan
    ask: float = math.nan
    price: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    lot: float = math.nan
    age: float = math.nan
    sex: int = NO_SEX
    life_table: str = ""
    asset: str = ""
    """A name or a number from 1; blank for the first."""
    start: float = 0.0
    """When it is bought; its maturity counts from then. It is on the index as rebased to today's."""

    @property
    def end(self) -> float:
        return self.start + self.maturity

    @property
    def life(self) -> Lives:
        return replace(Lives.one(self.age, self.sex), table=np.array([self.life_table]))

    @property
    def is_on_lives(self) -> bool:
        return KINDS[self.kind].share is not None

    @property
    def is_on_index(self) -> bool:
        return KINDS[self.kind].on_index

    def number(self, market: Market) -> int:
        """Of its asset."""
        return market.number_of(self.asset, "An instrument")

    def struck(self, market: Market) -> "Instrument":
        """With its strike filled in, so that it stays the same contract when the market is moved."""
        if self.kind in ("call", "put") and self.number(market) not in market.equities:
            raise InputError(f"A {self.kind} is on {self.asset}, but options need an equity index.")
        if self.is_on_lives:
            problems = RowProblems(f"mortality, for the {self.kind}")
            mortality = market.needed_mortality(f"the instruments include a {self.kind}")
            mortality.check(self.life, np.array([self.end]), problems)
            problems.raise_if_any()
        strike = KINDS[self.kind].strike
        if strike is None or not math.isnan(self.strike):
            return self
        return replace(self, strike=strike(self, market))

    def claim(self, market: Market) -> Claim:
        return KINDS[self.kind].claim(self, market)

    def share(self, longevity: Longevity | None) -> FloatArray:
        """What mortality multiplies the claim by."""
        share = KINDS[self.kind].share
        return np.ones(1) if share is None or longevity is None else share(self, longevity)

    def greeks(self, market: Market) -> dict[str, float]:
        mortality = market.mortality
        lives = None if mortality is None else Longevity(mortality, market.mortality_scale)
        share = float(self.share(lives)[0])
        greeks = claim_greeks(self.claim(market), self.number(market), market)
        return {name: share * each for name, each in greeks.items()}

    def value(self, market: Market) -> float:
        return self.greeks(market)["value"]


@dataclass(frozen=True)
class Kind:
    claim: Callable[[Instrument, Market], Claim]
    """What one unit pays."""
    strike: Callable[[Instrument, Market], float] | None = None
    """For a kind that has one: what it is, where it is blank."""
    share: Callable[[Instrument, Longevity], FloatArray] | None = None
    least_maturity: float | None = 0.0
    """None for a kind that has no maturity."""
    on_index: bool = False


def _option(option: Instrument, market: Market) -> Claim:
    prepaid = market.prepaid(option.number(market), option.maturity)
    return option_claim(option.kind == "call", option.strike, option.end, 1.0, prepaid)


def _strike_by_moneyness(option: Instrument, market: Market) -> float:
    return option.moneyness * market.spots[option.number(market)]


def _index(index: Instrument, market: Market) -> Claim:
    return Claim(index=np.array([[math.inf], [market.spots[index.number(market)]]]))


def _bond(bond: Instrument, _: Market) -> Claim:
    return payments(bond.end, 1.0)


def _coupons(swap: Instrument) -> tuple[FloatArray, FloatArray]:
    """Yearly, counted back from maturity: the dates, and the years that each pays for."""
    dates = swap.end - np.arange(max(math.ceil(swap.maturity - 1e-9), 1))[::-1]
    return dates, np.diff(dates, prepend=swap.start)


def _swap(swap: Instrument, _: Market) -> Claim:
    """The floating leg is the interest on cash: 1 paid at the start, and returned at the end."""
    dates, years = _coupons(swap)
    return payments(dates, swap.strike * years) + payments(
        np.array([swap.start, swap.end]), np.array([-1.0, 1.0])
    )


def _par_rate(swap: Instrument, market: Market) -> float:
    discount, (dates, years) = market.economy.curve.discount, _coupons(swap)
    return float((discount(swap.start) - discount(swap.end)) / (years @ discount(dates)))


def _expected_death_rate(forward: Instrument, market: Market) -> float:
    longevity = Longevity(market.needed_mortality("the instruments include a q_forward"))
    return float(longevity.death_rate(forward.life, forward.end)[0])


KINDS = {
    "call": Kind(_option, _strike_by_moneyness, on_index=True),
    "put": Kind(_option, _strike_by_moneyness, on_index=True),
    "index": Kind(_index, least_maturity=None, on_index=True),
    # What has been paid earns the short rate, so 1 paid at once is the cash account.
    "cash": Kind(lambda cash, _: payments(cash.start, 1.0), least_maturity=None),
    "bond": Kind(_bond),
    "swap": Kind(_swap, _par_rate),
    "survivor_bond": Kind(_bond, share=lambda bond, lives: lives.survivors(bond.life, bond.end)),
    "q_forward": Kind(
        _bond,
        _expected_death_rate,
        lambda forward, lives: forward.strike - lives.death_rate(forward.life, forward.end),
        least_maturity=1.0,
    ),
}


def revalue(instruments: Sequence[Instrument], future: FutureMarket, horizon: float) -> FloatArray:
    """A row for each scenario and a column for each instrument. They must have one `start`."""
    market, start, longevity = future.market, instruments[0].start, future.longevity(horizon)
    values = np.empty((future.size, len(instruments)))
    for asset in {each.number(market) for each in instruments}:
        own = {
            column: each for column, each in enumerate(instruments) if each.number(market) == asset
        }
        claims = [each.claim(market) for each in own.values()]
        revalued = future.revaluation(asset, horizon, start).values(claims)
        rebased = future.level(asset, start) / market.spots[asset] if start > 0.0 else 1.0
        for (column, each), total in zip(own.items(), revalued.total, strict=True):
            values[:, column] = total * (rebased if each.is_on_index else each.share(longevity))
    return values
