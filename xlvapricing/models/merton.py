"""Merton (1976): a constant volatility, with lognormal jumps in the index."""

import math
from collections.abc import Iterable

import numpy as np

from xlvapricing.models.base import COMMON_PARAMETERS, IndexModel, Steps
from xlvapricing.models.black_scholes import volatility_parameter
from xlvapricing.models.independent_steps import simulate_increments
from xlvapricing.models.jumps.bates import JUMP_PARAMETERS
from xlvapricing.numerics.arrays import ComplexArray, FloatArray
from xlvapricing.numerics.random import Stream


def _poisson_quantiles(mean: float, uniforms: FloatArray) -> FloatArray:
    counts = np.arange(1.0, mean + 8.0 * math.sqrt(mean) + 12.0)
    log_chances = np.append(0.0, np.cumsum(np.log(mean / counts + 1e-300))) - mean
    return np.searchsorted(np.cumsum(np.exp(log_chances)), uniforms).astype(np.float64)


class Merton(IndexModel):
    name = "merton"
    PARAMETERS = (
        volatility_parameter("vol", "The index's volatility between jumps."),
        *JUMP_PARAMETERS,
        *COMMON_PARAMETERS,
    )

    @property
    def _drift(self) -> float:
        """Of the log index between jumps, so that the index is a martingale."""
        jump = math.expm1(self["jump_mean"] + 0.5 * self["jump_vol"] ** 2)
        return -0.5 * self["vol"] ** 2 - self["jump_rate"] * jump

    def _jump(self, z: ComplexArray) -> ComplexArray:
        return np.exp(1j * z * self["jump_mean"] - 0.5 * (self["jump_vol"] * z) ** 2)

    def log_transform(self, z: ComplexArray, maturities: FloatArray) -> ComplexArray:
        between = z * (1j * self._drift - 0.5 * self["vol"] ** 2 * z)
        return np.asarray(
            (between + self["jump_rate"] * (self._jump(z) - 1.0)) * maturities[:, None]
        )

    def log_envelope(self, z: ComplexArray, maturities: FloatArray) -> FloatArray:
        """Jumps of nearly one size make the transform revive at each multiple of 2 pi / size."""
        jump = self._jump(z)
        revival = self["jump_rate"] * maturities[:, None] * (np.abs(jump) - jump.real)
        return self.log_transform(z, maturities).real + revival

    def simulate(self, steps: Steps, stream: Stream) -> FloatArray:
        rate, mean, spread, vol = (self[e] for e in ("jump_rate", "jump_mean", "jump_vol", "vol"))

        def increment(step: int, length: float) -> FloatArray:
            jumps = _poisson_quantiles(rate * length, stream.uniforms(step, channel=1)[0])
            deviation = np.sqrt(vol**2 * length + jumps * spread**2)
            return self._drift * length + jumps * mean + deviation * stream.normals(step, rows=1)[0]

        return simulate_increments(increment, vol**2 + rate * (mean**2 + spread**2), steps, stream)

    def moves_paths_abruptly(self, label: str) -> bool:
        return label == "jump_rate"

    def shifted_volatility(self, shift: float) -> dict[str, float]:
        return {"vol": self["vol"] + shift}

    @classmethod
    def starting_points(
        cls, short_vol: float, long_vol: float, labels: Iterable[str]
    ) -> list[dict[str, float]]:
        """Jumps, rare or frequent, that carry half of the variance."""
        sizes = {rate: 0.5 * long_vol / math.sqrt(rate) for rate in (0.3, 0.1, 2.0)}
        return [
            {"vol": 0.7 * short_vol, "jump_rate": rate, "jump_mean": -size, "jump_vol": size}
            for rate, size in sizes.items()
        ]

    def sensitivities(self) -> dict[str, dict[str, float]]:
        return {"No jumps (jump_rate = 0)": {"jump_rate": 0.0}}
