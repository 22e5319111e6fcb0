"""A book's liability at a horizon in each scenario, for its risk measures."""

from dataclasses import dataclass

import numpy as np

from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.valuation import Basis
from xlvapricing.horizon.future_market import FutureMarket, RealWorld
from xlvapricing.horizon.liabilities import Policies
from xlvapricing.horizon.market import Market
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.pricing.methods import resolve
from xlvapricing.scenarios.simulated import SimulationSettings
from xlvapricing.scenarios.supplied import SuppliedScenarios


@dataclass(frozen=True)
class Exposure:
    """Vectors have an entry for each scenario, in money of the horizon."""

    paid: FloatArray
    """Claims less rider fees up to the horizon, with interest at the short rate."""
    reserve: FloatArray
    """The risk-neutral value, then, of all later ones."""
    deflator: FloatArray
    """From the horizon to today."""
    index: FloatArray
    """The total-return index, which starts at 1."""
    proxy_error: float
    """The root mean square error of `reserve`, from path-dependent rows; 0 if there are none."""
    proxy_draws: FloatArray | None
    """See `Proxy.draws`."""
    real_world: bool
    antithetic: bool

    @property
    def liability(self) -> FloatArray:
        """Times `deflator`, and less today's net liability, this is the loss."""
        return self.paid + self.reserve


def liability_at_horizon(
    book: Book,
    basis: Basis,
    horizon: float,
    settings: SimulationSettings,
    real_world: RealWorld = None,
    ends: FloatArray | None = None,
) -> Exposure:
    """Scenarios follow `real_world`, or else what prices: in the real world if it has a drift.
    Mortality is simulated too if the basis' is stochastic. `horizon` must be above 0. `ends` are
    as for `Policies`."""
    pricing = basis.market
    if not isinstance(pricing, SuppliedScenarios):
        pricing = pricing.with_model(resolve(pricing.model, basis.settings)[0])
    market, policies = Market((1.0,), pricing, basis.mortality, settings), Policies(book, ends)
    times = policies.times(market, np.array([horizon]), np.empty(0))
    future = FutureMarket(market, real_world, times, (0,), policies.life)
    owed = policies.revalue(future, horizon)
    return Exposure(
        owed.values.paid,
        owed.values.live,
        1.0 / future.cash(horizon),
        future.total_return(0, horizon),
        owed.proxy_error,
        owed.proxy_draws,
        future.real_world,
        future.block.antithetic,
    )
