"""The report's record of what went in."""

import datetime
from dataclasses import asdict

import pandas as pd

from xlvapricing.inputs.cells import is_empty, to_grid
from xlvapricing.inputs.models import block_parameters
from xlvapricing.inputs.reserving import RANGES
from xlvapricing.inputs.tables import has_rows
from xlvapricing.reserving.job import Reserve
from xlvapricing.version import __version__
from xlvapricing.workbooks.document import Document
from xlvapricing.workbooks.run_inputs import BLOCK_PARAMETERS, RunInputs
from xlvapricing.workbooks.styles import PRICE

_SMALL_TABLES = ("curve", "mortality", "vol_anchors", "stresses", "instruments")


def _write_settings(document: Document, reserve: Reserve, inputs: RunInputs) -> None:
    page = document.page("Inputs", "What this report was made from", [22, 20, 90])
    page.gap()
    page.figure("Version", __version__, comment="Of xlvapricing.")
    page.figure("Run at", f"{datetime.datetime.now(datetime.UTC):%Y-%m-%d %H:%M} UTC")
    page.figure(
        "Seed", reserve.inputs.settings.seed, "0", "The same inputs and seed give the same figures."
    )
    page.figure("Spot", reserve.inputs.market.spot, PRICE)
    page.figure("Also held", ", ".join(reserve.inputs.market.fixed) or "nothing")
    page.gap()
    page.section("Sources")
    for name, description in RANGES.items():
        value = inputs.ranges.get(name)
        if not is_empty(value) and (
            name not in _SMALL_TABLES or has_rows(value) or name in ("curve", "mortality")
        ):
            page.figure(
                name,
                None,
                comment=f"{description.capitalize()}: {inputs.sources.get(name, '--set')}",
            )
    page.gap()
    start = inputs.block("model_start")
    page.section(RANGES["model_start"].capitalize())
    page.block(start, block_parameters(start), role="value")
    used = {
        "terms": inputs.block("terms"),
        "fit_settings": asdict(reserve.inputs.market.settings),
        "settings": asdict(reserve.inputs.settings),
        "hedge_settings": asdict(reserve.inputs.hedge_settings),
    }
    for name, values in used.items():
        page.section(RANGES[name].capitalize())
        given = {label: value for label, value in values.items() if not is_empty(value)}
        if given:
            page.block(given, BLOCK_PARAMETERS[name], role="value")
        else:
            page.text("None are given, so each has its default.")


def _write_tables(document: Document, inputs: RunInputs) -> None:
    tables = {}
    for name in _SMALL_TABLES:
        rows = [row for row in to_grid(inputs.ranges.get(name), name) if not is_empty(row)]
        if len(rows) > 1 or (rows and name in ("curve", "mortality")):
            tables[name] = pd.DataFrame(rows[1:], columns=[str(cell) for cell in rows[0]])
    widths = [
        width
        for name, table in tables.items()
        for width in (20 if name == "stresses" else 10, *[11] * (table.shape[1] - 1), 3)
    ]
    page = document.page("Input tables", "The tables that went in", widths)
    page.text("The quotes and the policies are on their own sheets.")
    top, left = page.row, 1
    for name, table in tables.items():
        page.lane(left, top)
        page.section(RANGES[name].capitalize())
        shocks = dict.fromkeys(table.columns[1:], "0.0%") if name == "stresses" else {}
        page.table(table, role="value", shown=shocks, units=dict.fromkeys(shocks, "change"))
        left += table.shape[1] + 1


def write(document: Document, reserve: Reserve, inputs: RunInputs) -> None:
    _write_settings(document, reserve, inputs)
    _write_tables(document, inputs)
