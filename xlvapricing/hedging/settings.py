"""The settings of the optimiser, of a static hedge and of a backtest."""

from dataclasses import dataclass

from xlvapricing.errors import InputError
from xlvapricing.parameters import setting
from xlvapricing.pricing.settings import accuracy_setting
from xlvapricing.scenarios.simulated import SimulationSettings

METHODS = ("least_squares", "superhedge", "exact", "sparse", "cvar")
STRATEGIES = ("delta", "delta_vega", "delta_rho", "delta_vega_rho")


@dataclass(frozen=True)
class SolverSettings:
    method: str = setting("least_squares", "What is optimised.", kind="text", choices=METHODS)
    budget: float | None = setting(None, "The most that the hedge may cost.")
    lower: float | None = setting(None, "The least position in any instrument without its own.")
    upper: float | None = setting(None, "The largest position in any instrument without its own.")
    lot: float | None = setting(
        None, "Positions are whole multiples of this, except in cash.", low=0.0, strict=True
    )
    penalty: float | None = setting(None, "For sparse: the weight of the absolute units.", low=0.0)
    level: float = setting(
        0.95, "The confidence level of cvar, VaR and CTE.", low=0.0, high=0.9999, fraction=True
    )


@dataclass(frozen=True)
class HedgeSettings(SolverSettings, SimulationSettings):
    horizon: float | None = setting(
        None,
        "When values are matched, in years; else when the first instrument matures.",
        low=0.0,
        strict=True,
        high=130.0,
    )
    budget_share: float | None = setting(
        None, "The budget, as a share of the liability's value.", low=0.0, high=10.0, fraction=True
    )
    match: str = setting(
        "scenarios",
        "Values at the horizon, or today's Greeks.",
        kind="text",
        choices=("scenarios", "greeks"),
    )
    match_greeks: str = setting("", "Those to match, such as: value, delta, vega.", kind="text")
    greek_scale: str = setting(
        "money",
        "Each Greek counts by what a typical move costs, or raw.",
        kind="text",
        choices=("money", "raw"),
    )
    report_step: float = setting(
        1.0, "Years between the rows of a held hedge's report.", low=0.01, high=130.0
    )
    report_end: float | None = setting(
        None,
        "Where a held or rolled report stops; else when the liability ends.",
        low=0.0,
        strict=True,
        high=130.0,
    )

    accuracy: float | None = accuracy_setting(None)

    def __post_init__(self) -> None:
        if self.budget is not None and self.budget_share is not None:
            raise InputError("settings has both budget and budget_share. Keep one.")

    def budget_for(self, liability: float) -> float | None:
        """The method cvar has no answer without one, so it may spend the liability's value."""
        if self.budget_share is not None:
            return self.budget_share * liability
        return liability if self.budget is None and self.method == "cvar" else self.budget


@dataclass(frozen=True)
class BacktestSettings:
    strategy: str = setting(
        "delta", "The one whose steps are shown.", kind="text", choices=STRATEGIES
    )
    from_date: str | None = setting(None, "When the liability starts, as it is given.", kind="text")
    to_date: str | None = setting(None, "The last date that is used.", kind="text")
    rebalance_days: int = setting(
        7, "Calendar days between trades.", kind="whole", low=1, high=36_500
    )
    fixed: str = setting("", "Parameters that the refits hold, such as kappa.", kind="text")
    option_maturity: float = setting(
        1.0, "Years to expiry of the put that hedges vega, when bought.", low=0.02, high=50.0
    )
    index_cost: float = setting(
        0.0, "The share of each trade in the index that is lost.", low=0.0, high=0.5, fraction=True
    )
    option_cost: float = setting(
        0.0, "The share of each premium traded that is lost.", low=0.0, high=0.5, fraction=True
    )
    bond_cost: float = setting(
        0.0, "The share of each trade in the bond that is lost.", low=0.0, high=0.5, fraction=True
    )
