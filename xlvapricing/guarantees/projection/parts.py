"""The time steps that each row needs, and the rows that are projected together."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from xlvapricing.guarantees.basis import Basis
from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.funds import own_mixes
from xlvapricing.mortality.base import Mortality
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray, IntArray, distinct_rows
from xlvapricing.scenarios.supplied import SuppliedScenarios

LINES_IN_A_PART = 400_000
MIXES_IN_A_PART = 24
_ALL_DIED = 20.0  # of the force of mortality
_DAILY = 366
_FEW_STEPS, _MOST_ENDS = 4, 16


def _step_ups(book: Book) -> FloatArray:
    """How many times a year each row's guarantee may be raised to its fund."""
    periods = np.vstack([book.ratchet_periods, book.has("gmab") * book.get("renewal")])
    return np.ceil(1.0 / np.where(periods > 0.0, periods, np.inf).min(axis=0) - 1e-6)


def steps_for(book: Book, steps_per_year: int) -> IntArray:
    """For each row, the steps in a year. It gets more than were asked for if it steps up more often,
    and a whole number of them between the dates on which its fund is rebalanced."""
    needed, most = _step_ups(book), max(steps_per_year, _DAILY)
    if needed.max() > most:
        note(f"Step-ups are taken {most} times a year at most. For more, raise steps_per_year.")
    dates = np.where(book.get("vol_target") > 0.0, book.get("rebalances"), 1.0)
    return (np.ceil(np.clip(needed, steps_per_year, most) / dates) * dates).astype(np.int64)


def note_coarse_steps(book: Book, supplied: SuppliedScenarios, years: float) -> None:
    """A supplied set's steps cannot be cut finer."""
    step = float(np.diff(supplied.until(years).times).max())
    events = {
        "ratchets": _step_ups(book),
        "withdrawals": book.withdraws * book.get("payments"),
        "rebalancing dates": (book.get("vol_target") > 0.0) * book.get("rebalances"),
    }
    for name, per_year in events.items():
        if per_year.max() * step > 1.01:
            note(
                f"{supplied.where} has steps of up to {step:.3g} years, and some policies' {name} "
                "come more often. Those see the market only at the steps."
            )
    times = supplied.times
    soon = book.horizon[(book.horizon > 0.0) & (book.horizon < times[: _FEW_STEPS + 1][-1])]
    ends_between = (
        np.abs(soon[:, None] - times[: _FEW_STEPS + 1]).min(axis=1) > 0.05 * times[1]
    ).any()
    if ends_between or (times[1] > 0.1 and (book.has("gmdb") | book.has("gmsb")).any()):
        note(
            f"Some claims fall between the first steps of {supplied.where}, which are {times[1]:.3g} "
            "years long. They see the market of the step before or after, and so are undervalued: by a "
            "quarter or more within the first step. Give finer scenarios."
        )


def steps_on(book: Book, basis: Basis) -> IntArray:
    """`steps_for`, and more for a row that ends within a few. On a supplied set these are only the
    steps of the fees and decrements."""
    if isinstance(basis.market, SuppliedScenarios):
        note_coarse_steps(book, basis.market, float(book.horizon.max()))
        per_year = max(round(1.0 / basis.market.times[1]), basis.settings.steps_per_year)
        return np.full(len(book), per_year)
    steps = steps_for(book, basis.settings.steps_per_year)
    left = book.horizon * steps
    return steps * np.select([left < 1.0, left < _FEW_STEPS], [32, 4], 1)


def early_ends(book: Book, steps_per_year: int) -> FloatArray:
    """The times to add where rows share their steps, and some end within the first few."""
    reach = _FEW_STEPS / steps_per_year
    ends = np.unique(book.horizon[(book.horizon > 0.0) & (book.horizon < reach)])
    # The market moves with the root of time, so a grid is even in that.
    return ends if ends.size < _MOST_ENDS else reach * (np.arange(1, _MOST_ENDS) / _MOST_ENDS) ** 2


def without_the_dead(
    book: Book, mortality: Mortality, others: Iterable[tuple[Book, Mortality]] = ()
) -> Book:
    """Each row ends once all but two in a billion have died: on `others` of its terms and lives too."""
    years = np.max(
        [
            each.years_until_force(own, _ALL_DIED)
            for each, own in chain([(book, mortality)], others)
        ],
        axis=0,
    )
    if not (sooner := years < book.horizon).any():
        return book
    return book.with_terms({"settle_after": np.where(sooner, years, book.get("settle_after"))})


def parts_of(book: Book, steps: IntArray) -> Iterator[IntArray]:
    """Rows with the same `steps`, and few enough that their events and their funds' prices fit in
    memory. Those that hold several funds come in order of term, because they are mixed a few at a
    time."""
    mix = distinct_rows(own_mixes(book))[1]
    order = np.lexsort((book.horizon * book.holds_funds, mix, steps))
    load = np.cumsum(lines_of(book, steps)[order]) // LINES_IN_A_PART
    keys = [load, mix[order] // MIXES_IN_A_PART, steps[order]]
    yield from np.split(order, np.flatnonzero(np.diff(keys).any(axis=0)) + 1)


def lines_of(book: Book, steps: IntArray) -> FloatArray:
    """About how many events each row has, with an allowance for its other arrays."""
    return book.horizon * steps + 200.0
