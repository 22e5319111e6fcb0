"""How a result is shown: its number format and alignment, and what stands beside its labels."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from xlvapricing.inputs.cells import Grid
from xlvapricing.parameters import Parameter
from xlvapricing.workbooks.glossary import GLOSSARY, number_format


def plain_look(cells: Grid, shown: str | None) -> tuple[str, str]:
    """For a result that has no labels."""
    sizes = [abs(cell) for row in cells for cell in row if isinstance(cell, float)]
    align = "left" if isinstance(cells[0][0], str) else "right"
    return shown or number_format("", max(sizes, default=None)), align


def column_look(label: str, cells: "pd.Series[Any]", shown: Mapping[str, str]) -> tuple[str, str]:
    numbers = pd.to_numeric(cells.head(5000), errors="coerce").abs().dropna()
    typical = float(numbers.max()) if len(numbers) else None
    align = "left" if any(isinstance(cell, str) for cell in cells.head(20)) else "right"
    return shown.get(label) or number_format(label, typical), align


def meanings(labels: Iterable[str], parameters: Iterable[Parameter] = ()) -> list[str]:
    helps = {parameter.label: parameter.help for parameter in parameters}

    def meaning(label: str) -> str:
        known = helps.get(label) or (GLOSSARY[label].meaning if label in GLOSSARY else "")
        return known or (f"The derivative by {label[2:]}." if label.startswith("d_") else "")

    return [meaning(label) for label in labels]
