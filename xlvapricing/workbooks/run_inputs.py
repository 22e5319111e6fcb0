"""The inputs of a run: a workbook's ranges, with files and single values put in their place.

It keeps track of what is still the template's sample, so that none of that passes unseen.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from xlvapricing.calibration.surface_fit import CalibrationSettings
from xlvapricing.errors import InputError, suggest
from xlvapricing.guarantees.terms import TERMS
from xlvapricing.hedging.settings import HedgeSettings
from xlvapricing.inputs.blocks import read_block
from xlvapricing.inputs.cells import is_empty, only_cell, to_grid, to_label
from xlvapricing.inputs.edits import edit_block
from xlvapricing.inputs.models import MODEL_LABELS, read_labels
from xlvapricing.inputs.named_ranges import read_named_ranges
from xlvapricing.inputs.reserving import RANGES
from xlvapricing.inputs.tables import has_rows, headings
from xlvapricing.models.registry import MODELS
from xlvapricing.notes import note
from xlvapricing.parameters import settings_parameters
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.workbooks.templates import shipped_path

_SETTINGS = {
    "fit_settings": CalibrationSettings,
    "settings": PricingSettings,
    "hedge_settings": HedgeSettings,
}
BLOCK_PARAMETERS = {
    "terms": tuple(TERMS.values()),
    **{name: settings_parameters(settings) for name, settings in _SETTINGS.items()},
}
_PREFIXES = {"model": "model_start", "fit": "fit_settings", "hedge": "hedge_settings"}
_BLOCKS = ("model_start", *BLOCK_PARAMETERS)


def _trimmed(value: Any) -> list[list[Any]]:
    rows = (row for row in to_grid(value, "a range") if not is_empty(row))
    return [[None if is_empty(cell) else cell for cell in row] for row in rows]


class RunInputs:
    def __init__(self, ranges: Mapping[str, Any], origin: str) -> None:
        """`origin` names the workbook that the ranges are from."""
        self.ranges = dict(ranges)
        self.sources = dict.fromkeys(ranges, origin)
        self._sample = read_named_ranges(shipped_path("reserving"), set(RANGES))
        self._set: set[tuple[str, str]] = set()

    @classmethod
    def from_workbook(cls, path: Path | None) -> "RunInputs":
        ranges = read_named_ranges(path or shipped_path("reserving"), set(RANGES))
        if not ranges:
            raise InputError(
                f"{path} has none of the reserving template's named ranges. Start from: xlva new reserving"
            )
        return cls(ranges, path.name if path else "the reserving template")

    def is_sample(self, name: str) -> bool:
        value = self.ranges.get(name)
        if isinstance(value, pd.DataFrame) or (name, "") in self._set:
            return False
        return not is_empty(value) and _trimmed(value) == _trimmed(self._sample.get(name))

    def block(self, name: str) -> dict[str, Any]:
        return read_block(self.ranges.get(name), name, self._labels(name))

    def _labels(self, name: str) -> set[str]:
        if name != "model_start":
            return {parameter.label for parameter in BLOCK_PARAMETERS[name]}
        return set(MODEL_LABELS)

    def replace(self, name: str, table: pd.DataFrame, source: str) -> None:
        """Put a file's table in place of a range, and drop what belonged with the range."""
        if name == "policies" and self.is_sample("terms"):
            self.ranges["terms"] = None
        if name == "quotes":
            if "spot" in table:
                self.ranges["spot"], self.sources["spot"] = float(table["spot"].iloc[0]), source
                self._set.add(("spot", ""))
            elif self.is_sample("spot"):
                self.ranges["spot"] = None
        self.ranges[name], self.sources[name] = table, source

    def _blocks_for(self, name: str, value: str) -> tuple[list[str], str]:
        """The blocks that have this label, which a prefix such as `hedge.` narrows to one."""
        prefix, _, label = name.rpartition(".")
        if prefix:
            block = _PREFIXES.get(prefix, prefix)
            if block not in _BLOCKS:
                raise InputError(
                    f"--set {name}: no block is called {prefix}. {suggest(prefix, _BLOCKS)}"
                )
            return [block], label
        if label == "method":
            choices = next(
                p.choices for p in BLOCK_PARAMETERS["hedge_settings"] if p.label == "method"
            )
            return ["hedge_settings" if to_label(value) in choices else "settings"], label
        family = MODELS.get(to_label(self.block("model_start").get("model")))
        if family and label in {each.label for each in family.parameters_for([label])}:
            return ["model_start"], label
        blocks = [block for block in _BLOCKS if label in self._labels(block)]
        if not blocks:
            known = sorted({"spot", "fixed"}.union(*map(self._labels, _BLOCKS)))
            raise InputError(f"--set: no block has the label '{label}'. {suggest(label, known)}")
        return blocks, label

    def set_values(self, values: Mapping[str, str]) -> None:
        # The model goes first, as it settles which labels its block has.
        for name, value in sorted(values.items(), key=lambda item: to_label(item[0]) != "model"):
            name = {"fixed": "held_labels"}.get(to_label(name), to_label(name))
            if name in ("spot", "held_labels"):
                self.ranges[name], self.sources[name] = value, "--set"
                self._set.add((name, ""))
                continue
            blocks, label = self._blocks_for(name, value)
            for block in blocks:
                self.ranges[block] = edit_block(self.ranges.get(block), [(label, value)])
                self._set.add((block, label))
        if is_empty(self.ranges.get("spot")):
            raise InputError("The quotes give no spot. Add it, as in: --set spot=4545.86")
        self._note_idle_values()

    def _note_idle_values(self) -> None:
        """A value that was set and yet will not hold would mislead."""
        model, held = self.block("model_start"), read_labels(self.ranges.get("held_labels"))
        family = MODELS.get(to_label(model.get("model")))
        for parameter in family.parameters_for(model) if family else ():
            fitted = (
                parameter.search is not None and not parameter.held and parameter.label not in held
            )
            if fitted and ("model_start", parameter.label) in self._set:
                note(
                    f"{parameter.label} only starts the fit. To hold it: --set fixed={parameter.label}"
                )
        for label in headings(self.ranges.get("policies"), "policies"):
            if ("terms", label) in self._set:
                note(
                    f"The policies have their own {label}, so --set {label} serves only where that is blank."
                )

    def still_sample(self) -> list[str]:
        """Each input that is the template's own figure. Numerical settings are not figures."""
        found = []
        for name, description in RANGES.items():
            if name in ("model_start", "terms"):
                sample = read_block(self._sample[name], name, self._labels(name))
                same = [
                    f"{label} {cell:g}"
                    for label, cell in self.block(name).items()
                    if isinstance(cell, float)
                    and sample.get(label) == cell
                    and (name, label) not in self._set
                ]
                found += [f"{description} ({', '.join(same)})"] if same else []
            elif name not in _SETTINGS and self.is_sample(name):
                value = self.ranges[name]
                found += (
                    [description] if has_rows(value) or isinstance(only_cell(value), float) else []
                )
        return found
