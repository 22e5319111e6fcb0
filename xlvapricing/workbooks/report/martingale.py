"""The report of a martingale test: values and charts, with no formulas."""

import datetime
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from xlvapricing.inputs.arguments.models import block_parameters
from xlvapricing.models.economy import Economy
from xlvapricing.parameters import settings_parameters
from xlvapricing.pricing.martingale import FAIL, PASS, Check, check_columns
from xlvapricing.scenarios.table import ScenarioSettings, ScenarioTable
from xlvapricing.udfs.results import table_with_blanks
from xlvapricing.workbooks.report.inputs import write_stamp, write_warnings
from xlvapricing.workbooks.scenario_inputs import ScenarioInputs
from xlvapricing.workbooks.writer.areas import Area
from xlvapricing.workbooks.writer.charts import Axis, Chart, Series
from xlvapricing.workbooks.writer.document import Document, new_document
from xlvapricing.workbooks.writer.page import Page
from xlvapricing.workbooks.writer.styles import DECIMAL, PERCENT, WHOLE

_TITLE = "Validation of economic scenarios"
_FIGURES = ("expected", "simulated", "stderr", "low", "high")
_GREY = 6

# By the start of a test's name: its sheet, and what it compares.
_KINDS = {
    "deflator": ("Interest", "The mean deflator, against today's discount factor"),
    "bond": ("Interest", "The mean deflated bond, against today's price for it"),
    "index": ("Index", "The mean deflated total-return index, against 1"),
    "vol": ("Options", "The vols of simulated puts, against the formula's"),
    "survival": ("Mortality", "The mean share that survives, against the survival curve"),
    "rho": ("Correlations", "The factors' moves over instants, against the model's parameter"),
}


def _kind(test: str) -> tuple[str, str]:
    return _KINDS[test.partition("_")[0]]


def _chart(test: str, area: Area, shown: str) -> Chart:
    """Ratios, as the gaps would not show beside the levels; vols as they are."""
    term = area.column("term")
    columns = [area.column(label) for label in area.value.columns[-4:]]
    expected, simulated, low, high = columns
    series = [
        Series("Expected", term, expected, colour=1),
        Series("Simulated", term, simulated, "line", 0),
        Series("Confidence band", term, low, "dashes", _GREY),
        Series("High", term, high, "dashes", _GREY, in_legend=False),
    ]
    years = Axis("Term, years", "General", 0, float(area.value["term"].max()))
    if shown == PERCENT:
        return Chart(f"{test}, at the forward", series, years, Axis("Implied vol", "0%"))
    return Chart(test, series, years, Axis("Over the expected value", "0.000"))


def _write_test(page: Page, plots: Page, test: str, rows: pd.DataFrame) -> None:
    is_vol = bool(rows["moneyness"].notna().any())
    shown, top = PERCENT if is_vol else "0.00000", page.row
    page.section(f"{test}: {_kind(test)[1][0].lower()}{_kind(test)[1][1:]}")
    units = {"moneyness": "of the forward", "stderr": ""}
    table = rows.drop(columns="test" if is_vol else ["test", "moneyness"])
    page.table(table, role="value", shown=dict.fromkeys(_FIGURES, shown), units=units)
    plotted = rows[rows["moneyness"] == 1.0] if is_vol else rows
    figures = plotted[["expected", "simulated", "low", "high"]]
    figures = figures if is_vol else figures.div(plotted["expected"].clip(lower=1e-300), axis=0)
    plots.section(f"{test}, at the forward" if is_vol else f"{test}, over its expected value")
    area = plots.table(
        pd.concat([plotted["term"].astype(float), figures], axis=1),
        role="value",
        shown=dict.fromkeys(_FIGURES, shown),
    )
    page.panel(10, top)
    page.chart(_chart(test, area, shown), rows=15)
    page.below_all()


def _write_sheets(document: Document, table: pd.DataFrame) -> None:
    sheets = table["test"].map(lambda test: _kind(test)[0])
    titles = {"Index": "The deflated index", "Options": "Option vols"}
    pages = {
        name: document.page(name, titles.get(name, name), [*[12] * 8, 3, 70])
        for name in sheets.unique()
    }
    plots = document.page("Chart data", "The figures in the charts", [12] * 5)
    plots.sheet.set_portrait()
    plots.gap()
    for name, page in pages.items():
        rows = table[sheets == name]
        page.sheet.fit_to_pages(1, 1)  # so that no chart is cut in two
        if rows["test"].nunique() > 2:
            page.sheet.set_portrait()
        page.gap()
        if rows["term"].notna().any():
            for test in rows["test"].unique():
                _write_test(page, plots, test, rows[rows["test"] == test])
        else:
            page.text(f"{_kind(rows['test'].iloc[0])[1]}.")
            shown = dict.fromkeys(_FIGURES, DECIMAL)
            page.table(
                rows.drop(columns=["term", "moneyness"]),
                role="value",
                shown=shown,
                units={"stderr": ""},
            )


def _write_summary(page: Page, scenarios: ScenarioTable, table: pd.DataFrame) -> None:
    settings, failed = scenarios.settings, table["verdict"] == FAIL
    page.gap()
    page.figure(
        "Verdict",
        FAIL if failed.any() else PASS,
        comment=f"{failed.sum()} of {len(table)} checks fail. A sound generator passes them all "
        f"{100 * settings.confidence:g}% of the time.",
        role="headline",
        name="verdict",
    )
    market = scenarios.market
    origin = market.model.name if isinstance(market, Economy) else market.where
    page.figure("Scenarios", settings.scenarios, WHOLE, f"Of {origin}.")
    page.figure("Horizon", scenarios.horizon, comment="In years.")
    page.gap()
    for test in table["test"].unique():
        own = failed[table["test"] == test]
        verdict = f"{own.sum()} of {own.size} FAIL" if own.any() else PASS
        page.figure(test, verdict, comment=f"{_kind(test)[1]}.")
    page.gap()
    if failed.any() and isinstance(market, Economy):
        page.text(
            "A check that fails with other seeds too is a bias. More steps_per_year reduces that of "
            "the time step.",
            role="warning",
        )


def write_validation(
    path: Path,
    scenarios: ScenarioTable,
    checks: list[Check],
    inputs: ScenarioInputs,
    notes: Sequence[str],
) -> None:
    table = table_with_blanks(check_columns(checks))
    with new_document(path, _TITLE, datetime.datetime.now(datetime.UTC)) as document:
        summary = document.page("Summary", _TITLE, [22, 20, 80])
        summary.sheet.fit_to_pages(1, 1)
        _write_summary(summary, scenarios, table)
        write_warnings(summary, inputs.from_sample, notes)
        _write_sheets(document, table)
        page = document.page("Inputs", "What these scenarios were made from", [22, 20, 80])
        page.sheet.fit_to_pages(1, 1)
        write_stamp(page, inputs.sources)
        if not isinstance(scenarios.market, Economy):
            return
        block = scenarios.market.model.block()
        page.section("The model")
        page.block(block, block_parameters(block), role="value", name="model")
        page.section("The settings")
        page.block(vars(scenarios.settings), settings_parameters(ScenarioSettings), role="value")
