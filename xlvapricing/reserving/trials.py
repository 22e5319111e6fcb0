"""How far the reserve and the tail move when the run is made again with one input changed."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from xlvapricing.errors import InputError, NumericalError
from xlvapricing.guarantees.contracts.book import Book, Terms
from xlvapricing.guarantees.results import Valuation
from xlvapricing.guarantees.valuation import Basis, value_book
from xlvapricing.models.economy import Economy
from xlvapricing.notes import collect_notes, note
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.reserving.job import Reserve
from xlvapricing.reserving.losses import Risk, measure_risk
from xlvapricing.reserving.market import MarketInputs
from xlvapricing.reserving.parts import Parts, Progress, Runner

MOST_ROWS = 256
_GROUPS = 20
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


def representative(book: Book) -> Book:
    """At most `MOST_ROWS` rows, with counts that make them stand for all.

    They are taken at even steps of money along the book, sorted so that like policies are together.
    """
    size = book.count * (np.maximum(book.fund, book.guarantee) + book.get("premium") * book.term)
    if len(book) <= MOST_ROWS or not size.any():
        return book.take(slice(MOST_ROWS))
    moneyness = book.fund / np.maximum(book.fund + book.guarantee, 1e-300)
    order = np.lexsort((moneyness, book.term // 4, book.riders))
    whole = np.zeros(len(book), dtype=np.bool_)  # rows of a step or more stand for themselves
    for _ in range(MOST_ROWS):
        steps, rest = MOST_ROWS - int(whole.sum()), np.where(whole, 0.0, size)
        step = rest.sum() / max(steps, 1)
        if not (rest > step).any():
            break
        whole |= rest > step
    scale = whole.astype(np.float64)
    if step > 0.0:
        drawn = order[np.searchsorted(np.cumsum(rest[order]), (np.arange(steps) + 0.5) * step)]
        np.add.at(scale, drawn, step / size[drawn])
    return replace(book, count=book.count * scale).take(np.flatnonzero(scale))


def _tails(risk: Risk, level: float) -> FloatArray:
    """VaR and CTE on all the scenarios; then without each group of them in turn, for a jackknife."""
    group = np.arange(risk.losses.size) // 2 % _GROUPS  # antithetic pairs stay together
    kept = [group >= 0, *(group != each for each in np.unique(group) if group.any())]
    with collect_notes():
        tables = [
            replace(risk, losses=risk.losses[rows], proxy_draws=None).table([level])
            for rows in kept
        ]
    return np.array([[*table["var"], *table["cte"]] for table in tables], dtype=np.float64)


def _move(reserve: Reserve, trial: Trial, base: _Outcome, other: _Outcome) -> Move:
    net = float(other[0].net.sum() - base[0].net.sum())
    if base[1] is None or other[1] is None:
        return Move(trial.name, trial.change, net, None, None, None)
    level = max(reserve.inputs.levels)
    changes = _tails(other[1], level) - _tails(base[1], level)
    (var, cte), rest = changes[0].tolist(), changes[1:]
    error = float(np.sqrt((len(rest) - 1) * rest.var(axis=0).max())) if len(rest) else None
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
        parts = Parts(representative(inputs.book.with_terms(trial.terms)), runner)
        (values,) = parts.map([partial(value_book, basis=basis)])
        valuation, risk = Valuation.join(values), None
        if inputs.levels:
            risk = measure_risk(parts, basis, valuation, inputs.risk_settings, inputs.real_world)
    return valuation, risk


def moves(
    reserve: Reserve, trials: Sequence[Trial], progress: Progress, runner: Runner
) -> list[Move]:
    """On the run's own seed and number of scenarios, and on a few rows of a large book."""
    if not trials:
        return []
    progress(f"Trying other values for {', '.join(trial.name for trial in trials)}")
    base = reserve.valuation, reserve.risk
    if len(reserve.inputs.book) > MOST_ROWS:
        base = _run(reserve, Trial("", ""), runner)
    found = []
    for trial in trials:
        try:
            found.append(_move(reserve, trial, base, _run(reserve, trial, runner)))
        except (InputError, NumericalError) as error:
            note(f"The effect of {trial.name} {trial.change} could not be measured: {error}")
    return found
