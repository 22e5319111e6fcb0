"""Random numbers for things that happen at random times: jumps, and changes of regime.

They are numbered by event and not by time step. So a scenario's events are the same on any grid of
dates, and their times move continuously with the intensities.
"""

from xlvapricing.numerics.jit import inline
from xlvapricing.numerics.random import philox

_CHANNEL = 1


@inline
def event_uniforms(seed: int, scenario: int, event: int) -> tuple[float, float, float]:
    """The first three rows of `Stream.uniforms(event, 1)`, for one scenario."""
    pair = scenario >> 1
    a, b, c, _ = philox(pair & 0xFFFFFFFF, pair >> 32, event, _CHANNEL, seed)
    mirror = 0xFFFFFFFF if scenario & 1 else 0
    return (
        ((a ^ mirror) + 0.5) * 2.0**-32,
        ((b ^ mirror) + 0.5) * 2.0**-32,
        ((c ^ mirror) + 0.5) * 2.0**-32,
    )
