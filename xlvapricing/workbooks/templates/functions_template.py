"""The template with a working example of every function, from the declarations."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from xlvapricing.guarantees.contracts.terms import TERMS
from xlvapricing.hedging.backtest.dynamic import CAUSES
from xlvapricing.inputs.arguments.models import block_parameters
from xlvapricing.market.curve_families import CURVE_FAMILIES
from xlvapricing.models.registry import MODELS
from xlvapricing.mortality.cirpp import CirPlusPlus
from xlvapricing.mortality.registry import MORTALITY_FAMILIES
from xlvapricing.parameters import Parameter
from xlvapricing.udfs.declaration import FUNCTIONS, Declaration, Sample
from xlvapricing.workbooks.reference import by_category, labels_of
from xlvapricing.workbooks.templates.calibration_market import SWAPTION_FORMATS, SWAPTION_UNITS
from xlvapricing.workbooks.writer import hedge_layout, result_labels
from xlvapricing.workbooks.writer.areas import Area, formula_text, to_cells
from xlvapricing.workbooks.writer.document import Document
from xlvapricing.workbooks.writer.page import Page
from xlvapricing.workbooks.writer.styles import BLUE, MONEY, WHOLE

TITLE = "The functions of xlvapricing, each with an example"

_LONG, _WIDE = 30, 180  # rows and characters, beyond which a range has a sheet of its own
_COLUMNS = [22.0, *[14.0] * 9]
_SUMMARY_WIDTH = 100

# Where the glossary lacks a result's labels, or has them in another sense.
_LOOKS: dict[str, dict[str, Any]] = {
    "HEDGE_BACKTEST": {"shown": hedge_layout.formats(MONEY), "units": dict.fromkeys(CAUSES, "")},
    "HEDGE_REPORT": {
        "shown": hedge_layout.formats(MONEY),
        "parameters": hedge_layout.SUMMARY_LABELS,
    },
    "HW_CALIBRATE": {"parameters": MODELS["hhw"].PARAMETERS},
    "LONGEVITY_VAR": {"parameters": result_labels.LONGEVITY_RISK},
    "MARTINGALE_TEST": {"units": {"moneyness": "of the forward", "stderr": ""}},
    "MORTALITY_BACKTEST": {"parameters": result_labels.BACKTEST_SCORES},
    "MORTALITY_SIMULATE": {"units": {"stderr": "of the mean"}},
    "PARAMETER_RISK": {"parameters": result_labels.PARAMETER_RISK},
    "SWAPTION_REPORT": {"shown": SWAPTION_FORMATS, "units": SWAPTION_UNITS},
    "VOL_TARGET": {"shown": {"paths": WHOLE}, "units": {"fund": ""}},
    "VOL_TARGET_PATH": {"units": {"fund": "", "weight": "of the fund"}},
}


def _samples() -> dict[Sample, tuple[Parameter, ...]]:
    """Each sample, with the labels of an argument that it serves as."""
    found: dict[Sample, tuple[Parameter, ...]] = {}
    for declaration in FUNCTIONS.values():
        for argument, parameter in zip(declaration.example, declaration.parameters, strict=False):
            if isinstance(argument, Sample):
                own = tuple(TERMS.values()) if parameter.name == "terms" else labels_of(parameter)
                found[argument] = found.get(argument) or own
    return dict(sorted(found.items(), key=lambda item: item[0].name))


def _family_labels(block: Any) -> Iterable[Parameter]:
    if not isinstance(block, Mapping):
        return ()
    if block.get("model") in MODELS:
        return block_parameters(block)
    if block.keys() == {each.label for each in CirPlusPlus.PARAMETERS}:
        return CirPlusPlus.PARAMETERS
    family = CURVE_FAMILIES.get(block.get("curve", "")) or MORTALITY_FAMILIES.get(
        block.get("mortality", "")
    )
    return family.parameters_for(block) if family else ()


def _grid(value: Any) -> list[list[Any]]:
    return to_cells(np.array(value, dtype=object) if isinstance(value, list | tuple) else value)


def _widths(values: Iterable[Any]) -> list[float]:
    """Enough columns for the widest range, each as wide as its longest text."""
    widths = list(_COLUMNS)
    for rows in map(_grid, values):
        widths += _COLUMNS[-1:] * (len(rows[0]) - len(widths))
        for column, cells in enumerate(zip(*rows, strict=True)):
            longest = max((len(cell) for cell in cells if isinstance(cell, str)), default=0)
            widths[column] = max(widths[column], min(longest + 2, 44))
    return widths


def _is_large(value: Any) -> bool:
    return len(_grid(value)) > _LONG or sum(_widths([value])) > _WIDE


def _write_sample(page: Page, sample: Sample, labels: Iterable[Parameter]) -> Area:
    name = sample.name
    page.section(name)
    page.write(page.row, page.left, f"{sample.description}.", "unit")
    page.gap()
    if isinstance(sample.value, dict):
        return page.block(sample.value, [*labels, *_family_labels(sample.value)], name=name)
    if isinstance(sample.value, pd.DataFrame):
        return page.table(sample.value, name=name)
    return page.cells(_grid(sample.value), name=name)


def _write_inputs(document: Document) -> dict[Sample, Area]:
    samples = _samples()
    short = [each for each in samples if not _is_large(each.value)]
    blocks = document.page("Blocks", "The examples' blocks", [24, 16, 110])
    tables = document.page(
        "Tables",
        "The examples' tables and ranges",
        _widths(each.value for each in short if not isinstance(each.value, dict)),
    )
    for page in (blocks, tables):
        page.sheet.set_portrait()
        page.text("Each range has the name above it. Change a figure, and the examples follow.")
    areas: dict[Sample, Area] = {}
    for sample, labels in samples.items():
        if any(each.name == sample.name for each in areas):
            raise ValueError(f"Two samples are called {sample.name}.")
        page = blocks if isinstance(sample.value, dict) else tables
        if sample not in short:
            page = document.page(sample.name[:31], "An example's input", _widths([sample.value]))
        areas[sample] = _write_sample(page, sample, labels)
    return areas


def _link(page: Page, text: str, target: Page, row: int) -> None:
    look = page.document.format("value", font_color=BLUE, underline=1, valign="top")
    page.sheet.write_url(page.row, page.left, f"internal:'{target.name}'!B{row + 1}", look, text)


def _describe(page: Page, declaration: Declaration, arguments: list[Any]) -> None:
    page.section(declaration.usage)
    paragraphs = [declaration.summary, *declaration.details.split("\n\n")]
    page.text(
        *(" ".join(each.replace("`", "").split()) for each in paragraphs if each), role="text"
    )
    page.row -= 1
    for parameter in declaration.parameters:
        page.write(page.row, 1, parameter.name, "guide", italic=True, indent=1)
        page.left = 2
        page.text(parameter.help)
        page.panel(1, page.row - 1)
    page.write(page.row, 1, formula_text(declaration.name, arguments), "formula")
    page.gap()


def _use_life_table(page: Page, formula: str, table: pd.DataFrame, name: str) -> None:
    """A published table is not ours to ship, so the workbook holds one figure made from it."""
    arguments = [65, Area(page.name, 0, 0, 1, 1, table, formula[1:]), 0.05]
    page.text("Enter that to see the table. Here it values an annuity:")
    page.row -= 1
    page.write(page.row, 1, formula_text("LIFE_ANNUITY", arguments), "formula")
    page.gap()
    page.call("LIFE_ANNUITY", *arguments, name=name)


def _write_example(page: Page, declaration: Declaration, arguments: list[Any], result: Any) -> None:
    _describe(page, declaration, arguments)
    name = f"example_{declaration.name.lower()}"
    if declaration.name == "LIFE_TABLE":
        _use_life_table(page, formula_text(declaration.name, arguments), result, name)
        return
    if _is_large(result):
        own = page.document.page(declaration.name, declaration.name, _widths([result]))
        own.text(f"The result of {formula_text(declaration.name, arguments)}")
        _link(page, "See the result", own, 0)
        page.gap(2)
        page = own
    look: dict[str, Any] = {
        "parameters": _family_labels(result),
        **_LOOKS.get(declaration.name, {}),
    }
    page.call(declaration.name, *arguments, name=name, result=result, **look)


def write(document: Document) -> None:
    index = document.page("Index", TITLE, [28, _SUMMARY_WIDTH])
    index.sheet.set_portrait()
    index.text(
        "Each function has a live example on the sheet of its category. Their inputs are made up, or "
        "are the cited papers': blue figures on cream, on the sheets Blocks and Tables.",
        "Time is in years, and rates are continuous unless a label says otherwise. A block is labels "
        "with values beside them; a table has a header row. [x] is optional. If a cell shows an error, "
        "press Explain error, or point WHY_ERROR at it.",
    )
    categories = by_category()
    results = {name: each.function(*each.example_values) for name, each in FUNCTIONS.items()}
    pages = {}
    for category, declarations in categories.items():
        own = (results[each.name] for each in declarations)
        widths = _widths(result for result in own if not _is_large(result))
        pages[category] = document.page(category[:31], category, widths)
        pages[category].sheet.set_portrait()
        pages[category].gap()
    areas = _write_inputs(document)
    for category, declarations in categories.items():
        index.section(category)
        for declaration in declarations:
            summary = declaration.summary.replace("`", "")
            _link(index, declaration.name, pages[category], pages[category].row)
            index.write(index.row, 2, summary, "value", text_wrap=True, valign="top")
            index.sheet.set_row(index.row, 15 * math.ceil(len(summary) / _SUMMARY_WIDTH) + 2)
            index.gap()
            arguments = [
                areas[each] if isinstance(each, Sample) else each for each in declaration.example
            ]
            _write_example(pages[category], declaration, arguments, results[declaration.name])
        index.gap()
