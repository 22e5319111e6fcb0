"""Heston (1993): a square-root variance that is correlated with the index."""

import math
from collections.abc import Iterable, Mapping
from operator import itemgetter
from typing import ClassVar, Self

import numpy as np

from xlvapricing.models.base import COMMON_PARAMETERS, STATE_ROW, IndexModel, Model, Steps
from xlvapricing.models.correlations import correlation_parameter
from xlvapricing.models.heston import paths as heston_paths
from xlvapricing.models.heston import transform as heston_transform
from xlvapricing.models.heston.steps import Rates, fine_enough
from xlvapricing.models.heston.transform import Variance
from xlvapricing.models.indices import Driver, Index
from xlvapricing.numerics import chebyshev
from xlvapricing.numerics.arrays import ComplexArray, FloatArray
from xlvapricing.numerics.random import Stream
from xlvapricing.parameters import Parameter

_STATE_NODES = 12
_LEAST_SPEED = 1e-4  # with kappa and sigma both below it, the derivatives' formulae cancel


def _variance_parameter(label: str, help: str) -> Parameter:
    return Parameter(label, help, 0.0, 9.0, required=True, fraction=True, search=(1e-4, 4.0))


VARIANCE_PARAMETERS = (
    _variance_parameter("v0", "Today's variance: the square of a volatility."),
    Parameter(
        "kappa",
        "The variance's speed of reversion.",
        0.0,
        200.0,
        required=True,
        search=(1e-3, 50.0),
    ),
    _variance_parameter("vbar", "The variance's long-run level."),
    Parameter(
        "sigma", "The volatility of the variance.", 0.0, 15.0, required=True, search=(1e-3, 8.0)
    ),
)
HESTON_PARAMETERS = (
    *VARIANCE_PARAMETERS,
    correlation_parameter("rho_sv", "The correlation of the index with the variance."),
)
_VARIANCE_LABELS = tuple(each.label for each in HESTON_PARAMETERS)  # as in `Variance`
_variance_values = itemgetter(*_VARIANCE_LABELS)


def shifted_variances(v0: float, vbar: float, shift: float) -> dict[str, float]:
    """Both levels with their roots moved. The sign survives, so that a shift below zero is refused."""
    roots = {"v0": math.sqrt(v0) + shift, "vbar": math.sqrt(vbar) + shift}
    return {label: root * abs(root) for label, root in roots.items()}


class Heston(IndexModel):
    name = "heston"
    PARAMETERS: ClassVar[tuple[Parameter, ...]] = (*HESTON_PARAMETERS, *COMMON_PARAMETERS)

    def __init__(self, values: Mapping[str, float], origin: Model | None = None) -> None:
        super().__init__(values, origin)
        self.variance_process = Variance(*_variance_values(self.values))

    def log_transform(self, z: ComplexArray, maturities: FloatArray) -> ComplexArray:
        return heston_transform.log_transform(z, maturities, self.variance_process)

    def transform_derivatives(
        self, z: ComplexArray, maturities: FloatArray
    ) -> dict[str, ComplexArray]:
        variance = self.variance_process
        if max(variance.kappa, variance.sigma) < _LEAST_SPEED:
            return {}
        layers = heston_transform.derivatives(z, maturities, variance)
        return dict(zip(_VARIANCE_LABELS, layers, strict=True))

    def has_moment(self, order: float, maturity: float) -> bool:
        return maturity < heston_transform.explosion_time(order, self.variance_process)

    def simulate(self, steps: Steps, stream: Stream) -> FloatArray:
        return heston_paths.simulate(self.variance_process, Rates(), self.own_steps(steps), stream)

    def own_steps(self, steps: Steps) -> Steps:
        return fine_enough(steps, self)

    def driver(self, steps: Steps, stream: Stream, states: FloatArray) -> Driver:
        steps = self.own_steps(steps)
        if steps.rows.min() < 0:
            states = self.simulate(steps.all_kept, stream)[STATE_ROW]
        draws, process = np.arange(-1, steps.times.size - 1), self.variance_process
        starts = states[np.maximum(draws, 0)]
        return Driver(np.diff(steps.times, prepend=0.0), draws, steps.rows, starts, process[1:])

    def _scaled(self, scale: float, correlation: float) -> dict[str, float]:
        """The values that differ for a further index with that `vol_scale`."""
        levels = {label: scale**2 * self[label] for label in ("v0", "vbar")}
        return levels | {"sigma": scale * self["sigma"], "rho_sv": correlation * self["rho_sv"]}

    def further_model(self, index: Index, correlation: float) -> IndexModel | None:
        return self.replace(self._scaled(index.vol_scale, correlation)) if index.vol_scale else None

    def shifted_volatility(self, shift: float) -> dict[str, float]:
        return shifted_variances(self["v0"], self["vbar"], shift)

    def in_state(self, state: float) -> Self:
        return self.replace({"v0": state})

    def state_interpolation(self, states: FloatArray) -> tuple[FloatArray, FloatArray]:
        vols = np.sqrt(states)
        middle, half_width = 0.5 * (vols.max() + vols.min()), 0.5 * np.ptp(vols)
        if half_width < 1e-6:
            return super().state_interpolation(states)
        nodes = middle + half_width * chebyshev.points(_STATE_NODES)
        return nodes**2, chebyshev.interpolation(_STATE_NODES, (vols - middle) / half_width)

    @classmethod
    def starting_points(
        cls, short_vol: float, long_vol: float, labels: Iterable[str]
    ) -> list[dict[str, float]]:
        levels = {"v0": short_vol**2, "vbar": long_vol**2}
        return [
            {**levels, "kappa": kappa, "sigma": sigma * long_vol, "rho_sv": rho}
            for kappa, sigma, rho in ((2.0, 3.5, -0.7), (8.0, 8.0, -0.6), (0.5, 1.5, -0.3))
        ]

    def sensitivities(self) -> dict[str, dict[str, float]]:
        return {"Deterministic volatility (sigma = 0)": {"sigma": 0.0}}
