"""The reserving run, from checked inputs to results. It reads and writes nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from xlvapricing.calibration.comparison import compare
from xlvapricing.calibration.long_end import TermStructure
from xlvapricing.calibration.surface_fit import Fit
from xlvapricing.calibration.swaption_fit import SwaptionFit
from xlvapricing.errors import NumericalError
from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.checks import check_book
from xlvapricing.guarantees.results import CashFlows, Valuation
from xlvapricing.guarantees.valuation import Basis, cash_flows, needs_projection, value_book
from xlvapricing.hedging.settings import HedgeSettings
from xlvapricing.hedging.static.hedge import HedgeProblem, Outcomes, StaticHedge
from xlvapricing.horizon.instruments import Instrument
from xlvapricing.models.base import IndexModel
from xlvapricing.models.economy import Economy
from xlvapricing.models.indices import ONE_INDEX, Indices
from xlvapricing.mortality.base import Mortality
from xlvapricing.notes import note
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.reserving.as_at import AsAt
from xlvapricing.reserving.losses import Risk, RiskSettings, measure_risk
from xlvapricing.reserving.market import MarketInputs, long_end
from xlvapricing.reserving.parts import Parts, Progress, Runner, run_here
from xlvapricing.reserving.stresses import Stress, possible_stresses, sensitivities, stress_book
from xlvapricing.scenarios.supplied import SuppliedScenarios

_AFFORDABLE_STEPS = 2e9  # of policies times scenarios: about a second for each valuation


@dataclass(frozen=True)
class ReservingInputs:
    market: MarketInputs | SuppliedScenarios
    """What a model is fitted to, or scenarios that need none."""
    book: Book
    mortality: Mortality
    settings: PricingSettings
    stresses: Sequence[Stress]
    instruments: Sequence[Instrument]
    hedge_settings: HedgeSettings
    levels: Sequence[float] = ()
    """Of VaR and CTE. Without any, no risk is measured."""
    risk_settings: RiskSettings = field(default_factory=RiskSettings)
    real_world: IndexModel | SuppliedScenarios | None = None
    """What makes the scenarios of the risk measures and the hedge; else what values the book."""
    indices: Indices = ONE_INDEX
    as_at: AsAt = field(default_factory=AsAt)


@dataclass(frozen=True)
class Calibration:
    market: MarketInputs
    rates_fit: SwaptionFit | None
    fit: Fit
    comparison: dict[str, Any]
    term_structure: TermStructure


@dataclass(frozen=True)
class Reserve:
    inputs: ReservingInputs
    calibration: Calibration | None
    """None on supplied scenarios."""
    basis: Basis
    valuation: Valuation
    cash_flows: CashFlows
    sensitivities: dict[str, Any]
    stresses: dict[str, Any]
    risk: Risk | None
    hedge: StaticHedge | None
    hedge_outcomes: Outcomes | None
    """On scenarios that the optimiser did not see."""

    @property
    def scenario_count(self) -> int:
        market = self.basis.market
        return (
            market.count if isinstance(market, SuppliedScenarios) else self.basis.settings.scenarios
        )

    def model_block(self) -> dict[str, Any]:
        """The calibrated model, or what stood in for it."""
        if self.calibration is None:
            return {"model": "supplied", "scenarios": self.scenario_count}
        return self.calibration.fit.block()


def _refuse_overflow(book: Book, valuation: Valuation) -> None:
    finite = np.isfinite(sum(valuation.columns().values()))
    if not finite.all():
        row = int(finite.argmin())
        name = f"row {row + 1}" if book.ids is None else f"id {book.ids[row]}"
        raise NumericalError(f"The policy with {name} has no finite value on this basis.")


def _calibrate(market: MarketInputs, book: Book, progress: Progress) -> Calibration:
    progress(f"Calibrating {market.family.name} to {market.quotes.maturity.size:,} quotes")
    rates_fit, fit = market.calibrate_in_stages()
    comparison = compare(
        market.quotes, fit.quotes, Economy(fit.model, market.curve), market.settings
    )
    return Calibration(market, rates_fit, fit, comparison, long_end(fit, float(book.horizon.max())))


def _hedge(inputs: ReservingInputs, spot: float, basis: Basis) -> StaticHedge:
    return StaticHedge(
        HedgeProblem(
            inputs.book,
            inputs.instruments,
            spot,
            basis.economy,
            inputs.mortality,
            inputs.hedge_settings,
            inputs.real_world,
        )
    )


def run(
    inputs: ReservingInputs, progress: Progress = lambda _: None, runner: Runner = run_here
) -> Reserve:
    """`runner` does the work on the book; the calibration and the hedge stay in this process."""
    market, book = inputs.market, inputs.book
    check_book(book, inputs.mortality)
    if isinstance(market, SuppliedScenarios):
        calibration, basis = None, Basis(market, inputs.mortality, inputs.settings)
    else:
        calibration = _calibrate(market, book, progress)
        economy = Economy(calibration.fit.model, market.curve, inputs.indices)
        basis = Basis(economy, inputs.mortality, inputs.settings)
    parts, shocks = Parts(book, runner, progress), possible_stresses(inputs.stresses, basis)

    progress(f"Valuing {len(book):,} policies")
    works: list[Any] = [
        partial(value_book, basis=basis, greeks=inputs.settings.greeks),
        partial(cash_flows, basis=basis),
    ]
    values, flows = parts.map(works)
    valuation = Valuation.join(values)
    _refuse_overflow(book, valuation)

    progress("Stressing the book")
    by_source = sensitivities(parts, basis, valuation)
    stresses = stress_book(shocks, parts, basis, valuation)

    risk = hedge = outcomes = None
    if inputs.levels:
        followed = inputs.real_world or market
        is_supplied = isinstance(followed, SuppliedScenarios)
        count = "the supplied" if is_supplied else f"{inputs.risk_settings.scenarios:,}"
        progress(f"Revaluing it in {count} scenarios")
        risk = measure_risk(parts, basis, valuation, inputs.risk_settings, inputs.real_world)
    if inputs.instruments and isinstance(market, SuppliedScenarios):
        note(
            "The hedge is left out: its instruments need a model to price them, and the run has none."
        )
    elif inputs.instruments and isinstance(market, MarketInputs):
        progress(f"Hedging with {len(inputs.instruments)} instruments")
        hedge = _hedge(inputs, market.spot, basis)
        hedge.adopt(valuation)
        outcomes = hedge.unseen_outcomes()
    return Reserve(
        inputs=inputs,
        calibration=calibration,
        basis=basis,
        valuation=valuation,
        cash_flows=sum(flows[1:], flows[0]),
        sensitivities=by_source,
        stresses=stresses,
        risk=risk,
        hedge=hedge,
        hedge_outcomes=outcomes,
    )


def affordable_scenarios(inputs: ReservingInputs) -> int | None:
    """Fewer than the settings ask for, if those would take many minutes."""
    book, settings = inputs.book, inputs.settings
    steps = settings.steps_per_year * float(book.horizon[needs_projection(book)].sum())
    if steps * settings.scenarios <= 2 * _AFFORDABLE_STEPS or not isinstance(
        inputs.market, MarketInputs
    ):
        return None
    fewer = max(500 * round(_AFFORDABLE_STEPS / steps / 500), 500)
    return fewer if fewer < settings.scenarios else None
