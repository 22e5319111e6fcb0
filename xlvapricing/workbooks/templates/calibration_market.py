"""The calibration template's sheets of market data: the curve, the swaptions and the surface."""

from dataclasses import replace
from typing import Any

import pandas as pd

from xlvapricing.calibration.surface_fit import CalibrationSettings
from xlvapricing.inputs.arguments.models import block_parameters
from xlvapricing.market.curve_families import CURVE_FAMILIES
from xlvapricing.models.base import DIVIDEND
from xlvapricing.parameters import Parameter, settings_parameters
from xlvapricing.workbooks.templates import calibration_sample as sample
from xlvapricing.workbooks.writer.areas import Area
from xlvapricing.workbooks.writer.charts import Axis, Chart, Series
from xlvapricing.workbooks.writer.glossary import number_format
from xlvapricing.workbooks.writer.page import Page
from xlvapricing.workbooks.writer.styles import DECIMAL, MONEY, PERCENT, PRICE, YEARS

Named = dict[str, Area]

SPARE_QUOTES, _SPARE_ROWS = 25_000, 200
_FINE_PERCENT = "0.000%"
_VOLS = ("normal_vol", "market_vol", "model_vol", "vol_error")
SWAPTION_FORMATS = {
    **dict.fromkeys(_VOLS, _FINE_PERCENT),
    **dict.fromkeys(("expiry", "tenor"), YEARS),
    **dict.fromkeys(("strike", "forward"), PERCENT),
    **dict.fromkeys(("market_price", "model_price"), DECIMAL),
}
SWAPTION_UNITS = {
    **dict.fromkeys((*_VOLS, "strike", "forward"), "a year"),
    **dict.fromkeys(("expiry", "tenor"), "years"),
}


def headers(page: Page, *labels: str) -> None:
    for column, label in enumerate(labels, start=page.left):
        page.write(page.row, column, label, "header", align="right", text_wrap=True)
    page.gap()


def scatter(name: str, table: Area, x: str, y: str) -> Series:
    """Two columns as points, with the rows that a user may add."""
    return Series(
        name, table.column(x, with_spare=True), table.column(y, with_spare=True), "points"
    )


def fitted_block(page: Page, function: str, *arguments: Any, name: str, spare: int) -> Area:
    """Its rows depend on the inputs, so no explanation or percent sign is tied to a row."""
    area = page.call(function, *arguments, name=name, spare=spare)
    for row, cell in enumerate(area.value.values(), start=area.top):
        page.write(row, area.left + 1, cell, "output", number_format("", cell), align="right")
        page.write(row, area.left + 2, None, "comment")
    return area


def curve_sheet(page: Page, named: Named) -> None:
    page.text(
        "Made-up yields. Paste your own over them, headed zero, zero_annual, discount or par. Every "
        "other sheet uses the fitted curve.",
        "In Nelson and Siegel's curve, beta0 is the long rate, beta1 the short rate less that, beta2 the "
        "hump, and lambda how fast the last two fade. fit_stderr_ and fit_cov_ labels are their standard "
        "errors and covariances. fit_rmse and fit_max_error are the typical and the largest error in the "
        "yields, of which there are fit_quotes, on fit_days days.",
    )
    page.sheet.set_portrait()
    top = page.row
    page.section("Yields")
    yields = page.table(sample.yields(), name="yields", spare=_SPARE_ROWS)
    page.panel(4, top)
    page.section("How to fit")
    choice = Parameter("family", "smith_wilson needs the setting ufr.", choices=(*CURVE_FAMILIES,))
    family = page.block({"family": "nelson_siegel"}, [choice]).cell("family")
    page.section("Settings, if any")
    settings = page.block({}, name="curve_settings", spare=4)
    page.section("Fitted curve")
    named["curve"] = fitted_block(
        page, "CURVE_FIT", yields, family, settings, name="curve", spare=_SPARE_ROWS
    )
    page.panel(7, top)
    page.section("Its zero rates")
    first, grid = page.row, [0.25, 1, 2, 3, 4, 5, 7, 10, 15, 20, 25, 30, 40, 50]
    terms = page.table(pd.DataFrame({"term": grid}), units={"term": ""}).column("term")
    page.panel(8, first)
    headers(page, "zero")
    zeros = page.call("ZERO_RATE", terms, named["curve"], shown=PERCENT)
    page.panel(7, page.row)
    series = [
        Series("Fitted zero rate", terms, zeros),
        scatter("Given", yields, "term", "zero"),
    ]
    page.chart(Chart("The curve", series, Axis("Years", "0", 0), Axis("Rate", "0.0%")))


def swaption_sheet(page: Page, named: Named) -> None:
    page.text(
        "Made-up swaptions, at the money. They fix lambda and eta of the model hhw. No option here fixes "
        "rho_sr: it is your own judgement, and it weighs on a long guarantee."
    )
    top = page.row
    page.section("Swaption quotes")
    shown, units = SWAPTION_FORMATS, SWAPTION_UNITS
    quotes = page.table(
        sample.swaptions(), name="swaptions", spare=_SPARE_ROWS, shown=shown, units=units
    )
    page.panel(5, top)
    page.section("Your assumption")
    parameters = block_parameters(sample.RATE_MODEL)
    start = page.block(sample.RATE_MODEL, parameters[1:], name="rate_model_start", spare=2)
    page.section("Fitted short rate")
    named["rate_model"] = page.call(
        "HW_CALIBRATE",
        quotes,
        named["curve"],
        start,
        name="rate_model",
        spare=2,
        shown=dict.fromkeys(("eta", "fit_rmse", "fit_max_error"), _FINE_PERCENT),
        parameters=parameters,
    )
    page.gap(2)
    page.section("Swaption by swaption")
    page.call(
        "SWAPTION_REPORT", quotes, named["rate_model"], named["curve"], shown=shown, units=units
    )


def surface_sheet(page: Page, named: Named) -> None:
    page.text(
        "Made-up vols. Paste your own over them: the table may take up to eight columns, such as kind, "
        "bid, ask and forward. To anchor the long end, add long-dated vols as quotes."
    )
    top = page.row
    page.section("Option quotes")
    # The name is wider than the sample, so that a chain with kind, bid, ask and forward fits.
    given = sample.quotes()
    named["quotes"] = quotes = page.table(
        given, name="quotes", spare=SPARE_QUOTES, spare_columns=8 - given.shape[1]
    )
    page.panel(10, top)
    page.section("Market")
    named["spot"] = page.figure("Spot", sample.SPOT, PRICE, role="input", name="spot")
    dividend = replace(
        DIVIDEND, help="Continuous. Forwards that the quotes give or imply replace it."
    )
    named["carry"] = page.block({"dividend": sample.DIVIDEND}, [dividend])
    page.section("Calibration settings")
    named["fit_settings"] = page.block(
        sample.FIT_SETTINGS, settings_parameters(CalibrationSettings), name="fit_settings", spare=3
    )
    points = scatter("Vol", quotes, "strike", "vol")
    page.chart(Chart("Quoted vols", [points], Axis("Strike", MONEY), Axis("Vol", "0%")))
