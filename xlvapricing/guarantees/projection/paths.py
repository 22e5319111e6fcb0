"""Scenarios in the form that the projection kernel reads, and the means to run a program on them."""

import math
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlvapricing.guarantees.book import Book
from xlvapricing.guarantees.projection import layout, machine
from xlvapricing.guarantees.projection.annuities import BOND_TERMS
from xlvapricing.guarantees.projection.layout import TILE
from xlvapricing.guarantees.projection.program import Program
from xlvapricing.models.base import IndexModel, Noise
from xlvapricing.notes import note
from xlvapricing.numerics import simd
from xlvapricing.numerics.arrays import FloatArray, IntArray, aligned
from xlvapricing.numerics.jit import kernel
from xlvapricing.numerics.random import Stream
from xlvapricing.scenarios.generator import lay_steps

_CACHED_VALUES = 6_000_000  # of steps times scenarios; each holds 48 bytes
_GOLDEN = (math.sqrt(5.0) - 1.0) / 2.0
_NO_TOTALS = np.empty((0, layout.TOTALS, TILE))
_LINES_IN_A_PART = 400_000
_DAILY = 366


@kernel
def _tile_exp(logs: FloatArray, sign: float, row: int, out: FloatArray) -> None:
    for tile in range(out.shape[0]):
        for step in range(logs.shape[0]):
            source = logs[step, tile * TILE : (tile + 1) * TILE]
            target = out[tile, row, step * TILE : (step + 1) * TILE]
            for s in range(source.size):
                target[s] = simd.exp(sign * source[s])


def _tiled(values: FloatArray) -> FloatArray:
    """From (..., scenarios) to (tiles, ..., TILE), padded with ones."""
    padded = np.ones((*values.shape[:-1], -(-values.shape[-1] // TILE) * TILE))
    padded[..., : values.shape[-1]] = values
    return np.ascontiguousarray(np.moveaxis(padded.reshape(*values.shape[:-1], -1, TILE), -2, 0))


@dataclass(frozen=True)
class Paths:
    """A block of scenarios at even steps, without today's curve. Arrays are steps by scenarios."""

    first: int
    step_length: float
    log_index: FloatArray
    """Deflated."""
    accrual: FloatArray
    variance: Callable[[], FloatArray]
    log_bond_shift: Callable[[int, float], FloatArray]
    """Of a step and a term."""

    @property
    def size(self) -> int:
        return self.log_index.shape[1]

    @cached_property
    def tiles(self) -> FloatArray:
        count = -(-self.size // TILE)
        tiles = aligned(count * 2 * len(self.log_index) * TILE).reshape(count, 2, -1)
        if self.size % TILE:
            tiles[-1] = 1.0
        _tile_exp(self.log_index, 1.0, 0, tiles)
        _tile_exp(self.accrual, -1.0, 1, tiles)
        return tiles

    def with_bonds(self, term: float) -> FloatArray:
        """The tiles, with the two rows that a mixed fund needs."""
        growth = np.zeros(self.log_index.shape)
        for step in range(len(growth) - 1 if term > self.step_length else 0):
            later = self.log_bond_shift(step + 1, term - self.step_length) - self.accrual[step + 1]
            growth[step] = later - (self.log_bond_shift(step, term) - self.accrual[step])
        rows = _tiled(np.array([np.exp(growth), self.variance()]))
        return np.concatenate([self.tiles, rows.reshape(len(rows), 2, -1)], axis=1)

    def annuity_bonds(self, steps: IntArray) -> tuple[FloatArray, IntArray]:
        shifts = np.zeros((steps.size, BOND_TERMS.size, self.size))
        for row, step in enumerate(steps.tolist()):
            shifts[row] = [self.log_bond_shift(step, term) for term in BOND_TERMS.tolist()]
        bonds = _tiled(np.exp(shifts)) if steps.size else np.empty((len(self.tiles), 0, 0, TILE))
        return bonds, np.searchsorted(steps, np.arange(len(self.log_index)))


class Run:
    """Programs for one part of a book, on one block of scenarios."""

    def __init__(self, paths: Paths, program: Program, bond_term: float) -> None:
        funds = program.policies[:, [layout.EQUITY_SHARE, layout.VOL_TARGET]]
        self.paths = paths
        self._tiles = paths.with_bonds(bond_term) if (funds != (1.0, 0.0)).any() else paths.tiles
        self._bonds, self._bond_rows = paths.annuity_bonds(program.annuity_steps)

    def project(
        self,
        program: Program,
        rows: slice,
        fund_scale: float = 1.0,
        totals: FloatArray | None = None,
    ) -> FloatArray:
        """Benefits and fees by tile, policy, which of the two, and scenario. `totals` is by tile too."""
        policies, starts = program.policies[rows], program.starts[rows.start : rows.stop + 1]
        out = np.empty((len(self._tiles), len(policies), 2, TILE))
        work = aligned(machine.WORK + self._tiles.shape[2])
        for tile, paths in enumerate(self._tiles):
            # Turns come in pairs that add up to 1, and the pairs spread evenly.
            pair, second = divmod(self.paths.first // TILE + tile, 2)
            turn = 1e-5 + 0.49998 * ((0.5 + pair * _GOLDEN) % 1.0)
            machine.project(
                policies,
                starts,
                program.lines,
                program.annuities,
                fund_scale,
                paths,
                self._bonds[tile],
                self._bond_rows,
                1.0 - turn if second else turn,
                _NO_TOTALS if totals is None else totals[tile],
                work,
                out[tile],
            )
        return out


def paths_of(noise: Noise, model: IndexModel, first: int, step_length: float) -> Paths:
    def log_bond_shift(step: int, term: float) -> FloatArray:
        return model.log_bond_shift(step * step_length, term, noise.rate[step], noise.state[step])

    def variance() -> FloatArray:
        return model.variance(noise.state.ravel()).reshape(noise.state.shape)

    return Paths(first, step_length, noise.equity, noise.accrual, variance, log_bond_shift)


class _RecentPaths:
    """Recent blocks, for a column of cells or a search for a fee, within a bound on memory."""

    def __init__(self) -> None:
        self._blocks: OrderedDict[Hashable, Paths] = OrderedDict()
        self._values = 0
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> Paths | None:
        with self._lock:
            return self._blocks.get(key)

    def keep(self, key: Hashable, paths: Paths) -> None:
        with self._lock:
            if key in self._blocks:
                self._values -= self._blocks.pop(key).log_index.size
            self._blocks[key] = paths
            self._values += paths.log_index.size
            while self._values > _CACHED_VALUES:
                self._values -= self._blocks.popitem(last=False)[1].log_index.size


_recent = _RecentPaths()


def pricing_paths(model: IndexModel, stream: Stream, steps_per_year: int, steps: int) -> Paths:
    """At least so many steps."""
    key = (model, stream, steps_per_year)
    paths = _recent.get(key)
    if paths is None or len(paths.log_index) <= steps:
        times = np.arange(steps + 1) / steps_per_year
        noise = model.simulate(lay_steps(times, steps_per_year), stream)
        paths = paths_of(noise, model, stream.first, 1.0 / steps_per_year)
    _recent.keep(key, paths)
    return paths


def steps_needed(book: Book, steps_per_year: float) -> int:
    return max(math.ceil(float(book.horizon.max()) * steps_per_year - 1e-6), 1)


def steps_for(book: Book, steps_per_year: int) -> IntArray:
    """For each row, the steps in a year: more than were asked for, if it steps up more often."""
    periods = np.vstack([book.ratchet_periods, book.has("gmab") * book.get("renewal")])
    shortest = np.where(periods > 0.0, periods, np.inf).min(axis=0)
    needed, most = np.ceil(1.0 / shortest - 1e-6), max(steps_per_year, _DAILY)
    if needed.max() > most:
        note(f"Step-ups are taken {most} times a year at most. For more, raise steps_per_year.")
    return np.clip(needed, steps_per_year, most).astype(np.int64)


def parts_of(book: Book, steps_per_year: FloatArray | IntArray) -> Iterator[tuple[IntArray, float]]:
    """Rows that can be projected together, with their bond term. Funds alike come together."""
    bond_term = book.get("bond_term")
    order = np.lexsort(
        (book.get("vol_target"), book.get("equity_share"), bond_term, steps_per_year)
    )
    load = np.cumsum((book.horizon * steps_per_year)[order] + 200.0) // _LINES_IN_A_PART
    edges = np.flatnonzero(np.diff([load, bond_term[order], steps_per_year[order]]).any(axis=0)) + 1
    for rows in np.split(order, edges):
        yield rows, float(bond_term[rows[0]])
