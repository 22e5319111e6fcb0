"""A path-dependent book at a horizon, by least-squares Monte Carlo (Longstaff and Schwartz, 2001).

Some of the scenarios, the unusual ones most often, go on along risk-neutral paths. The later cash flows
on those are regressed on the state, with more paths until the mean value is as accurate as was asked.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.guarantees.basis import Basis
from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.funds import index_shares
from xlvapricing.guarantees.contracts.representative import Ladder, representative
from xlvapricing.guarantees.dealing.effort import allowed_error
from xlvapricing.guarantees.projection import note_coarse_steps, totals_at_marks
from xlvapricing.guarantees.projection.layout import EARNED, FUNDS, GUARANTEES, PAID, TILE
from xlvapricing.guarantees.projection.parts import without_the_dead
from xlvapricing.guarantees.projection.tiles import GOLDEN
from xlvapricing.guarantees.tasks import Parts
from xlvapricing.horizon.future_market import FutureMarket, observation_times
from xlvapricing.horizon.nested import Continuation, Samples
from xlvapricing.horizon.regression import Fit, Shapes, State, regress
from xlvapricing.horizon.revaluation import Values
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray, IntArray
from xlvapricing.numerics.times import SAME_TIME
from xlvapricing.pricing.settings import DEFAULT_ACCURACY
from xlvapricing.scenarios.block import ScenarioBlock
from xlvapricing.scenarios.nested_paths import (
    PAIRS,
    ContinuedByModel,
    ContinuedBySet,
    ContinuedScenarios,
    partners_in,
)
from xlvapricing.scenarios.source import HeldScenarios
from xlvapricing.scenarios.supplied import SuppliedScenarios

_LEAST_SCENARIOS = 500
_MOST_DRIFTS, _FEW_STATES = 3, 32
_DRAWN_CELLS = 4_000_000
_ROWS_FOR_THE_STATE, _ROWS_ON_A_TILE = 256, 32
_FIRST_BLOCKS, _MOST_BLOCKS, _BLOCKS_IN_A_TASK = 16, 1024, 2
_CRASH = 0.002
CHECKED_LEVELS = (0.01, 0.5, 0.9, 0.99, 0.995, 0.999)


def step_times(horizons: FloatArray, steps_per_year: int, ends: FloatArray) -> FloatArray:
    """The times of the scenarios that a projection follows up to the last of `horizons`."""
    last = float(horizons.max())
    steps = max(math.ceil(last * steps_per_year - 1e-6), 1)
    return observation_times(np.append(np.linspace(0.0, last, steps + 1), ends), horizons)


def _vol(last: ScenarioBlock) -> FloatArray:
    variance = last.variance()
    return np.zeros(last.size) if variance is None else np.sqrt(variance[-1])


def _market_state(held: FloatArray, last: ScenarioBlock) -> list[FloatArray]:
    """What the value depends on besides the funds' total: first the vol, then the rates, and the main
    ways in which the indices that are held have drifted apart."""
    rate = last.rate if last.rate is not None or last.bonds is None else last.bonds[-1]
    found = [_vol(last)] + ([] if rate is None else [rate[0]])
    if np.count_nonzero(held) > 1:
        moves = last.deflated[:, 0] - held @ last.deflated[:, 0]
        moves = np.sqrt(held)[:, None] * (moves - moves.mean(axis=1, keepdims=True))
        count = min(np.count_nonzero(held) - 1, _MOST_DRIFTS)
        _, sizes, ways = np.linalg.svd(moves, full_matrices=False)
        found += list(sizes[:count, None] * ways[:count])
    return found


def _spread_over(chances: FloatArray, count: int, start: float) -> IntArray:
    """So many places, each as often as its chance says."""
    ends = np.cumsum(chances)
    return np.searchsorted(ends, (np.arange(count) + start) * ends[-1] / count)


@dataclass(frozen=True)
class Check:
    """The regression beside full nested valuations, in a few scenarios."""

    level: FloatArray
    """The share of the scenarios in which less is owed. The last is a crash."""
    proxy: FloatArray
    proxy_stderr: FloatArray
    nested: FloatArray
    nested_stderr: FloatArray

    def columns(self) -> dict[str, FloatArray]:
        return {**vars(self), "gap": self.proxy - self.nested}

    def unexplained(self, level: float) -> float:
        """The root mean square of the gaps around that level, beyond what their errors account for."""
        squares = (self.proxy - self.nested) ** 2 - self.proxy_stderr**2 - self.nested_stderr**2
        in_tail = np.append(self.level[:-1] > 0.95, True)
        return math.sqrt(max(squares[in_tail == (level > 0.95)].mean(), 0.0))


class Proxy:
    """`workers` holds the book, of which every row needs a projection."""

    def __init__(
        self, workers: Parts, basis: Basis, future: FutureMarket, horizon: float, per_year: int
    ) -> None:
        self._workers, self._basis, self._future = workers, basis, future
        self._early = early = future.block.take(slice(future.row(horizon) + 1))
        self._horizon = horizon = float(early.times[-1])
        self._step = horizon / max(math.ceil(horizon * per_year - 1e-6), 1)
        self._per_year = max(round(1.0 / self._step), 1)
        self._book = book = without_the_dead(workers.book, basis.mortality)
        self._ladder = Ladder.of(book, _ROWS_ON_A_TILE)
        held = (book.count * (book.fund + 1e-9 * book.size)) @ index_shares(book, basis)
        self._held = held / held.sum() if held.any() else np.eye(held.size)[0]
        self._blocks = self._tiles = 0
        if future.supplied is not None:
            note_coarse_steps(book, future.supplied, horizon)
        self._state = self._state_of(representative(book, _ROWS_FOR_THE_STATE))
        self._shapes = Shapes(self._state, reaches_tails=not basis.is_supplied)
        self._columns = np.hstack(self._shapes.sets(self._state))
        paid, live = (
            self._by_set(basis.market)
            if isinstance(basis.market, SuppliedScenarios)
            else self._by_model()
        )
        self._fits = [live] if paid is None else [live, paid]
        more = 0.0 if paid is None else self._columns @ paid.coefficients
        self.values = Values(self._state.paid + more, self._columns @ live.coefficients)
        self.cover = self._state.cover

    def _state_of(self, few: Book) -> State:
        early, horizon = self._early, self._horizon
        # What comes later is not wanted, but a fee in advance looks a year ahead.
        few = few.with_terms({"settle_after": np.fmin(few.get("settle_after"), horizon + 1.0)})
        # The second mark leaves out the policies that have ended, whose funds would blur the state.
        source, marks = HeldScenarios(early), horizon + np.array([0.0, 10 * SAME_TIME])
        totals = totals_at_marks(few, self._basis, lambda *_: source, self._per_year, marks)
        until, totals = totals * np.exp(-early.log_deflator[-1])
        size, others = (
            totals[FUNDS] + totals[GUARANTEES],
            _market_state(self._held, early.take(slice(-1, None))),
        )
        cover = np.divide(totals[FUNDS], size, out=np.zeros(size.size), where=size > 0.0)
        variables = np.array([*others, np.log1p(totals[GUARANTEES])])
        return State(size, cover, variables, until[PAID] - until[EARNED])

    def _sample(self, sources: list[ContinuedScenarios]) -> Samples:
        """Each tile takes its own few rows, and in time they take all."""
        seed, years = (
            self._basis.settings.seed,
            max(float(self._book.horizon.max()) - self._horizon, 0.0),
        )
        start, held = (
            np.random.default_rng(seed).random(),
            None if self._basis.is_supplied else self._held,
        )

        def tasks() -> Iterator[Continuation]:
            for source in sources:
                numbers = self._tiles + np.arange(source.tiles(TILE))
                self._tiles += numbers.size
                taken = self._ladder.rows((start + numbers * GOLDEN) % 1.0)
                rows, dealt = np.unique(taken, return_inverse=True)
                few, dealt = self._ladder.weighted(self._book, rows), dealt.reshape(taken.shape)
                yield Continuation(source, few, dealt, self._basis, self._per_year, held, years)

        return Samples.join(list(self._workers.spread(tasks(), len(sources))))

    def _continued(self, scenarios: IntArray, states: FloatArray) -> Samples:
        """A pair of paths from each of the scenarios. `PAIRS` of them share each of the `states`."""
        sources: list[ContinuedScenarios] = []
        years, seed = float(self._book.horizon.max()), self._basis.settings.seed
        for first in range(0, states.size, _BLOCKS_IN_A_TASK):
            own = states[first : first + _BLOCKS_IN_A_TASK]
            early = self._early.take(
                scenarios=scenarios[first * PAIRS : (first + own.size) * PAIRS]
            )
            numbers = self._blocks + first
            sources.append(
                ContinuedByModel(early, own, self._basis.economy, years, self._step, seed, numbers)
            )
        self._blocks += states.size
        return self._sample(sources)

    def _fit(self, state: State, samples: Samples, clusters: IntArray) -> tuple[Fit | None, Fit]:
        """Of what the few rows miss of the cash flows until the horizon, and of the later ones."""
        sets, paid = self._shapes.sets(state), None
        if len(self._book) > _ROWS_FOR_THE_STATE:
            paid = regress(sets, samples.controls[:, :0], samples.before - state.paid, clusters)
        return paid, regress(sets, samples.controls, samples.after, clusters)

    def _design(self, chances: FloatArray, blocks: int) -> tuple[IntArray, FloatArray]:
        """Scenarios for about so many blocks, and the hidden state from which each block goes on. A model
        starts all its paths in one, so near states are given the same."""
        hidden, start = np.asarray(self._early.state)[-1], (0.5 + self._blocks * GOLDEN) % 1.0
        distinct = np.unique(hidden)
        if distinct.size > _FEW_STATES:
            order = np.argsort(hidden, kind="stable")
            scenarios = order[_spread_over(chances[order], blocks * PAIRS, start)]
            return scenarios, hidden[
                scenarios[np.linspace(0, scenarios.size - 1, blocks).astype(np.int64)]
            ]
        shares = np.bincount(np.searchsorted(distinct, hidden), chances) / chances.sum()
        counts = np.ceil(blocks * shares - 1e-9).astype(np.int64)
        parts = [
            _spread_over(chances * (hidden == each), count * PAIRS, start)
            for each, count in zip(distinct, counts.tolist(), strict=True)
        ]
        return np.concatenate(parts), np.repeat(distinct, counts)

    def _by_model(self) -> tuple[Fit | None, Fit]:
        accuracy, model = self._future.market.accuracy, self._basis.economy.model
        chances, typical = np.sqrt(self._shapes.leverage(self._state)), self._columns.mean(axis=0)
        states, parts, blocks = [], [], _FIRST_BLOCKS
        limit = int(
            np.clip(
                _MOST_BLOCKS // 2 * (DEFAULT_ACCURACY / accuracy) ** 2,
                _MOST_BLOCKS // 8,
                _MOST_BLOCKS,
            )
        )
        while True:
            scenarios, hidden = self._design(chances, blocks)
            # Neighbours in the order of the states are in the order of the scenarios where those tie.
            mixed = np.random.default_rng(self._blocks).permuted(
                scenarios.reshape(-1, PAIRS), axis=1
            )
            state = self._state.take(mixed.ravel())
            state.others[0] = np.repeat(np.sqrt(model.variance(hidden)), PAIRS)
            states.append(state)
            parts.append(self._continued(mixed.ravel(), hidden))
            samples = Samples.join(parts)
            state = State(*(np.concatenate(each, axis=-1) for each in zip(*states, strict=True)))
            paid, live = self._fit(state, samples, np.arange(samples.after.size) // (TILE // 2))
            error = float(np.linalg.norm(live.scores @ typical))
            allowed = allowed_error(
                accuracy, float(samples.benefit.mean()), float(samples.fees.mean())
            )
            if error <= allowed:
                return paid, live
            if self._blocks >= limit:
                note(
                    f"The regression for path-dependent policies stopped at {2 * PAIRS * self._blocks:,} "
                    f"paths, with {error / allowed:.2g} times the error that accuracy asks for."
                )
                return paid, live
            wanted = math.ceil(self._blocks * (1.15 * (error / allowed) ** 2 - 1.0))
            blocks = min(
                max(wanted, _FIRST_BLOCKS // 2), 8 * self._blocks, limit - self._blocks + 1
            )

    def _by_set(self, supplied: SuppliedScenarios) -> tuple[Fit | None, Fit]:
        """Each scenario goes on as one of the set's does, so accuracy has no say."""
        future, settings = self._future, self._basis.settings
        # A small real-world set is continued several times over, so that the regression has enough paths.
        repeats = future.supplied is not None and future.supplied is not supplied
        copies = -(-settings.scenarios // future.size) if repeats else 1
        if copies * future.size < _LEAST_SCENARIOS:
            what = "settings: scenarios is"
            if future.supplied is not None and not repeats:
                what = f"The number of scenarios in {future.supplied.where} is"
            raise InputError(
                f"{what} {future.size if copies == 1 else settings.scenarios}, but the regression for "
                f"path-dependent policies needs at least {_LEAST_SCENARIOS}."
            )
        scenarios = paths = np.tile(np.arange(future.size), copies)
        if future.supplied is not supplied:
            paths = partners_in(supplied, self._early.take(scenarios=scenarios), settings.seed)
        order = np.argsort(paths, kind="stable")
        scenarios, paths, years = scenarios[order], paths[order], float(self._book.horizon.max())
        sources: list[ContinuedScenarios] = [
            ContinuedBySet(
                self._early.take(scenarios=scenarios[rows]), supplied, years, paths[rows]
            )
            for rows in np.split(np.arange(paths.size), range(4 * PAIRS, paths.size, 4 * PAIRS))
        ]
        # A tile has policies of its own, and a path may serve several scenarios.
        alike = np.searchsorted(paths, paths) // (TILE if self._ladder.order.size else 1)
        return self._fit(self._state.take(scenarios), self._sample(sources), alike)

    @cached_property
    def _scores(self) -> FloatArray:
        """A square root of the covariance of the coefficients of the whole liability."""
        return np.asarray(np.linalg.qr(sum(fit.scores for fit in self._fits), mode="r"))

    @cached_property
    def errors(self) -> FloatArray:
        """The standard error in each scenario: that of sampling, and the lack of fit."""
        noise = ((self._columns @ self._scores.T) ** 2).sum(axis=1)
        return np.asarray(np.sqrt(noise + sum(fit.lack_of_fit**2 for fit in self._fits)))

    @property
    def error(self) -> float:
        """Their root mean square."""
        return math.sqrt(np.mean(self.errors**2))

    def draws(self) -> FloatArray:
        """By draw and scenario: errors that other paths might have given the liability."""
        count, ways = int(np.clip(_DRAWN_CELLS // len(self._columns), 16, 128)), len(self._scores)
        normals = np.random.default_rng(self._basis.settings.seed).standard_normal((count, ways))
        if count >= ways:  # so that they have just the covariance
            normals = np.linalg.qr(normals)[0] * math.sqrt(count)
        return np.asarray(normals @ self._scores @ self._columns.T)

    def check(self, owed: FloatArray, scale: FloatArray | float = 1.0) -> Check | None:
        """In the scenarios at `CHECKED_LEVELS` of `owed` and in a crash, on fresh paths from each one's
        own state. Amounts are times `scale`. A supplied set has no such paths."""
        if self._basis.is_supplied:
            return None
        levels, order = np.array(CHECKED_LEVELS), np.argsort(owed, kind="stable")
        # A poor regression may not know its own tail, so a crash is checked whatever it makes of it.
        crash = np.argsort(self.cover, kind="stable")[int(_CRASH * owed.size)]
        chosen = np.append(order[(levels * owed.size).astype(np.int64)], crash)
        levels = np.append(levels, np.mean(owed < owed[crash]))
        blocks = 2 * math.ceil(self._blocks / (4 * levels.size))
        hidden = np.repeat(np.asarray(self._early.state)[-1, chosen], blocks)
        samples = self._continued(np.repeat(chosen, blocks * PAIRS), hidden)
        nested = samples.before + samples.after - samples.controls @ self._fits[0].slopes
        by_tile = nested.reshape(levels.size, -1, TILE // 2).mean(axis=2)
        errors = by_tile.std(axis=1, ddof=1) / math.sqrt(by_tile.shape[1])
        amounts = np.array(
            [self.values.total[chosen], self.errors[chosen], by_tile.mean(axis=1), errors]
        )
        return Check(levels, *(amounts * np.broadcast_to(scale, owed.size)[chosen]))
