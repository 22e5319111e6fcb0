"""The model and the kind of an option on two assets."""

from typing import Any

from xlvapricing.errors import InputError
from xlvapricing.inputs.arguments.models import read_model_values
from xlvapricing.inputs.cells.values import to_choice
from xlvapricing.models.two_asset import FAMILIES
from xlvapricing.models.two_asset.base import TwoAssetModel
from xlvapricing.pricing.two_asset.payoffs import KINDS

_SPELLINGS = {kind: number for number, kind in enumerate(KINDS)}
_SPELLINGS |= {f"{kind}_call": _SPELLINGS[kind] for kind in KINDS if f"{kind}_put" in KINDS}


def read_two_asset_kind(cell: Any, where: str) -> int:
    """Its position in `KINDS`."""
    return _SPELLINGS[to_choice(cell, where, _SPELLINGS)]


def read_two_asset_model(value: Any, where: str = "model") -> TwoAssetModel:
    family, values = read_model_values(value, where)
    if not issubclass(family, TwoAssetModel):
        names = ", ".join(each.name for each in FAMILIES)
        raise InputError(f"{where} is {family.name}, but a model of two assets is needed: {names}.")
    return family(values)
