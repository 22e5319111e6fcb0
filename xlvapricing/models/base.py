"""The protocol through which pricers, products, calibrations and hedges know a model."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from xlvapricing.market.curves import Curve, FlatCurve, rate_parameter
from xlvapricing.models.indices import Driver, Index
from xlvapricing.numerics.arrays import ComplexArray, FloatArray, IntArray
from xlvapricing.numerics.random import Stream
from xlvapricing.parameters import Parameter, check_values

RATE = rate_parameter("rate", "A flat, continuous interest rate, for when no curve is given.")
DIVIDEND = Parameter("dividend", "The continuous dividend yield.", -0.5, 0.5, fraction=True)
DRIFT = Parameter(
    "drift", "The real-world expected total return, continuous.", -1.0, 1.0, fraction=True
)
COMMON_PARAMETERS = (DIVIDEND, DRIFT, RATE)

STATE_ROW, RATE_ROW, ACCRUAL_ROW = -3, -2, -1
"""A model's `simulate` fills an array by factor, kept time and scenario, without today's curve:

    first, for each asset   the log of its deflated total return, whose exponential has mean 1
    STATE_ROW               what `in_state` takes: the variance, say, or the regime
    RATE_ROW                the short rate less today's forward rate for that time
    ACCRUAL_ROW             the integral of that; exp(-accrual) has mean 1

Only `scenarios.simulated` reads it. All else reads the blocks that are made of it there.
"""


class Model(ABC):
    """A family's parameters with their values. Immutable and hashable, so it can key a cache."""

    name: ClassVar[str]
    PARAMETERS: ClassVar[tuple[Parameter, ...]]

    def __init__(self, values: Mapping[str, float], origin: "Model | None" = None) -> None:
        self.parameters = self.parameters_for(values)
        self.values = check_values(values, self.parameters, f"model {self.name}")
        self.origin = origin
        """The model of which this is a small change, made to take a derivative. Numerical methods
        keep its grids, so that their errors cancel."""
        self.validate()

    @cached_property
    def _key(self) -> tuple[object, ...]:
        return type(self), tuple(self.values.items()), self.origin

    @cached_property
    def _hash(self) -> int:
        return hash(self._key)

    @classmethod
    def parameters_for(cls, labels: Iterable[str]) -> tuple[Parameter, ...]:
        """The parameters of a block with these labels; a family with numbered ones overrides it."""
        return cls.PARAMETERS

    def validate(self) -> None:  # noqa: B027
        """Raise `InputError` if values that are each in range do not go together."""

    def __getitem__(self, label: str) -> float:
        return self.values[label]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._key == other._key

    def __hash__(self) -> int:
        return self._hash

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.values})"

    def __reduce__(self) -> tuple[type[Self], tuple[object, ...]]:
        return type(self), (self.values, self.origin)

    def block(self) -> dict[str, float | str]:
        return {"model": self.name, **self.values}

    def replace(self, changes: Mapping[str, float]) -> Self:
        return type(self)({**self.values, **changes})

    def nudge(self, changes: Mapping[str, float]) -> Self:
        """`replace`, for a change so small that it serves only to take a derivative."""
        return type(self)({**self.values, **changes}, origin=self.origin or self)

    def own_curve(self) -> Curve | None:
        """The interest that the block itself holds, if any."""
        return FlatCurve(self["rate"]) if "rate" in self.values else None

    @property
    @abstractmethod
    def has_drift(self) -> bool:
        """Whether it can make real-world scenarios."""

    def variants(self) -> "Mapping[str, Self]":
        """Approximations of this model that a user can ask for as a `method`, by name."""
        return {}

    def shifted(self, label: str, shift: float) -> dict[str, float]:
        """The values that change when this one rises by `shift`: more, where they are tied."""
        return {label: self[label] + shift}

    def moves_paths_abruptly(self, label: str) -> bool:
        """Whether a small change in this value changes a few scenarios a lot, and not all a little."""
        return False

    def in_state(self, state: float) -> Self:
        """This model as it stands later, once its hidden state has become `state`."""
        return self

    def state_interpolation(self, states: FloatArray) -> tuple[FloatArray, FloatArray]:
        """A few states, and weights (a row for each of `states`) that interpolate between them."""
        return states[:1], np.ones((states.size, 1))

    def log_bond_shift(
        self,
        time: FloatArray | float,
        term: FloatArray | float,
        rate: FloatArray,
        state: FloatArray,
    ) -> FloatArray:
        """ln of a bond's price at `time`, with `term` left, over today's forward price for it."""
        return np.zeros(rate.shape)

    @abstractmethod
    def shifted_volatility(self, shift: float) -> dict[str, float]:
        """The values that change when every volatility level rises by `shift`."""


@dataclass(frozen=True)
class Steps:
    """The dates of a simulation."""

    times: FloatArray
    """Ascending, from 0."""
    rows: IntArray
    """For each time, its row in the result, or -1 where it is only a step on the way."""

    @property
    def kept_times(self) -> FloatArray:
        return self.times[self.rows >= 0]

    @property
    def all_kept(self) -> "Steps":
        return Steps(self.times, np.arange(self.times.size))


class IndexModel(Model):
    """A model of one equity index, and of interest where that is random.

    A family must give `log_transform`, `simulate`, `shifted_volatility` and `starting_points`.
    The other methods have defaults that suit a model with no hidden state and no random interest.
    """

    accuracy: ClassVar[float] = 1e-11
    """The error, as a share of the forward, to which its options are priced."""

    @property
    def dividend(self) -> float:
        return self.values.get("dividend", 0.0)

    @abstractmethod
    def log_transform(self, z: ComplexArray, maturities: FloatArray) -> ComplexArray:
        """ln E[exp(i z ln(F_T / F_0))] for the forward F, under the T-forward measure.

        `z` has a row for each maturity, and each row has one imaginary part. The result's phase
        should be continuous along a row: quadrature is slower where it wraps.
        """

    def log_envelope(self, z: ComplexArray, maturities: FloatArray) -> FloatArray:
        """A bound on the real part of `log_transform` that does not rise again along a row, so that
        a few probes can find where the transform ends."""
        return self.log_transform(z, maturities).real

    def transform_derivatives(
        self, z: ComplexArray, maturities: FloatArray
    ) -> dict[str, ComplexArray]:
        """Derivatives of `log_transform` by label, where Im z = -1/2. They speed a calibration, which
        takes differences for any that are left out. A subclass with another transform must override."""
        return {}

    @property
    def peaked_until(self) -> float:
        """Below this maturity the transform decays too slowly to give the density."""
        return 0.0

    def peaked_density(self, maturities: FloatArray, log_strikes: FloatArray) -> FloatArray:
        """`UnitPrices.density` at such maturities. A family that has them must give it."""
        raise NotImplementedError

    def mend_density(
        self, maturities: FloatArray, log_strikes: FloatArray, density: FloatArray
    ) -> None:
        """Replace, option by option, what the transform could not give."""
        if self.peaked_until > 0.0:
            peaked = (maturities > 0.0) & (maturities < self.peaked_until)
            if peaked.any():
                density[peaked] = self.peaked_density(maturities[peaked], log_strikes[peaked])

    def has_moment(self, order: float, maturity: float) -> bool:
        """Whether E[F_T ** order] is finite, so that the transform exists at Im z = -order."""
        return True

    @abstractmethod
    def simulate(self, steps: Steps, stream: Stream) -> FloatArray:
        """The factors under the pricing measure: see `STATE_ROW`."""

    @property
    def has_drift(self) -> bool:
        return "drift" in self.values

    def simulate_real_world(self, steps: Steps, stream: Stream) -> FloatArray:
        """The same, with the log of the total-return index itself, not deflated. Needs a drift."""
        factors = self.simulate(steps, stream)
        factors[0] += self["drift"] * steps.kept_times[:, None]
        return factors

    def driver(self, steps: Steps, stream: Stream, states: FloatArray) -> Driver:
        """What further indices share with this one. `states` are those at the kept times."""
        lengths = np.diff(steps.kept_times, prepend=0.0)
        numbers = np.arange(lengths.size)
        return Driver(lengths, numbers, numbers, self.variance(states))

    def further_model(self, index: Index, correlation: float) -> "IndexModel | None":
        """The model that prices options on a further index; None where Black's does."""
        return None

    def further_state(self, state: FloatArray, variance: FloatArray) -> FloatArray:
        """The states of that model, from this one's and from that index's variance."""
        return variance

    def variance(self, state: FloatArray) -> FloatArray:
        """The index's instantaneous variance in each state, for reports."""
        return state

    def state_from(self, other: "IndexModel", state: FloatArray) -> FloatArray:
        """This model's states, for scenarios that `other` made."""
        return other.variance(state)

    @classmethod
    @abstractmethod
    def starting_points(
        cls, short_vol: float, long_vol: float, labels: Iterable[str]
    ) -> list[dict[str, float]]:
        """Where a calibration may start, given at-the-money vols and the labels of the block."""

    def proxy(self) -> "IndexModel":
        """A close, quick stand-in that a calibration fits first and then corrects towards this."""
        return self

    def sensitivities(self) -> dict[str, dict[str, float]]:
        """Changes of parameters that show what each source of risk adds, by description."""
        return {}
