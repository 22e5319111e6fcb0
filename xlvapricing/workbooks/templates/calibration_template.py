"""The calibration template: one market, every model of one index, and one long guarantee."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from xlvapricing import udfs
from xlvapricing.guarantees.contracts.products import BITS
from xlvapricing.guarantees.contracts.terms import TERMS
from xlvapricing.inputs.arguments.models import block_parameters
from xlvapricing.models.base import IndexModel
from xlvapricing.models.registry import MODELS
from xlvapricing.mortality.laws import Makeham
from xlvapricing.parameters import Parameter
from xlvapricing.workbooks.templates import calibration_sample as sample
from xlvapricing.workbooks.templates.calibration_market import (
    SPARE_QUOTES,
    Named,
    curve_sheet,
    fitted_block,
    headers,
    scatter,
    surface_sheet,
    swaption_sheet,
)
from xlvapricing.workbooks.writer.areas import Area, formula_text
from xlvapricing.workbooks.writer.charts import Axis, Chart, Series
from xlvapricing.workbooks.writer.document import Document
from xlvapricing.workbooks.writer.formats import meanings
from xlvapricing.workbooks.writer.page import Page
from xlvapricing.workbooks.writer.styles import FLAG, MONEY, PERCENT, YEARS

TITLE = "Compare market models"

_FAMILIES = [name for name, family in MODELS.items() if issubclass(family, IndexModel)]
_POLICY = (
    Parameter("product", "The rider, or a sum such as gmmb+gmdb.", choices=(*BITS, "gmmb+gmdb")),
    Parameter("fund", "Today's fund."),
    Parameter("guarantee", "Today's guaranteed amount."),
    Parameter("term", "Years left."),
    Parameter("age", "Today's age."),
    Parameter("sex", "M or F.", choices=("M", "F")),
)


def _with_params(block: Area, label: str, value: Area | str) -> Area:
    """A call of WITH_PARAMS, as an argument of another formula."""
    changed = udfs.WITH_PARAMS(
        block.value, label, value.value if isinstance(value, Area) else value
    )
    return replace(
        block, value=changed, name=formula_text("WITH_PARAMS", (block, label, value))[1:]
    )


def _models(page: Page, named: Named) -> None:
    page.text(
        "Each block is one CALIBRATE formula, and refits when the curve, the swaptions or the surface "
        "change. Any of them can serve as the model of another function."
    )
    top, rates = page.row, named["rate_model"]
    for place, name in enumerate(_FAMILIES):
        page.panel(1 + 3 * place, top)
        page.section(name)
        start = _with_params(named["carry"], "model", name)
        if name == rates.value["model"]:
            start = _with_params(rates, "dividend", named["carry"].cell("dividend"))
        market = (
            named["quotes"],
            named["spot"],
            start,
            named["curve"],
            None,
            named["fit_settings"],
        )
        named[f"fit_{name}"] = fitted_block(page, "CALIBRATE", *market, name=f"fit_{name}", spare=4)
    page.below_all()
    page.gap(4)
    _key(page, [named[f"fit_{name}"].value for name in _FAMILIES])


def _key(page: Page, blocks: list[dict[str, Any]]) -> None:
    page.section("What the labels mean")
    pairs = (
        pair
        for block in blocks
        for pair in zip(block, meanings(block, block_parameters(block)), strict=True)
    )
    for label, meaning in sorted(set(pairs)):
        page.write(page.row, 1, label, "label")
        page.write(page.row, 2, meaning, "comment")
        page.gap()
    page.sheet.fit_to_pages(1, 1)


def _vol_table(
    page: Page, named: Named, label: str, grid: list[float], other: Area
) -> list[Series]:
    """Each model's vols down `grid`, whose `label` is moneyness or maturity; `other` is the other."""
    top, left = page.row, page.left
    along = page.table(pd.DataFrame({label: grid}), units={label: ""}).column(label)
    share, maturity = (along, other) if label == "moneyness" else (other, along)
    option = (replace(share, value=sample.SPOT * share.value, name=f"spot*{share}"), maturity)
    series = []
    for column, name in enumerate(_FAMILIES, start=left + 1):
        page.panel(column, top)
        headers(page, name)
        basis = (named[f"fit_{name}"], named["curve"])
        series.append(
            Series(
                name, along, page.call("MODEL_VOL", named["spot"], *option, *basis, shown=PERCENT)
            )
        )
    page.panel(left, page.row)
    return series


def _vols(page: Page, named: Named) -> None:
    page.text(
        "What each fitted model says beyond the quotes, where a long guarantee takes its value."
    )
    top = page.row
    page.section("By maturity")
    strike = page.figure("Moneyness", 1.0, "0.0%", "Strike over spot.", role="input")
    maturities = [0.25, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30]
    series = _vol_table(page, named, "maturity", maturities, strike)
    chart = Chart("Vol by maturity", series, Axis("Years", "0", 0), Axis("Vol", "0%"))
    page.chart(chart, len(_FAMILIES) + 1)
    page.panel(len(_FAMILIES) + 3, top)
    page.section("By strike")
    maturity = page.figure("Maturity", 10.0, YEARS, role="input")
    strikes = (np.arange(50, 201, 15) / 100).tolist()
    series = _vol_table(page, named, "moneyness", strikes, maturity)
    page.chart(Chart("Vol by strike", series, Axis("Strike over spot", "0%"), Axis("Vol", "0%")))


def _errors(page: Page, named: Named) -> None:
    page.text(
        "Market and model for each quote that the fits use. Choose the model in the cream cell."
    )
    chosen = page.block({"model": "heston"}, [Parameter("model", "", choices=(*_FAMILIES,))]).cell(
        "model"
    )
    fits = ", ".join(f"fit_{name}" for name in _FAMILIES)
    model = replace(named["fit_heston"], name=f"CHOOSE(MATCH({chosen}, model_names, 0), {fits})")
    top, market = page.row, (named["quotes"], named["spot"], model, named["curve"])
    report = page.call(
        "FIT_REPORT", *market, named["fit_settings"], name="fit_table", spare=SPARE_QUOTES
    )
    page.keep_in_view(report)
    page.panel(report.width + 2, top + 2)
    points = scatter("Error", report, "strike", "error")
    page.chart(Chart("Model less market", [points], Axis("Strike", MONEY), Axis("Vol", "0.0%")))


def _guarantee(page: Page, named: Named) -> list[Area]:
    page.text(
        "A made-up policy, which the Summary values under every model. Mortality is Makeham's law."
    )
    page.section("Policy")
    policy = page.block(sample.POLICY, _POLICY)
    page.section("Contract terms")
    named["terms"] = page.block(sample.TERMS, TERMS.values(), name="terms", spare=4)
    page.section("Mortality")
    law = (Parameter("mortality", "The law: the force at age x is a + b c^x."), *Makeham.PARAMETERS)
    named["mortality"] = page.block(sample.MORTALITY, law, name="mortality", spare=4)
    return [policy.cell(label) for label in sample.POLICY]


def _summary(page: Page, named: Named, policy: list[Area]) -> None:
    page.text(
        "Sample data throughout. Blue figures on cream are inputs. Fill in Curve, Swaptions, Surface and "
        "Guarantee, and every model is fitted again.",
        "Models that fit today's options about equally well can value a long guarantee far apart. That "
        "spread is a measure of model risk.",
        "bs is Black-Scholes, and merton adds jumps. heston has a random variance; hhw adds random rates "
        "to it, bates jumps, and svjj jumps in the variance too. vg is variance gamma, and regime switches "
        "between volatilities.",
    )
    names = page.table(pd.DataFrame({"model": _FAMILIES}), role="label").column("model")
    page.document.workbook.define_name("model_names", f"={names.address}")
    page.panel(2, names.top - 1)
    headers(page, "Error in vol (RMS)", "Largest error", "Converged", "Net liability")
    looked_up = {"fit_rmse": PERCENT, "fit_max_error": PERCENT, "fit_converged": FLAG}
    for row, name in enumerate(_FAMILIES, start=names.top):
        fit = named[f"fit_{name}"]
        for column, (label, shown) in enumerate(looked_up.items(), start=2):
            look = page.document.format("output", num_format=shown, align="right")
            formula = f'=VLOOKUP("{label}",{fit},2,FALSE)'
            page.sheet.write_formula(row, column, formula, look, fit.value[label])
        page.panel(5, row)
        basis = (fit, named["mortality"], named["terms"], named["curve"])
        page.call("GUARANTEE_PRICE", *policy, *basis, shown=MONEY)
    errors, nets = (replace(names, left=column) for column in (2, 5))
    page.document.workbook.define_name("net_by_model", f"={nets.address}")
    page.panel(1, names.top + names.height + 1)
    top = page.row
    fits = [Series("Error", names, errors)]
    page.chart(Chart("Error of each fit", fits, Axis(), Axis("Vol", "0.0%"), "column"), 4)
    page.panel(5, top)
    values = [Series("Net liability", names, nets, colour=1)]
    page.chart(
        Chart("The guarantee under each", values, Axis(), Axis("Currency", MONEY, 0), "column")
    )


def write(document: Document) -> None:
    named = Named()
    summary = document.page("Summary", TITLE, [12, 19, 16, 14, 16, 47])
    curve_sheet(document.page("Curve", "Yield curve", [9, 10, 3, 22, 14, 28, 9, 10, 48]), named)
    swaption_sheet(
        document.page("Swaptions", "The short rate", [9, 9, 12, 3, 14, *[13] * 8]), named
    )
    surface_sheet(document.page("Surface", "Option quotes", [*[10] * 8, 3, 15, 12, 48]), named)
    policy = _guarantee(document.page("Guarantee", "One long guarantee", [16, 14, 70]), named)
    _models(document.page("Models", "The fitted models", [14, 11, 2] * len(_FAMILIES)), named)
    table = [12, *[10] * len(_FAMILIES)]
    _vols(document.page("Vols", "Implied vols of the fits", [*table, 3, *table]), named)
    _errors(document.page("Errors", "Errors of one fit", [*[12] * 10, 3, 60]), named)
    _summary(summary, named, policy)
