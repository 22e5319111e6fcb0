"""Figures from outside this package, against which an installation is checked."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from xlvapricing.excel import calls
from xlvapricing.workbooks.writer.areas import formula_text
from xlvapricing.workbooks.writer.document import new_document
from xlvapricing.workbooks.writer.page import Page

TOLERANCE = 1e-6
_BLACK_SCHOLES = {"model": "bs", "vol": 0.2, "rate": 0.05}
_HESTON = {
    "model": "heston",
    "v0": 0.0175,
    "kappa": 1.5768,
    "vbar": 0.0398,
    "sigma": 0.5751,
    "rho_sv": -0.5711,
}
_CALL = 10.450583572  # Black and Scholes' formula at 100, 100, one year, 20% and 5%
_PUT = _CALL - 100 + 100 * math.exp(-0.05)


@dataclass(frozen=True)
class Known:
    description: str
    function: str
    arguments: tuple[Any, ...]
    value: float | str
    """The sum of the result's cells, or the error that it must be."""

    def agrees(self, found: Any) -> bool:
        if isinstance(self.value, str) or not isinstance(found, float):
            return str(found) == self.value
        return abs(found - self.value) <= TOLERANCE


KNOWN = (
    Known(
        "A Black-Scholes call, with an argument skipped",
        "OPTION_PRICE",
        ("call", 100, 100, 1, _BLACK_SCHOLES, None, "exact"),
        _CALL,
    ),
    Known(
        "A Heston call (Fang and Oosterlee, 2008)",
        "OPTION_PRICE",
        ("call", 100, 100, 1, _HESTON, 0),
        5.785155450,
    ),
    Known(
        "A maturity guarantee: a put, times the chance of surviving",
        "GMMB_PRICE",
        (100, 100, 1, 50, "M", _BLACK_SCHOLES, 0.01),
        _PUT * math.exp(-0.01),
    ),
    Known(
        "A result of several cells",
        "DISCOUNT_FACTOR",
        ([1.0, 2.0], 0.05),
        math.exp(-0.05) + math.exp(-0.1),
    ),
    Known("A wrong input gives an error", "DISCOUNT_FACTOR", ("soon", 0.05), "#VALUE!"),
)


def failures(found: list[Any]) -> list[str]:
    """Given a value for each of `KNOWN`."""
    return [
        f"{known.description}: {value}, where {known.value} is right."
        for known, value in zip(KNOWN, found, strict=True)
        if not known.agrees(value)
    ]


def from_python() -> list[Any]:
    answers = (calls.answer(known.function, known.arguments) for known in KNOWN)
    return [each.error or sum(map(sum, each.cells)) for each in answers]


def _as_argument(value: Any, inputs: Page) -> Any:
    if isinstance(value, dict):
        return inputs.block(value)
    return inputs.cells([value]) if isinstance(value, list) else value


def write_workbook(path: Path) -> None:
    """The same calls as formulas, stored as a template's are, in the range named found."""
    with new_document(path, "Self-test") as document:
        page = document.page("Self-test", "Self-test of xlvapricing", [58, 16, 16])
        inputs = document.page("Inputs", "Inputs of the self-test", [14, 14, 14])
        for column, heading in enumerate(("Check", "Right", "Found"), start=1):
            page.write(2, column, heading, "header")
        for row, known in enumerate(KNOWN, start=3):
            arguments = [_as_argument(each, inputs) for each in known.arguments]
            formula = f"=SUM({formula_text(known.function, arguments)[1:]})"
            page.write(row, 1, known.description, "label")
            page.write(row, 2, known.value, "value", align="right")
            look = document.format("output", align="right")
            page.sheet.write_dynamic_array_formula(row, 3, row, 3, formula, look, "not calculated")
        document.workbook.define_name("found", f"='Self-test'!$D$4:$D${3 + len(KNOWN)}")
