"""The curve of Smith and Wilson (2001), in the form in which EIOPA publishes it."""

import math
import re
from collections.abc import Mapping
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from xlvapricing.errors import InputError
from xlvapricing.market.curves import ParametricCurve
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.parameters import Parameter

LONGEST_NODE = 200.0
MOST_NODES = 2000
_NUMBERED = re.compile(r"(?:term|qb)_([1-9]\d{0,3})$")


def wilson_heart(alpha: float, times: FloatArray, nodes: FloatArray) -> FloatArray:
    """H(t, u) = alpha min(t, u) - exp(-alpha max(t, u)) sinh(alpha min(t, u)), a row for each t."""
    near, far = alpha * np.minimum.outer(times, nodes), alpha * np.maximum.outer(times, nodes)
    return near + 0.5 * np.exp(near - far) * np.expm1(-2.0 * near)


@cache
def _node_parameters(number: int) -> tuple[Parameter, Parameter]:
    return (
        Parameter(
            f"term_{number}",
            "A node's term, in years.",
            0,
            LONGEST_NODE,
            required=True,
            strict=True,
        ),
        Parameter(f"qb_{number}", "That node's entry of the calibration vector.", required=True),
    )


class SmithWilsonCurve(ParametricCurve):
    """P(t) = (1 + ufr)^-t (1 + the sum over the nodes of qb_n H(t, term_n))."""

    name = "smith_wilson"
    PARAMETERS = (
        Parameter(
            "ufr",
            "The ultimate forward rate, compounded yearly.",
            -0.05,
            0.25,
            required=True,
            fraction=True,
        ),
        Parameter("alpha", "The speed of convergence to it.", 0.001, 2.0, required=True),
        *_node_parameters(1),
    )

    @classmethod
    def parameters_for(cls, labels: Mapping[str, object]) -> tuple[Parameter, ...]:
        numbers = {int(match[1]) for label in labels if (match := _NUMBERED.match(label))} or {1}
        nodes = (each for number in sorted(numbers) for each in _node_parameters(number))
        return (*cls.PARAMETERS[:2], *nodes)

    @classmethod
    def from_nodes(
        cls, ufr: float, alpha: float, terms: FloatArray, weights: FloatArray
    ) -> "SmithWilsonCurve":
        values = {"ufr": ufr, "alpha": alpha}
        for number, (term, weight) in enumerate(zip(terms, weights, strict=True), start=1):
            values |= {f"term_{number}": term, f"qb_{number}": weight}
        return cls(values)

    def __init__(self, values: Mapping[str, float]) -> None:
        super().__init__(values)
        ufr, self._alpha, *nodes = self.values.values()
        self._ultimate = math.log1p(ufr)
        order = np.argsort(nodes[0::2])
        self._terms, weights = np.array(nodes[0::2])[order], np.array(nodes[1::2])[order]
        # H separates, so the sums over the nodes before and after any time are tabulated once.
        scaled = self._alpha * self._terms
        before = np.cumsum(weights * np.array([scaled, np.sinh(scaled)]), axis=1)
        after = np.cumsum((weights * np.array([np.ones(scaled.size), np.exp(-scaled)]))[:, ::-1], 1)
        self._sums = np.vstack([np.pad(before, ((0, 0), (1, 0))), np.pad(after, ((0, 0), (1, 0)))])
        self._sums[2:] = self._sums[2:, ::-1].copy()
        # Past the last node the ratio moves one way only, so its limit settles the rest.
        times = np.append(np.linspace(0.0, self._terms[-1], 400), np.inf)
        negative = ~(self._ratio(times)[0] > 0.0)
        if negative.any():
            raise InputError(
                "curve smith_wilson has negative discount factors beyond "
                f"{times[negative.argmax() - 1]:.3g} years. A larger alpha mends that, in CURVE_FIT; "
                "in a typed block, check that each qb stands with its own term."
            )

    def _ratio(self, time: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """The discount factor over that at the ultimate rate, and its derivative."""
        years = np.asarray(time, dtype=np.float64)
        linear, fading, rising, bending = self._sums[:, np.searchsorted(self._terms, years)]
        inside = self._alpha * np.minimum(years, self._terms[-1])
        faded = fading * np.exp(-self._alpha * years)
        ratio = 1.0 + linear - faded + rising * inside - bending * np.sinh(inside)
        return ratio, self._alpha * (faded + rising - bending * np.cosh(inside))

    def log_discount(self, time: ArrayLike) -> FloatArray:
        return np.log(self._ratio(time)[0]) - self._ultimate * np.asarray(time, dtype=np.float64)

    def forward_rate(self, time: ArrayLike) -> FloatArray:
        ratio, slope = self._ratio(time)
        return self._ultimate - slope / ratio

    @property
    def knots(self) -> FloatArray:
        return np.unique(self._terms)
