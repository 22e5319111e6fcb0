"""What a book may lose over a horizon, scenario by scenario."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.guarantees.results import Valuation
from xlvapricing.guarantees.tasks import Parts
from xlvapricing.guarantees.valuation import Basis
from xlvapricing.horizon.exposure import liability_at_horizon
from xlvapricing.horizon.future_market import RealWorld
from xlvapricing.horizon.proxy import Check
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.parameters import setting
from xlvapricing.scenarios.risk_measures import risk_table, tail_expectation, value_at_risk
from xlvapricing.scenarios.simulated import SimulationSettings
from xlvapricing.scenarios.table import REAL_WORLD, RISK_NEUTRAL

_MOST_SCENARIOS = 1_000_000
_DOUBTFUL_PROXY, _DOUBTFUL_TAIL, _FAR_LEVEL = 0.2, 0.05, 0.995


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
    settings: RiskSettings
    is_real_world: bool
    losses: FloatArray
    """The net liability at the horizon and the cash flows until then, discounted, less today's."""
    antithetic: bool = True
    todays_error: float = 0.0
    """The standard error of today's net liability, which is in every loss."""
    proxy_error: float = 0.0
    """The root mean square error that the regression for path-dependent rows gives them."""
    proxy_draws: FloatArray | None = None
    """By draw and scenario: errors that the regression might have given the losses."""
    check: Check | None = None
    """Of the path-dependent rows' liability, discounted to today."""

    @property
    def measure(self) -> str:
        return REAL_WORLD if self.is_real_world else RISK_NEUTRAL

    def regression_error(
        self, measure: Callable[[FloatArray, float], float], level: float
    ) -> float:
        """The standard error that the regression gives a risk measure."""
        if self.proxy_draws is None:
            return 0.0
        drawn = np.array([measure(self.losses + draw, level) for draw in self.proxy_draws])
        missed = 0.0 if self.check is None else self.check.unexplained(level)
        return math.sqrt(np.mean((drawn - measure(self.losses, level)) ** 2) + missed**2)

    def table(self, levels: Sequence[float]) -> dict[str, list[float | None]]:
        """The standard errors are those of the scenarios, the regression and today's value together."""
        table = risk_table(self.losses, levels, self.antithetic)
        for column, measure in (("var_stderr", value_at_risk), ("cte_stderr", tail_expectation)):
            table[column] = [
                None
                if own is None
                else math.hypot(own, self.regression_error(measure, level), self.todays_error)
                for own, level in zip(table[column], levels, strict=True)
            ]
        return table


def _note_doubts(risk: Risk, advice: str) -> None:
    far = abs(tail_expectation(risk.losses, _FAR_LEVEL))
    doubt = risk.regression_error(tail_expectation, _FAR_LEVEL)
    missed = 0.0 if risk.check is None else risk.check.unexplained(_FAR_LEVEL)
    if risk.proxy_error > _DOUBTFUL_PROXY * risk.losses.std():
        note(
            f"The regression for path-dependent policies has an error of over {_DOUBTFUL_PROXY:.0%} "
            f"of the loss's deviation. {advice}."
        )
    elif missed > _DOUBTFUL_TAIL * far > 0.0:
        note(
            "In the tail, the regression for path-dependent policies misses full nested valuations by "
            f"{missed / far:.0%} of the CTE at {_FAR_LEVEL:.1%}. The standard errors include that."
        )
    elif doubt > _DOUBTFUL_TAIL * far > 0.0:
        note(
            f"The regression for path-dependent policies gives the CTE at {_FAR_LEVEL:.1%} a standard "
            f"error of {doubt / far:.0%}. {advice}."
        )


def measure_risk(
    parts: Parts,
    basis: Basis,
    base: Valuation,
    settings: RiskSettings,
    real_world: RealWorld,
    checked: bool = True,
) -> Risk:
    """`base` is today's valuation. If `checked`, a regression is set beside nested valuations."""
    exposure = liability_at_horizon(
        parts.book, basis, settings.horizon, settings, real_world, parts.runner, parts.progress
    )
    if not exposure.real_world and basis.is_supplied:
        note(
            "No real_world is given, so the losses are those in the valuation's own scenarios, and are "
            "not real-world ones."
        )
    elif not exposure.real_world:
        note(
            "No drift is given, so the scenarios of the losses follow the pricing model and are not "
            "real-world ones. Add drift, the index's expected total return, to the model."
        )
    losses, proxy = exposure.deflator * exposure.liability - base.net.sum(), exposure.proxy
    risk = Risk(settings, exposure.real_world, losses, exposure.antithetic, base.total_stderr)
    if proxy is not None:
        risk = replace(
            risk,
            proxy_error=math.sqrt(np.mean((exposure.deflator * proxy.errors) ** 2)),
            proxy_draws=exposure.deflator * proxy.draws(),
            check=proxy.check(losses, exposure.deflator) if checked else None,
        )
        _note_doubts(risk, "Supply more scenarios" if basis.is_supplied else "Set a finer accuracy")
    return risk
