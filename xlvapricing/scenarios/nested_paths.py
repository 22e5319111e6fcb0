"""Scenarios that follow one source up to a horizon, and go on from there under the pricing measure."""

import math
from abc import abstractmethod
from dataclasses import replace

import numpy as np

from xlvapricing.models.economy import IndexEconomy
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray, IntArray
from xlvapricing.scenarios.block import ScenarioBlock
from xlvapricing.scenarios.simulated import SimulatedScenarios, SimulationSettings
from xlvapricing.scenarios.source import BLOCK, ScenarioSource
from xlvapricing.scenarios.supplied import SuppliedScenarios

# Continuations take their random numbers from here on, far from any scenario's own.
_CONTINUATIONS = 2**40
PAIRS = BLOCK // 2
_NEIGHBOURS = 10
_STILL = 1e-9


class ContinuedScenarios(ScenarioSource):
    """`early` ends at the horizon. Each block continues one of `groups` of its scenarios."""

    def __init__(self, early: ScenarioBlock, groups: list[IntArray], later: FloatArray) -> None:
        """`later` are the times from the horizon on, counted from it."""
        self.early, self.groups, self._later = early, groups, later
        self.times = np.append(early.times, early.times[-1] + later[1:])

    @property
    def block_count(self) -> int:
        return len(self.groups)

    def tiles(self, size: int) -> int:
        """How many of that size its blocks fill."""
        return sum(-(-group.size // size) for group in self.groups)

    @abstractmethod
    def _late(self, early: ScenarioBlock, number: int) -> ScenarioBlock:
        """A path for each of those scenarios, from the horizon on."""

    def _carried(self, early: ScenarioBlock, terms: FloatArray) -> FloatArray | float:
        """By term and scenario: the bond shift at the horizon that the late paths lack."""
        return 0.0

    def block(self, number: int) -> ScenarioBlock:
        early = self.early.take(scenarios=self.groups[number])
        late, horizon = self._late(early, number), early.times.size - 1

        def joined(before: FloatArray, after: FloatArray) -> FloatArray:
            moves = after[..., 1:, :] - after[..., :1, :]
            return np.concatenate([before, before[..., -1:, :] + moves], axis=-2)

        def bond_shift(_: ScenarioBlock, rows: IntArray, term: float) -> FloatArray:
            shifts, is_late = np.empty((rows.size, early.size)), rows > horizon
            shifts[~is_late] = early.bond_shift(early, rows[~is_late], term)
            shifts[is_late] = late.bond_shift(late, rows[is_late] - horizon, term)
            since = self._later[rows[is_late] - horizon]
            shifts[is_late] += self._carried(early, since + term) - self._carried(early, since)
            return shifts

        accrual = joined(early.accrual, late.accrual)
        accrual[horizon + 1 :] -= self._carried(early, self._later[1:])
        before, after = early.variance(), late.variance()
        return ScenarioBlock(
            times=self.times,
            first=late.first,
            curve=early.curve,
            names=early.names,
            deflated=joined(early.deflated, late.deflated),
            accrual=accrual,
            bond_shift=bond_shift,
            state=None if before is None or after is None else np.vstack([before, after[1:]]),
            antithetic=late.antithetic,
            real_world=early.real_world,
        )


class ContinuedByModel(ContinuedScenarios):
    """Each scenario goes on along an antithetic pair of paths, and keeps its own curve. A model starts
    all its paths in one hidden state, so a block of `PAIRS` scenarios takes one of `states`.

    `early` must be in the terms of `economy`. `first` is the number of the first block's random numbers.
    """

    def __init__(
        self,
        early: ScenarioBlock,
        states: FloatArray,
        economy: IndexEconomy,
        years: float,
        step: float,
        seed: int,
        first: int,
    ) -> None:
        groups = np.split(np.repeat(np.arange(early.size), 2), states.size)
        steps = max(math.ceil((years - early.times[-1]) / step - 1e-6), 1)
        super().__init__(early, groups, step * np.arange(steps + 1))
        self._states, self._economy, self._seed, self._first = states, economy, seed, first

    def _late(self, early: ScenarioBlock, number: int) -> ScenarioBlock:
        model = self._economy.model.in_state(float(self._states[number]))
        settings = SimulationSettings(early.size, self._seed, 1)
        first = _CONTINUATIONS + BLOCK * (self._first + number)
        economy = self._economy.with_model(model)
        return SimulatedScenarios(economy, self._later, settings, first=first).block(0)

    def _carried(self, early: ScenarioBlock, terms: FloatArray) -> FloatArray:
        assert early.rate is not None and early.state is not None  # noqa: PT018
        horizon, rate, state = float(early.times[-1]), early.rate[-1], early.state[-1]
        return self._economy.model.log_bond_shift(horizon, terms[:, None], rate, state)


def _shared_state(
    early: ScenarioBlock, own: ScenarioBlock, supplied: SuppliedScenarios
) -> FloatArray:
    """At the end of both: by measure of vol or interest that moves in both, their scenarios side by
    side, in units of the set's spread."""

    def vol(block: ScenarioBlock) -> FloatArray | None:
        return None if (variance := block.variance()) is None else np.sqrt(variance[-1])

    def interest(block: ScenarioBlock) -> FloatArray | None:
        if own.bonds is not None and (early.bonds is not None or early.economy is not None):
            term = supplied.typical_bond
            return block.bond_shift(block, np.array([block.times.size - 1]), term)[0]
        return None if block.rate is None else block.rate[-1]

    found, has_random_rates = [], supplied.has_random_rates or np.ptp(early.accrual[-1]) > _STILL
    for measure, risk, columns in (
        (vol, "the vols", "variance"),
        (interest, "the yield curve", "short_rate or bond_10"),
    ):
        both = [measure(early), measure(own)]
        moving = [each for each in both if each is not None and np.ptp(each) > _STILL]
        if len(moving) == 2:
            found.append(np.concatenate(moving) / moving[1].std())
        elif moving or (measure is interest and has_random_rates):
            note(
                f"These figures leave out the risk of {risk} at the horizon. For that, {supplied.where} "
                f"and real_world must both have a {columns} that moves."
            )
    return np.array(found)


def partners_in(supplied: SuppliedScenarios, early: ScenarioBlock, seed: int) -> IntArray:
    """For each scenario of `early`, one of the set's that is in a like state at the horizon.

    The choice among them is random, as two sets that one generator made may share their draws.
    """
    from scipy.spatial import KDTree

    row, rng = supplied.row_at(float(early.times[-1]), "The horizon"), np.random.default_rng(seed)
    own = replace(supplied, times=supplied.times[: row + 1]).whole()
    states = _shared_state(early, own, supplied).T
    if not states.size:
        return rng.permutation(np.resize(rng.permutation(supplied.count), early.size))
    ranks = list(range(1, min(_NEIGHBOURS, supplied.count) + 1))
    # The jitter spreads the choice over scenarios that tie, as those in one regime do.
    states = states + 1e-4 * rng.standard_normal(states.shape)
    nearest = np.asarray(KDTree(states[early.size :]).query(states[: early.size], ranks)[1])
    return np.asarray(nearest[np.arange(early.size), rng.integers(len(ranks), size=early.size)])


class ContinuedBySet(ContinuedScenarios):
    """Each scenario goes on as its partner among the set's does after the horizon. `partners` ascend."""

    def __init__(
        self, early: ScenarioBlock, supplied: SuppliedScenarios, years: float, partners: IntArray
    ) -> None:
        self._row = supplied.row_at(float(early.times[-1]), "The horizon")
        self._supplied = supplied.until(max(years, float(supplied.times[self._row])))
        self._partners = partners
        near = np.split(np.arange(partners.size), np.flatnonzero(np.diff(partners // BLOCK)) + 1)
        groups = [each[at : at + BLOCK] for each in near for at in range(0, each.size, BLOCK)]
        later = self._supplied.times[self._row :]
        super().__init__(early, groups, later - later[0])

    def _late(self, early: ScenarioBlock, number: int) -> ScenarioBlock:
        partners = self._partners[self.groups[number]]
        first = int(partners[0])
        block = self._supplied.between(first, int(partners[-1]) + 1)
        return block.take(slice(self._row, None), partners - first)
