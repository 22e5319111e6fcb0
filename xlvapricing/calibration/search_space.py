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


class _Range:
    """One parameter's entry of a point. For so few numbers, plain Python is quicker than NumPy."""

    def __init__(self, low: float, high: float) -> None:
        self.low, self.high, self._unit = float(low), float(high), 0.25 * (high - low)

    def entry(self, value: float) -> float:
        if math.isnan(value):
            return 0.5 * (self.entry(self.low) + self.entry(self.high))
        inside = min(max(value, self.low), self.high)
        return math.log(inside) if self.low > 0.0 else inside / self._unit

    def value(self, entry: float) -> float:
        value = math.exp(entry) if self.low > 0.0 else entry * self._unit
        return self.low if value < self.low else self.high if value > self.high else value

    def slope(self, entry: float) -> float:
        return math.exp(entry) if self.low > 0.0 else self._unit


class SearchSpace:
    """Positive parameters move by their logs, and the others by shares of their range."""

    def __init__(self, parameters: list[Parameter]) -> None:
        self.labels = [each.label for each in parameters]
        self._ranges = {each.label: _Range(*each.search) for each in parameters if each.search}
        self.low = np.array([each.entry(each.low) for each in self._ranges.values()])
        self.high = np.array([each.entry(each.high) for each in self._ranges.values()])

    def point(self, values: Mapping[str, float]) -> FloatArray:
        """A label without a value starts at the middle of its range."""
        ranges = self._ranges.items()
        return np.array([each.entry(values.get(label, math.nan)) for label, each in ranges])

    def values(self, point: FloatArray) -> dict[str, float]:
        pairs = zip(self._ranges.items(), point.tolist(), strict=True)
        return {label: each.value(entry) for (label, each), entry in pairs}

    def slopes(self, point: FloatArray) -> FloatArray:
        """The derivative of each value by its own entry of the point."""
        pairs = zip(self._ranges.values(), point.tolist(), strict=True)
        return np.array([each.slope(entry) for each, entry in pairs])

    def at_bounds(self, point: FloatArray) -> list[str]:
        on_edge = (point <= self.low + 1e-9) | (point >= self.high - 1e-9)
        return [label for label, edge in zip(self.labels, on_edge, strict=True) if edge]
