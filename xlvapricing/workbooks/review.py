"""What a run rests on that its user did not give, and whether all that was given was valued."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.terms import TERMS
from xlvapricing.guarantees.tasks import Progress, Runner, run_here
from xlvapricing.inputs.arguments.policies import lifetimes_of
from xlvapricing.inputs.arguments.terms import GivenTerms, PolicyTerms
from xlvapricing.inputs.cells.tables import Table
from xlvapricing.market.curves import ShiftedCurve
from xlvapricing.notes import collect_notes
from xlvapricing.numerics.arrays import BoolArray
from xlvapricing.reserving.defaults import Default, material_defaults
from xlvapricing.reserving.job import Reserve
from xlvapricing.reserving.trials import MOST_ROWS, Move, Trial, moves
from xlvapricing.scenarios.supplied import SuppliedScenarios
from xlvapricing.workbooks.reconciliation import Reconciliation, reconcile
from xlvapricing.workbooks.run_inputs import RunInputs


@dataclass(frozen=True)
class Review:
    rows: int
    sample: list[str]
    moves: list[Move]
    level: float | None
    """Of the moves' VaR and CTE."""
    defaults: list[Default]
    reconciliation: Reconciliation

    def describe_moves(self) -> str:
        """How they were measured."""
        few = f", estimated on {MOST_ROWS} representative rows" if self.rows > MOST_ROWS else ""
        return f"What another value would change{few}"

    def describe_move(self, move: Move) -> str:
        text = f"{move.input} {move.change}: net liability {round(move.net):+,}"
        if self.level is None:
            return text
        error = (
            f" (standard error of each at most {move.tail_stderr:,.0f})" if move.tail_stderr else ""
        )
        tail = f"VaR {move.var:+,.0f} and CTE {move.cte:+,.0f}{error}"
        return f"{text}; at {100 * self.level:g}%, {tail}"


def _from_to(value: float, other: float) -> str:
    return f"from {value:g} to {other:g}"


def _market_trials(reserve: Reserve, inputs: RunInputs) -> Iterator[Trial]:
    market = reserve.inputs.market
    if isinstance(market, SuppliedScenarios):
        return
    for label, value in inputs.sample_numbers("model_start").items():
        if label != "drift":
            start = {**market.start, label: value / 2}
            if inputs.eta_history is not None:
                start["eta"] = inputs.eta_history.eta(start["lambda"])
            yield Trial(label, _from_to(value, value / 2), replace(market, start=start))
        elif reserve.risk is not None and reserve.inputs.real_world is None:
            yield Trial(label, _from_to(value, value / 2), drift=value / 2)
    if inputs.is_sample("quotes"):
        quotes = replace(market.quotes, vol=market.quotes.vol + 0.01)
        yield Trial("the option quotes", "up 1 vol point", replace(market, quotes=quotes))
    if inputs.is_sample("curve") and market.curve is not None:
        curve = ShiftedCurve(market.curve, -0.01)
        yield Trial("the yield curve", "down 1 point", replace(market, curve=curve))


def _book_trials(reserve: Reserve, inputs: RunInputs, given: PolicyTerms) -> Iterator[Trial]:
    book = reserve.inputs.book
    if inputs.is_sample("mortality"):
        heavier = {"mortality_scale": 1.15 * book.get("mortality_scale")}
        yield Trial("the life table", "15% heavier", terms=heavier)
    for label, value in inputs.sample_numbers("terms").items():
        other = value * (1.5 if label == "fee" else 0.5)  # half a fee may not cover the rider's
        takes_it = given.takes_shared(label)
        if takes_it.any() and value != TERMS[label].default:
            changed = other if takes_it.all() else np.where(takes_it, other, book.get(label))
            yield Trial(label, _from_to(value, other), terms={label: changed})


def defaults_taken(book: Book, policies: Table, terms: GivenTerms) -> list[Default]:
    with collect_notes():  # reading the book has given them
        given = PolicyTerms(policies, terms)
        years = lifetimes_of(policies, given)

    def is_blank(label: str) -> BoolArray:
        by_dates = label in ("term", "duration")
        return np.isnan(getattr(years, label)) if by_dates else given.is_blank(label)

    return material_defaults(book, is_blank)


def describe_defaults(defaults: Sequence[Default], rows: int) -> str:
    """Blank if there are none."""
    listed = "; ".join(each.describe(rows) for each in defaults)
    return listed and f"Not given, so taken at their defaults: {listed}."


def review_run(
    reserve: Reserve,
    inputs: RunInputs,
    progress: Progress = lambda _: None,
    runner: Runner = run_here,
) -> Review:
    policies = Table(inputs.ranges["policies"], "policies")
    reconciliation = reconcile(inputs.ranges["policies"], policies, reserve)
    with collect_notes():
        terms = inputs.terms()
        given = PolicyTerms(policies, terms)
    trials = [*_market_trials(reserve, inputs), *_book_trials(reserve, inputs, given)]
    return Review(
        rows=len(reserve.inputs.book),
        sample=inputs.still_sample(),
        moves=moves(reserve, trials, progress, runner),
        level=max(reserve.inputs.levels, default=None),
        defaults=defaults_taken(reserve.inputs.book, policies, terms),
        reconciliation=reconciliation,
    )
