"""Whether rates and vols are fractions, per cent or basis points."""

import re
from dataclasses import dataclass

import numpy as np

from xlvapricing.inputs.files.detect.source_table import (
    Column,
    SourceTable,
    as_number,
    has_percent_sign,
)
from xlvapricing.numerics.arrays import FloatArray

DIVISORS = {
    "fraction": 1,
    "percent": 100,
    "per_thousand": 1000,
    "bp": 10_000,
    "per_100000": 100_000,
}
_STATEMENTS = {
    "per_100000": r"(per|pro|pour|je|por)[ _]100[ ,.]?000",
    "per_thousand": r"‰|(per|pro|pour|je|por|x|×)[ _]?(1[ ,.]?000|thousand|mille|mil)\b|\b1[ ,.]?000[ _*]*q",
    "bp": r"(?<![a-z])bps?\b|basis ?p",
    "percent": r"(?<![\d.])(?<!\d )%|per ?cent|prozent|pourcent|(?<![a-z])pct",
}


def stated_units(text: str) -> str | None:
    return next(
        (unit for unit, words in _STATEMENTS.items() if re.search(words, text.casefold())), None
    )


def scaled(values: FloatArray, units: str) -> FloatArray:
    """Rounded to 15 digits, so that 4.23 per cent is the same number as 0.0423."""
    if units == "fraction":
        return values
    return np.array([float(f"{value:.15g}") for value in (values / DIVISORS[units]).flat]).reshape(
        values.shape
    )


@dataclass(frozen=True)
class Scale:
    """The sizes that a quantity has in markets, by which its units are told."""

    noun: str
    bands: dict[str, tuple[float, float]]
    """For each unit, the range of the typical value that shows it. Between them it is open."""
    quantile: float = 0.5

    def units(self, table: SourceTable, columns: list[Column], values: FloatArray) -> str:
        selection = table.selection
        if any(table.has_percent_signs(column) for column in columns):
            largest = self.bands["fraction"][1]
            for cell in (cell for column in columns for cell in table.cells(column)):
                if not has_percent_sign(cell) and abs(as_number(cell) or 0.0) > largest:
                    raise selection.error(
                        f"some of its {self.noun} have a % sign, but {cell} has none. Write all alike."
                    )
            selection.settle("units", ["percent"], "percent")
            return "fraction"
        sizes = np.abs(values[np.isfinite(values) & (values != 0)])
        size = float(np.quantile(sizes, self.quantile)) if sizes.size else 0.0
        by_size = next(
            (unit for unit, (low, high) in self.bands.items() if low <= size <= high), None
        )
        stated = stated_units(" ".join(columns[0].headings))
        if stated is None and by_size is None:
            stated = stated_units(" ".join([columns[0].text, *table.title]))
        # A sheet holds 4% as 0.04, whatever the heading over it says.
        if stated == "percent" and by_size == "fraction" and not table.sheet.separator:
            stated = by_size = None
        units = selection.settle("units", list(DIVISORS), stated or by_size)
        if units is None:
            options = " or ".join(selection.option("units", unit) for unit in self.bands)
            raise selection.error(
                f"{self.noun} such as {size:.4g} could be fractions or per cent. Say which: {options}"
            )
        if units != "fraction" and "units" not in selection.used:
            selection.note(f"{self.noun} are read as {units}. If not: {selection.option('units')}")
        return units


VOLS = Scale("vols", {"fraction": (0.0, 1.5), "percent": (3.0, 400.0)})
