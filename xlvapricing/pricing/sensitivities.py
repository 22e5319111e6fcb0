"""Derivatives by a model's parameters, of anything that can be valued in an economy."""

from collections.abc import Callable

from xlvapricing.errors import InputError, NumericalError
from xlvapricing.models.economy import AnyModel, Economy
from xlvapricing.numerics.arrays import FloatArray

_RELATIVE_STEP = 1e-3
_LEAST_SIZE = 0.02
_VOL_STEP = 2e-4
# A narrow step in a jump's intensity would add or remove a jump in only a handful of scenarios.
_WIDE_STEP = 0.04
# Simulated variance paths part company near zero, which a narrow step would magnify.
_SIMULATED_STEP = 0.02

# Weights by multiple of the step: a central rule, and a one-sided one.
_Rules = tuple[dict[int, float], dict[int, float]]
_SECOND_ORDER: _Rules = {-1: -0.5, 1: 0.5}, {0: -1.5, 1: 2.0, 2: -0.5}
_FOURTH_ORDER: _Rules = (
    {-2: 1 / 12, -1: -2 / 3, 1: 2 / 3, 2: -1 / 12},
    {0: -25 / 12, 1: 4.0, 2: -3.0, 3: 4 / 3, 4: -1 / 4},
)

Stencil = list[tuple[float, Economy[AnyModel]]]
"""A derivative is the sum of these weights times the values in these economies."""


def _stencil(
    name: str,
    nudged: Callable[[float], Economy[AnyModel]],
    step: float,
    rules: _Rules = _SECOND_ORDER,
) -> Stencil[AnyModel]:
    """Central differences, or at the edge of a parameter's range one-sided ones of that order."""
    central, forward = rules
    for weights, signed in ((central, step), (forward, step), (forward, -step)):
        try:
            return [
                (weight / signed, nudged(multiple * signed)) for multiple, weight in weights.items()
            ]
        except InputError:
            continue
    raise NumericalError(
        f"There is no derivative by {name}: the model is not valid on either side."
    )


def vega_stencil(economy: Economy[AnyModel]) -> Stencil[AnyModel]:
    return _stencil("the vols", economy.with_vols_nudged, _VOL_STEP)


def parameter_stencil(
    economy: Economy[AnyModel], label: str, simulated: bool = False
) -> Stencil[AnyModel]:
    model = economy.model
    size = max(abs(model[label]), _LEAST_SIZE)

    def nudged(shift: float) -> Economy[AnyModel]:
        return economy.nudged(model.shifted(label, shift))

    if model.moves_paths_abruptly(label):
        return _stencil(label, nudged, _WIDE_STEP * size, _FOURTH_ORDER)
    return _stencil(label, nudged, (_SIMULATED_STEP if simulated else _RELATIVE_STEP) * size)


def parameter_stencils(
    economy: Economy[AnyModel], simulated: bool = False
) -> dict[str, Stencil[AnyModel]]:
    """By `d_<label>`, for each parameter in the block that prices depend on smoothly."""
    return {
        f"d_{each.label}": parameter_stencil(economy, each.label, simulated)
        for each in economy.model.parameters
        if each.label in economy.model.values
        and each.kind == "number"
        and not each.label.startswith("drift")
    }


def differentiate(
    stencil: Stencil[AnyModel], value: Callable[[Economy[AnyModel]], FloatArray]
) -> FloatArray:
    first, *rest = (weight * value(economy) for weight, economy in stencil)
    return sum(rest, first)
