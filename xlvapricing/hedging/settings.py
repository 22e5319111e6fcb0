"""The settings of the optimiser and of a static hedge."""

from dataclasses import dataclass

from xlvapricing.parameters import setting
from xlvapricing.scenarios.generator import SimulationSettings


@dataclass(frozen=True)
class SolverSettings:
    method: str = setting(
        "least_squares", "What is optimised.", kind="text", choices=("least_squares", "superhedge")
    )
    budget: float | None = setting(None, "The most that the hedge may cost.")
    lower: float | None = setting(None, "The least position in any instrument without its own.")
    upper: float | None = setting(None, "The largest position in any instrument without its own.")


@dataclass(frozen=True)
class HedgeSettings(SolverSettings, SimulationSettings):
    horizon: float | None = setting(
        None,
        "When values are matched, in years; else when the first instrument matures.",
        low=0.0,
        strict=True,
        high=130.0,
    )
