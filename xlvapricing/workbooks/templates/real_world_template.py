"""The real-world template: a model fitted to past closes, and funds managed to a volatility."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from xlsxwriter.utility import xl_rowcol_to_cell

from xlvapricing import udfs
from xlvapricing.calibration.history.estimate import HistorySettings
from xlvapricing.calibration.history.fit import split_block
from xlvapricing.hedging.vol_target.fund import TargetSettings
from xlvapricing.inputs.arguments.models import block_parameters, read_index_model
from xlvapricing.market.curves import FlatCurve
from xlvapricing.models.economy import Economy
from xlvapricing.mortality.laws import Makeham
from xlvapricing.parameters import settings_parameters
from xlvapricing.scenarios.simulated import SimulatedScenarios, SimulationSettings
from xlvapricing.udfs import samples
from xlvapricing.udfs.history import TOP40_BATES
from xlvapricing.workbooks.writer.areas import Area
from xlvapricing.workbooks.writer.charts import Axis, Chart, Series
from xlvapricing.workbooks.writer.document import Document
from xlvapricing.workbooks.writer.page import Page
from xlvapricing.workbooks.writer.styles import DECIMAL, MONEY, PERCENT, PRICE

TITLE = "A real-world model from price history"

Named = dict[str, Area]

_DAYS, _FIRST_SERIAL = 2610, 42373  # ten years of weekdays, from Monday 4 January 2016
_MOST_PRICES = 30_000
_MODEL_ROWS, _FIT_ROWS = 16, 26
_WIDE = [*[13] * 6, 15, *[13] * 4, 15, *[13] * 4, 17, 14, 12, 9]
_TARGETS = [0.1, 0.15, 0.2]
_FIT_SETTINGS = {"dividend": 0.025, "from_date": None, "to_date": None, "regimes": 2}
_RATES = (
    "mean_return mean_vol vol_of_vol return_std_dev min_return return_5 median_return return_95 "
    "max_return vol_5 vol_95 target turnover forecast_vol"
)
_UNITS = {
    **dict.fromkeys(_RATES.split(), "a year"),
    **dict.fromkeys(("fund", "index"), ""),
    **dict.fromkeys(("weight", "mean_weight", "mean_drawdown"), "of the fund"),
    "time": "years",
}
_SHOWN = {
    **{label: "0.0%" for label, unit in _UNITS.items() if unit},
    **dict.fromkeys(("horizon", "skewness", "kurtosis", "time", "index", "fund"), "0.00"),
    "paths": "#,##0",
}


def _sample_prices() -> pd.DataFrame:
    model, days = read_index_model(TOP40_BATES.value), np.arange(_DAYS)
    times = days * 1.4 / 365.25
    economy, settings = Economy(model, FlatCurve(0.0)), SimulationSettings(2, 4, 1)
    logs = SimulatedScenarios(economy, times, settings, real_world=True).block(0).log_index()[:, 0]
    closes = np.round(10_000 * np.exp(logs - model.dividend * times), 2)
    return pd.DataFrame({"date": _FIRST_SERIAL + 7.0 * (days // 5) + days % 5, "close": closes})


def _prices(page: Page, named: Named) -> None:
    page.text(
        "Sample data, not market data: closes simulated from the Bates fit of Levendis (2023) to the "
        "JSE Top40. Clear them and paste your own, daily, weekly or monthly, or press Import file."
    )
    shown = {"date": "yyyy-mm-dd", "close": PRICE}
    prices = page.table(_sample_prices(), name="prices", spare=_MOST_PRICES - _DAYS, shown=shown)
    named["prices"] = prices
    page.keep_in_view(prices)


def _result(page: Page, values: Mapping[str, Any], name: str, rows: int) -> Area:
    rounded = {
        label: float(f"{v:.6g}") if isinstance(v, float) else v for label, v in values.items()
    }
    known = block_parameters(values) if "model" in values else ()
    return page.block(rounded, known, role="output", name=name, spare=rows - len(values))


def _fit(page: Page, named: Named) -> None:
    page.text(
        "Sample data throughout. Put an index's closes on the sheet Prices, press Fit history and "
        "choose a family. The model is written here as values, so that a recalculation never refits, "
        "and the other sheets follow. Without Excel: xlva fit.",
        "Parameters are per year. drift is the expected total return, so give the dividend yield of a "
        "price index. A fit_p_value below 0.05 rejects the model. fit_at_bound and "
        "fit_weakly_identified name the parameters that the history does not settle.",
    )
    top = page.row
    page.section("Settings")
    parameters = settings_parameters(HistorySettings)
    settings = page.block(_FIT_SETTINGS, parameters, name="history_settings", spare=4)
    for label in ("from_date", "to_date"):
        cell = settings.cell(label)
        page.write(cell.top, cell.left, None, "input", "[>9999]yyyy-mm-dd;0", align="right")
    model, diagnostics = split_block(
        udfs.HISTORY_FIT(named["prices"].value, "heston", _FIT_SETTINGS)
    )
    page.section("Fitted model")
    named["real_world"] = _result(page, model, "real_world", _MODEL_ROWS)
    page.panel(4, top)
    page.section("Errors and measure of fit")
    _result(page, diagnostics, "history_diagnostics", _FIT_ROWS)


def _statistics(page: Page, named: Named) -> None:
    page.text(
        "Log returns of all the prices, beside those of simulated histories of the same length: their "
        "mean, and the range of 95% of them. A history outside that range has something that the model "
        "lacks. Figures are per period, except the last two."
    )
    shown = dict.fromkeys(("history", "model", "model_low", "model_high"), DECIMAL)
    page.call(
        "RETURN_STATS", named["prices"], named["real_world"], name="return_table", shown=shown
    )


def _simulated(page: Page, named: Named) -> None:
    page.text(
        "Each week the fund holds the target over a GARCH forecast in the index, up to max_weight, and "
        "the rest in cash. Paths come from the fitted model, and follow on from the prices. Returns are "
        "continuous, with dividends."
    )
    top = page.row
    page.section("Strategy")
    strategy = {"max_weight": 1.0, "rate": 0.05, "dividend": 0.025, "scenarios": 1000}
    named["strategy"] = page.block(
        strategy, settings_parameters(TargetSettings), name="target_settings", spare=3
    )
    for left, label, values in ((9, "target", _TARGETS), (11, "horizon", [1.0, 3.0, 5.0])):
        page.panel(left, top)
        cells = page.table(pd.DataFrame({label: values}), shown=_SHOWN, units=_UNITS)
        named[label] = cells.column(label)
    page.below_all()
    page.section("Return and realised volatility")
    inputs = [named[name] for name in ("target", "horizon", "real_world", "prices", "strategy")]
    table = page.call("VOL_TARGET", *inputs, name="target_table", shown=_SHOWN, units=_UNITS)
    funds, vols = len(_TARGETS) + 1, table.column("mean_vol")
    for left, title, y in (
        (1, "Mean return", "mean_return"),
        (10, "Return in the worst 1 in 20", "return_5"),
    ):
        lines = [
            Series(name, vols.rows(funds * n, funds), table.column(y).rows(funds * n, funds))
            for n, name in enumerate(("First horizon", "Second horizon", "Third horizon"))
        ]
        page.panel(left, table.top + table.height + 1)
        axes = Axis("Realised volatility", "0%", 0.05), Axis("A year", "0%")
        page.chart(Chart(f"{title}, from the first target to the index", lines, *axes), columns=8)


def _backtest(page: Page, named: Named) -> None:
    page.text(
        "The same strategy on the prices themselves: over every one-year stretch, and week by week over "
        "the last five years at the first target. The first 1,000 days only start the forecast."
    )
    inputs = (None, named["prices"], named["strategy"])
    page.call(
        "VOL_TARGET", named["target"], 1, *inputs, name="backtest_table", shown=_SHOWN, units=_UNITS
    )
    top = page.row
    first = named["target"].rows(0, 1)
    path = page.call(
        "VOL_TARGET_PATH", first, 5, *inputs, name="backtest_path", shown=_SHOWN, units=_UNITS
    )

    def lines(**names: str) -> list[Series]:
        return [Series(name, path.column("time"), path.column(y)) for y, name in names.items()]

    page.panel(8, top)
    years = Axis("Years", "0", 0, 5)
    page.chart(Chart("Value", lines(index="Index", fund="Managed fund"), years, Axis("", "0.0")))
    held = lines(forecast_vol="Forecast volatility", weight="Weight in the index")
    page.chart(Chart("Forecast and weight", held, years, Axis("", "0%")))


def _guarantee(page: Page) -> None:
    page.text(
        "What a managed fund saves on a ten-year maturity guarantee. A guarantee is priced under a "
        "market-consistent model, not the fitted one: here the base case of Levendis and Maré (2022). "
        "As a term of a policy, vol_target sets the weight from the model's own variance each week."
    )
    top, targets = page.row, [0.0, *reversed(_TARGETS)]
    page.section("Pricing model")
    model = page.block(
        samples.HHW.value, block_parameters(samples.HHW.value), name="model", spare=3
    )
    page.section("Mortality")
    mortality = page.block(samples.MAKEHAM.value, Makeham.PARAMETERS, name="mortality", spare=2)
    page.panel(4, top)
    page.section("Policies")
    policy = {
        "product": "gmmb",
        "fund": 1e5,
        "guarantee": 1e5,
        "term": 10.0,
        "age": 50.0,
        "fee": 0.015,
    }
    names = [f"Target {target:.0%}" if target else "Unmanaged" for target in targets]
    rows = pd.DataFrame({"id": names, **policy, "vol_target": targets})
    policies = page.table(rows, name="policies", shown={"vol_target": PERCENT})
    settings = page.block({"scenarios": 20_000, "greeks": False}, name="settings")
    page.section("Value of the guarantee")
    values = page.call(
        "VALUE_BOOK",
        policies,
        model,
        mortality,
        None,
        None,
        settings,
        name="results",
        shown={"stderr": MONEY},
    )
    benefit, left = values.column("benefit"), values.left + values.width
    base = xl_rowcol_to_cell(benefit.top, benefit.left, True, True)
    page.write(values.top, left, "saving", "header", align="right")
    for row, (amount,) in enumerate(benefit.value, start=benefit.top):
        formula = f"=1-{xl_rowcol_to_cell(row, benefit.left)}/{base}"
        look = page.document.format("output", num_format="0%")
        page.sheet.write_formula(row, left, formula, look, 1 - amount / benefit.value[0, 0])
    bars = [Series("Benefit", values.column("id"), benefit)]
    page.chart(Chart("Value of the guarantee", bars, Axis(), Axis("Currency", MONEY), "column"))


def write(document: Document) -> None:
    named = Named()
    fit = document.page("Fit", TITLE, [16, 13, 66, 26, 22, 46])
    statistics = document.page("Statistics", "History beside the model", [22, *[14] * 4])
    simulated = document.page("Vol target", "Managed funds, simulated", _WIDE)
    backtest = document.page("Backtest", "Managed funds, on the history", _WIDE)
    _guarantee(document.page("Guarantee", "What a managed fund saves", [11, 11, 52, *[12] * 8]))
    _prices(document.page("Prices", "Past closes", [13, 13, 60]), named)
    _fit(fit, named)
    _statistics(statistics, named)
    _simulated(simulated, named)
    _backtest(backtest, named)
