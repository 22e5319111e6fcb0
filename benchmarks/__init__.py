"""Our speed beside a peer's, in one run: `python -m benchmarks [module ...]`.

Every module here with a `run` function yields `Row`s. Work goes through the public functions, on one
thread, with inputs that change so that no cache answers.
"""

import itertools
import time
from collections.abc import Callable
from dataclasses import dataclass

_calls = itertools.count(1)


@dataclass(frozen=True)
class Row:
    work: str
    peer: str
    ours: float
    """Seconds, or the unit named in `work`."""
    theirs: float
    agreement: str
    """How closely the answers agreed. A benchmark raises if they do not."""
    at_least: float | None = None
    """The least that theirs / ours should be."""


def best_time(work: Callable[[int], object], repeats: int = 20, budget: float = 3.0) -> float:
    """The least time of `work(n)` after a warm-up. n is new each time: let it change an input."""
    work(next(_calls))
    times: list[float] = []
    while len(times) < repeats and (len(times) < 2 or sum(times) < budget):
        number, start = next(_calls), time.perf_counter()
        work(number)
        times.append(time.perf_counter() - start)
    return min(times)


def agree(gap: float, allowed: float, unit: str = "") -> str:
    if not gap <= allowed:
        raise AssertionError(f"The answers differ by {gap:.3g}, and only {allowed:.3g} is allowed.")
    return f"{gap:.0e} {unit}".strip()
