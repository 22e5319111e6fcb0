"""Timing two sides in turns, so that a busy spell on the machine cannot fall on one alone."""

from collections.abc import Callable

from benchmarks import best_time


def best_times(
    ours: Callable[[int], object], theirs: Callable[[int], object], turns: int = 20
) -> tuple[float, float]:
    """Each side's least time. A turn is a warm-up, then two calls or more, for about 50 ms."""
    times = [[best_time(work, 1000, 0.05) for work in (ours, theirs)] for _ in range(turns)]
    return min(each[0] for each in times), min(each[1] for each in times)
