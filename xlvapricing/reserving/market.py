"""The run's calibration, in up to two stages, and what it leaves unsettled."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from xlvapricing.calibration import swaption_fit
from xlvapricing.calibration.comparison import LONG
from xlvapricing.calibration.long_end import TermStructure, term_structure
from xlvapricing.calibration.surface_fit import CalibrationSettings, Fit, calibrate, split_labels
from xlvapricing.calibration.swaption_fit import SwaptionFit, fit_swaptions
from xlvapricing.errors import InputError
from xlvapricing.market.curves import Curve
from xlvapricing.market.quotes import Quotes
from xlvapricing.market.swaptions import SwaptionQuotes
from xlvapricing.models.base import IndexModel
from xlvapricing.notes import note

_TERMS = np.array([0.25, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40, 50, 60])
_LOOSE_VOL = 0.01
_SLIGHT_SHARE = 0.25


@dataclass(frozen=True)
class MarketInputs:
    spot: float
    quotes: Quotes
    curve: Curve | None
    family: type[IndexModel]
    start: Mapping[str, float]
    fixed: Collection[str]
    settings: CalibrationSettings
    swaptions: SwaptionQuotes | None = None

    def _fit_rates(self) -> SwaptionFit | None:
        if self.swaptions is None:
            return None
        labels = {parameter.label for parameter in self.family.parameters_for(self.start)}
        if not labels.issuperset(swaption_fit.LABELS):
            note(f"The swaptions are not used: model {self.family.name} has no lambda and eta.")
            return None
        if self.curve is None:
            raise InputError("The range curve is blank, but swaptions are priced on a yield curve.")
        for label in set(swaption_fit.LABELS).intersection(split_labels(self.settings.free)):
            raise InputError(
                f"The setting free names {label}, which the swaptions settle. Leave one of them out."
            )
        return fit_swaptions(self.swaptions, self.curve, self.start, self.fixed)

    def calibrate_in_stages(self) -> tuple[SwaptionFit | None, Fit]:
        """The short rate to the swaptions, if there are any; then the rest to the options."""
        rates = self._fit_rates()
        start = {**self.start, **(rates.values if rates else {})}
        fit = calibrate(
            self.quotes, self.spot, self.family, start, self.curve, self.fixed, self.settings
        )
        if "dividend" in start and fit.model.dividend != start["dividend"]:
            note(
                f"The quotes imply a dividend of {fit.model.dividend:.2%}, which replaces the "
                f"{start['dividend']:.2%} that was given. To keep that, hold dividend."
            )
        if self.settings.weights == "equal":
            _note_outvoted(fit)
        return rates, fit

    def calibrate(self) -> Fit:
        return self.calibrate_in_stages()[1]


def _note_outvoted(fit: Fit) -> None:
    used = fit.used
    is_long = used.maturity > LONG
    if not is_long.any():
        return
    share = used.weight[is_long].sum() / used.weight.sum()
    error = np.sqrt(np.mean(fit.errors[is_long] ** 2))
    if share < _SLIGHT_SHARE and error > _LOOSE_VOL:
        note(
            f"The options beyond {12 * LONG:g} months have {share:.0%} of the fit's weight, and are "
            f"missed by {100 * error:.1f} vol points. For long guarantees, add weights to the "
            "calibration settings, with the value maturity."
        )


def long_end(fit: Fit, longest_term: float) -> TermStructure:
    """The vols out to the book's longest term, and a note where the quotes do not settle them."""
    structure = term_structure(fit, _TERMS[: np.searchsorted(_TERMS, max(longest_term, 30.0)) + 1])
    last_quote = float(fit.quotes.maturity[fit.quotes.usable].max())
    needed = np.arange(structure.maturities.size) <= np.searchsorted(_TERMS, longest_term)
    beyond = needed & (structure.maturities > last_quote)
    loose = (structure.play[beyond] > _LOOSE_VOL).any()
    if beyond.any() and (loose or longest_term > 2.0 * last_quote):
        row = int(np.argmax(np.where(beyond, structure.play, -1.0)))
        note(
            f"The long end is undetermined: quotes reach {last_quote:.3g} years and the book "
            f"{longest_term:.3g}. The model's {structure.maturities[row]:g}-year vol of "
            f"{structure.vols[row]:.1%} could move by {100 * structure.play[row]:.1f} points with "
            "as good a fit, and rests on the held parameters. Add long-term vols to vol_anchors."
        )
    return structure
