"""Values, Greeks and their standard errors, where every row is projected on the same scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlvapricing.guarantees.basis import Basis
from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.projection.controls import regress
from xlvapricing.guarantees.projection.parts import parts_of, steps_on
from xlvapricing.guarantees.projection.samples import (
    FEES,
    GREEKS,
    NET,
    ONE,
    RESULTS,
    Sampler,
    Wanted,
)
from xlvapricing.guarantees.projection.tiles import Hands
from xlvapricing.guarantees.results import BATCHES, Valuation, per_unit_of_fund
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.threads import in_order
from xlvapricing.scenarios.source import BLOCK

_POLICIES_AT_ONCE, _MANY_PARTS = 48, 8


@dataclass(frozen=True)
class Estimates:
    """By policy and result (see `samples`), without the policy's count."""

    means: FloatArray
    errors: FloatArray
    batches: FloatArray
    """By result and batch, as `Valuation.batch_errors`: these are of the total, with the counts."""

    def with_results(
        self, results: list[int], other: "Estimates", theirs: list[int]
    ) -> "Estimates":
        means, errors, batches = self.means.copy(), self.errors.copy(), self.batches.copy()
        means[:, results], errors[:, results] = other.means[:, theirs], other.errors[:, theirs]
        batches[results] = other.batches[theirs]
        return Estimates(means, errors, batches)

    def valuation(self, book: Book, greeks: Sequence[str]) -> Valuation:
        means, errors = self.means.T * book.count, self.errors.T * book.count
        rows = {name: row for row, name in enumerate(greeks, GREEKS)}
        units = {name: per_unit_of_fund(name, book.fund) for name in greeks}
        return Valuation(
            means[NET] + means[FEES],
            means[FEES],
            errors[NET],
            {name: means[row] * units[name] for name, row in rows.items()},
            {name: errors[row] * units[name] for name, row in rows.items()},
            self.batches[NET],
            {name: self.batches[row] for name, row in rows.items()},
        )


def estimate(
    book: Book,
    basis: Basis,
    per_year: int,
    wanted: Wanted,
    spans: FloatArray,
    as_dealt: bool = False,
) -> tuple[Estimates, FloatArray]:
    """For rows with the same steps. Also the slopes on the controls, by policy, control and result.
    `as_dealt` gives the turns and the batches of a deal."""
    years, batches = float(book.horizon.max()), BLOCK // 2 if as_dealt else BATCHES
    source = basis.source(years, per_year)
    sampler = Sampler(book, basis, source.times, per_year, wanted, spans)
    rows = RESULTS + sampler.results
    at_once = len(book) if wanted.cases else _POLICIES_AT_ONCE  # a case's block is not kept

    def moments(number: int) -> tuple[FloatArray, FloatArray]:
        """Each policy's sums of products over that block's samples, and its plain sums by batch."""
        run, samples_of = sampler.on(
            lambda own: replace(own, settings=basis.settings).source(years, per_year).block(number),
            number,
            np.arange(len(book)) if as_dealt else None,
        )
        products, sums = np.empty((len(book), rows, rows)), np.zeros((len(book), rows, batches))
        for first in range(0, len(book), at_once):
            policies = np.arange(first, min(first + at_once, len(book)))
            hands = Hands.of_all(policies, run.tiles)
            by_tile = samples_of(hands, hands.policy.size).reshape(
                run.tiles, policies.size, rows, -1
            )
            samples = by_tile.transpose(1, 2, 0, 3).reshape(policies.size, rows, -1)
            products[policies] = samples @ samples.transpose(0, 2, 1)
            if spare := -samples.shape[2] % batches:
                samples = np.pad(samples, ((0, 0), (0, 0), (0, spare)))
            sums[policies] = np.einsum(
                "prgb->prb", samples.reshape(policies.size, rows, -1, batches)
            )
        return products, sums

    products, sums = np.zeros((len(book), rows, rows)), np.zeros((len(book), rows, batches))
    for more_products, more_sums in in_order(moments, range(source.block_count)):
        products += more_products
        sums += more_sums
    means, errors, slopes = regress(products)
    residuals = sums[:, RESULTS:] - slopes.transpose(0, 2, 1) @ sums[:, :ONE]
    residuals -= means[:, :, None] * sums[:, None, ONE]
    of_total = np.einsum("p,prb->rb", book.count, residuals) / products[0, ONE, ONE]
    return Estimates(means, errors, of_total), slopes


def _value_part(book: Book, per_year: int, basis: Basis, wanted: Wanted) -> Valuation:
    estimates, _ = estimate(book, basis, per_year, wanted, book.horizon)
    found = estimates.valuation(book, wanted.greek_names(book, basis))
    fees = np.maximum(found.fees, 0.0)
    benefit = np.where(book.has("pension"), found.net, np.maximum(found.net + fees, 0.0))
    return replace(found, benefit=benefit, fees=fees)


def value(book: Book, basis: Basis, greeks: bool) -> Valuation:
    """A row's result does not depend on the other rows, nor on the number of threads."""
    if basis.settings.accuracy is not None and not basis.is_supplied:
        note(
            f"Where policies are valued one by one, each has {basis.settings.scenarios:,} scenarios. "
            "The setting accuracy is for totals."
        )
    steps, wanted = steps_on(book, basis), Wanted(greeks)
    parts = list(parts_of(book, steps))
    # Threads take whole parts where there are enough of them, and else a part's blocks of scenarios.
    each = in_order if len(parts) >= _MANY_PARTS or basis.settings.scenarios <= BLOCK else map
    values = each(
        lambda rows: _value_part(book.take(rows), int(steps[rows[0]]), basis, wanted), parts
    )
    return Valuation.join(list(values), np.concatenate(parts))
