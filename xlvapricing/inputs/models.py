"""Model blocks."""

from collections.abc import Mapping
from typing import Any

from xlvapricing.calibration.surface_fit import split_labels
from xlvapricing.errors import InputError
from xlvapricing.inputs.blocks import read_block, read_values
from xlvapricing.inputs.cells import is_blank, is_empty, only_cell, to_choice, to_grid, to_text
from xlvapricing.models.base import IndexModel, Model
from xlvapricing.models.registry import MODELS
from xlvapricing.parameters import Parameter

MODEL_LABELS = frozenset(
    {"model"} | {parameter.label for family in MODELS.values() for parameter in family.PARAMETERS}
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
    return family, read_values(block, family.parameters_for(block), f"{where} {name}")


def read_model(value: Any, where: str = "model", implied: str | None = None) -> Model:
    family, values = read_model_values(value, where, implied)
    return family(values)


def index_family(family: type[Model], where: str = "model") -> type[IndexModel]:
    if not issubclass(family, IndexModel):
        names = ", ".join(name for name, each in MODELS.items() if issubclass(each, IndexModel))
        raise InputError(f"{where} is {family.name}, but a model of one index is needed: {names}.")
    return family


def read_index_model(value: Any, where: str = "model", implied: str | None = None) -> IndexModel:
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
