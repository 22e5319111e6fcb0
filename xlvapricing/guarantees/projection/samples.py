"""What each hand gives: controls, the value, the Greeks and the changes, all on the same scenarios.

A sample is an antithetic pair's mean, or a scenario of a set that has no pairs.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from xlvapricing.guarantees.basis import Basis
from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.greeks import greek_names
from xlvapricing.guarantees.projection.bumps import Bumps
from xlvapricing.guarantees.projection.controls import CONTROLS, Controls
from xlvapricing.guarantees.projection.events import Events, write_events
from xlvapricing.guarantees.projection.layout import TILE
from xlvapricing.guarantees.projection.tiles import Hands, Run
from xlvapricing.numerics.arrays import FloatArray, IntArray
from xlvapricing.numerics.jit import leaf
from xlvapricing.pricing.methods import SIMULATION
from xlvapricing.scenarios.block import ScenarioBlock

Case = Callable[[Book], tuple[Book, Basis]]
"""Any rows of a book and their basis, after a shock. It can be pickled."""

ONE, RESULTS = CONTROLS, CONTROLS + 1
"""The rows of the samples: the controls; 1 for a sample that exists; and then the results."""
NET, FEES, GREEKS = range(3)
"""The results begin so, and end with the change in `net` in each case."""


@dataclass(frozen=True)
class Wanted:
    """Besides the value."""

    greeks: bool = False
    cases: Sequence[Case] = ()

    def greek_names(self, book: Book, basis: Basis) -> list[str]:
        return greek_names(book, basis) if self.greeks else []


@leaf
def _add(
    projected: FloatArray, of_benefit: float, of_fees: float, row: int, out: FloatArray
) -> None:
    """Add a mix of benefits and fees to a row of the first hands' samples."""
    for hand in range(projected.shape[0]):
        benefit, fees, target = projected[hand, 0], projected[hand, 1], out[hand, row]
        if target.size < TILE:
            for pair in range(TILE // 2):
                both = of_benefit * (benefit[2 * pair] + benefit[2 * pair + 1])
                target[pair] += 0.5 * (both + of_fees * (fees[2 * pair] + fees[2 * pair + 1]))
        else:
            for s in range(TILE):
                target[s] += of_benefit * benefit[s] + of_fees * fees[s]


def scenarios_of(basis: Basis) -> Hashable:
    """Equal for bases that can share their scenarios, as those on different curves do."""
    return None if basis.is_supplied else (basis.economy.model, basis.indices)


class Sampler:
    """Some rows of a book with the same steps, ready to be run on blocks of scenarios at `times`.
    `spans` are as for `Controls`. A case is valued on the book's own dates and funds."""

    def __init__(
        self,
        book: Book,
        basis: Basis,
        times: FloatArray,
        per_year: int,
        wanted: Wanted,
        spans: FloatArray,
    ) -> None:
        self._basis, self._names = basis, wanted.greek_names(book, basis)
        self.events = events = write_events(book, basis.mortality, basis.curve, times, per_year)
        self._bumps = Bumps(book, basis, events) if wanted.greeks else None
        self._controls = None
        if not basis.is_supplied:
            with_puts = basis.settings.method != SIMULATION
            self._controls = Controls(book, events, basis.economy, per_year, with_puts, spans)

        def events_of(shocked: Book, own: Basis) -> Events:
            """They are written again only where the lives or the terms differ."""
            is_same = all(book.terms.get(label) is each for label, each in shocked.terms.items())
            is_same &= np.array_equal(
                shocked.fund > 0.0, book.fund > 0.0
            )  # an empty one may end riders
            if own.mortality is not basis.mortality or not is_same:
                return write_events(shocked, own.mortality, own.curve, times, per_year)
            return (
                events if own.curve is basis.curve else events.on_curve(own.curve)
            ).starting_from(shocked)

        self.greek_rows = slice(GREEKS, GREEKS + len(self._names))
        self.results = self.greek_rows.stop + len(wanted.cases)
        self._cases: dict[Hashable, list[tuple[int, Basis, Events]]] = {}
        for row, case in enumerate(wanted.cases, self.greek_rows.stop):
            shocked, own = case(book)
            alike = self._cases.setdefault(scenarios_of(own), [])
            alike.append((row, own, events_of(shocked, own)))

    def on(
        self,
        blocks: Callable[[Basis], ScenarioBlock],
        number: int,
        policies: IntArray | None = None,
    ) -> tuple[Run, Callable[[Hands, int], FloatArray]]:
        """For the block of that number, which `blocks` makes on any basis: its run; and what gives
        the samples by hand, row and sample, with Greeks for so many of the first hands."""

        def run_on(basis: Basis) -> Run:
            return Run(blocks(basis), self.events, policies)

        run = run_on(self._basis)
        differences = self._bumps and self._bumps.on(run, run_on, number)
        width, size = 1 + run.block.antithetic, run.block.size

        def samples(hands: Hands, with_greeks: int) -> FloatArray:
            out = np.zeros((hands.policy.size, RESULTS + self.results, TILE // width))
            base = run.project(self.events, hands)
            if self._controls is not None:
                self._controls.fill(run, hands, out)
            out[:, ONE] = 1.0
            _add(base, 1.0, -1.0, RESULTS + NET, out)
            _add(base, 0.0, 1.0, RESULTS + FEES, out)
            first = slice(with_greeks)
            for name, difference, step in (
                differences(hands.take(first), base[first]) if differences and with_greeks else ()
            ):
                row = RESULTS + GREEKS + self._names.index(name)
                _add(difference, 1.0 / step, -1.0 / step, row, out)
            for key, cases in self._cases.items():
                own = run if key == scenarios_of(self._basis) else run_on(cases[0][1])
                for row, _, events in cases:
                    _add(own.project(events, hands) - base, 1.0, -1.0, RESULTS + row, out)
            if size < run.tiles * TILE:
                out[hands.tile == run.tiles - 1, :, size % TILE // width :] = 0.0
            return out

        return run, samples
