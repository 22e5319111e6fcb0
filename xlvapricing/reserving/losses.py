"""What a book may lose over a horizon, scenario by scenario."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.guarantees.book import Book
from xlvapricing.guarantees.valuation import Basis
from xlvapricing.hedging.liabilities import book_claim
from xlvapricing.hedging.revaluation import Revaluation, observation_times
from xlvapricing.models.base import IndexModel
from xlvapricing.models.economy import Economy
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.parameters import setting
from xlvapricing.reserving.parts import Parts
from xlvapricing.scenarios.generator import SimulationSettings, simulate
from xlvapricing.scenarios.risk_measures import risk_table
from xlvapricing.scenarios.scenario_set import REAL_WORLD, RISK_NEUTRAL

_MOST_SCENARIOS = 1_000_000


@dataclass(frozen=True)
class RiskSettings(SimulationSettings):
    horizon: float = setting(
        1.0, "The years over which the loss is measured.", low=0.0, strict=True, high=130.0
    )

    def __post_init__(self) -> None:
        if self.scenarios > _MOST_SCENARIOS:
            raise InputError(f"risk_settings: losses take at most {_MOST_SCENARIOS:,} scenarios.")


@dataclass(frozen=True)
class Risk:
    horizon: float
    is_real_world: bool
    losses: FloatArray
    table: dict[str, list[float | None]]

    @property
    def measure(self) -> str:
        return REAL_WORLD if self.is_real_world else RISK_NEUTRAL


def _losses(
    basis: Basis, settings: RiskSettings, real_world: IndexModel | None, book: Book
) -> FloatArray:
    model = real_world or basis.economy.model
    claim = book_claim(book, basis.mortality, basis.economy, settings.horizon)
    scenarios = simulate(
        Economy(model, basis.economy.curve),
        observation_times([claim], settings.horizon),
        settings,
        model.has_drift,
    )
    return Revaluation(scenarios, basis.economy.model).value(claim) * np.exp(
        scenarios.log_deflator[-1]
    ) - claim.value_today(basis.economy)


def book_losses(
    parts: Parts, basis: Basis, settings: RiskSettings, real_world: IndexModel | None
) -> FloatArray:
    """The net liability at the horizon and the cash flows until then, discounted, less today's."""
    if not (real_world or basis.economy.model).has_drift:
        note(
            "No drift is given, so the scenarios of the losses follow the pricing model and are not "
            "real-world ones. Add drift, the index's expected total return, to the model."
        )
    (losses,) = parts.map([partial(_losses, basis, settings, real_world)], 2**17)
    return np.sum(losses, axis=0)


def measure_risk(
    parts: Parts,
    basis: Basis,
    settings: RiskSettings,
    real_world: IndexModel | None,
    levels: Sequence[float],
) -> Risk:
    losses = book_losses(parts, basis, settings, real_world)
    has_drift = (real_world or basis.economy.model).has_drift
    return Risk(settings.horizon, has_drift, losses, risk_table(losses, levels, antithetic=True))
