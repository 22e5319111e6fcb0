"""Heston's index with the short rate of Hull and White (1990), correlated with both its factors."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Self, cast

import numpy as np

from xlvapricing.errors import NumericalError
from xlvapricing.market.curves import Curve
from xlvapricing.models import hull_white
from xlvapricing.models.base import COMMON_PARAMETERS, IndexModel, Steps
from xlvapricing.models.correlations import check_correlations, correlation_parameter
from xlvapricing.models.heston import paths as heston_paths
from xlvapricing.models.heston import transform as heston_transform
from xlvapricing.models.heston.mean_volatility import quick_covariance, volatility_covariance
from xlvapricing.models.heston.model import HESTON_PARAMETERS, Heston
from xlvapricing.models.heston.steps import Rates, fine_enough
from xlvapricing.models.hhw import correction as hhw_correction
from xlvapricing.models.hhw.correction import Correction
from xlvapricing.models.hhw.grid import Problem
from xlvapricing.models.indices import Index
from xlvapricing.numerics import decay
from xlvapricing.numerics.arrays import ComplexArray, FloatArray
from xlvapricing.numerics.random import Stream


class HestonHullWhite(Heston):
    """The full model: its transform is solved for, with no approximation."""

    name = "hhw"
    accuracy = 1e-9
    PARAMETERS = (
        *HESTON_PARAMETERS,
        *hull_white.DYNAMICS,
        correlation_parameter("rho_sr", "The correlation of the index with the rate.", held=True),
        correlation_parameter(
            "rho_vr", "The correlation of the variance with the rate.", held=True, required=False
        ),
        *hull_white.CONSTANT_LEVEL,
        *COMMON_PARAMETERS,
    )

    def validate(self) -> None:
        hull_white.check_own_interest(self)
        rates = self.rate_process
        correlations = {"rho_sv": self["rho_sv"], "rho_sr": rates.rho_index}
        check_correlations(f"model {self.name}", {**correlations, "rho_vr": rates.rho_variance})

    @property
    def rate_process(self) -> Rates:
        values = self.values
        return Rates(values["lambda"], values["eta"], values["rho_sr"], values.get("rho_vr", 0.0))

    def own_curve(self) -> Curve | None:
        return hull_white.own_curve(self) or super().own_curve()

    def bond_variance(self, maturities: FloatArray) -> FloatArray:
        """What the rate alone adds to the variance of the log forward."""
        return self["eta"] ** 2 * decay.squared_annuity_integral(self["lambda"], maturities)

    def log_transform(self, z: ComplexArray, maturities: FloatArray) -> ComplexArray:
        z = np.ascontiguousarray(z)
        variance, rates = self.variance_process, self.rate_process
        logs = heston_transform.log_transform(
            z, maturities, variance, self.bond_variance(maturities)
        )
        if rates.volatility > 0.0 and (rates.rho_index != 0.0 or rates.rho_variance != 0.0):
            lines = list(zip(maturities.tolist(), z[:, 0].imag.tolist(), strict=True))
            first = 0
            for row, line in enumerate(lines, start=1):
                if row == len(lines) or lines[row] != line:
                    _correction(self, *line).add_to(z[first:row], logs[first:row])
                    first = row
        return logs

    def transform_derivatives(
        self, z: ComplexArray, maturities: FloatArray
    ) -> dict[str, ComplexArray]:
        return {}

    def simulate(self, steps: Steps, stream: Stream) -> FloatArray:
        steps = self.own_steps(steps)
        return heston_paths.simulate(self.variance_process, self.rate_process, steps, stream)

    def own_steps(self, steps: Steps) -> Steps:
        return fine_enough(steps, self, with_rates=True)

    def further_model(self, index: Index, correlation: float) -> IndexModel:
        """Even at a constant vol, its options feel the rate."""
        level = (index.vol or 0.0) ** 2
        values = {"v0": level, "vbar": level, "sigma": 0.0, "rho_sv": 0.0, "rho_vr": 0.0}
        if index.vol_scale:
            values = self._scaled(index.vol_scale, correlation)
        return self.replace(values | {"rho_sr": correlation * self["rho_sr"]})

    def log_bond_shift(
        self,
        time: FloatArray | float,
        term: FloatArray | float,
        rate: FloatArray,
        state: FloatArray,
    ) -> FloatArray:
        return hull_white.log_bond_shift(self["lambda"], self["eta"], time, term, rate)

    def variants(self) -> Mapping[str, Self]:
        return {"h1hw": cast(Self, H1HW(self.values))}

    def proxy(self) -> IndexModel:
        return _QuickH1HW(self.values)

    def sensitivities(self) -> dict[str, dict[str, float]]:
        return {
            "Deterministic interest rates (eta = 0)": {"eta": 0.0},
            "Rates independent of the index (rho_sr = 0)": {"rho_sr": 0.0, "rho_vr": 0.0},
            **super().sensitivities(),
        }


@lru_cache(maxsize=8192)
def _correction(model: HestonHullWhite, maturity: float, height: float) -> Correction:
    problem = Problem(model.variance_process, model.rate_process, maturity, height)
    maturities = np.array([maturity])
    own = model.bond_variance(maturities)

    def line(gaussian: FloatArray) -> hhw_correction.LineTransform:
        variance = problem.variance
        return lambda z: heston_transform.log_transform(z[None], maturities, variance, gaussian)[0]

    if isinstance(model.origin, HestonHullWhite):
        grids = _correction(model.origin, maturity, height).grids
        return hhw_correction.solve_on(problem, grids, line(own))
    # A negative correlation leaves the forward at least this much of the rate's own variance.
    rough = line(own * (1.0 - min(model["rho_sr"], 0.0) ** 2))
    return hhw_correction.solve(problem, line(own), rough)


class H1HW(HestonHullWhite):
    """The approximation of Grzelak and Oosterlee (2011): sqrt(v) is replaced by its exact mean
    wherever it multiplies the rate's volatility."""

    accuracy = Heston.accuracy

    def gaussian_variance(self, maturities: FloatArray) -> FloatArray:
        if self.rate_process.rho_variance != 0.0:
            raise NumericalError("The method h1hw has no rho_vr. Use the method exact.")
        process, speed = self.variance_process, self["lambda"]
        covariance = np.array(
            [volatility_covariance(process, speed, each) for each in maturities.tolist()]
        )
        variance = self.bond_variance(maturities) + 2 * self["rho_sr"] * self["eta"] * covariance
        if variance.min(initial=math.inf) < 0.0:
            raise NumericalError(
                f"The transform of h1hw diverges for rho_sr {self['rho_sr']:g} at "
                f"{maturities[variance.argmin()]:g} years. Use the method exact."
            )
        return variance

    def log_transform(self, z: ComplexArray, maturities: FloatArray) -> ComplexArray:
        gaussian = self.gaussian_variance(maturities)
        return heston_transform.log_transform(z, maturities, self.variance_process, gaussian)

    def proxy(self) -> IndexModel:
        return self


class _QuickH1HW(H1HW):
    """H1-HW with a rough mean of sqrt(v), kept from diverging. It only steers calibrations."""

    def gaussian_variance(self, maturities: FloatArray) -> FloatArray:
        covariance = quick_covariance(self.variance_process, self["lambda"], maturities)
        variance = self.bond_variance(maturities) + 2 * self["rho_sr"] * self["eta"] * covariance
        return np.maximum(variance, 0.0)

    def transform_derivatives(
        self, z: ComplexArray, maturities: FloatArray
    ) -> dict[str, ComplexArray]:
        """Heston's, and those of the normal noise, by differences of its variance alone."""
        slopes, variance = Heston.transform_derivatives(self, z, maturities), self.variance_process
        if not slopes:
            return slopes
        here = quick_covariance(variance, self["lambda"], maturities)
        scale = self["rho_sr"] * self["eta"] * (self.gaussian_variance(maturities) > 0.0)
        by_covariance = z * (z + 1j) * -scale[:, None]
        for label in ("v0", "kappa", "vbar", "sigma"):
            step = 1e-6 * self[label] + 1e-10
            moved = variance._replace(**{label: self[label] + step})
            change = quick_covariance(moved, self["lambda"], maturities) - here
            slopes[label] += by_covariance * (change / step)[:, None]
        return slopes
