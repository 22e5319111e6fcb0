"""Values, Greeks and their standard errors, from a projection.

Greeks use common random numbers. For vega and rho, blocks of scenarios take turns at the bump up and
the bump down, which is a central difference for the cost of one revaluation.
"""

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.guarantees.basis import Basis
from xlvapricing.guarantees.book import Book
from xlvapricing.guarantees.funds import with_bonds_repriced
from xlvapricing.guarantees.projection.controls import CONTROLS, Controls, regress
from xlvapricing.guarantees.projection.layout import TILE
from xlvapricing.guarantees.projection.paths import (
    Run,
    parts_of,
    pricing_paths,
    steps_for,
    steps_needed,
)
from xlvapricing.guarantees.projection.program import write_program
from xlvapricing.guarantees.results import BATCHES, GREEKS, Valuation
from xlvapricing.models.base import IndexModel
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.jit import kernel
from xlvapricing.numerics.random import Stream
from xlvapricing.numerics.threads import in_order
from xlvapricing.pricing.methods import SIMULATION
from xlvapricing.scenarios.generator import BLOCK, streams

_FUND_BUMP, _VOL_BUMP, _RATE_BUMP = 0.02, 0.005, 2e-4
_POLICIES_AT_ONCE, _MANY_PARTS = 48, 8
_ONE, _NET, _FEES, _GREEKS = range(CONTROLS, CONTROLS + 4)


@kernel
def _add_pairs(
    projected: FloatArray, of_benefit: float, of_fees: float, row: int, out: FloatArray
) -> None:
    """Add a mix of benefits and fees, averaged over each antithetic pair, to a row of each policy."""
    for tile in range(projected.shape[0]):
        for policy in range(projected.shape[1]):
            benefit, fees = projected[tile, policy, 0], projected[tile, policy, 1]
            target = out[policy, row, tile * TILE // 2 :]
            for pair in range(TILE // 2):
                both = of_benefit * (benefit[2 * pair] + benefit[2 * pair + 1])
                target[pair] += 0.5 * (both + of_fees * (fees[2 * pair] + fees[2 * pair + 1]))


def _vol_bumps(model: IndexModel) -> list[tuple[float, IndexModel]]:
    """Up and down; or where a vol is at the edge of its range, one of them twice."""
    bumps = []
    for bump in (_VOL_BUMP, -_VOL_BUMP):
        try:
            bumps.append((bump, model.nudge(model.shifted_volatility(bump))))
        except InputError:
            continue
    return (bumps * 2)[:2]


class _Part:
    """Some rows of a book, ready to be run on each block of scenarios."""

    def __init__(self, book: Book, bond_term: float, basis: Basis, greeks: bool) -> None:
        self._size, self._bond_term, self._model = len(book), bond_term, basis.economy.model
        self._per_year = per_year = int(steps_for(book, basis.settings.steps_per_year)[0])
        self._steps = steps_needed(book, per_year)
        self._controls = Controls(
            book, basis.economy, per_year, basis.settings.method != SIMULATION
        )
        self._program = write_program(book, basis.mortality, basis.economy.curve, per_year)
        self._vol_bumps = _vol_bumps(self._model) if greeks else []
        self._rate_bumps = []
        for bump in (_RATE_BUMP, -_RATE_BUMP) if greeks else ():
            curve = basis.economy.with_rates_shifted(bump).curve
            moved = with_bonds_repriced(book, basis.economy, curve)
            self._rate_bumps.append((bump, write_program(moved, basis.mortality, curve, per_year)))
        self.rows = _GREEKS + len(GREEKS) * greeks

    def _run(self, model: IndexModel, stream: Stream) -> Run:
        paths = pricing_paths(model, stream, self._per_year, self._steps)
        return Run(paths, self._program, self._bond_term)

    def moments(self, stream: Stream) -> tuple[FloatArray, FloatArray]:
        """Each policy's sums of products over the block's pairs, and its plain sums by tile."""
        run, program, turn = (
            self._run(self._model, stream),
            self._program,
            stream.first // BLOCK % 2,
        )
        bumped = self._run(self._vol_bumps[turn][1], stream) if self._vol_bumps else None
        tiles = len(run.paths.tiles)
        products = np.empty((self._size, self.rows, self.rows))
        sums = np.empty((tiles, self._size, _NET + 1))
        for first in range(0, self._size, _POLICIES_AT_ONCE):
            rows = slice(first, first + _POLICIES_AT_ONCE)
            base = run.project(program, rows)
            samples = np.zeros((base.shape[1], self.rows, tiles * TILE // 2))
            self._controls.fill(run.paths.tiles, rows, samples)
            samples[:, _ONE] = 1.0
            _add_pairs(base, 1.0, -1.0, _NET, samples)
            _add_pairs(base, 0.0, 1.0, _FEES, samples)
            if bumped is not None:
                up, down = (run.project(program, rows, 1.0 + b) for b in (_FUND_BUMP, -_FUND_BUMP))
                rate_bump, shifted = self._rate_bumps[turn]
                differences = (
                    (up - down, 2 * _FUND_BUMP),
                    (up + down - 2.0 * base, _FUND_BUMP**2),
                    (bumped.project(program, rows) - base, self._vol_bumps[turn][0]),
                    (run.project(shifted, rows) - base, rate_bump),
                )
                for row, (difference, step) in enumerate(differences, start=_GREEKS):
                    _add_pairs(difference, 1.0 / step, -1.0 / step, row, samples)
            samples[:, :, stream.size // 2 :] = 0.0
            products[rows] = samples @ samples.transpose(0, 2, 1)
            by_tile = samples[:, : _NET + 1].reshape(len(samples), _NET + 1, tiles, -1).sum(axis=3)
            sums[:, rows] = by_tile.transpose(2, 0, 1)
        return products, sums


def _value_part(book: Book, bond_term: float, basis: Basis, greeks: bool) -> Valuation:
    part = _Part(book, bond_term, basis, greeks)
    products, batches = (
        np.zeros((len(book), part.rows, part.rows)),
        np.zeros((BATCHES, len(book), _NET + 1)),
    )
    tile = 0
    for block_products, sums in in_order(part.moments, streams(basis.settings)):
        products += block_products
        for each in sums:
            batches[tile % BATCHES] += each
            tile += 1
    means, errors, slopes = regress(products)
    residuals = batches[:, :, _NET] - np.einsum(
        "bpc,pc->bp", batches[:, :, :CONTROLS], slopes[:, :, 0]
    )
    residuals -= batches[:, :, _ONE] * means[:, 0]
    # Delta and gamma were taken by a share of the fund.
    per_fund = np.divide(1.0, book.fund, out=np.zeros(len(book)), where=book.fund > 0.0)
    units = (
        book.count * np.array([per_fund**power for power in (0, 0, 1, 2, 0, 0)])[: means.shape[1]]
    )
    (net, fees, *sensitivities), (stderr, _, *their_errors) = means.T * units, errors.T * units
    fees = np.maximum(fees, 0.0)
    return Valuation(
        np.where(book.has("pension"), net, np.maximum(net + fees, 0.0)),
        fees,
        stderr,
        dict(zip(GREEKS, sensitivities, strict=False)),
        dict(zip(GREEKS, their_errors, strict=False)),
        residuals @ book.count / products[0, _ONE, _ONE],
    )


def value(book: Book, basis: Basis, greeks: bool) -> Valuation:
    """A row's result does not depend on the other rows, nor on the number of threads."""
    parts = list(parts_of(book, steps_for(book, basis.settings.steps_per_year)))
    # Threads take whole parts where there are enough of them, and else a part's blocks of scenarios.
    each = in_order if len(parts) >= _MANY_PARTS or basis.settings.scenarios <= BLOCK else map
    values = list(each(lambda part: _value_part(book.take(part[0]), part[1], basis, greeks), parts))
    return Valuation.join(values, np.concatenate([rows for rows, _ in parts]))
