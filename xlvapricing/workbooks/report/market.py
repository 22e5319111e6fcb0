"""The report's sheets on the model and its fit."""

import math

import numpy as np
import pandas as pd

from xlvapricing.calibration.comparison import by_maturity
from xlvapricing.inputs.arguments.models import block_parameters
from xlvapricing.reserving.job import Calibration
from xlvapricing.workbooks.writer.areas import Area
from xlvapricing.workbooks.writer.charts import Axis, Chart, Series
from xlvapricing.workbooks.writer.document import Document
from xlvapricing.workbooks.writer.page import Page
from xlvapricing.workbooks.writer.styles import MONEY, PERCENT, YEARS

_SMILES = 4
_POINTS_AND_LINES = "Market (points) and model (lines)"


def _fitted_series(
    table: Area, rows: tuple[int, int], across: str, name: str, colour: int
) -> list[Series]:
    x, market, model = (
        table.column(label).rows(*rows) for label in (across, "market_vol", "model_vol")
    )
    return [
        Series(name, x, model, "line", colour),
        Series("Market", x, market, "points", colour, in_legend=False),
    ]


def smile_chart(quotes: Area) -> Chart:
    """Market points and model lines for a few maturities of a comparison sorted by maturity and strike."""
    table = quotes.value
    maturities, starts, counts = np.unique(table["maturity"], return_index=True, return_counts=True)
    full = np.flatnonzero(counts >= min(3, counts.max()))
    spread = np.geomspace(maturities[full[0]], maturities[full[-1]], _SMILES)
    chosen = full[np.unique(np.abs(np.log(maturities[full] / spread[:, None])).argmin(axis=1))]
    series = []
    for colour, index in enumerate(chosen):
        rows = (int(starts[index]), int(counts[index]))
        series += _fitted_series(quotes, rows, "strike", f"{maturities[index]:.2f} years", colour)
    step = 10.0 ** math.floor(math.log10(table["strike"].median())) / 5
    lowest = table["strike"].min() if table["strike"].min() > 0.4 * table["strike"].max() else 0.0
    strikes = Axis("Strike", MONEY, step * math.floor(lowest / step))
    return Chart(_POINTS_AND_LINES, series, strikes, Axis("Implied vol", "0%"))


def write_fit(page: Page, calibration: Calibration, quotes: Area) -> None:
    page.text(
        "The range beside each vol shows how far it could move while the quotes are fitted about as "
        "well. It leaves out the parameters that were held, and the choice of model."
    )
    page.section("Errors by maturity: the model's vol less the market's")
    page.table(
        pd.DataFrame(by_maturity(calibration.comparison)), role="value", name="fit_by_maturity"
    )
    top, block = page.row, calibration.fit.block()
    page.section("Calibrated model")
    page.block(block, block_parameters(block), role="value", name="model")
    page.section("Vol term structure, at the forward")
    structure = calibration.term_structure
    low, high = np.maximum(structure.vols - structure.play, 0.0), structure.vols + structure.play
    columns = {"maturity": structure.maturities, "vol": structure.vols, "low": low, "high": high}
    shown, units = dict.fromkeys(("low", "high"), PERCENT), dict.fromkeys(("low", "high"), "a year")
    table = page.table(pd.DataFrame(columns), role="value", shown=shown, units=units)
    page.panel(8, top)
    page.chart(smile_chart(quotes), rows=17)
    maturity = table.column("maturity")
    series = [
        Series("Model", maturity, table.column("vol")),
        Series("Range that fits as well", maturity, table.column("low"), "dashes", 6),
        Series("High", maturity, table.column("high"), "dashes", 6, in_legend=False),
    ]
    years = Axis("Maturity, years", "0", 0, float(structure.maturities[-1]))
    page.chart(Chart("Vol term structure", series, years, Axis("Implied vol", "0%")))
    page.sheet.fit_to_pages(1, 1)


def write_quotes(document: Document, calibration: Calibration) -> Area:
    page = document.page("Quotes", "Market and model, quote by quote", [11, 13, 8, *[13] * 7])
    dropped = "; ".join(
        f"{count:,} {reason}" for reason, count in calibration.fit.quotes.reasons().items()
    )
    page.text(f"The quotes that the fit used. Dropped: {dropped or 'none'}.")
    table = pd.DataFrame(calibration.comparison).sort_values(
        ["maturity", "strike"], ignore_index=True
    )
    area = page.table(table, role="value", shown={"maturity": "0.000"})
    page.keep_in_view(area)
    return area


def write_swaptions(document: Document, calibration: Calibration) -> None:
    fit = calibration.rates_fit
    if fit is None:
        return
    page = document.page(
        "Swaptions", "The short rate and its fit to swaptions", [17, *[12] * 8, 3, 60]
    )
    page.text(
        "The first stage of the calibration. The fit to index options then holds these values. Vols "
        "are normal vols, and prices are for a notional of 1."
    )
    block, top = fit.block(), page.row
    page.block(block, block_parameters(calibration.fit.block()), role="value", name="swaption_fit")
    table = pd.DataFrame(fit.comparison()).sort_values(["tenor", "expiry"], ignore_index=True)
    rates = ("strike", "forward", "market_vol", "model_vol", "vol_error")
    prices = ("market_price", "model_price")
    shown = dict.fromkeys(rates, "0.000%") | dict.fromkeys(prices, "0.00000")
    units = dict.fromkeys(rates, "a year") | dict.fromkeys(("expiry", "tenor"), "years")
    area = page.table(
        table, role="value", shown=shown | dict.fromkeys(("expiry", "tenor"), YEARS), units=units
    )
    tenors, starts, counts = np.unique(table["tenor"], return_index=True, return_counts=True)
    series = []
    chosen = np.unique(np.linspace(0, tenors.size - 1, _SMILES).round().astype(np.int64))
    for colour, index in enumerate(chosen):
        rows = (int(starts[index]), int(counts[index]))
        series += _fitted_series(area, rows, "expiry", f"Into {tenors[index]:g} years", colour)
    page.panel(11, top)
    axes = Axis("Expiry, years", "0", 0), Axis("Normal vol", "0.00%")
    page.chart(Chart(_POINTS_AND_LINES, series, *axes), rows=18)
