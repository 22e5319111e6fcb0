"""How a result is shown: its number format and alignment, and what stands beside its labels."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from xlvapricing.inputs.cells.values import Grid
from xlvapricing.parameters import Parameter
from xlvapricing.workbooks.writer.glossary import meaning, number_format
from xlvapricing.workbooks.writer.styles import DECIMAL, GENERAL


def plain_look(cells: Grid, shown: str | None) -> tuple[str, str]:
    """For a result that has no labels."""
    sizes = [abs(cell) for row in cells for cell in row if isinstance(cell, float)]
    align = "left" if isinstance(cells[0][0], str) else "right"
    return shown or number_format("", max(sizes, default=None)), align


def column_look(label: str, cells: "pd.Series[Any]", shown: Mapping[str, str]) -> tuple[str, str]:
    numbers = pd.to_numeric(cells.head(5000), errors="coerce").abs().dropna()
    typical = float(numbers.max()) if len(numbers) else None
    is_text = any(isinstance(cell, str) and cell for cell in cells.head(20))
    align = "left" if is_text or (cells.empty and cells.dtype == "string") else "right"
    chosen = number_format(label, typical)
    if chosen == GENERAL and align == "right" and (numbers.astype(float) % 1 != 0).any():
        chosen = DECIMAL
    return shown.get(label) or chosen, align


def meanings(labels: Iterable[str], parameters: Iterable[Parameter] = ()) -> list[str]:
    helps = {parameter.label: parameter.help for parameter in parameters}
    block = list(labels)
    return [helps.get(label) or meaning(label, block) for label in block]
