"""The options on two assets, each as a sum of three bounded claims that every method can value."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from xlvapricing.numerics.arrays import FloatArray, IntArray


class Distribution(Protocol):
    """Undiscounted values, for vectors of forwards and of strikes that are not negative."""

    def capped(
        self, asset: int, own: FloatArray, other: FloatArray, strike: FloatArray
    ) -> FloatArray:
        """The lesser of this asset, and the other plus the strike."""

    def least(self, first: FloatArray, second: FloatArray, strike: FloatArray) -> FloatArray:
        """The least of the two assets and the strike."""

    def alone(self, asset: int, forward: FloatArray, strike: FloatArray) -> FloatArray:
        """The lesser of this asset and the strike."""


Payoff = Callable[[Distribution, FloatArray, FloatArray, FloatArray], FloatArray]


def _spread(
    law: Distribution, first: FloatArray, second: FloatArray, strike: FloatArray
) -> FloatArray:
    if strike[0] >= 0.0:
        return first - law.capped(1, first, second, strike)
    return first - strike - law.capped(2, second, first, -strike)


def _worst_put(
    law: Distribution, first: FloatArray, second: FloatArray, strike: FloatArray
) -> FloatArray:
    return strike - law.least(first, second, strike) if strike[0] > 0.0 else 0.0 * strike


def _worst(
    law: Distribution, first: FloatArray, second: FloatArray, strike: FloatArray
) -> FloatArray:
    lesser = law.capped(1, first, second, 0.0 * strike)
    return lesser - strike + _worst_put(law, first, second, strike)


def _put(asset: int) -> Payoff:
    def put(
        law: Distribution, first: FloatArray, second: FloatArray, strike: FloatArray
    ) -> FloatArray:
        forward = first if asset == 1 else second
        return strike - law.alone(asset, forward, strike) if strike[0] > 0.0 else 0.0 * strike

    return put


def _sum(*terms: tuple[float, Payoff], forwards: tuple[float, float, float] = (0, 0, 0)) -> Payoff:
    """So many of each option, and of the two assets and the strike."""

    def value(
        law: Distribution, first: FloatArray, second: FloatArray, strike: FloatArray
    ) -> FloatArray:
        total = forwards[0] * first + forwards[1] * second + forwards[2] * strike
        return sum((units * payoff(law, first, second, strike) for units, payoff in terms), total)

    return value


PAYOFFS: dict[str, Payoff] = {
    "spread": _spread,
    "spread_put": _sum((1, _spread), forwards=(-1, 1, 1)),
    "worst_of": _worst,
    "worst_of_put": _worst_put,
    "best_of": _sum((1, _put(1)), (1, _put(2)), (-1, _worst), forwards=(1, 1, -2)),
    "best_of_put": _sum((1, _put(1)), (1, _put(2)), (-1, _worst_put)),
    "call_1": _sum((1, _put(1)), forwards=(1, 0, -1)),
    "put_1": _put(1),
    "call_2": _sum((1, _put(2)), forwards=(0, 1, -1)),
    "put_2": _put(2),
}
"""Each takes strikes of one sign."""
KINDS = tuple(PAYOFFS)


def groups(kinds: IntArray, strikes: FloatArray) -> list[tuple[Payoff, IntArray]]:
    """The rows that one call of a payoff can value. `kinds` are positions in `KINDS`."""
    keys = 3 * kinds + np.sign(strikes).astype(np.int64) + 1
    return [(PAYOFFS[KINDS[key // 3]], np.flatnonzero(keys == key)) for key in np.unique(keys)]


class Certain:
    """The distribution in which each asset ends at its forward: the payoffs themselves."""

    def capped(
        self, asset: int, own: FloatArray, other: FloatArray, strike: FloatArray
    ) -> FloatArray:
        return np.minimum(own, other + strike)

    def least(self, first: FloatArray, second: FloatArray, strike: FloatArray) -> FloatArray:
        return np.minimum(np.minimum(first, second), strike)

    def alone(self, asset: int, forward: FloatArray, strike: FloatArray) -> FloatArray:
        return np.minimum(forward, strike)
