"""The simulation of a model whose log index moves by independent increments."""

from collections.abc import Callable

import numpy as np

from xlvapricing.models.base import STATE_ROW, Steps
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.random import Stream


def simulate_increments(
    increment: Callable[[int, float], FloatArray], variance: float, steps: Steps, stream: Stream
) -> FloatArray:
    """Add up `increment(step, length)`, which is exact for any length, between the kept times."""
    times = steps.kept_times
    factors = np.zeros((4, times.size, stream.size))
    factors[STATE_ROW] = variance
    total = np.zeros(stream.size)
    for row, length in enumerate(np.diff(times, prepend=0.0)):
        if length > 0.0:
            total += increment(row, float(length))
        factors[0, row] = total
    return factors
