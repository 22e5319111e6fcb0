"""How far the reserve and the tail move when the run is made again with one input changed."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from xlvapricing.errors import InputError, NumericalError
from xlvapricing.guarantees.contracts.book import Terms
from xlvapricing.guarantees.contracts.representative import representative
from xlvapricing.guarantees.results import Valuation
from xlvapricing.guarantees.tasks import Parts, Progress, Runner
from xlvapricing.guarantees.totals import book_totals
from xlvapricing.guarantees.valuation import Basis
from xlvapricing.models.economy import Economy
from xlvapricing.notes import collect_notes, note
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.reserving.job import Reserve
from xlvapricing.reserving.losses import Risk, measure_risk
from xlvapricing.reserving.market import MarketInputs
from xlvapricing.scenarios.risk_measures import tail_expectation, value_at_risk

MOST_ROWS = 256
_GROUPS = 20
_SCENARIOS, _ACCURACY = 2048, 0.003  # a rough figure will do, and there are many trials
_MEASURES = (value_at_risk, tail_expectation)
_Outcome = tuple[Valuation, Risk | None]


@dataclass(frozen=True)
class Trial:
    name: str
    change: str
    """In words."""
    market: MarketInputs | None = None
    """Another market, to which the model is fitted again."""
    terms: Terms = field(default_factory=dict)
    drift: float | None = None


@dataclass(frozen=True)
class Move:
    """Changes from the run's own figures. Those of the tail are at its highest level."""

    input: str
    change: str
    net: float
    var: float | None
    cte: float | None
    tail_stderr: float | None
    """The larger standard error of those two changes. Another model makes other paths of a seed."""


def _tails(risk: Risk, level: float) -> FloatArray:
    """VaR and CTE on all the scenarios; then without each group of them in turn, for a jackknife."""
    group = np.arange(risk.losses.size) // 2 % _GROUPS  # antithetic pairs stay together
    kept = [group >= 0, *(group != each for each in np.unique(group) if group.any())]
    return np.array([[measure(risk.losses[rows], level) for measure in _MEASURES] for rows in kept])


def _move(reserve: Reserve, trial: Trial, base: _Outcome, other: _Outcome) -> Move:
    net = float(other[0].net.sum() - base[0].net.sum())
    if base[1] is None or other[1] is None:
        return Move(trial.name, trial.change, net, None, None, None)
    level = max(reserve.inputs.levels)
    changes = _tails(other[1], level) - _tails(base[1], level)
    (var, cte), rest = changes[0].tolist(), changes[1:]
    fitting = [
        sum(risk.regression_error(each, level) ** 2 for risk in (base[1], other[1]))
        for each in _MEASURES
    ]
    error = (
        float(np.sqrt((len(rest) - 1) * rest.var(axis=0) + fitting).max()) if len(rest) else None
    )
    return Move(trial.name, trial.change, net, var, cte, error)


def _basis(reserve: Reserve, trial: Trial) -> Basis:
    if trial.market is None and trial.drift is None:
        return reserve.basis
    economy = reserve.basis.economy
    if trial.market is not None:
        economy = Economy(trial.market.calibrate().model, trial.market.curve, economy.indices)
    if trial.drift is not None:
        economy = economy.with_model(economy.model.replace({"drift": trial.drift}))
    return replace(reserve.basis, market=economy)


def _run(reserve: Reserve, trial: Trial, runner: Runner) -> _Outcome:
    inputs = reserve.inputs
    with collect_notes():  # they would repeat the run's own, with other figures
        basis = _basis(reserve, trial)
        parts = Parts(representative(inputs.book.with_terms(trial.terms), MOST_ROWS), runner)
        settings = basis.settings
        # Shared scenarios, as two deals would differ.
        shared = (
            replace(settings, scenarios=_SCENARIOS, accuracy=None) if reserve.deal else settings
        )
        valuation, risk = book_totals(parts, replace(basis, settings=shared)).valuation, None
        if inputs.levels:
            rough = replace(settings, accuracy=max(settings.accuracy_at_horizon, _ACCURACY))
            given = (
                replace(basis, settings=rough),
                valuation,
                inputs.risk_settings,
                inputs.real_world,
            )
            risk = measure_risk(parts, *given, checked=False)
    return valuation, risk


def moves(
    reserve: Reserve, trials: Sequence[Trial], progress: Progress, runner: Runner
) -> list[Move]:
    """On the run's own seed, and on a few rows of a large book."""
    if not trials:
        return []
    progress(f"Trying other values for {', '.join(trial.name for trial in trials)}")
    base = reserve.valuation, reserve.risk
    if len(reserve.inputs.book) > MOST_ROWS or reserve.valuation.stderr.any():
        base = _run(reserve, Trial("", ""), runner)
    found = []
    for trial in trials:
        try:
            found.append(_move(reserve, trial, base, _run(reserve, trial, runner)))
        except (InputError, NumericalError) as error:
            note(f"The effect of {trial.name} {trial.change} could not be measured: {error}")
    return found
