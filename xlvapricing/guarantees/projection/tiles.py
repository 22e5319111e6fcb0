"""A block of scenarios, laid out in the tiles that the kernel reads, and a run of events on it."""

import math

import numpy as np

from xlvapricing.guarantees.projection import layout
from xlvapricing.guarantees.projection.annuities import BOND_TERMS
from xlvapricing.guarantees.projection.events import Events
from xlvapricing.guarantees.projection.kernel import MIXED_TOGETHER, WORK, project
from xlvapricing.guarantees.projection.layout import TILE
from xlvapricing.numerics import simd
from xlvapricing.numerics.arrays import FloatArray, aligned
from xlvapricing.numerics.jit import kernel
from xlvapricing.scenarios.block import ScenarioBlock
from xlvapricing.scenarios.funds import deflated_prices

_GOLDEN = (math.sqrt(5.0) - 1.0) / 2.0
_NO_TOTALS = np.empty((0, layout.TOTALS, TILE))
_NO_TRAIL = np.empty((0, 0))


@kernel
def _fill(values: FloatArray, log_sign: float, row: int, out: FloatArray) -> None:
    """With a `log_sign`, the exponential of that times the values."""
    for tile in range(out.shape[0]):
        for step in range(values.shape[0]):
            source = values[step, tile * TILE : (tile + 1) * TILE]
            target = out[tile, row, step * TILE : (step + 1) * TILE]
            if log_sign:
                for s in range(source.size):
                    target[s] = simd.exp(log_sign * source[s])
            else:
                for s in range(source.size):
                    target[s] = source[s]


def _empty_tiles(size: int, series: int, steps: int) -> FloatArray:
    """By tile, series, and step times scenario. The last tile is padded with ones."""
    count = -(-size // TILE)
    tiles = aligned(count * series * steps * TILE).reshape(count, series, steps * TILE)
    if size % TILE:
        tiles[-1] = 1.0
    return tiles


def market_tiles(block: ScenarioBlock) -> FloatArray:
    """The first index and the deflator, each over what today's curve makes it."""
    if "tiles" not in block.derived:
        tiles = _empty_tiles(block.size, 2, block.times.size)
        _fill(block.deflated[0], 1.0, 0, tiles)
        _fill(block.accrual, -1.0, 1, tiles)
        block.derived["tiles"] = tiles
    return block.derived["tiles"]


class Run:
    """Programs for one part of a book, on one block of scenarios."""

    def __init__(self, block: ScenarioBlock, events: Events) -> None:
        self.block, self.market = block, market_tiles(block)
        self.funds = _empty_tiles(block.size, len(events.funds), block.times.size)
        for row, prices in enumerate(deflated_prices(block, events.funds)):
            _fill(prices, 0.0, row, self.funds)
        steps = events.annuity_steps
        bonds = _empty_tiles(block.size, steps.size, BOND_TERMS.size)
        if steps.size:
            shifts = [block.bond_shift(block, steps, term) for term in BOND_TERMS.tolist()]
            for row, by_term in enumerate(np.stack(shifts, axis=1)):
                _fill(by_term, 1.0, row, bonds)
        self._bonds = bonds.reshape(len(bonds), steps.size, BOND_TERMS.size, TILE)
        self._bond_rows = np.searchsorted(steps, np.arange(block.times.size))
        mixes = MIXED_TOGETHER * (len(events.funds) > 1)
        self._work = aligned(WORK + mixes * self.market.shape[2])

    def project(
        self,
        events: Events,
        rows: slice,
        fund_scale: float = 1.0,
        totals: FloatArray | None = None,
        trail: FloatArray = _NO_TRAIL,
        traced: int = -1,
    ) -> FloatArray:
        """Benefits and fees by tile, policy, which of the two, and scenario. `totals` is by tile too.
        `trail` gets the state after each line in the block's scenario `traced`."""
        policies, starts = events.policies[rows], events.starts[rows.start : rows.stop + 1]
        out = np.empty((len(self.market), len(policies), 2, TILE))
        for tile, market in enumerate(self.market):
            # Turns come in pairs that add up to 1, and the pairs spread evenly.
            pair, second = divmod(self.block.first // TILE + tile, 2)
            turn = 1e-5 + 0.49998 * ((0.5 + pair * _GOLDEN) % 1.0)
            project(
                policies,
                events.shares[rows],
                starts,
                events.lines,
                events.annuities,
                fund_scale,
                market,
                self.funds[tile],
                self._bonds[tile],
                self._bond_rows,
                1.0 - turn if second else turn,
                _NO_TOTALS if totals is None else totals[tile],
                trail if tile == traced // TILE else _NO_TRAIL,
                traced % TILE,
                self._work,
                out[tile],
            )
        return out
