"""The description of one labelled input: a model's parameter, a contract term or a setting."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from xlvapricing.errors import InputError, suggest
from xlvapricing.numerics.arrays import BoolArray, FloatArray, extremes


@dataclass(frozen=True)
class Parameter:
    """A label, what it means and which values it takes. Bounds are inclusive unless `strict`."""

    label: str
    help: str
    low: float = -math.inf
    high: float = math.inf
    default: Any = None
    required: bool = False
    strict: bool = False
    """The lower bound itself is refused."""
    kind: Literal["number", "whole", "flag", "text", "list"] = "number"
    """A list is text, but a sheet passes a list of one as a number."""
    choices: tuple[str, ...] = ()
    fraction: bool = False
    """People often type it in per cent, so a refusal says how to write it."""
    search: tuple[float, float] | None = None
    """The range that a calibration searches; without one, the parameter is never fitted."""
    held: bool = False
    """A calibration holds it unless told to free it."""

    def allows(self, values: FloatArray) -> BoolArray:
        above = values > self.low if self.strict else values >= self.low
        allowed: BoolArray = above & (values <= self.high) & np.isfinite(values)
        return allowed & (values == np.round(values)) if self.kind == "whole" else allowed

    def allows_all(self, values: FloatArray) -> bool:
        if self.kind == "whole":
            return bool(self.allows(values).all())
        least, most = extremes(values)
        above = least > self.low if self.strict else least >= self.low
        return above and most <= self.high and math.isfinite(most - least)

    def check(self, value: float, where: str) -> float:
        above = value > self.low if self.strict else value >= self.low
        in_range = above and value <= self.high and math.isfinite(value)
        if not in_range or (self.kind == "whole" and value != round(value)):
            raise InputError(self.refusal(value, where))
        return value

    def refusal(self, value: float, where: str) -> str:
        """Why `value` is refused, and what would be right."""
        limits = []
        if self.low > -math.inf:
            limits.append(f"{'above' if self.strict else 'at least'} {self.low:,.12g}")
        if self.high < math.inf:
            limits.append(f"at most {self.high:,.12g}")
        noun = "a whole number" if self.kind == "whole" else "a number"
        message = f"{where} is {value:.12g}, but it must be {noun} {' and '.join(limits)}".rstrip()
        if self.fraction and self.low <= value / 100 <= self.high:
            return f"{message}. For {value:g}%, write {value / 100:g} or {value:g}%."
        return f"{message}."


def check_values(
    values: Mapping[str, float], parameters: Sequence[Parameter], where: str
) -> dict[str, float]:
    """Numbers by label, checked, with defaults filled in, in the order of `parameters`."""
    checked = {}
    for each in parameters:  # the usual case, and a hot one: all is plainly in order
        value = values.get(each.label)
        if type(value) is float and each.low < value < each.high and each.kind == "number":
            checked[each.label] = value
        elif value is not None or each.required or each.default is not None:
            break
    else:
        if len(checked) == len(values):
            return checked
    known = [parameter.label for parameter in parameters]
    for label in values:
        if label not in known:
            raise InputError(
                f"{where}: '{label}' is not one of its labels. {suggest(label, known)}"
            )
    missing = [each for each in parameters if each.required and each.label not in values]
    if missing:
        wanted = "; ".join(f"{each.label} ({each.help.rstrip('.')})" for each in missing)
        raise InputError(f"{where} needs a value for {wanted}.")
    checked = {}
    for parameter in parameters:
        value = values.get(parameter.label, parameter.default)
        if value is not None:
            checked[parameter.label] = parameter.check(float(value), f"{where}: {parameter.label}")
    return checked


def setting(default: Any, help: str, **details: Any) -> Any:
    """A field of a settings dataclass. The input layer reads a block into such a class."""
    return dataclasses.field(default=default, metadata={"help": help, **details})


def settings_parameters(settings: type[Any]) -> tuple[Parameter, ...]:
    """The labels of a dataclass whose fields were declared with `setting`."""
    return tuple(
        Parameter(field.name, default=field.default, **field.metadata)
        for field in dataclasses.fields(settings)
        if field.metadata
    )
