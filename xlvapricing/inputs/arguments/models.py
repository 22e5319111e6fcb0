"""Model blocks."""

from collections.abc import Mapping
from typing import Any

from xlvapricing.calibration.surface_fit import split_labels
from xlvapricing.errors import InputError
from xlvapricing.inputs.cells.blocks import read_block, read_values
from xlvapricing.inputs.cells.values import (
    is_blank,
    is_empty,
    only_cell,
    show,
    to_choice,
    to_grid,
    to_number,
    to_text,
)
from xlvapricing.models.base import IndexModel, Model
from xlvapricing.models.registry import MODELS
from xlvapricing.notes import note
from xlvapricing.parameters import Parameter

_VARIANCES = ("v0", "vbar")
_VOL_LIKE = 0.12  # a usual volatility, but as a variance one of 35%

MODEL_LABELS = frozenset(
    {"model"} | {parameter.label for family in MODELS.values() for parameter in family.PARAMETERS}
)
_INDEX_MODELS = {name: each for name, each in MODELS.items() if issubclass(each, IndexModel)}
_NUMBERS = frozenset({float, int})


def _check_variances(block: Mapping[str, Any], where: str) -> None:
    """A volatility typed for a variance gives a plausible price, at twice the volatility or more."""
    levels = {
        label: to_number(block[label], f"{where}: {label}")
        for label in _VARIANCES
        if label in block
    }
    for label, level in levels.items():
        in_percent = isinstance(block[label], str) and "%" in block[label] and level >= _VOL_LIKE
        if in_percent or 9.0 < level <= 100.0:
            vol = level if in_percent else level / 100
            raise InputError(
                f"{where}: {label} is {show(block[label])}, which looks like a volatility, but it is a "
                f"variance. For a volatility of {100 * vol:g}%, write {vol * vol:g}; for a variance of "
                f"{vol:g}, write that."
            )
    if len(levels) == len(_VARIANCES) and min(levels.values()) >= _VOL_LIKE:
        v0, vbar = levels.values()
        note(
            f"{where}: v0 and vbar are variances, so {v0:.3g} and {vbar:.3g} mean volatilities of "
            f"{v0**0.5:.0%} and {vbar**0.5:.0%}. If they are volatilities, square them."
        )


def read_model_values(
    value: Any, where: str = "model", implied: str | None = None
) -> tuple[type[Model], dict[str, float]]:
    """The family, and such values as the block has. `implied` is the only family that will do."""
    single = only_cell(value)
    is_name = isinstance(single, str) and not is_blank(single)
    block = {"model": single} if is_name else read_block(value, where, MODEL_LABELS)
    if "model" not in block and implied is None:
        raise InputError(f"{where} needs the label 'model', with one of: {', '.join(MODELS)}.")
    name = to_choice(block.pop("model", implied), f"{where}: model", MODELS)
    if implied not in (None, name):
        raise InputError(
            f"{where} is {name}, but this function takes {implied} only. OPTION_PRICE takes any model."
        )
    family = MODELS[name]
    _check_variances(block, where)
    return family, read_values(block, family.parameters_for(block), f"{where} {name}")


def read_model(value: Any, where: str = "model", implied: str | None = None) -> Model:
    family, values = read_model_values(value, where, implied)
    return family(values)


def index_family(family: type[Model], where: str = "model") -> type[IndexModel]:
    if not issubclass(family, IndexModel):
        names = ", ".join(_INDEX_MODELS)
        raise InputError(f"{where} is {family.name}, but a model of one index is needed: {names}.")
    return family


def _as_it_stands(block: dict[Any, Any], implied: str | None) -> IndexModel | None:
    """The model of a program's block that has nothing to convert, refuse or remark on. Reading it as
    cells would take a quarter of the time of pricing a surface."""
    values = block.copy()
    name = values.pop("model", implied)
    if (
        type(name) is str
        and name in _INDEX_MODELS
        and implied in (None, name)
        and MODEL_LABELS.issuperset(values)
        and _NUMBERS.issuperset(map(type, values.values()))
        and (values.get("v0", 0.0) < _VOL_LIKE or values.get("vbar", 0.0) < _VOL_LIKE)
    ):
        try:
            return _INDEX_MODELS[name](values)
        except (InputError, OverflowError):
            pass  # the full reading names the cause best
    return None


def read_index_model(value: Any, where: str = "model", implied: str | None = None) -> IndexModel:
    if type(value) is dict and (model := _as_it_stands(value, implied)) is not None:
        return model
    family, values = read_model_values(value, where, implied)
    return index_family(family, where)(values)


def read_start(value: Any) -> tuple[type[IndexModel], dict[str, float]]:
    """A model block that need not be complete."""
    family, values = read_model_values(value)
    return index_family(family), values


def read_labels(value: Any, where: str = "fixed") -> tuple[str, ...]:
    """Labels from a range of them, or from one text that lists them."""
    cells = [cell for row in to_grid(value, where) for cell in row if not is_empty(cell)]
    return tuple(label for cell in cells for label in split_labels(to_text(cell, where)))


def block_parameters(block: Mapping[str, Any]) -> tuple[Parameter, ...]:
    """What the labels of a model block mean, `model` among them."""
    family = Parameter("model", "The model's family.", kind="text", choices=tuple(MODELS))
    return (family, *MODELS[to_choice(block["model"], "model", MODELS)].parameters_for(block))
