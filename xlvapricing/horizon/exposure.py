"""A book's liability at a horizon in each scenario, for its risk measures."""

from dataclasses import dataclass

import numpy as np

from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.tasks import Progress, Runner, run_here
from xlvapricing.guarantees.valuation import Basis
from xlvapricing.horizon.future_market import FutureMarket, RealWorld
from xlvapricing.horizon.liabilities import Policies
from xlvapricing.horizon.market import Market
from xlvapricing.horizon.proxy import Proxy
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
    proxy: Proxy | None
    """Of the path-dependent rows."""
    real_world: bool
    antithetic: bool

    @property
    def proxy_error(self) -> float:
        """The root mean square error of `liability`."""
        return 0.0 if self.proxy is None else self.proxy.error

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
    runner: Runner = run_here,
    progress: Progress = lambda _: None,
) -> Exposure:
    """Scenarios follow `real_world`, or else what prices: in the real world if it has a drift.
    Mortality is simulated too if the basis' is stochastic. `horizon` must be above 0."""
    pricing = basis.market
    if not isinstance(pricing, SuppliedScenarios):
        pricing = pricing.with_model(resolve(pricing.model, basis.settings)[0])
    accuracy, policies = basis.settings.accuracy_at_horizon, Policies(book)
    market = Market((1.0,), pricing, basis.mortality, settings, 1.0, accuracy, runner, progress)
    times = policies.times(market, np.array([horizon]), np.empty(0))
    future = FutureMarket(market, real_world, times, (0,), policies.life)
    owed = policies.revalue(future, horizon)
    return Exposure(
        owed.values.paid,
        owed.values.live,
        1.0 / future.cash(horizon),
        future.total_return(0, horizon),
        owed.proxy,
        future.real_world,
        future.block.antithetic,
    )
