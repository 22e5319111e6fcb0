"""Written options as a liability: calls and puts, and options on two assets."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.horizon.claims import Claim, option_claim
from xlvapricing.horizon.future_market import FutureMarket, observation_times
from xlvapricing.horizon.greeks import claim_greeks
from xlvapricing.horizon.liabilities import Liability, Owed
from xlvapricing.horizon.market import Market
from xlvapricing.horizon.revaluation import Values
from xlvapricing.numerics.arrays import FloatArray, IntArray, ObjectArray
from xlvapricing.numerics.times import SAME_TIME
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.pricing.two_asset import payoffs
from xlvapricing.pricing.two_asset.prices import TwoAssetOptions, option_details, option_prices

VANILLA = ("call", "put")


@dataclass(frozen=True)
class WrittenOptions(Liability):
    kind: ObjectArray
    """One of `VANILLA`, or of the two-asset `KINDS`."""
    strike: FloatArray
    maturity: FloatArray
    units: FloatArray
    asset: ObjectArray
    """Of a call or a put: a name, a number from 1, or blank for the first."""

    @property
    def end(self) -> float:
        return float(self.maturity.max())

    @property
    def _on_both(self) -> IntArray:
        return np.flatnonzero([kind not in VANILLA for kind in self.kind])

    def _claims(self, market: Market) -> list[Claim]:
        """The calls and puts on each asset."""
        on_second = len(market.names) == 1 and "2" in self.asset
        if on_second or (self._on_both.size and not market.has_two_assets):
            raise InputError(
                f"liability has an option on a second asset, but model {market.economy.model.name} "
                "has only one. Give a model such as bs2 or heston2, and two spots."
            )
        claims = [Claim() for _ in market.spots]
        rows = zip(self.kind, self.strike, self.maturity, self.units, self.asset, strict=True)
        for kind, strike, maturity, units, name in rows:
            if kind in VANILLA:
                asset = market.number_of(name, "An option of liability")
                if asset not in market.equities:
                    raise InputError(
                        f"liability has an option on {name}, which is no equity index."
                    )
                prepaid = market.prepaid(asset, maturity)
                claims[asset] += option_claim(kind == "call", strike, maturity, units, prepaid)
        return claims

    def _two_asset_options(self, market: Market) -> TwoAssetOptions:
        rows = self._on_both
        kinds = np.array([payoffs.KINDS.index(kind) for kind in self.kind[rows]])
        first, second = (np.full(rows.size, spot) for spot in market.spots)
        return TwoAssetOptions(kinds, first, second, self.strike[rows], self.maturity[rows])

    def value(self, market: Market) -> float:
        claims = enumerate(self._claims(market))
        total = sum(claim.mark(market.asset(asset)).value for asset, claim in claims)
        if not self._on_both.size:
            return total
        prices = option_prices(self._two_asset_options(market), market.economy, PricingSettings())
        return total + float(self.units[self._on_both] @ prices)

    def greeks(self, market: Market) -> dict[str, float]:
        total: Counter[str] = Counter()
        for asset, claim in enumerate(self._claims(market)):
            total.update(claim_greeks(claim, asset, market))
        if self._on_both.size:
            options, units = self._two_asset_options(market), self.units[self._on_both]
            details = option_details(options, market.economy, PricingSettings())
            details["value"] = details["price"]
            total.update({name: float(units @ details[name]) for name in (*total, "gamma_12")})
        return dict(total)

    def times(self, market: Market, horizons: FloatArray, others: FloatArray) -> FloatArray:
        return observation_times(np.append(self.maturity, others), horizons)

    def revalue(self, future: FutureMarket, horizon: float) -> Owed:
        paid, live = np.zeros((2, future.size))
        for asset, claim in enumerate(self._claims(future.market)):
            values = future.revaluation(asset, horizon).values([claim])
            paid, live = paid + values.paid[0], live + values.live[0]
        for row in self._on_both.tolist():
            kind, strike, maturity = self.kind[row], self.strike[row], float(self.maturity[row])
            if maturity > horizon + SAME_TIME:
                live += self.units[row] * future.states_of_both(horizon).value(
                    kind, strike, maturity
                )
            else:
                payoff = future.states_of_both(maturity).value(kind, strike, maturity)
                paid += self.units[row] * payoff * future.cash(horizon) / future.cash(maturity)
        position = future.level(future.market.number_of(self.asset[0], "An option"), horizon)
        if self._on_both.size:
            position = future.level(0, horizon) / future.level(1, horizon)
        return Owed(Values(paid, live), np.log(position))

    def whole_claim(self, market: Market) -> Claim:
        first, *others = self._claims(market)
        if any(claim.times().size for claim in others):
            raise InputError(
                "liability has an option on a further index, and a backtest has one history."
            )
        return first
