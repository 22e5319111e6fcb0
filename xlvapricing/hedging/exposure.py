"""A book's liability at a horizon in each scenario, for its risk measures."""

from dataclasses import dataclass

import numpy as np

from xlvapricing.guarantees.book import Book
from xlvapricing.guarantees.valuation import Basis
from xlvapricing.hedging.liabilities import Policies
from xlvapricing.hedging.market import Market, Paths
from xlvapricing.models.base import IndexModel
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.pricing.methods import resolve
from xlvapricing.scenarios.generator import SimulationSettings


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
    real_world: bool

    @property
    def liability(self) -> FloatArray:
        """Times `deflator`, and less today's net liability, this is the loss."""
        return self.paid + self.reserve


def liability_at_horizon(
    book: Book,
    basis: Basis,
    horizon: float,
    settings: SimulationSettings,
    real_world: IndexModel | None = None,
) -> Exposure:
    """Scenarios follow `real_world`, or else the basis' model: in the real world if it has a drift.
    Mortality is simulated too if the basis' is stochastic. `horizon` must be above 0."""
    economy = basis.economy.with_model(resolve(basis.economy.model, basis.settings)[0])
    market, policies = Market((1.0,), economy, basis.mortality, settings), Policies(book)
    times = policies.times(market, np.array([horizon]), np.empty(0))
    paths = Paths(market, real_world or economy.model, times, (0,), policies.life)
    owed = policies.revalue(paths, horizon)
    return Exposure(
        owed.values.paid,
        owed.values.live,
        1.0 / paths.cash(horizon),
        paths.level(0, horizon) / market.prepaid(0, horizon),
        owed.proxy_error,
        paths.real_world,
    )
