"""The settings that pricing functions take."""

import re
from dataclasses import dataclass
from typing import Any

from xlvapricing.errors import InputError
from xlvapricing.notes import note
from xlvapricing.parameters import setting
from xlvapricing.scenarios.simulated import SimulationSettings

DEFAULT_METHOD = "exact"
DEFAULT_ACCURACY = 0.001
_MOST_KEY_RATES, _LONGEST_KEY_RATE = 30, 150.0


def accuracy_setting(default: float | None) -> Any:
    text = "The most that the standard error of a book's total may be, as a share of its benefits."
    return setting(default, text, low=1e-5, high=0.05, fraction=True)


@dataclass(frozen=True)
class PricingSettings(SimulationSettings):
    method: str = setting(DEFAULT_METHOD, "The numerical method.", kind="text")
    tolerance: float | None = setting(
        None,
        "The error that a Fourier method aims for, as a share of the forward.",
        low=1e-15,
        high=1e-3,
    )
    greeks: bool = setting(True, "Whether a book's Greeks are wanted.", kind="flag")
    key_rates: str = setting(
        "", "Terms in years, such as 1, 5, 10, 30, among which a book's rho is split.", kind="list"
    )

    accuracy: float | None = accuracy_setting(None)

    def __post_init__(self) -> None:
        if self.key_rates:
            _ = self.key_terms

    @property
    def accuracy_at_horizon(self) -> float:
        """Whoever asks for few scenarios wants a quick run."""
        rougher = max(SimulationSettings.scenarios / self.scenarios, 1.0) ** 0.5
        return self.accuracy or DEFAULT_ACCURACY * rougher

    @property
    def key_terms(self) -> tuple[float, ...]:
        words = re.findall(r"[^\s,;]+", self.key_rates.lower())
        found = [re.fullmatch(r"(\d*\.?\d+)([ym]?)", word) for word in words]
        terms = sorted(float(each[1]) / (12 if each[2] == "m" else 1) for each in found if each)
        in_range = all(0.0 < term <= _LONGEST_KEY_RATE for term in terms)
        if not (in_range and len({f"{term:g}" for term in terms}) == len(words) <= _MOST_KEY_RATES):
            raise InputError(
                f"settings: key_rates is '{self.key_rates}', but it must list up to {_MOST_KEY_RATES} "
                f"different terms, above 0 and up to {_LONGEST_KEY_RATE:g} years, such as: 1, 5, 10, 30."
            )
        return tuple(terms)


def to_an_accuracy(**given: Any) -> PricingSettings:
    """For totals, which then take what scenarios they need."""
    if "scenarios" in given:
        note("Totals are found to the setting accuracy here, so scenarios does not apply to them.")
    given.setdefault("accuracy", DEFAULT_ACCURACY)
    return PricingSettings(**given)


def for_totals(**given: Any) -> PricingSettings:
    """The same, unless `scenarios` alone asks that each policy have so many."""
    by_count = "scenarios" in given and "accuracy" not in given
    return PricingSettings(**given) if by_count else to_an_accuracy(**given)
