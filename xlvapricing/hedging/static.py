"""A static hedge: positions bought today that match a liability's value at a horizon."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.guarantees.book import Book
from xlvapricing.hedging import solvers
from xlvapricing.hedging.instruments import Instrument
from xlvapricing.hedging.liabilities import WrittenOptions, book_claim
from xlvapricing.hedging.revaluation import Revaluation, observation_times
from xlvapricing.hedging.settings import HedgeSettings
from xlvapricing.models.base import IndexModel
from xlvapricing.models.economy import Economy, IndexEconomy
from xlvapricing.mortality.base import Mortality
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.scenarios.generator import simulate

_MOST_SCENARIOS = 1_000_000


@dataclass(frozen=True)
class HedgeProblem:
    liability: Book | WrittenOptions
    instruments: Sequence[Instrument]
    spot: float
    economy: IndexEconomy
    mortality: Mortality | None
    settings: HedgeSettings
    real_world: IndexModel | None = None

    @property
    def horizon(self) -> float:
        if self.settings.horizon is not None:
            return self.settings.horizon
        ends = self.liability.term if isinstance(self.liability, Book) else self.liability.maturity
        dated = [each.maturity for each in self.instruments if each.maturity > 0.0]
        return min(min(dated, default=1.0), float(ends.max()) or 1.0)


@dataclass(frozen=True)
class Outcomes:
    """Values at the horizon, with an entry or a row for each scenario."""

    index_level: FloatArray
    liability: FloatArray
    instruments: FloatArray


class StaticHedge:
    def __init__(self, problem: HedgeProblem) -> None:
        self.problem = problem
        economy, liability = problem.economy, problem.liability
        if problem.settings.scenarios > _MOST_SCENARIOS:
            raise InputError(f"settings: a hedge takes at most {_MOST_SCENARIOS:,} scenarios.")
        if isinstance(liability, WrittenOptions):
            owed = liability.claim(problem.spot, economy)
        elif problem.mortality is None:
            raise InputError("mortality is blank, but the liability is policies. Give 0 for none.")
        else:
            owed = book_claim(liability, problem.mortality, economy, problem.horizon)
        held = [each.claim(problem.spot, economy) for each in problem.instruments]
        self._claims = [owed, *held]
        quoted = np.array([0.5 * (each.bid + each.ask) for each in problem.instruments])
        self.prices = np.where(
            np.isnan(quoted), [each.value_today(economy) for each in held], quoted
        )
        fitted = self.outcomes(first=0)
        limits = np.array([(each.lower, each.upper) for each in problem.instruments]).T
        self.units = solvers.solve(
            fitted.liability,
            fitted.instruments,
            self.prices,
            problem.settings,
            (limits[0], limits[1]),
        )

    def outcomes(self, first: int) -> Outcomes:
        """The optimiser saw the scenarios from 0 up to `settings.scenarios`; later ones are fresh."""
        problem = self.problem
        model = problem.real_world or problem.economy.model
        if not model.has_drift:
            note(
                "The model has no drift, so the hedge's scenarios are risk-neutral, not real-world."
            )
        times = observation_times(self._claims, problem.horizon)
        economy = Economy(model, problem.economy.curve)
        scenarios = simulate(economy, times, problem.settings, model.has_drift, first)
        revaluation = Revaluation(scenarios, problem.economy.model)
        owed, *held = (revaluation.value(claim) for claim in self._claims)
        price_index = problem.spot * math.exp(-problem.economy.model.dividend * problem.horizon)
        return Outcomes(price_index * np.exp(scenarios.log_index[-1]), owed, np.column_stack(held))

    def unseen_outcomes(self) -> Outcomes:
        return self.outcomes(first=2 * self.problem.settings.scenarios)

    def positions(self) -> dict[str, list[float | str | None]]:
        """The instruments as columns, leaving out those that none has, with the result beside them."""
        spot = self.problem.spot
        rows = [vars(each) | {"strike": each.strike_at(spot)} for each in self.problem.instruments]
        columns = {label: [row[label] for row in rows] for label in rows[0] if label != "moneyness"}
        given = {label: [None if c != c else c for c in cells] for label, cells in columns.items()}
        kept = {
            label: cells
            for label, cells in given.items()
            if label in ("strike", "maturity") or any(cell is not None for cell in cells)
        }
        results = {"units": self.units, "price": self.prices, "cost": self.units * self.prices}
        return kept | {label: values.tolist() for label, values in results.items()}
