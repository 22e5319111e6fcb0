"""The protocol through which pricers, scenarios and hedges know a model of two assets.

Assets are numbered 1 and 2. X1 and X2 are the logs of their forwards at maturity over today's, and
the transform is E[exp(w1 X1 + w2 X2)] under the T-forward measure, for complex w1 and w2.
"""

import re
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.models.base import DIVIDEND, DRIFT, RATE, IndexModel, Model, Steps
from xlvapricing.models.correlations import correlation_parameter
from xlvapricing.numerics import simd
from xlvapricing.numerics.arrays import ComplexArray, FloatArray
from xlvapricing.numerics.jit import kernel
from xlvapricing.numerics.random import Stream

ASSETS = (1, 2)
RHO_12 = correlation_parameter("rho_12", "The correlation of the two assets.")
COMMON_PARAMETERS = (
    *(
        replace(each, label=f"{each.label}_{asset}", help=f"{each.help[:-1]}, of asset {asset}.")
        for each in (DIVIDEND, DRIFT)
        for asset in ASSETS
    ),
    RATE,
)


class Lognormals(NamedTuple):
    """Normal X1 and X2, a pair for each scenario. `shift_1` is ln E[exp(X1)] in that scenario."""

    shift_1: FloatArray
    shift_2: FloatArray
    variance_1: FloatArray
    variance_2: FloatArray
    covariance: FloatArray


class Lattice(NamedTuple):
    """Even frequencies of D = X1 - shear X2, from 0 up, and of X2, on both sides of 0.

    The exponents' real parts are 1/2 and `tilt`, which is below 1/2, so the transform always exists.
    """

    shear: float
    tilt: float
    steps: tuple[float, float]
    counts: tuple[int, int]
    """The highest frequencies, in steps."""
    tolerance: float

    @property
    def indices(self) -> tuple[FloatArray, FloatArray]:
        return np.arange(self.counts[0] + 1.0), np.arange(-self.counts[1], self.counts[1] + 1.0)

    def exponents(self, across: FloatArray, along: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        """w1 and w2, a row for each of `across`. Both count in steps, and need not be whole."""
        first = self.steps[0] * across[:, None]
        second = self.tilt + 1j * (self.steps[1] * along - self.shear * first)
        return np.repeat(0.5 + 1j * first, along.size, axis=1), second


@kernel
def _exponentiate(logs: ComplexArray) -> None:
    for index in range(logs.size):
        logs[index] = simd.cexp(logs[index])


def exponential(logs: ComplexArray) -> ComplexArray:
    """In place."""
    _exponentiate(logs.reshape(-1))
    return logs


class TwoAssetModel(Model):
    """Two assets, and interest where that is random. The defaults suit a model with no hidden state."""

    @property
    def accuracy(self) -> float:
        """The error, as a share of the forwards, that the Fourier method aims for."""
        return 1e-9

    def dividend(self, asset: int) -> float:
        return self.values.get(f"dividend_{asset}", 0.0)

    def swapped(self) -> Self:
        """The same model, with the assets' numbers exchanged."""

        def other(label: str) -> str:
            return re.sub(r"_([12])(?!\d)", lambda match: f"_{3 - int(match[1])}", label)

        origin = self.origin.swapped() if isinstance(self.origin, TwoAssetModel) else None
        return type(self)({other(label): value for label, value in self.values.items()}, origin)

    @abstractmethod
    def _alone(self, asset: int) -> tuple[type[IndexModel], Mapping[str, float]]:
        """The family that one asset follows, and the values of its dynamics."""

    def marginal(self, asset: int) -> IndexModel:
        """The model of one asset alone. Its state is that asset's `variance`."""
        family, values = self._alone(asset)
        names = {f"{each}_{asset}": each for each in ("dividend", "drift")} | {"rate": "rate"}
        common = {name: self[label] for label, name in names.items() if label in self.values}
        origin = self.origin.marginal(asset) if isinstance(self.origin, TwoAssetModel) else None
        return family({**values, **common}, origin)

    @abstractmethod
    def covariance(self, maturity: float) -> FloatArray:
        """The expected quadratic covariation of X1 and X2, as a matrix."""

    @abstractmethod
    def log_transform(self, w1: ComplexArray, w2: ComplexArray, maturity: float) -> ComplexArray:
        """The log of the transform, for arrays of one shape; or of as much of it as has a closed
        form, if `transform_on` adds the rest."""

    def transform_on(self, lattice: Lattice, maturity: float) -> ComplexArray:
        return exponential(self.log_transform(*lattice.exponents(*lattice.indices), maturity))

    def log_envelope(self, w1: ComplexArray, w2: ComplexArray, maturity: float) -> FloatArray:
        """About the most that the log of the transform's size can be. It sets the lattice's reach."""
        return self.log_transform(w1, w2, maturity).real

    def log_moments(self, w1: FloatArray, w2: FloatArray, maturity: float) -> FloatArray:
        """The same for real exponents, and infinite where the moment is. It sets the lattice's step."""
        return self.log_transform(w1 + 0j, w2 + 0j, maturity).real

    def lognormal(self, maturity: float) -> Lognormals | None:
        """The distribution, as one scenario, if it is exactly lognormal."""
        return None

    @property
    def steps_per_year(self) -> float:
        """How many a simulation needs for the bias of its steps to be small."""
        return 0.0

    @abstractmethod
    def conditional(self, steps: Steps, stream: Stream) -> Lognormals:
        """The distribution at the last of `steps`, given each simulated path of the state."""

    @abstractmethod
    def simulate(self, steps: Steps, stream: Stream) -> FloatArray:
        """The factors under the pricing measure: see `STATE_ROW`."""

    @property
    def has_drift(self) -> bool:
        return all(f"drift_{asset}" in self.values for asset in ASSETS)

    def simulate_real_world(self, steps: Steps, stream: Stream) -> FloatArray:
        """The same, with the logs of the total-return indices themselves, not deflated."""
        if not self.has_drift:
            raise InputError(f"Real-world scenarios need drift_1 and drift_2 in model {self.name}.")
        factors = self.simulate(steps, stream)
        for asset in ASSETS:
            factors[asset - 1] += self[f"drift_{asset}"] * steps.kept_times[:, None]
        return factors

    @abstractmethod
    def variance(self, state: FloatArray, asset: int = 1) -> FloatArray:
        """That asset's instantaneous variance in each state."""

    def state_from(self, other: "TwoAssetModel", state: FloatArray) -> FloatArray:
        """This model's states, for scenarios that `other` made."""
        return state


def covariance_matrix(first: float, second: float, correlation: float) -> FloatArray:
    """Of two variables with these deviations."""
    shared = correlation * first * second
    return np.array([[first * first, shared], [shared, second * second]])


def quadratic(covariance: FloatArray, w1: ComplexArray, w2: ComplexArray) -> ComplexArray:
    """-2 ln of the transform of lognormal martingales with this covariance."""
    (first, shared), (_, second) = covariance.tolist()
    return w1 * (first * (1.0 - w1) - 2.0 * shared * w2) + second * w2 * (1.0 - w2)
