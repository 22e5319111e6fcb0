"""The reserving run, from checked inputs to results. It reads and writes nothing."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlvapricing.calibration.comparison import compare
from xlvapricing.calibration.long_end import TermStructure, term_structure
from xlvapricing.calibration.surface_fit import CalibrationSettings, Fit, calibrate
from xlvapricing.guarantees.book import Book
from xlvapricing.guarantees.results import Valuation
from xlvapricing.guarantees.valuation import Basis, value_book
from xlvapricing.hedging.instruments import Instrument
from xlvapricing.hedging.settings import HedgeSettings
from xlvapricing.hedging.static import HedgeProblem, Outcomes, StaticHedge
from xlvapricing.market.curves import Curve
from xlvapricing.market.quotes import Quotes
from xlvapricing.models.base import IndexModel
from xlvapricing.models.economy import Economy
from xlvapricing.mortality.base import Mortality
from xlvapricing.notes import note
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.reserving.stresses import Stress, stress_book

Progress = Callable[[str], None]

_TERMS = np.array(
    [0.25, 0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 25.0, 30.0, 40.0, 50.0, 60.0]
)
_LOOSE_VOL = 0.01


@dataclass(frozen=True)
class MarketInputs:
    spot: float
    quotes: Quotes
    curve: Curve | None
    family: type[IndexModel]
    start: Mapping[str, float]
    fixed: Collection[str]
    settings: CalibrationSettings

    def calibrate(self) -> Fit:
        return calibrate(
            self.quotes, self.spot, self.family, self.start, self.curve, self.fixed, self.settings
        )


@dataclass(frozen=True)
class ReservingInputs:
    market: MarketInputs
    book: Book
    mortality: Mortality
    settings: PricingSettings
    stresses: Sequence[Stress]
    instruments: Sequence[Instrument]
    hedge_settings: HedgeSettings


@dataclass(frozen=True)
class Reserve:
    inputs: ReservingInputs
    fit: Fit
    basis: Basis
    comparison: dict[str, Any]
    term_structure: TermStructure
    valuation: Valuation
    sensitivities: dict[str, float]
    """The book's net liability with one source of risk taken away, by description."""
    stresses: dict[str, Any]
    hedge: StaticHedge | None
    hedge_outcomes: Outcomes | None
    """On scenarios that the optimiser did not see."""


def _long_end(fit: Fit, book: Book) -> TermStructure:
    """The vols out to the book's longest term, and a note where the quotes do not settle them."""
    longest_term = float(book.term.max())
    structure = term_structure(fit, _TERMS[: np.searchsorted(_TERMS, max(longest_term, 30.0)) + 1])
    last_quote = float(fit.quotes.maturity[fit.quotes.usable].max())
    needed = np.arange(structure.maturities.size) <= np.searchsorted(_TERMS, longest_term)
    loose = needed & (structure.maturities > last_quote) & (structure.play > _LOOSE_VOL)
    if loose.any() or longest_term > 2.0 * last_quote:
        row = int(np.argmax(structure.play * needed))
        note(
            f"The long end is undetermined: quotes reach {last_quote:.3g} years and the book "
            f"{longest_term:.3g}. The model's {structure.maturities[row]:g}-year vol of "
            f"{structure.vols[row]:.1%} could move by {100 * structure.play[row]:.1f} points with "
            "as good a fit, and rests on the held parameters. Add long-term vols to vol_anchors."
        )
    return structure


def run(inputs: ReservingInputs, progress: Progress = lambda _: None) -> Reserve:
    market, book = inputs.market, inputs.book
    book.check(inputs.mortality)
    progress(f"Calibrating {market.family.name} to {market.quotes.maturity.size:,} quotes")
    fit = market.calibrate()
    economy = Economy(fit.model, market.curve)
    comparison = compare(market.quotes, fit.quotes, economy, market.settings)
    structure = _long_end(fit, book)

    progress(f"Valuing {len(book):,} policies")
    basis = Basis(economy, inputs.mortality, inputs.settings)
    valuation = value_book(book, basis, inputs.settings.greeks)

    progress("Stressing the book")
    sensitivities = {}
    for description, changes in fit.model.sensitivities().items():
        # Today's curve is market data: it stays, even where it was the model's own.
        changed = Economy(fit.model.replace(changes), economy.curve)
        sensitivities[description] = float(
            value_book(book, replace(basis, economy=changed)).net.sum()
        )
    stresses = stress_book(inputs.stresses, book, basis)

    hedge = outcomes = None
    if inputs.instruments:
        progress(f"Hedging with {len(inputs.instruments)} instruments")
        hedge = StaticHedge(
            HedgeProblem(
                book,
                inputs.instruments,
                market.spot,
                economy,
                inputs.mortality,
                inputs.hedge_settings,
            )
        )
        outcomes = hedge.unseen_outcomes()
    return Reserve(
        inputs,
        fit,
        basis,
        comparison,
        structure,
        valuation,
        sensitivities,
        stresses,
        hedge,
        outcomes,
    )
