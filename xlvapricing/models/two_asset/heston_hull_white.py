"""Two assets on one variance, with a Hull-White short rate (Levendis, 2023, chapter 4).

With y the root of the variance and b the volatility of the bond that pays at maturity, the rate adds
W (W - 1) b² / 2 + (W - 1) (c1 w1 + c2 w2) b y to the exponent's rate of growth, where W = w1 + w2
and c is an asset's scale times its correlation with the rate. The last term has no closed form.
"""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Self, cast

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.market.curves import Curve
from xlvapricing.models import hull_white
from xlvapricing.models.base import IndexModel
from xlvapricing.models.correlations import correlation_parameter
from xlvapricing.models.heston.mean_volatility import volatility_covariance
from xlvapricing.models.hhw.model import H1HW, HestonHullWhite
from xlvapricing.models.two_asset import base, correction
from xlvapricing.models.two_asset.base import ASSETS, Lattice, TwoAssetModel
from xlvapricing.models.two_asset.heston import HESTON2_PARAMETERS, Heston2
from xlvapricing.numerics import decay
from xlvapricing.numerics.arrays import ComplexArray, FloatArray


class HestonHullWhite2(Heston2):
    """The full model: its transform is solved for, with no approximation."""

    name = "hhw2"
    PARAMETERS = (
        *HESTON2_PARAMETERS,
        *hull_white.DYNAMICS,
        *(
            correlation_parameter(f"rho_{n}r", f"The correlation of asset {n} with the rate.")
            for n in ASSETS
        ),
        *hull_white.CONSTANT_LEVEL,
        *base.COMMON_PARAMETERS,
    )

    def validate(self) -> None:
        hull_white.check_own_interest(self)
        rooms = [1.0 - self[f"rho_{n}v"] ** 2 - self[f"rho_{n}r"] ** 2 for n in ASSETS]
        for n, room in zip(ASSETS, rooms, strict=True):
            if room < -1e-12:
                raise InputError(
                    f"model {self.name}: rho_{n}v {self[f'rho_{n}v']:g} and rho_{n}r "
                    f"{self[f'rho_{n}r']:g} cannot both hold. The variance is independent of the "
                    "rate, so their squares must add up to at most 1."
                )
        centre = self["rho_1v"] * self["rho_2v"] + self["rho_1r"] * self["rho_2r"]
        room = math.sqrt(max(rooms[0], 0.0) * max(rooms[1], 0.0))
        if abs(self["rho_12"] - centre) > room + 1e-12:
            raise InputError(
                f"model {self.name}: the five correlations cannot all hold, as their matrix is not a "
                f"correlation matrix. With the other four, rho_12 must lie between "
                f"{centre - room:.4f} and {centre + room:.4f}, but it is {self['rho_12']:g}."
            )

    @property
    def _is_coupled(self) -> bool:
        return self["eta"] > 0.0 and bool(self.dynamics.with_rate.any())

    @property
    def accuracy(self) -> float:
        if isinstance(self.origin, TwoAssetModel):
            return self.origin.accuracy
        return 1e-7 if self._is_coupled else super().accuracy

    @property
    def steps_per_year(self) -> float:
        """The QE step keeps the variance's mean, but near zero not the mean of its root."""
        level = max(self["vbar"], 0.1 * self["v0"], 1e-12)
        return 8.0 * self["sigma"] ** 2 / level if self._is_coupled else 0.0

    def own_curve(self) -> Curve | None:
        return hull_white.own_curve(self) or super().own_curve()

    def _alone(self, asset: int) -> tuple[type[IndexModel], Mapping[str, float]]:
        labels = (each.label for each in (*hull_white.DYNAMICS, *hull_white.CONSTANT_LEVEL))
        rates = {label: self[label] for label in labels if label in self.values}
        return HestonHullWhite, {
            **super()._alone(asset)[1],
            **rates,
            "rho_sr": self[f"rho_{asset}r"],
        }

    def bond_variance(self, maturity: float) -> float:
        """The integral of b²."""
        return self["eta"] ** 2 * float(decay.squared_annuity_integral(self["lambda"], maturity))

    def mean_coupling(self, maturity: float) -> float:
        """The expected integral of b y."""
        return self["eta"] * volatility_covariance(self.dynamics.variance, self["lambda"], maturity)

    def coupling(self, w1: ComplexArray, w2: ComplexArray) -> ComplexArray:
        """The coefficient of b y."""
        first, second = self.dynamics.with_rate.tolist()
        return (w1 + w2 - 1.0) * (first * w1 + second * w2)

    def covariance(self, maturity: float) -> FloatArray:
        with_rate = self.dynamics.with_rate * self.mean_coupling(maturity)
        rates = np.add.outer(with_rate, with_rate) + self.bond_variance(maturity)
        return super().covariance(maturity) + rates

    def log_transform(self, w1: ComplexArray, w2: ComplexArray, maturity: float) -> ComplexArray:
        both = w1 + w2
        bond = 0.5 * self.bond_variance(maturity) * both * (both - 1.0)
        return super().log_transform(w1, w2, maturity) + bond

    def transform_on(self, lattice: Lattice, maturity: float) -> ComplexArray:
        if not self._is_coupled:
            return super().transform_on(lattice, maturity)
        origin = self.origin
        grids = _grids(origin, lattice, maturity) if isinstance(origin, HestonHullWhite2) else None
        return correction.solve(self, lattice, maturity, grids)[0]

    def log_envelope(self, w1: ComplexArray, w2: ComplexArray, maturity: float) -> FloatArray:
        """Where the rate offsets the assets, it does so by no more than 2 p q <= s p² + q² / s allows."""
        quadratic, pull = self.coefficients(w1, w2)
        u1, u2, dynamics = w1.imag, w2.imag, self.dynamics
        (first, shared), (_, second) = dynamics.residual.tolist()
        own = np.maximum(first * u1**2 + 2.0 * shared * u1 * u2 + second * u2**2, 1e-300)
        against = -np.sign(u1 + u2) * (dynamics.with_rate[0] * u1 + dynamics.with_rate[1] * u2)
        offset = np.clip(against / np.sqrt(own), 0.0, 1.0) * (self["eta"] > 0.0)
        bond = 0.5 * self.bond_variance(maturity) * (u1 + u2) ** 2
        splits = (
            (offset**2, 1.0 * (offset > 0)),
            (offset, offset),
            (1.0 * (offset > 0), offset**2),
        )
        bounds = [
            self._solve(quadratic - of_assets * own, pull, maturity).real - (1.0 - of_bond) * bond
            for of_assets, of_bond in splits
        ]
        return np.min(bounds, axis=0)

    def log_moments(self, w1: FloatArray, w2: FloatArray, maturity: float) -> FloatArray:
        coupling = np.maximum(self.coupling(w1 + 0j, w2 + 0j).real, 0.0)
        return super().log_moments(w1, w2, maturity) + coupling * self.mean_coupling(maturity)

    def log_bond_shift(
        self,
        time: FloatArray | float,
        term: FloatArray | float,
        rate: FloatArray,
        state: FloatArray,
    ) -> FloatArray:
        return hull_white.log_bond_shift(self["lambda"], self["eta"], time, term, rate)

    def variants(self) -> Mapping[str, Self]:
        origin = self.origin.variants()["h1hw"] if self.origin else None
        return {"h1hw": cast(Self, H1HW2(self.values, origin))}


@lru_cache(maxsize=64)
def _grids(model: HestonHullWhite2, lattice: Lattice, maturity: float) -> correction.Grids:
    return correction.solve(model, lattice, maturity)[1]


class H1HW2(HestonHullWhite2):
    """The thesis' approximation: y is replaced by its mean wherever it multiplies b.

    Unless c1 = c2 its transform grows again in some direction. It serves where the transform has
    become negligible before that.
    """

    def _alone(self, asset: int) -> tuple[type[IndexModel], Mapping[str, float]]:
        return H1HW, super()._alone(asset)[1]

    def transform_on(self, lattice: Lattice, maturity: float) -> ComplexArray:
        exponents = lattice.exponents(*lattice.indices)
        coupled = self.coupling(*exponents) * self.mean_coupling(maturity)
        return base.exponential(self.log_transform(*exponents, maturity) + coupled)

    def log_envelope(self, w1: ComplexArray, w2: ComplexArray, maturity: float) -> FloatArray:
        coupled = self.coupling(w1, w2).real * self.mean_coupling(maturity)
        return TwoAssetModel.log_envelope(self, w1, w2, maturity) + coupled
