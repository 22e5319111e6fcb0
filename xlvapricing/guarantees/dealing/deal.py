"""Which scenarios each policy gets, and how many.

A model's pool is cut into *rooms*, each with its own endless run of blocks. A policy's id gives it a
room, and a tile of the first block at which its hands begin. With σ the deviation of one hand, n the
hands, ρ the policies' correlation and R the rooms, the variance of the total is about

    Σ σ_i² / n_i  +  ρ / R × Σ_{i≠j} σ_i σ_j / max(n_i, n_j, the tiles in a block).

For a given cost the first term is least with n in proportion to σ over the root of the policy's length.
A supplied set is one ring of tiles, round which the hands go.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xlvapricing.guarantees.basis import Basis
from xlvapricing.guarantees.dealing.keys import Keys, buckets
from xlvapricing.guarantees.projection.layout import TILE
from xlvapricing.numerics.arrays import FloatArray, IntArray
from xlvapricing.scenarios.block import ScenarioBlock
from xlvapricing.scenarios.simulated import PricingScenarios, SimulatedScenarios
from xlvapricing.scenarios.source import BLOCK
from xlvapricing.scenarios.supplied import SuppliedScenarios

TILES = BLOCK // TILE
MOST_SCENARIOS = 2**25
_FIRST = 2**44  # far from the scenarios of any other use
_ROOM = MOST_SCENARIOS // BLOCK + 1  # blocks; odd, so that rooms take turns at a Greek's two bumps
_BLOCK_COST = 5.0  # in hands, over the square of the best sharing
_POOLS_SHARE = 0.2
_STEPS_IN_A_ROOM = 200_000
_FEWEST_HANDS = 1024  # of a small book, so that its errors are well measured
_LEAST_DEVIATION = 0.1  # of the mean, for a policy whose like showed no risk in the pilot


class Dealt(NamedTuple):
    """An entry for each hand of some policies."""

    policy: IntArray
    number: IntArray
    """Among its policy's hands."""
    block: IntArray
    tile: IntArray


@dataclass(frozen=True)
class Deal:
    """An entry for each row of a book."""

    hands: IntArray
    with_greeks: IntArray
    """How many of the first have those."""
    start: IntArray
    """The pool's tile that is its first hand."""
    ring: int = 0
    """The tiles of a supplied set."""

    def take(self, rows: IntArray) -> "Deal":
        return Deal(self.hands[rows], self.with_greeks[rows], self.start[rows], self.ring)

    @property
    def first_block(self) -> IntArray:
        return self.start // TILES

    @property
    def pool(self) -> int:
        """How many scenarios some policy has."""
        dealt = self.dealt()
        return np.unique(dealt.block * TILES + dealt.tile).size * TILE

    def dealt(self) -> Dealt:
        policy = np.repeat(np.arange(self.hands.size), self.hands)
        number = np.arange(policy.size) - (np.cumsum(self.hands) - self.hands)[policy]
        start = self.start[policy]
        if self.ring:
            return Dealt(policy, number, *np.divmod((start + number) % self.ring, TILES))
        return Dealt(policy, number, start // TILES + number // TILES, (start + number) % TILES)


def pool_block(basis: Basis, years: float, per_year: int, number: int) -> ScenarioBlock:
    if isinstance(basis.market, SuppliedScenarios):
        return basis.market.until(years).block(number)
    settings = replace(basis.settings, scenarios=BLOCK, steps_per_year=per_year)
    times = PricingScenarios.covering(basis.market, years, settings).times
    return SimulatedScenarios(basis.market, times, settings, first=_FIRST + number * BLOCK).block(0)


def _on_ladder(value: float) -> float:
    """Rounded up by at most a fifth, so that a small change of the inputs seldom changes the deal."""
    return float(2.0 ** (math.ceil(4.0 * math.log2(max(value, 1e-300))) / 4.0))


def _shared(deviations: FloatArray, hands: IntArray) -> float:
    """The sum over pairs, above."""
    order = np.argsort(hands, kind="stable")
    ranked = deviations[order]
    return float(
        2.0 * (ranked * (np.cumsum(ranked) - ranked) / np.maximum(hands[order], TILES)).sum()
    )


@dataclass(frozen=True)
class Dealer:
    """Vectors have an entry for each row, and include its count."""

    keys: Keys
    deviations: FloatArray
    """In one scenario."""
    sizes: FloatArray
    lengths: FloatArray
    """What a hand costs."""
    correlation: float
    sharing: float
    """How many policies on a tile cost least: more, the dearer a scenario is to make."""
    supplied: int
    """How many scenarios there are; 0 for a model."""
    least: int = 1
    """Hands for every row, whatever its deviation."""

    @property
    def _of_hand(self) -> FloatArray:
        typical = self.sizes * self.deviations.sum() / (self.sizes.sum() + 1e-300)
        return np.maximum(self.deviations, _LEAST_DEVIATION * typical) / math.sqrt(TILE)

    @property
    def least_error(self) -> float:
        """Of the total, if every row had all of a supplied set."""
        alone = float((self.deviations**2).sum())
        together = alone + self.correlation * (self.deviations.sum() ** 2 - alone)
        return math.sqrt(together / self.supplied) if self.supplied else 0.0

    def is_blind(self, error: float) -> bool:
        """Whether the deviations ask for no more than the fewest hands, even if all move together."""
        return bool(self._of_hand.sum() <= error * math.sqrt(max(self._fewest.min(), self.least)))

    @property
    def _fewest(self) -> FloatArray:
        """A small book can afford enough for good Greeks. So can a short policy, in which it matters
        from which step a date borrows: that changes with the hand."""
        fewest = 2.0 ** np.floor(np.log2(np.clip(_FEWEST_HANDS / self.keys.size, 1, TILES**2)))
        return np.maximum(fewest, np.select([self.lengths < 48, self.lengths < 72], [TILES, 4], 1))

    def _dealt(self, hands: IntArray, start: IntArray, ring: int = 0) -> Deal:
        """Greeks take a quarter of the hands, as each costs a projection and needs fewer digits; in whole
        pairs of blocks where they can, as blocks take turns at the two bumps."""
        fewer = np.maximum(-(-hands // 4), np.maximum(self._fewest, 2 * (ring > 0))).astype(
            np.int64
        )
        fewer = np.where(hands < 2 * TILES, fewer, np.maximum(fewer // (2 * TILES), 1) * 2 * TILES)
        return Deal(hands, np.minimum(fewer, hands), start, ring)

    def needed(self, error: float) -> float:
        """About how many of a model's scenarios give the total that standard error."""
        sharing = min(self.sharing, self.keys.size)
        hands = self._hands(max(error**2, 1e-200), sharing)
        return float(max(hands.max(), (hands - self._fewest).sum() / sharing) * TILE)

    def _hands(self, variance: float, sharing: float) -> FloatArray:
        deviations, roots = self._of_hand, np.sqrt(self.lengths)
        pairs = self.correlation * max(deviations.sum() ** 2 - (deviations**2).sum(), 0.0)
        shares = deviations / roots
        spread = deviations @ roots + pairs * sharing / (shares.sum() + 1e-300)
        hands = np.rint(shares * _on_ladder(spread / variance))
        return np.maximum(hands, np.maximum(self._fewest, self.least))

    def deal(self, error: float) -> Deal:
        """That should give the total such a standard error. Where a supplied set has too few
        scenarios for that, it is the error beside what all of them would give."""
        variance = max(error**2, 1e-200)
        if self.supplied:
            ring, room = -(-self.supplied // TILE), variance - self.least_error**2
            hands = self._hands(room if room > 0.0 else variance, 0.0)
            # Two, as the last tile may hold a single scenario.
            hands = np.minimum(np.maximum(hands, 2), ring)
            return self._dealt(hands.astype(np.int64), buckets(self.keys, ring), ring)
        hands = self._hands(variance, min(self.sharing, self.keys.size)).clip(
            max=MOST_SCENARIOS // TILE
        )
        # A few policies that go on into blocks of their own may cost more than a larger pool would.
        caps = TILES * 2 ** np.arange(max(math.ceil(math.log2(hands.max() / TILES)), 0) + 1)
        choices = [
            np.minimum(hands, np.maximum(max(int(cap), self.least), self._fewest)).astype(np.int64)
            for cap in caps
        ]
        costs, rooms = zip(*(self._cost_and_rooms(each, variance) for each in choices), strict=True)
        best = int(np.argmin(costs)) if min(costs) < math.inf else -1
        seats = (self.keys % np.uint64(TILES)).astype(np.int64)
        return self._dealt(choices[best], buckets(self.keys, rooms[best]) * _ROOM * TILES + seats)

    def _cost_and_rooms(self, hands: IntArray, variance: float) -> tuple[float, int]:
        """The cost is in hands, and infinite if they leave too little of the variance to the pool."""
        deviations = self._of_hand
        left = variance - (deviations**2 / hands).sum()
        needed = self.correlation * _shared(deviations, hands) / max(left, _POOLS_SHARE * variance)
        # Each part of a large book makes its own blocks, so it may as well have its own room.
        needed = _on_ladder(max(needed, self.lengths.sum() / _STEPS_IN_A_ROOM))
        rooms = min(2 * math.ceil(needed / 2), _ROOM - 1)  # even, for the bumps
        reaching = np.cumsum(np.bincount((hands - 1) // TILES)[::-1])
        blocks = -rooms * np.expm1(-reaching / rooms).sum()
        cost = hands.sum() + blocks * _BLOCK_COST * self.sharing**2
        return float(cost) if left >= _POOLS_SHARE * variance else math.inf, rooms
