"""Changing the values in a block of any kind."""

import datetime
from collections.abc import Sequence
from typing import Any

from xlvapricing.calibration.history.estimate import HistorySettings
from xlvapricing.calibration.surface_fit import CalibrationSettings
from xlvapricing.errors import InputError
from xlvapricing.guarantees.contracts.terms import TERMS
from xlvapricing.hedging.settings import BacktestSettings, HedgeSettings
from xlvapricing.inputs.arguments.models import MODEL_LABELS, read_model_values
from xlvapricing.inputs.cells.blocks import likeliest_labels, read_block
from xlvapricing.inputs.cells.numbers import parse_number
from xlvapricing.inputs.cells.values import (
    is_empty,
    is_range,
    refuse_error,
    show,
    to_choice,
    to_label,
    to_number,
    to_text,
)
from xlvapricing.inputs.lives.mortality import MORTALITY_LABELS
from xlvapricing.inputs.market.curves import CURVE_LABELS
from xlvapricing.models.registry import MODELS
from xlvapricing.parameters import settings_parameters
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.scenarios.table import ScenarioSettings

_SETTINGS = (
    PricingSettings,
    CalibrationSettings,
    HedgeSettings,
    BacktestSettings,
    ScenarioSettings,
    HistorySettings,
)
_KINDS = (
    MODEL_LABELS,
    CURVE_LABELS,
    MORTALITY_LABELS,
    TERMS,
    *({each.label: each for each in settings_parameters(kind)} for kind in _SETTINGS),
)
_LISTS = {
    each.label for kind in _SETTINGS for each in settings_parameters(kind) if each.kind == "list"
}


def _tidy(cell: Any, label: str) -> Any:
    where = f"block: {label}"
    refuse_error(cell, where)
    if is_range(cell) or is_empty(cell):
        raise InputError(f"{where} is {show(cell)}, but it must be one value.")
    if isinstance(cell, bool | datetime.date) or (
        isinstance(cell, str) and (label in _LISTS or parse_number(cell) is None)
    ):
        return cell
    return to_number(cell, where)


def edit_block(value: Any, changes: Sequence[tuple[Any, Any]]) -> dict[str, Any]:
    """The block with each (label, cell) of `changes` put in. A model block is checked at once."""
    block = read_block(value, "block", likeliest_labels(value, _KINDS))
    edits: dict[str, Any] = {}
    for name, cell in changes:
        label = to_label(to_text(name, "label"))
        if not label or label in edits:
            raise InputError(f"The label {show(name)} is blank or is given twice.")
        edits[label] = cell
    if "model" in edits:
        family = MODELS[to_choice(edits["model"], "model", MODELS)]
        kept = {parameter.label for parameter in family.parameters_for(block)}
        block = {"model": None} | {label: cell for label, cell in block.items() if label in kept}
    block = {label: _tidy(cell, label) for label, cell in (block | edits).items()}
    if "model" in block:
        read_model_values(block)
    return block
