"""The simulation of a model whose log index moves by independent increments."""

from collections.abc import Callable

import numpy as np

from xlvapricing.models.base import Noise, Steps
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.random import Stream


def simulate_increments(
    increment: Callable[[int, float], FloatArray], variance: float, steps: Steps, stream: Stream
) -> Noise:
    """Add up `increment(step, length)`, which is exact for any length, between the kept times."""
    times = steps.kept_times
    noise = Noise.zeros(times.size, stream.size)
    noise.state[...] = variance
    total = np.zeros(stream.size)
    for row, length in enumerate(np.diff(times, prepend=0.0)):
        if length > 0.0:
            total += increment(row, float(length))
        noise.equity[row] = total
    return noise
