"""The settings that pricing functions take."""

from dataclasses import dataclass

from xlvapricing.parameters import setting
from xlvapricing.scenarios.generator import SimulationSettings

DEFAULT_METHOD = "exact"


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
