"""Black and Scholes (1973): a constant volatility."""

import math
from collections.abc import Iterable

import numpy as np

from xlvapricing.models.base import COMMON_PARAMETERS, STATE_ROW, IndexModel, Steps
from xlvapricing.numerics.arrays import ComplexArray, FloatArray
from xlvapricing.numerics.jit import kernel
from xlvapricing.numerics.random import DRAWS, Stream, fill_normals, fill_uniforms
from xlvapricing.parameters import Parameter


def volatility_parameter(label: str, help: str) -> Parameter:
    return Parameter(label, help, 0.0, 3.0, required=True, fraction=True, search=(0.005, 2.5))


@kernel
def _walk(vol: float, times: FloatArray, stream: Stream, out: FloatArray) -> None:
    """The deflated log index. A step is so cheap that a loop in Python would cost most of its time."""
    uniforms, normals = np.empty((DRAWS, stream.size)), np.zeros((1, stream.size))
    total = np.zeros(stream.size)
    for row in range(times.size):
        deviation = vol * math.sqrt(times[row] - (times[row - 1] if row else 0.0))
        if deviation > 0.0:
            fill_uniforms(stream.seed, stream.first, row, 0, uniforms)
            fill_normals(uniforms, normals)
        for path in range(stream.size):
            total[path] += deviation * (normals[0, path] - 0.5 * deviation)
            out[row, path] = total[path]


class BlackScholes(IndexModel):
    name = "bs"
    PARAMETERS = (volatility_parameter("vol", "The index's volatility."), *COMMON_PARAMETERS)

    def log_transform(self, z: ComplexArray, maturities: FloatArray) -> ComplexArray:
        return -0.5 * self["vol"] ** 2 * maturities[:, None] * z * (z + 1j)

    def simulate(self, steps: Steps, stream: Stream) -> FloatArray:
        times = steps.kept_times
        factors = np.zeros((4, times.size, stream.size))
        factors[STATE_ROW] = self["vol"] ** 2
        _walk(self["vol"], times, stream, factors[0])
        return factors

    def shifted_volatility(self, shift: float) -> dict[str, float]:
        return {"vol": self["vol"] + shift}

    @classmethod
    def starting_points(
        cls, short_vol: float, long_vol: float, labels: Iterable[str]
    ) -> list[dict[str, float]]:
        return [{"vol": 0.5 * (short_vol + long_vol)}]
