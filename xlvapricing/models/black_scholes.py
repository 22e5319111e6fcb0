"""Black and Scholes (1973): a constant volatility."""

import math
from collections.abc import Iterable

from xlvapricing.models.base import COMMON_PARAMETERS, IndexModel, Steps
from xlvapricing.models.independent_steps import simulate_increments
from xlvapricing.numerics.arrays import ComplexArray, FloatArray
from xlvapricing.numerics.random import Stream
from xlvapricing.parameters import Parameter


def volatility_parameter(label: str, help: str) -> Parameter:
    return Parameter(label, help, 0.0, 3.0, required=True, fraction=True, search=(0.005, 2.5))


class BlackScholes(IndexModel):
    name = "bs"
    PARAMETERS = (volatility_parameter("vol", "The index's volatility."), *COMMON_PARAMETERS)

    def log_transform(self, z: ComplexArray, maturities: FloatArray) -> ComplexArray:
        return -0.5 * self["vol"] ** 2 * maturities[:, None] * z * (z + 1j)

    def simulate(self, steps: Steps, stream: Stream) -> FloatArray:
        def increment(step: int, length: float) -> FloatArray:
            deviation = self["vol"] * math.sqrt(length)
            return deviation * (stream.normals(step, rows=1)[0] - 0.5 * deviation)

        return simulate_increments(increment, self["vol"] ** 2, steps, stream)

    def shifted_volatility(self, shift: float) -> dict[str, float]:
        return {"vol": self["vol"] + shift}

    @classmethod
    def starting_points(
        cls, short_vol: float, long_vol: float, labels: Iterable[str]
    ) -> list[dict[str, float]]:
        return [{"vol": 0.5 * (short_vol + long_vol)}]
