"""Two correlated assets, each of a constant volatility (Margrabe, 1978; Stulz, 1982)."""

import math
from collections.abc import Mapping

import numpy as np

from xlvapricing.models.base import IndexModel, Steps
from xlvapricing.models.black_scholes import BlackScholes, volatility_parameter
from xlvapricing.models.two_asset import base
from xlvapricing.models.two_asset.base import ASSETS, Lognormals, TwoAssetModel
from xlvapricing.numerics.arrays import ComplexArray, FloatArray
from xlvapricing.numerics.random import Stream


class BlackScholes2(TwoAssetModel):
    name = "bs2"
    PARAMETERS = (
        *(volatility_parameter(f"vol_{n}", f"The volatility of asset {n}.") for n in ASSETS),
        base.RHO_12,
        *base.COMMON_PARAMETERS,
    )

    def _alone(self, asset: int) -> tuple[type[IndexModel], Mapping[str, float]]:
        return BlackScholes, {"vol": self[f"vol_{asset}"]}

    def covariance(self, maturity: float) -> FloatArray:
        return maturity * base.covariance_matrix(self["vol_1"], self["vol_2"], self["rho_12"])

    def log_transform(self, w1: ComplexArray, w2: ComplexArray, maturity: float) -> ComplexArray:
        return base.quadratic(-0.5 * self.covariance(maturity), w1, w2)

    def lognormal(self, maturity: float) -> Lognormals:
        (first, shared), (_, second) = self.covariance(maturity)
        return Lognormals(*np.array([[0.0], [0.0], [first], [second], [shared]]))

    def conditional(self, steps: Steps, stream: Stream) -> Lognormals:
        return Lognormals(*np.tile(self.lognormal(float(steps.times[-1])), stream.size))

    def simulate(self, steps: Steps, stream: Stream) -> FloatArray:
        times, rho = steps.kept_times, self["rho_12"]
        vols = np.array([[self["vol_1"]], [self["vol_2"]]])
        out, total = np.zeros((5, times.size, stream.size)), np.zeros((2, stream.size))
        for row, length in enumerate(np.diff(times, prepend=0.0)):
            if length > 0.0:
                normals, deviations = stream.normals(row, rows=2), vols * math.sqrt(length)
                normals[1] = rho * normals[0] + math.sqrt(1.0 - rho * rho) * normals[1]
                total += deviations * (normals - 0.5 * deviations)
            out[:2, row] = total
        out[2] = self["vol_1"] ** 2
        return out

    def variance(self, state: FloatArray, asset: int = 1) -> FloatArray:
        return np.full(state.shape, self[f"vol_{asset}"] ** 2)

    def shifted_volatility(self, shift: float) -> dict[str, float]:
        return {f"vol_{asset}": self[f"vol_{asset}"] + shift for asset in ASSETS}
