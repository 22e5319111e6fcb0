"""How a hedge fares on scenarios that its optimiser has not seen."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.hedging.static.hedge import Outcomes, StaticHedge
from xlvapricing.horizon import greeks
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.scenarios.risk_measures import tail_expectation, value_at_risk

_ROUNDING = 1e-6
"""Of the liability's size. A shortfall below it is the revaluation's error, and no shortfall."""
_MOST_ROWS = 400
_BINS = 101
_PLOTTED = 200

Row = dict[str, Any]


@dataclass(frozen=True)
class Profits:
    """In each scenario: what is held less what is owed, after interest on what each was worth."""

    unhedged: FloatArray
    hedged: FloatArray
    surplus: FloatArray
    """The hedge less the liability, with no regard to what it cost."""
    size: float
    """The liability's root mean square."""

    @classmethod
    def of(cls, hedge: StaticHedge, outcomes: Outcomes) -> "Profits":
        today = hedge.liability_value
        surplus = outcomes.instruments @ hedge.units - outcomes.liability
        return cls(
            today * outcomes.cash - outcomes.liability,
            surplus + (today - hedge.cost) * outcomes.cash,
            surplus,
            math.sqrt(np.mean(outcomes.liability**2)),
        )

    @property
    def deviation_removed(self) -> float:
        before = float(self.unhedged.std())
        return 1.0 - float(self.hedged.std()) / before if before > _ROUNDING * self.size else 0.0

    def measures(self, level: float) -> Row:
        row: Row = {}
        measures: dict[str, Callable[[FloatArray], Any]] = {
            "mean": np.mean,
            "deviation": np.std,
            "var": lambda profits: value_at_risk(-profits, level),
            "cte": lambda profits: tail_expectation(-profits, level),
        }
        for name, measure in measures.items():
            row[f"{name}_unhedged"] = float(measure(self.unhedged))
            row[f"{name}_hedged"] = float(measure(self.hedged))
        row["shortfall_unhedged"] = float(np.mean(self.unhedged < -_ROUNDING * self.size))
        row["shortfall_hedged"] = float(np.mean(self.surplus < -_ROUNDING * self.size))
        return row | {"deviation_removed": self.deviation_removed}

    def distribution(self) -> dict[str, FloatArray]:
        """Shares of the scenarios by profit. The first and last bins take all that lies beyond."""
        both = {"unhedged": self.unhedged, "hedged": self.hedged}
        ends = np.quantile(list(both.values()), [0.002, 0.998], axis=1)
        width = np.ptp(ends) / (_BINS - 1) or 1.0
        first = round(ends.min() / width)
        shares = {
            name: np.bincount(
                np.clip(np.round(profits / width) - first, 0, _BINS - 1).astype(np.int64),
                None,
                _BINS,
            )
            / profits.size
            for name, profits in both.items()
        }
        return {"profit": width * (first + np.arange(_BINS)), **shares}


def basis_of(proxy_error: float, real_world: bool) -> Row:
    return {"proxy_error": proxy_error, "measure": "real_world" if real_world else "risk_neutral"}


def summary(hedge: StaticHedge, outcomes: Outcomes) -> Row:
    problem, settings = hedge.problem, hedge.problem.settings
    on_lives = any(each.is_on_lives for each in hedge.instruments)
    names = list(dict.fromkeys(greeks.reported_names(problem.market, on_lives) + hedge.greek_names))
    owed = greeks.greeks_of(problem.owed, problem.market, names, hedge.liability_greeks)
    held = hedge.instrument_greeks(names) @ hedge.units
    block: Row = {
        "cost": hedge.cost,
        "liability": hedge.liability_value,
        "horizon": problem.horizon,
    }
    block |= {"level": settings.level} | Profits.of(hedge, outcomes).measures(settings.level)
    for name, before, after in list(zip(names, 0.0 - owed, held - owed, strict=True))[1:]:
        block |= {f"{name}_unhedged": float(before), f"{name}_hedged": float(after)}
    block["scenarios"] = outcomes.liability.size
    block |= basis_of(outcomes.proxy_error, outcomes.real_world)
    if hedge.check is not None:
        block["proxy_gap"] = float(np.abs(hedge.check.columns()["gap"]).max())
    return block


def report_times(hedge: StaticHedge, step: float) -> FloatArray:
    """Every `step` years, and last the end of the report."""
    end = hedge.problem.settings.report_end or hedge.problem.owed.end or step
    count = max(math.ceil(end / step - 1e-3), 1)
    if count > _MOST_ROWS:
        raise InputError(
            f"The report would have {count:,} rows, {step:g} years apart, and the limit is "
            f"{_MOST_ROWS}. Set report_end."
        )
    return np.append(step * np.arange(1, count), end)


def as_columns(rows: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    return {label: [row[label] for row in rows] for label in rows[0]}


def held(hedge: StaticHedge) -> dict[str, list[Any]]:
    """Profit from today to each time, with nothing traded (Hu, 2021, section 4.4)."""
    problem, rows = hedge.problem, []
    for time in report_times(hedge, problem.settings.report_step).tolist():
        outcomes = hedge.unseen_outcomes(time)
        measures = Profits.of(hedge, outcomes).measures(problem.settings.level)
        rows.append({"time": time} | measures | basis_of(outcomes.proxy_error, outcomes.real_world))
    return as_columns(rows)


def by_scenario(hedge: StaticHedge, outcomes: Outcomes, profits: Profits) -> dict[str, FloatArray]:
    return {
        "index": outcomes.index_level,
        "liability": outcomes.liability,
        "hedge": outcomes.instruments @ hedge.units,
        "profit_unhedged": profits.unhedged,
        "profit_hedged": profits.hedged,
    }


def payoff(hedge: StaticHedge, outcomes: Outcomes, profits: Profits) -> dict[str, FloatArray]:
    """A few scenarios, evenly spread in the order of the index, for a chart."""
    order = np.argsort(outcomes.index_level)
    count = min(_PLOTTED, order.size)
    rows = order[((np.arange(count) + 0.5) * order.size / count).astype(np.int64)]
    return {label: each[rows] for label, each in by_scenario(hedge, outcomes, profits).items()}
