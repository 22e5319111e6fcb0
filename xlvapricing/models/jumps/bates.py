"""Bates (1996): Heston's model, with lognormal jumps in the index."""

from collections.abc import Iterable
from typing import ClassVar

import numpy as np

from xlvapricing.models.base import COMMON_PARAMETERS, Steps
from xlvapricing.models.heston.model import HESTON_PARAMETERS, Heston
from xlvapricing.models.jumps import paths as jump_paths
from xlvapricing.models.jumps import transform as jump_transform
from xlvapricing.models.jumps.transform import Jumps
from xlvapricing.numerics.arrays import ComplexArray, FloatArray
from xlvapricing.numerics.random import Stream
from xlvapricing.parameters import Parameter

JUMP_PARAMETERS = (
    Parameter(
        "jump_rate",
        "The expected number of jumps in a year.",
        0.0,
        500.0,
        required=True,
        search=(1e-3, 20.0),
    ),
    Parameter(
        "jump_mean",
        "The mean of a jump in the log of the index.",
        -3.0,
        1.0,
        required=True,
        fraction=True,
        search=(-1.0, 0.5),
    ),
    Parameter(
        "jump_vol",
        "The standard deviation of a jump in the log of the index.",
        0.0,
        2.0,
        required=True,
        fraction=True,
        search=(0.005, 1.0),
    ),
)


class Bates(Heston):
    name = "bates"
    PARAMETERS: ClassVar[tuple[Parameter, ...]] = (
        *HESTON_PARAMETERS,
        *JUMP_PARAMETERS,
        *COMMON_PARAMETERS,
    )

    @property
    def jumps(self) -> Jumps:
        return Jumps(self["jump_rate"], self["jump_mean"], self["jump_vol"])

    def log_transform(self, z: ComplexArray, maturities: FloatArray) -> ComplexArray:
        logs, jumps = super().log_transform(z, maturities), self.jumps
        if jumps.rate > 0.0:
            logs += jump_transform.arrivals(z, maturities, self.variance_process, jumps)
            logs += jump_transform.compensation(z, maturities, jumps)
        return logs

    def log_envelope(self, z: ComplexArray, maturities: FloatArray) -> FloatArray:
        """Jumps of nearly one size make the transform revive at each multiple of 2 pi / size."""
        logs = self.log_transform(z, maturities).real
        if self["jump_rate"] == 0.0:
            return logs
        arrivals = jump_transform.arrivals(z, maturities, self.variance_process, self.jumps)
        return logs + (np.abs(arrivals) - arrivals.real)

    def simulate(self, steps: Steps, stream: Stream) -> FloatArray:
        if self["jump_rate"] == 0.0:
            return super().simulate(steps, stream)
        return jump_paths.simulate(self.variance_process, self.jumps, self.own_steps(steps), stream)

    def _scaled(self, scale: float, correlation: float) -> dict[str, float]:
        """A further index does not jump."""
        return super()._scaled(scale, correlation) | {"jump_mean": 0.0, "jump_vol": 0.0}

    def moves_paths_abruptly(self, label: str) -> bool:
        return label == "jump_rate"

    @classmethod
    def starting_points(
        cls, short_vol: float, long_vol: float, labels: Iterable[str]
    ) -> list[dict[str, float]]:
        """Rare crashes, or frequent small jumps, that carry about a third of the variance."""
        diffusions = super().starting_points(0.85 * short_vol, 0.8 * long_vol, labels)
        sizes = [(rate, 0.4 * long_vol / rate**0.5) for rate in (0.3, 0.1, 2.0)]
        return [
            {**diffusion, "jump_rate": rate, "jump_mean": -size, "jump_vol": size}
            for diffusion, (rate, size) in zip(diffusions, sizes, strict=True)
        ]

    def sensitivities(self) -> dict[str, dict[str, float]]:
        return {"No jumps (jump_rate = 0)": {"jump_rate": 0.0}, **super().sensitivities()}
