"""The inputs that a covariance table can name, and a valuation with some of them moved."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xlvapricing.errors import InputError, suggest
from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.terms import TERMS
from xlvapricing.guarantees.valuation import Basis
from xlvapricing.market.curves import KeyRateCurve, ParametricCurve
from xlvapricing.mortality.base import ParametricMortality
from xlvapricing.numerics.arrays import FloatArray

_KEY_RATE = re.compile(r"curve\.zero_(\d+(?:\.\d+)?)")
_PARALLEL = "curve.rate"
_TERMS = ("mortality_scale", "lapse")


class UncertainInputs:
    def __init__(self, labels: Sequence[str], book: Book, basis: Basis) -> None:
        self.labels, self._book, self._basis = list(labels), book, basis
        economy = basis.economy
        self._values = {"model": economy.model.values}
        if isinstance(economy.curve, ParametricCurve):
            self._values["curve"] = economy.curve.values
        if isinstance(basis.mortality, ParametricMortality):
            self._values["mortality"] = basis.mortality.values
        known = [f"{owner}.{label}" for owner, values in self._values.items() for label in values]
        known += [_PARALLEL, *(f"terms.{label}" for label in _TERMS)]
        matches = {place: _KEY_RATE.fullmatch(label) for place, label in enumerate(labels)}
        keys = sorted((float(match[1]), place) for place, match in matches.items() if match)
        self._key_terms = np.array([term for term, _ in keys])
        self._key_places = [place for _, place in keys]
        if (np.diff(self._key_terms) == 0.0).any():
            raise InputError("covariance names one term's zero rate twice. Keep one.")
        for place, label in enumerate(labels):
            if label not in known and not matches[place]:
                raise InputError(
                    f"covariance has the label '{label}', which is not one of this valuation's "
                    f"inputs. {suggest(label, [*known, 'curve.zero_10'])}"
                )

    @property
    def in_model(self) -> list[bool]:
        return [label.startswith("model.") for label in self.labels]

    def moved(self, errors: FloatArray) -> tuple[Book, Basis]:
        """With each input off by its error. Raises `InputError` if one is then out of range."""
        by_label, book, basis = (
            dict(zip(self.labels, errors.tolist(), strict=True)),
            self._book,
            self._basis,
        )

        def values_of(owner: str) -> dict[str, float]:
            """Nothing, if none of them is uncertain."""
            values = self._values.get(owner, {})
            if not any(f"{owner}.{label}" in by_label for label in values):
                return {}
            return {k: value + by_label.get(f"{owner}.{k}", 0.0) for k, value in values.items()}

        economy, mortality = basis.economy, basis.mortality
        if values := values_of("model"):
            economy = economy.with_model(economy.model.replace(values))
        if isinstance(economy.curve, ParametricCurve) and (values := values_of("curve")):
            economy = economy.with_curve(type(economy.curve)(values))
        if self._key_places:
            curve = KeyRateCurve(economy.curve, self._key_terms, errors[self._key_places])
            economy = economy.with_curve(curve)
        if _PARALLEL in by_label:
            economy = economy.with_rates_shifted(by_label[_PARALLEL])
        if isinstance(mortality, ParametricMortality) and (values := values_of("mortality")):
            mortality = type(mortality)(values)
        for label in _TERMS:
            if f"terms.{label}" in by_label:
                term = book.get(label) + by_label[f"terms.{label}"]
                for extreme in (term.min(), term.max()):
                    TERMS[label].check(float(extreme), f"terms: {label}")
                book = book.with_terms({label: term})
        return book, replace(basis, market=economy, mortality=mortality)
