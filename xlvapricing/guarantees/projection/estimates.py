"""Values, Greeks and their standard errors, from a projection.

A sample is an antithetic pair's mean, or a scenario of a set that has no pairs.
"""

import numpy as np

from xlvapricing.guarantees.basis import Basis
from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.greeks import greek_names
from xlvapricing.guarantees.projection.bumps import Bumps
from xlvapricing.guarantees.projection.controls import CONTROLS, Controls, regress
from xlvapricing.guarantees.projection.events import write_events
from xlvapricing.guarantees.projection.layout import TILE
from xlvapricing.guarantees.projection.parts import parts_of, steps_on
from xlvapricing.guarantees.projection.tiles import Run
from xlvapricing.guarantees.results import BATCHES, Valuation
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.jit import kernel
from xlvapricing.numerics.threads import in_order
from xlvapricing.pricing.methods import SIMULATION
from xlvapricing.scenarios.source import BLOCK

_POLICIES_AT_ONCE, _MANY_PARTS = 48, 8
_ONE, _NET, _FEES, _GREEKS = range(CONTROLS, CONTROLS + 4)


@kernel
def _add_samples(
    projected: FloatArray, of_benefit: float, of_fees: float, row: int, out: FloatArray
) -> None:
    """Add a mix of benefits and fees to a row of each policy's samples."""
    paired = out.shape[2] < projected.shape[0] * TILE
    for tile in range(projected.shape[0]):
        for policy in range(projected.shape[1]):
            benefit, fees = projected[tile, policy, 0], projected[tile, policy, 1]
            if paired:
                target = out[policy, row, tile * TILE // 2 :]
                for pair in range(TILE // 2):
                    both = of_benefit * (benefit[2 * pair] + benefit[2 * pair + 1])
                    target[pair] += 0.5 * (both + of_fees * (fees[2 * pair] + fees[2 * pair + 1]))
            else:
                target = out[policy, row, tile * TILE :]
                for s in range(TILE):
                    target[s] += of_benefit * benefit[s] + of_fees * fees[s]


class _Part:
    """Some rows of a book, ready to be run on each block of scenarios."""

    def __init__(self, book: Book, per_year: int, basis: Basis, greeks: bool) -> None:
        self.source = source = basis.source(float(book.horizon.max()), per_year)
        self._size, self.greeks = len(book), greek_names(book, basis) if greeks else []
        self._events = events = write_events(
            book, basis.mortality, basis.curve, source.times, per_year
        )
        self._bumps = Bumps(book, basis, events, source, per_year) if greeks else None
        self._controls = None
        if not basis.is_supplied:
            with_puts = basis.settings.method != SIMULATION
            self._controls = Controls(book, events, basis.economy, per_year, with_puts)
        self.rows = _GREEKS + len(self.greeks)

    def moments(self, number: int) -> tuple[FloatArray, FloatArray]:
        """Each policy's sums of products over that block's samples, and its plain sums by batch."""
        block = self.source.block(number)
        run, width = Run(block, self._events), 1 + block.antithetic
        differences = self._bumps and self._bumps.on(run, number)
        tiles = len(run.market)
        products = np.empty((self._size, self.rows, self.rows))
        # A batch is a tile. A supplied set has too few of them, so its scenarios are dealt round.
        sums = np.empty((tiles if block.antithetic else BATCHES, self._size, _NET + 1))
        for first in range(0, self._size, _POLICIES_AT_ONCE):
            rows = slice(first, first + _POLICIES_AT_ONCE)
            base = run.project(self._events, rows)
            samples = np.zeros((base.shape[1], self.rows, tiles * TILE // width))
            if self._controls is not None:
                self._controls.fill(run, rows, samples)
            samples[:, _ONE] = 1.0
            _add_samples(base, 1.0, -1.0, _NET, samples)
            _add_samples(base, 0.0, 1.0, _FEES, samples)
            for name, difference, step in differences(rows, base) if differences else ():
                row = _GREEKS + self.greeks.index(name)
                _add_samples(difference, 1.0 / step, -1.0 / step, row, samples)
            samples[:, :, block.size // width :] = 0.0
            products[rows] = samples @ samples.transpose(0, 2, 1)
            shape, axis = ((tiles, -1), 3) if block.antithetic else ((-1, BATCHES), 2)
            by_batch = samples[:, : _NET + 1].reshape(len(samples), _NET + 1, *shape).sum(axis=axis)
            sums[:, rows] = by_batch.transpose(2, 0, 1)
        return products, sums


def _value_part(book: Book, per_year: int, basis: Basis, greeks: bool) -> Valuation:
    part = _Part(book, per_year, basis, greeks)
    products, batches = (
        np.zeros((len(book), part.rows, part.rows)),
        np.zeros((BATCHES, len(book), _NET + 1)),
    )
    batch = 0
    for block_products, sums in in_order(part.moments, range(part.source.block_count)):
        products += block_products
        for each in sums:
            batches[batch % BATCHES] += each
            batch += 1
    means, errors, slopes = regress(products)
    residuals = batches[:, :, _NET] - np.einsum(
        "bpc,pc->bp", batches[:, :, :CONTROLS], slopes[:, :, 0]
    )
    residuals -= batches[:, :, _ONE] * means[:, 0]
    per_fund = np.divide(1.0, book.fund, out=np.zeros(len(book)), where=book.fund > 0.0)
    powers = [0, 0, *({"delta": 1, "gamma": 2}.get(name, 0) for name in part.greeks)]
    units = book.count * np.array([per_fund**power for power in powers])
    (net, fees, *sensitivities), (stderr, _, *their_errors) = means.T * units, errors.T * units
    fees = np.maximum(fees, 0.0)
    return Valuation(
        np.where(book.has("pension"), net, np.maximum(net + fees, 0.0)),
        fees,
        stderr,
        dict(zip(part.greeks, sensitivities, strict=True)),
        dict(zip(part.greeks, their_errors, strict=True)),
        residuals @ book.count / products[0, _ONE, _ONE],
    )


def value(book: Book, basis: Basis, greeks: bool) -> Valuation:
    """A row's result does not depend on the other rows, nor on the number of threads."""
    steps = steps_on(book, basis)
    parts = list(parts_of(book, steps, 1 + greeks * len(basis.settings.key_terms) // 3))
    # Threads take whole parts where there are enough of them, and else a part's blocks of scenarios.
    each = in_order if len(parts) >= _MANY_PARTS or basis.settings.scenarios <= BLOCK else map
    values = each(
        lambda rows: _value_part(book.take(rows), int(steps[rows[0]]), basis, greeks), parts
    )
    return Valuation.join(list(values), np.concatenate(parts))
