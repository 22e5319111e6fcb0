"""What a book may lose over a horizon, scenario by scenario."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.projection import early_ends, steps_for
from xlvapricing.guarantees.results import Valuation
from xlvapricing.guarantees.valuation import Basis
from xlvapricing.horizon.exposure import Exposure, liability_at_horizon
from xlvapricing.horizon.future_market import RealWorld
from xlvapricing.horizon.liabilities import by_regression
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.parameters import setting
from xlvapricing.reserving.parts import PART, Parts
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
    proxy_error: float
    """At most the root mean square error that the regression for path-dependent rows gives them."""
    antithetic: bool = True
    proxy_draws: FloatArray | None = None
    """By draw and scenario: errors that the regression might have given the losses."""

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
        return math.sqrt(np.mean((drawn - measure(self.losses, level)) ** 2))

    def table(self, levels: Sequence[float]) -> dict[str, list[float | None]]:
        """The standard errors are those of the scenarios and of the regression together."""
        table = risk_table(self.losses, levels, self.antithetic)
        for column, measure in (("var_stderr", value_at_risk), ("cte_stderr", tail_expectation)):
            table[column] = [
                None if own is None else math.hypot(own, self.regression_error(measure, level))
                for own, level in zip(table[column], levels, strict=True)
            ]
        return table


def _on_the_same_scenarios(book: Book, basis: Basis) -> Iterator[Book]:
    """Parts whose losses add up scenario by scenario.

    Path-dependent rows are the costly ones, and they set the scenarios' dates. So each part has some,
    or there is only one.
    """
    by_path = by_regression(book, basis.market)
    count = max(math.ceil(np.count_nonzero(by_path) / PART), 1)
    shares = (np.array_split(np.flatnonzero(rows), count) for rows in (by_path, ~by_path))
    return (book.take(np.concatenate(rows)) for rows in zip(*shares, strict=True))


def measure_risk(
    parts: Parts,
    basis: Basis,
    base: Valuation,
    settings: RiskSettings,
    real_world: RealWorld,
) -> Risk:
    """`base` is today's valuation."""
    finest = int(steps_for(parts.book, settings.steps_per_year).max())
    settings = replace(settings, steps_per_year=finest)  # so that the parts share their scenarios
    ends = early_ends(
        parts.book.take(np.flatnonzero(by_regression(parts.book, basis.market))), finest
    )
    exposures: Iterator[Exposure] = parts.runner(
        partial(liability_at_horizon, part, basis, settings.horizon, settings, real_world, ends)
        for part in _on_the_same_scenarios(parts.book, basis)
    )
    first = next(exposures)
    liability, error, draws = first.liability, first.proxy_error, first.proxy_draws
    for exposure in exposures:
        liability, error = liability + exposure.liability, error + exposure.proxy_error
        if draws is not None and exposure.proxy_draws is not None:
            draws = draws + exposure.proxy_draws
    if not first.real_world and basis.is_supplied:
        note(
            "No real_world is given, so the losses are those in the valuation's own scenarios, and are "
            "not real-world ones."
        )
    elif not first.real_world:
        note(
            "No drift is given, so the scenarios of the losses follow the pricing model and are not "
            "real-world ones. Add drift, the index's expected total return, to the model."
        )
    risk = Risk(
        settings,
        first.real_world,
        first.deflator * liability - base.net.sum(),
        error * float(first.deflator.mean()),
        first.antithetic,
        None if draws is None else first.deflator * draws,
    )
    advice = (
        "Supply more scenarios" if basis.is_supplied else "Raise scenarios in the risk settings"
    )
    far, doubt = (
        tail_expectation(risk.losses, _FAR_LEVEL),
        risk.regression_error(tail_expectation, _FAR_LEVEL),
    )
    if error > _DOUBTFUL_PROXY * liability.std():
        note(
            f"The regression for path-dependent policies has an error of over {_DOUBTFUL_PROXY:.0%} "
            f"of the loss's deviation. {advice}."
        )
    elif doubt > _DOUBTFUL_TAIL * abs(far) > 0.0:
        note(
            f"The regression for path-dependent policies gives the CTE at {_FAR_LEVEL:.1%} a standard "
            f"error of {doubt / abs(far):.0%}. {advice}."
        )
    return risk
