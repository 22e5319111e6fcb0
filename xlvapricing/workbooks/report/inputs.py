"""The report's record of what went in."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from xlvapricing.inputs.arguments.models import block_parameters
from xlvapricing.inputs.arguments.reserving import RANGES, SUPPLIED
from xlvapricing.inputs.cells.tables import has_rows
from xlvapricing.inputs.cells.values import Grid, is_empty, to_grid
from xlvapricing.models.base import Model
from xlvapricing.reserving.job import Reserve
from xlvapricing.scenarios.supplied import SuppliedScenarios
from xlvapricing.version import __version__
from xlvapricing.workbooks.run_inputs import BLOCK_PARAMETERS, RunInputs
from xlvapricing.workbooks.templates.reserving_sample import STRESS_UNITS
from xlvapricing.workbooks.writer.document import Document
from xlvapricing.workbooks.writer.page import Page
from xlvapricing.workbooks.writer.styles import GENERAL, PRICE, WHOLE

_SMALL_TABLES = ("vol_anchors", "stresses", "instruments", "indices", "funds")
_OF_CONTRACTS = ("plans", "mapping")
_OPTIONAL_TABLES = ("swaptions", *_SMALL_TABLES, *_OF_CONTRACTS)
_MOST_ROWS = 2000


def write_warnings(page: Page, sample: Sequence[str], notes: Sequence[str]) -> None:
    if sample:
        page.section("Taken from the template's sample, not from your data")
        page.text(f"Still the sample's: {'; '.join(sample)}.", role="warning")
    if notes:
        page.section("Read before you rely on it")
        page.text(*notes, role="warning")


def write_stamp(page: Page, sources: Mapping[str, str]) -> None:
    """The version, the time, and where each input came from."""
    page.gap()
    page.figure("Version", __version__, comment="Of xlvapricing.")
    page.figure("Run at", f"{datetime.datetime.now(datetime.UTC):%Y-%m-%d %H:%M} UTC")
    page.gap()
    page.section("Sources")
    for name, source in sources.items():
        page.write(page.row, page.left, name, "label")
        page.write(page.row, page.left + 1, source, "comment")
        page.gap()
    page.gap()


def _is_given(name: str, value: Any) -> bool:
    return has_rows(value) if name in _OPTIONAL_TABLES else not is_empty(value)


def _write_settings(document: Document, reserve: Reserve, inputs: RunInputs) -> None:
    page = document.page("Inputs", "What this report was made from", [22, 20, 90])
    given = [name for name in (SUPPLIED, *RANGES) if _is_given(name, inputs.ranges.get(name))]
    write_stamp(page, {name: inputs.sources[name] for name in given})
    settings = asdict(reserve.inputs.settings)
    page.figure("Seed", settings["seed"], "0", "The same inputs and seed give the same figures.")
    if settings["accuracy"] is not None:
        del settings["scenarios"]
    if isinstance(supplied := inputs.ranges.get(SUPPLIED), SuppliedScenarios):
        settings |= {"scenarios": supplied.count, "steps_per_year": None}
    calibration, real_world = reserve.calibration, reserve.inputs.real_world
    models: dict[str, dict[str, Any]] = {}
    if calibration is not None:
        page.figure("Spot", calibration.market.spot, PRICE)
        page.figure("Also held", ", ".join(calibration.market.fixed) or "nothing")
        models["model_start"] = {"model": calibration.fit.model.name, **calibration.market.start}
    page.gap()
    models["real_world"] = real_world.block() if isinstance(real_world, Model) else {}
    for name, block in models.items():
        if block:
            page.section(RANGES[name].capitalize())
            page.block(block, block_parameters(block), role="value")
    used = {
        "terms": inputs.block("terms"),
        **({} if calibration is None else {"fit_settings": asdict(calibration.market.settings)}),
        "settings": settings,
        "risk_settings": asdict(reserve.inputs.risk_settings),
        "hedge_settings": asdict(reserve.inputs.hedge_settings),
    }
    for name, values in used.items():
        page.section(RANGES[name].capitalize())
        filled = {label: value for label, value in values.items() if not is_empty(value)}
        if filled:
            page.block(filled, BLOCK_PARAMETERS[name], role="value")
        else:
            page.text("None are given, so each has its default.")


def _write_table(page: Page, name: str, rows: Grid) -> None:
    """What xlva scenarios reads keeps its name, so that a report can serve it."""
    page.section(RANGES[name].capitalize())
    named = name if name in ("curve", "mortality", "indices", "funds", "plans") else None
    if len(rows) == len(rows[0]) == 1:
        page.figure(name, rows[0][0], name=named)
    elif len(rows) > _MOST_ROWS:
        page.figure("Rows", len(rows) - 1, WHOLE)
    else:
        # A block's first label and value stand where a table's headings would.
        table = pd.DataFrame(rows[1:], columns=rows[0], dtype=object)
        shocks = dict.fromkeys(table.columns[1:], "0.0%") if name == "stresses" else {}
        units = {label: STRESS_UNITS.get(label, "") for label in shocks}
        page.table(table, role="value", name=named, shown=shocks | {"age": GENERAL}, units=units)


def _tables(inputs: RunInputs, names: Sequence[str]) -> dict[str, Grid]:
    return {
        name: [row for row in to_grid(inputs.ranges[name], name) if not is_empty(row)]
        for name in names
        if _is_given(name, inputs.ranges.get(name))
    }


def _write_side_by_side(page: Page, tables: Mapping[str, Grid]) -> None:
    top, left = page.row, 1
    for name, rows in tables.items():
        page.panel(left, top)
        _write_table(page, name, rows)
        left += max(len(rows[0]), 2) + 1


def _widths(tables: Mapping[str, Grid], width: float) -> list[float]:
    return [
        each
        for name, rows in tables.items()
        for each in (
            22 if name in ("stresses", *_OF_CONTRACTS) else 12,
            *[width] * max(len(rows[0]) - 1, 1),
            3,
        )
    ]


def write(document: Document, reserve: Reserve, inputs: RunInputs) -> None:
    _write_settings(document, reserve, inputs)
    tables = _tables(inputs, ("curve", "mortality", *_SMALL_TABLES))
    page = document.page("Input tables", "The tables that went in", _widths(tables, 11))
    page.text("The policies, and any quotes, are on their own sheets.")
    _write_side_by_side(page, tables)
    if tables := _tables(inputs, _OF_CONTRACTS):
        if "plans" in tables and len(tables["plans"]) < len(tables["plans"][0]):
            tables["plans"] = [list(column) for column in zip(*tables["plans"], strict=True)]
        page = document.page("Plans", "The plans and the mapping", _widths(tables, 15))
        page.text("The terms that all plans share are on Inputs.")
        _write_side_by_side(page, tables)
