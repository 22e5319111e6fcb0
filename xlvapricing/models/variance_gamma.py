"""Variance gamma (Madan, Carr and Chang, 1998): a Brownian motion with drift, on a gamma clock."""

import math
from collections.abc import Iterable

import numpy as np

from xlvapricing.errors import InputError, NumericalError
from xlvapricing.models.base import COMMON_PARAMETERS, IndexModel, Steps
from xlvapricing.models.black_scholes import volatility_parameter
from xlvapricing.models.gamma_clock import unit_gammas
from xlvapricing.models.heston.transform import log_share
from xlvapricing.models.independent_steps import simulate_increments
from xlvapricing.models.indices import Driver, Index
from xlvapricing.numerics import simd
from xlvapricing.numerics.arrays import ComplexArray, FloatArray
from xlvapricing.numerics.jit import kernel
from xlvapricing.numerics.random import Stream
from xlvapricing.parameters import Parameter

# The transform falls as u ** (-2 T / nu). Below this T / nu the density has a sharp peak.
_PEAKED = 3.0
_LEAST_SIGMA = 1e-9


@kernel
def _fill(
    z: ComplexArray,
    maturities: FloatArray,
    sigma: float,
    nu: float,
    theta: float,
    correction: float,
    out: ComplexArray,
) -> None:
    for row in range(z.shape[0]):
        nodes, result, maturity = z[row], out[row], maturities[row]
        for index in range(nodes.size):
            turned = 1j * nodes[index]
            brownian = turned * (theta + simd.scaled(turned, 0.5 * sigma * sigma))
            exponent = brownian * log_share(simd.scaled(brownian, -nu))
            result[index] = simd.scaled(exponent + simd.scaled(turned, correction), maturity)


class VarianceGamma(IndexModel):
    name = "vg"
    PARAMETERS = (
        volatility_parameter("vg_sigma", "The volatility of the Brownian motion, per year."),
        Parameter(
            "vg_nu",
            "The variance of the gamma clock, per year: it sets the tails' weight.",
            0.0,
            50.0,
            required=True,
            search=(1e-3, 10.0),
        ),
        Parameter(
            "vg_theta",
            "The drift of the Brownian motion, per year: it sets the skew.",
            -10.0,
            10.0,
            required=True,
            fraction=True,
            search=(-3.0, 1.0),
        ),
        *COMMON_PARAMETERS,
    )

    def _brownian_cumulant(self, order: float) -> float:
        return order * (self["vg_theta"] + 0.5 * order * self["vg_sigma"] ** 2)

    def validate(self) -> None:
        if not self.has_moment(1.0, 1.0):
            raise InputError(
                f"model {self.name}: vg_nu * (vg_theta + vg_sigma^2 / 2) is "
                f"{self['vg_nu'] * self._brownian_cumulant(1.0):g}, but it must be below 1, or the "
                "index has no finite mean."
            )

    @property
    def correction(self) -> float:
        """The drift that makes the forward a martingale."""
        growth, nu = self._brownian_cumulant(1.0), self["vg_nu"]
        return math.log1p(-nu * growth) / nu if nu > 1e-100 else -growth

    def log_transform(self, z: ComplexArray, maturities: FloatArray) -> ComplexArray:
        out = np.empty(z.shape, dtype=np.complex128)
        sigma, nu, theta = self["vg_sigma"], self["vg_nu"], self["vg_theta"]
        _fill(np.ascontiguousarray(z), maturities, sigma, nu, theta, self.correction, out)
        return out

    @property
    def peaked_until(self) -> float:
        return _PEAKED * self["vg_nu"] if self["vg_sigma"] or self["vg_theta"] else 0.0

    def peaked_density(self, maturities: FloatArray, log_strikes: FloatArray) -> FloatArray:
        """The Bessel form of Madan, Carr and Chang (1998), arranged to hold as sigma goes to 0."""
        from scipy import special

        variance = max(self["vg_sigma"], _LEAST_SIGMA) ** 2
        nu, theta = self["vg_nu"], self["vg_theta"]
        shape, x = maturities / nu, log_strikes - self.correction * maturities
        if ((np.abs(x) < 1e-14) & (shape <= 0.5)).any():
            raise NumericalError(
                "Gamma is infinite under model vg at this strike, which lies on the peak of the "
                "density. Move the strike a little."
            )
        size, speed = np.maximum(np.abs(x), 1e-30), math.sqrt(theta**2 + 2.0 * variance / nu)
        steep = speed + abs(theta)
        decay = np.where(theta * x > 0.0, 2.0 / (nu * steep), steep / variance)
        argument = np.minimum(size * speed / variance, 1e8)
        bessel = special.kve(shape - 0.5, argument) * np.sqrt(2.0 * argument / math.pi)
        logs = shape * np.log(size / (nu * speed)) - special.gammaln(shape) - decay * size
        return np.asarray(np.exp(logs + log_strikes) * bessel / size)

    def has_moment(self, order: float, maturity: float) -> bool:
        return self["vg_nu"] * self._brownian_cumulant(order) < 1.0

    def _pace(self, length: float, normals: FloatArray) -> FloatArray:
        """The clock's advance over a step, as a share of its length."""
        return unit_gammas(length / self["vg_nu"] if self["vg_nu"] > 0.0 else math.inf, normals)

    def driver(self, steps: Steps, stream: Stream, states: FloatArray) -> Driver:
        """Further indices share the clock: one that ran evenly could not be correlated with this."""
        driver, paces = super().driver(steps, stream, states), np.ones(states.shape)
        for step in np.flatnonzero(driver.lengths).tolist():
            paces[step] = self._pace(driver.lengths[step], stream.normals(step, rows=2)[1])
        return driver._replace(paces=paces)

    def further_model(self, index: Index, correlation: float) -> IndexModel | None:
        own = math.sqrt(self["vg_sigma"] ** 2 + self["vg_theta"] ** 2 * self["vg_nu"])
        vol = abs(index.vol or (index.vol_scale or 0.0) * own)
        return self.replace({"vg_sigma": vol, "vg_theta": -0.5 * vol**2}) if vol else None

    def simulate(self, steps: Steps, stream: Stream) -> FloatArray:
        sigma, nu, theta = self["vg_sigma"], self["vg_nu"], self["vg_theta"]
        correction = self.correction

        def increment(step: int, length: float) -> FloatArray:
            for_index, for_clock = stream.normals(step, rows=2)
            clock = length * self._pace(length, for_clock)
            moves: FloatArray = theta * clock + sigma * np.sqrt(clock) * for_index
            return moves + correction * length

        return simulate_increments(increment, sigma**2 + theta**2 * nu, steps, stream)

    def shifted_volatility(self, shift: float) -> dict[str, float]:
        return {"vg_sigma": self["vg_sigma"] + shift}

    @classmethod
    def starting_points(
        cls, short_vol: float, long_vol: float, labels: Iterable[str]
    ) -> list[dict[str, float]]:
        vol = 0.5 * (short_vol + long_vol)
        return [
            {"vg_sigma": 0.85 * vol, "vg_nu": nu, "vg_theta": -0.5 * vol / math.sqrt(nu)}
            for nu in (0.3, 0.05, 1.5)
        ]

    def sensitivities(self) -> dict[str, dict[str, float]]:
        vol = math.sqrt(self["vg_sigma"] ** 2 + self["vg_theta"] ** 2 * self["vg_nu"])
        normal = {"vg_sigma": min(vol, 3.0), "vg_nu": 0.0}
        return {"Normal returns of the same variance (vg_nu = 0)": normal}
