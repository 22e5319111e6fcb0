"""A model's free parameters, as the well-scaled vector that an optimiser moves."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from xlvapricing.errors import InputError, suggest
from xlvapricing.models.base import Model
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.parameters import Parameter


def free_parameters(
    family: type[Model], values: Mapping[str, float], fixed: Collection[str], freed: Collection[str]
) -> list[Parameter]:
    """Those that a fit moves, given the labels that the user holds and frees."""
    parameters = {each.label: each for each in family.parameters_for(values)}
    fittable = [label for label, each in parameters.items() if each.search is not None]
    for where, labels, valid in (("fixed", fixed, parameters), ("settings: free", freed, fittable)):
        for label in labels:
            if label not in valid:
                raise InputError(
                    f"{where} names '{label}', which is not open to that in model {family.name}. "
                    f"{suggest(label, valid)}"
                )
    for label in fixed:
        if label in freed:
            raise InputError(f"'{label}' is in both fixed and the setting free. Keep one.")
        if label not in values:
            raise InputError(f"fixed names '{label}', but the model block gives it no value.")
    free = [
        parameters[label]
        for label in fittable
        if label in freed or not (parameters[label].held or label in fixed)
    ]
    missing = [
        e.label
        for e in parameters.values()
        if e.required and e not in free and e.label not in values
    ]
    if missing:
        raise InputError(
            f"model {family.name} needs a value for {', '.join(missing)}: options do not settle "
            "them, so the fit holds them."
        )
    return free


class SearchSpace:
    """Positive parameters move by their logs, and the others by shares of their range."""

    def __init__(self, parameters: list[Parameter]) -> None:
        self.labels = [each.label for each in parameters]
        bounds = np.array([each.search for each in parameters], dtype=np.float64).reshape(-1, 2)
        self._logged = bounds[:, 0] > 0.0
        self._unit = 0.25 * (bounds[:, 1] - bounds[:, 0])
        self._ranges = list(zip(self.labels, *bounds.T.tolist(), self._unit.tolist(), strict=True))
        self.low, self.high = (self._to_point(edge) for edge in bounds.T)

    def _to_point(self, values: FloatArray) -> FloatArray:
        return np.where(self._logged, np.log(np.maximum(values, 1e-300)), values / self._unit)

    def point(self, values: Mapping[str, float]) -> FloatArray:
        """A label without a value starts at the middle of its range."""
        given = np.array([values.get(label, np.nan) for label in self.labels])
        point = np.clip(self._to_point(given), self.low, self.high)
        return np.where(np.isnan(point), 0.5 * (self.low + self.high), point)

    def values(self, point: FloatArray) -> dict[str, float]:
        # In plain Python, which for so few is quicker than NumPy.
        return {
            label: min(max(math.exp(entry) if low > 0.0 else entry * unit, low), high)
            for (label, low, high, unit), entry in zip(self._ranges, point.tolist(), strict=True)
        }

    def slopes(self, point: FloatArray) -> FloatArray:
        """The derivative of each value by its own entry of the point."""
        return np.where(self._logged, np.exp(point), self._unit)

    def at_bounds(self, point: FloatArray) -> list[str]:
        on_edge = (point <= self.low + 1e-9) | (point >= self.high - 1e-9)
        return [label for label, edge in zip(self.labels, on_edge, strict=True) if edge]
