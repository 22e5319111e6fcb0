"""Two assets on one square-root variance (Dempster and Hong, 2002)."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from xlvapricing.models.base import IndexModel, Steps
from xlvapricing.models.correlations import check_correlations, correlation_parameter
from xlvapricing.models.heston.model import VARIANCE_PARAMETERS, Heston, shifted_variances
from xlvapricing.models.heston.steps import Rates, fine_enough, subdivided
from xlvapricing.models.heston.transform import Variance, riccati
from xlvapricing.models.two_asset import base, paths
from xlvapricing.models.two_asset.base import ASSETS, Lognormals, TwoAssetModel
from xlvapricing.models.two_asset.paths import Dynamics
from xlvapricing.numerics import decay, simd
from xlvapricing.numerics.arrays import ComplexArray, FloatArray
from xlvapricing.numerics.jit import kernel
from xlvapricing.numerics.random import Stream
from xlvapricing.parameters import Parameter

HESTON2_PARAMETERS = (
    *(
        Parameter(
            f"scale_{n}",
            f"Asset {n}'s volatility over the root of the variance.",
            0,
            5,
            required=True,
        )
        for n in ASSETS
    ),
    *VARIANCE_PARAMETERS,
    base.RHO_12,
    *(
        correlation_parameter(f"rho_{n}v", f"The correlation of asset {n} with the variance.")
        for n in ASSETS
    ),
)


@kernel
def _fill(
    quadratics: ComplexArray,
    pulls: ComplexArray,
    variance: Variance,
    time: float,
    out: ComplexArray,
) -> None:
    v0, kappa, vbar, sigma, _ = variance
    for index in range(out.size):
        quadratic, pull = quadratics[index], pulls[index]
        discriminant = pull * pull + simd.scaled(quadratic, sigma * sigma)
        slope, level = riccati(quadratic, pull, discriminant, sigma, time)
        out[index] = simd.scaled(slope, v0) + simd.scaled(level, kappa * vbar)


class Heston2(TwoAssetModel):
    name = "heston2"
    PARAMETERS: ClassVar[tuple[Parameter, ...]] = (*HESTON2_PARAMETERS, *base.COMMON_PARAMETERS)

    def validate(self) -> None:
        labels = ("rho_1v", "rho_2v", "rho_12")
        check_correlations(f"model {self.name}", {label: self[label] for label in labels})

    @cached_property
    def dynamics(self) -> Dynamics:
        def scaled(factor: str) -> FloatArray:
            return np.array([self[f"scale_{n}"] * get(f"rho_{n}{factor}", 0.0) for n in ASSETS])

        get = self.values.get
        return Dynamics(
            Variance(self["v0"], self["kappa"], self["vbar"], self["sigma"], 0.0),
            base.covariance_matrix(self["scale_1"], self["scale_2"], self["rho_12"]),
            scaled("v"),
            scaled("r"),
            Rates(get("lambda", 0.0), get("eta", 0.0)),
        )

    def _alone(self, asset: int) -> tuple[type[IndexModel], Mapping[str, float]]:
        scale = self[f"scale_{asset}"]
        levels = {label: self[label] * scale**2 for label in ("v0", "vbar")}
        shape = {"kappa": self["kappa"], "sigma": self["sigma"] * scale}
        return Heston, {**levels, **shape, "rho_sv": self[f"rho_{asset}v"]}

    def covariance(self, maturity: float) -> FloatArray:
        fading = (self["v0"] - self["vbar"]) * decay.annuity(self["kappa"], maturity)
        return self.dynamics.covariance * (self["vbar"] * maturity + fading)

    def coefficients(self, w1: ComplexArray, w2: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """The `quadratic` and the `pull` of the transform's Riccati equation."""
        first, second = (self["sigma"] * self.dynamics.with_variance).tolist()
        pull = self["kappa"] - first * w1 - second * w2
        return base.quadratic(self.dynamics.covariance, w1, w2), pull

    def _solve(self, quadratic: ComplexArray, pull: ComplexArray, time: float) -> ComplexArray:
        out = np.empty(pull.shape, dtype=np.complex128)
        _fill(quadratic.ravel(), pull.ravel(), self.dynamics.variance, time, out.reshape(-1))
        return out

    def log_transform(self, w1: ComplexArray, w2: ComplexArray, maturity: float) -> ComplexArray:
        return self._solve(*self.coefficients(w1, w2), maturity)

    def log_moments(self, w1: FloatArray, w2: FloatArray, maturity: float) -> FloatArray:
        """Moments explode at the time that Andersen and Piterbarg (2007) give."""
        quadratic, pull = (each.real for each in self.coefficients(w1 + 0j, w2 + 0j))
        discriminant = pull**2 + self["sigma"] ** 2 * quadratic
        half_angle = 0.5 * np.sqrt(np.abs(discriminant)) * maturity + 1e-100
        reach = -0.5 * pull * maturity
        finite = np.where(
            discriminant < 0.0,
            half_angle < np.arctan2(half_angle, reach),
            reach * np.tanh(half_angle) < half_angle,
        )
        return np.where(finite, super().log_moments(w1, w2, maturity), math.inf)

    def conditional(self, steps: Steps, stream: Stream) -> Lognormals:
        return paths.conditional(self.dynamics, steps, stream)

    def simulate(self, steps: Steps, stream: Stream) -> FloatArray:
        return paths.simulate(
            self.dynamics, subdivided(fine_enough(steps, self), self.steps_per_year), stream
        )

    def variance(self, state: FloatArray, asset: int = 1) -> FloatArray:
        return self[f"scale_{asset}"] ** 2 * state

    def state_from(self, other: TwoAssetModel, state: FloatArray) -> FloatArray:
        """The state that gives the two assets the same total variance."""
        total = other.variance(state, 1) + other.variance(state, 2)
        return total / max(self["scale_1"] ** 2 + self["scale_2"] ** 2, 1e-300)

    def in_state(self, state: float) -> Self:
        return self.replace({"v0": state})

    def state_interpolation(self, states: FloatArray) -> tuple[FloatArray, FloatArray]:
        values = {each.label: self[each.label] for each in VARIANCE_PARAMETERS}
        return Heston({**values, "rho_sv": 0.0}).state_interpolation(states)

    def shifted_volatility(self, shift: float) -> dict[str, float]:
        return shifted_variances(self["v0"], self["vbar"], shift)
