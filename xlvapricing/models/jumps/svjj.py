"""Duffie, Pan and Singleton (2000): Bates's model, in which the variance jumps with the index."""

from collections.abc import Iterable

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.models.base import COMMON_PARAMETERS
from xlvapricing.models.heston import transform as heston_transform
from xlvapricing.models.heston.model import HESTON_PARAMETERS
from xlvapricing.models.jumps.bates import JUMP_PARAMETERS, Bates
from xlvapricing.models.jumps.transform import Jumps
from xlvapricing.numerics.arrays import ComplexArray, FloatArray
from xlvapricing.parameters import Parameter


class Svjj(Bates):
    name = "svjj"
    PARAMETERS = (
        *HESTON_PARAMETERS,
        *JUMP_PARAMETERS,
        Parameter(
            "vjump_mean",
            "The mean of the variance's jump, which is exponential.",
            0.0,
            4.0,
            required=True,
            fraction=True,
            search=(1e-4, 2.0),
        ),
        Parameter(
            "jump_rho",
            "What each unit of the variance's jump adds to the index's log jump: a slope, not a "
            "correlation.",
            -100.0,
            100.0,
            required=True,
            search=(-10.0, 2.0),
        ),
        *COMMON_PARAMETERS,
    )

    def validate(self) -> None:
        if self["jump_rho"] * self["vjump_mean"] >= 1.0:
            raise InputError(
                f"model {self.name}: jump_rho {self['jump_rho']:g} times vjump_mean "
                f"{self['vjump_mean']:g} must be below 1, or the index has no finite mean."
            )

    @property
    def jumps(self) -> Jumps:
        return super().jumps._replace(variance_mean=self["vjump_mean"], loading=self["jump_rho"])

    def _scaled(self, scale: float, correlation: float) -> dict[str, float]:
        """A further index does not jump, but its variance does."""
        jumps = {"vjump_mean": scale**2 * self["vjump_mean"], "jump_rho": 0.0}
        return super()._scaled(scale, correlation) | jumps

    def transform_derivatives(
        self, z: ComplexArray, maturities: FloatArray
    ) -> dict[str, ComplexArray]:
        """What a jump in the variance does depends on all of the variance's values but its levels."""
        diffusion = super().transform_derivatives(z, maturities)
        return {label: diffusion[label] for label in diffusion.keys() & {"v0", "vbar"}}

    def has_moment(self, order: float, maturity: float) -> bool:
        if not super().has_moment(order, maturity):
            return False
        unit = self.variance_process._replace(v0=1.0, vbar=0.0)
        by_variance = heston_transform.log_transform(
            np.array([[-1j * order]]), np.array([maturity]), unit
        )
        exponent = order * self["jump_rho"] + max(float(by_variance[0, 0].real), 0.0)
        return self["jump_rate"] == 0.0 or exponent * self["vjump_mean"] < 1.0

    @classmethod
    def starting_points(
        cls, short_vol: float, long_vol: float, labels: Iterable[str]
    ) -> list[dict[str, float]]:
        return [
            {**each, "vjump_mean": share * long_vol**2, "jump_rho": -0.5}
            for each in super().starting_points(short_vol, long_vol, labels)
            for share in (0.1, 1.5)
        ]

    def sensitivities(self) -> dict[str, dict[str, float]]:
        return {
            "No jumps in the variance (vjump_mean = 0)": {"vjump_mean": 0.0},
            **super().sensitivities(),
        }
