"""A projection's Greeks: differences between runs on the same random numbers.

For vega and rho, blocks of scenarios take turns at the bump up and the bump down, which is a central
difference for the cost of one revaluation. Where scenarios are dealt, tiles take the turns for rho.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.guarantees.basis import Basis
from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.funds import index_shares, moved
from xlvapricing.guarantees.greeks import key_rate_names, named_indices, shifted_up_to_each_key
from xlvapricing.guarantees.projection.events import Events
from xlvapricing.guarantees.projection.layout import TILE
from xlvapricing.guarantees.projection.tiles import Hands, Run
from xlvapricing.numerics.arrays import FloatArray

_FUND_BUMP, _INDEX_BUMP, _VOL_BUMP, _RATE_BUMP = 0.02, 0.01, 0.005, 2e-4
# Wider, as a policy's few scenarios must catch the jump in its lapses when the fund empties.
_DEALT_RATE_BUMP = 2.5e-3

Differences = Iterator[tuple[str, FloatArray, float]]
"""A Greek's name, a difference between results of `Run.project`, and what to divide it by."""


class Bumps:
    """For one part of a book. `delta` and `gamma` come out by a share of the fund."""

    def __init__(self, book: Book, basis: Basis, events: Events) -> None:
        self._events, self._names = events, named_indices(book, basis)
        self._holds_funds, self._key_names = book.holds_funds, key_rate_names(basis)
        self._shares = index_shares(book, basis) if self._names else np.empty((len(book), 0))
        self._by_index = [
            [events.starting_from(moved(book, basis, sign * move)) for sign in (1.0, -1.0)]
            for move in (_INDEX_BUMP * np.eye(len(self._names)) if self._holds_funds.any() else ())
        ]
        self._is_supplied = basis.is_supplied
        self._by_vol: list[tuple[float, Basis]] = []
        for bump in () if basis.is_supplied else (_VOL_BUMP, -_VOL_BUMP):
            try:
                self._by_vol.append(
                    (bump, replace(basis, market=basis.economy.with_vols_nudged(bump)))
                )
            except InputError:  # at the edge of its range, the other bump serves twice
                continue

        @cache
        def by_rates(bump: float) -> list[Events]:
            return [
                events.on_curve(curve).starting_from(moved(book, basis, curve=curve))
                for curve in shifted_up_to_each_key(basis.curve, basis.settings.key_terms, bump)
            ]

        self._by_rates = by_rates

    def _by_fund(self, run: Run, hands: Hands, base: FloatArray) -> Differences:
        up, down = (run.project(self._events, hands, 1.0 + b) for b in (_FUND_BUMP, -_FUND_BUMP))
        slope, bend = up - down, up + down - 2.0 * base
        yield "gamma", bend, _FUND_BUMP**2
        # A policy that holds funds has each index bumped alone, and its delta is the sum of those.
        held = self._holds_funds[hands.policy, None, None]
        yield "delta", slope * ~held if held.any() else slope, 2 * _FUND_BUMP
        for number, name in enumerate(self._names):
            share = self._shares[hands.policy, number, None, None]
            if (share * ~held).any():
                yield f"delta_{name}", slope * (share * ~held), 2 * _FUND_BUMP
                yield f"gamma_{name}", bend * (share**2 * ~held), _FUND_BUMP**2
            if (holders := np.flatnonzero(share * held)).size:
                up, down = base.copy(), base.copy()
                for results, events in zip((up, down), self._by_index[number], strict=True):
                    results[holders] = run.project(events, hands.take(holders))
                for greek in ("delta", f"delta_{name}"):
                    yield greek, up - down, 2 * _INDEX_BUMP
                yield f"gamma_{name}", up + down - 2.0 * base, _INDEX_BUMP**2

    def on(
        self, run: Run, run_on: Callable[[Basis], Run], number: int
    ) -> Callable[[Hands, FloatArray], Differences]:
        """For that block: the differences of some hands, given their base results. Those with one
        name add up."""
        if self._is_supplied:
            return lambda hands, base: self._by_fund(run, hands, base)
        vol_bump, basis = self._by_vol[number % len(self._by_vol)]
        bumped = run_on(basis)

        def differences(hands: Hands, base: FloatArray) -> Differences:
            yield from self._by_fund(run, hands, base)
            yield "vega", bumped.project(self._events, hands) - base, vol_bump
            size = _DEALT_RATE_BUMP if run.is_dealt else _RATE_BUMP
            is_down = (number + run.is_dealt * (run.block.first // TILE + hands.tile)) % 2 == 1
            shifted = np.zeros((max(len(self._key_names), 1) + 1, *base.shape))
            for sign, which in ((1.0, np.flatnonzero(~is_down)), (-1.0, np.flatnonzero(is_down))):
                for key, events in enumerate(self._by_rates(sign * size) if which.size else (), 1):
                    shifted[key, which] = sign * (
                        run.project(events, hands.take(which)) - base[which]
                    )
            yield "rho", shifted[-1], size
            for key, name in enumerate(self._key_names):
                yield name, shifted[key + 1] - shifted[key], size

        return differences
