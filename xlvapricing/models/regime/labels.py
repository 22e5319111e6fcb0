"""The labels of a regime-switching block, whose numbers say how many regimes there are."""

import re
from collections.abc import Iterable
from functools import cache, lru_cache
from itertools import permutations

from xlvapricing.errors import InputError
from xlvapricing.market.curves import rate_parameter
from xlvapricing.models.base import COMMON_PARAMETERS
from xlvapricing.models.black_scholes import volatility_parameter
from xlvapricing.parameters import Parameter

_USUAL_REGIMES, _MOST_REGIMES = 2, 50
_NUMBERED = re.compile(r"(?:vol|rate|drift|p)_(\d+)|a_(\d)(\d)|a_(\d+)_(\d+)")


def count_regimes(labels: Iterable[str]) -> int:
    return _count(tuple(labels))


@lru_cache(maxsize=64)
def _count(labels: tuple[str, ...]) -> int:
    matches = filter(None, map(_NUMBERED.fullmatch, labels))
    numbers = [(int(number), each[0]) for each in matches for number in each.groups() if number]
    count, label = max(numbers, default=(_USUAL_REGIMES, ""))
    if count > _MOST_REGIMES:
        raise InputError(
            f"model regime: '{label}' names regime {count}, but there can be at most {_MOST_REGIMES}."
        )
    return max(count, 1)


@cache
def numbered(stem: str, count: int) -> tuple[str, ...]:
    return tuple(f"{stem}_{regime}" for regime in range(1, count + 1))


@cache
def intensities(count: int) -> dict[str, tuple[int, int]]:
    """Each label's row and column in the generator. From ten on, a _ parts the two numbers."""
    return {
        f"a_{i + 1}{'_' if max(i, j) >= 9 else ''}{j + 1}": (i, j)
        for i, j in permutations(range(count), 2)
    }


@cache
def parameters(count: int, has_chances: bool) -> tuple[Parameter, ...]:
    regimes = range(1, count + 1)
    return (
        *(volatility_parameter(f"vol_{n}", f"The volatility in regime {n}.") for n in regimes),
        *(rate_parameter(f"rate_{n}", f"The short rate in regime {n}.") for n in regimes),
        *(
            Parameter(
                label,
                f"The intensity of moves from regime {i + 1} to {j + 1}, per year.",
                0.0,
                1000.0,
                search=(1e-3, 100.0),
            )
            for label, (i, j) in intensities(count).items()
        ),
        Parameter("start", "Today's regime.", 1, count, None if has_chances else 1, kind="whole"),
        *(
            Parameter(
                f"p_{n}",
                f"The chance that today's regime is {n}.",
                0.0,
                1.0,
                fraction=True,
                search=(0.0, 1.0),
                held=True,
            )
            for n in regimes
        ),
        *(
            Parameter(
                f"drift_{n}",
                f"The real-world expected total return in regime {n}, continuous.",
                -5.0,
                5.0,
                fraction=True,
            )
            for n in regimes
        ),
        *COMMON_PARAMETERS,
    )
