"""The reserving template: live formulas over named inputs."""

from dataclasses import replace
from typing import Any

from xlvapricing import udfs
from xlvapricing.calibration.surface_fit import CalibrationSettings
from xlvapricing.guarantees.products import BITS
from xlvapricing.guarantees.terms import TERMS
from xlvapricing.hedging.instruments import KINDS
from xlvapricing.hedging.settings import HedgeSettings
from xlvapricing.inputs.models import block_parameters
from xlvapricing.parameters import settings_parameters
from xlvapricing.pricing.methods import METHODS
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.workbooks.areas import Area
from xlvapricing.workbooks.charts import Axis, Chart, Series
from xlvapricing.workbooks.document import Document
from xlvapricing.workbooks.page import Page
from xlvapricing.workbooks.sample import reserving_sample
from xlvapricing.workbooks.styles import GENERAL, MONEY, PERCENT, PRICE

TITLE = "Reserve for variable annuity guarantees"

Named = dict[str, Area]

STRESS_UNITS = {
    "equity": "relative",
    "rates": "shift",
    "vol": "shift",
    "mortality": "relative",
    "lapse": "relative",
}
_SPARE_ROWS = 2000


def _market(page: Page, sample: dict[str, Any], named: Named) -> None:
    page.text(
        "Sample data, not market data: the vols are generated from the fit of Levendis and Maré (2022) "
        "to the JSE Top40, and the spot and the curve are made up.",
        "Paste your own over them, or press Import file. Short options say little about long "
        "guarantees: put your long-term vols in the anchors. Then press Calibrate.",
    )
    named["spot"] = page.figure("Spot", sample["spot"], PRICE, role="input", name="spot")
    page.gap()
    top = page.row
    page.section("Option quotes")
    named["quotes"] = quotes = page.table(sample["quotes"], name="quotes", spare=_SPARE_ROWS)
    page.lane(5, top)
    page.section("Yield curve")
    named["curve"] = page.table(sample["curve"], name="curve", spare=200)
    page.lane(8, top)
    page.section("Long-term vol anchors")
    page.table(sample["vol_anchors"], name="vol_anchors", spare=6)
    strikes, vols = quotes.column("strike"), quotes.column("vol")
    smiles = [
        Series(f"{maturity:g} years", strikes.rows(9 * n, 9), vols.rows(9 * n, 9))
        for n, maturity in enumerate(sample["quotes"]["maturity"].unique())
    ]
    page.chart(
        Chart("Quoted vols", smiles, Axis("Strike", MONEY, 40_000, 64_000), Axis("Vol", "0%"))
    )


def _model(page: Page, sample: dict[str, Any], named: Named) -> None:
    page.text(
        "Calibrate fits the model on the left to the Market sheet, and writes the result on the right "
        "as values, so that a recalculation never refits. Every other sheet uses that result."
    )
    top, start = page.row, sample["model_start"]
    page.section("Model to fit")
    page.block(start, block_parameters(start), name="model_start", spare=8)
    page.figure(
        "Also hold",
        None,
        GENERAL,
        "Such as: kappa, vbar. Give their values above.",
        role="input",
        name="held_labels",
    )
    page.gap()
    page.section("Calibration settings")
    page.block(
        sample["fit_settings"],
        settings_parameters(CalibrationSettings),
        name="fit_settings",
        spare=3,
    )
    page.lane(4, top)
    page.section("Calibrated model")
    fitted = udfs.CALIBRATE(
        sample["quotes"], sample["spot"], start, sample["curve"], None, sample["fit_settings"]
    )
    fitted = {label: round(v, 6) if isinstance(v, float) else v for label, v in fitted.items()}
    named["model"] = page.block(
        fitted, block_parameters(fitted), role="output", name="model", spare=12
    )


def _assumptions(page: Page, sample: dict[str, Any], named: Named) -> None:
    page.text(
        "Sample assumptions, made up. The life table follows Makeham's law; it is no published table.",
        "Terms apply to every policy that has no column of its own for them. Add more in the blank rows.",
    )
    top = page.row
    page.section("Contract terms")
    named["terms"] = page.block(sample["terms"], TERMS.values(), name="terms", spare=8)
    page.section("Valuation settings")
    parameters = [
        replace(each, choices=(*METHODS, "h1hw")) if each.label == "method" else each
        for each in settings_parameters(PricingSettings)
    ]
    named["settings"] = page.block(sample["settings"], parameters, name="settings", spare=3)
    page.lane(4, top)
    page.section("Life table")
    named["mortality"] = page.table(
        sample["mortality"], name="mortality", spare=40, shown={"age": "0"}
    )


def _policies(page: Page, sample: dict[str, Any], named: Named) -> None:
    page.text(
        "A made-up book. Each row stands for count policies. To give policies their own terms, insert a "
        "column inside the table and head it with a label such as rollup."
    )
    choices = {"product": [*BITS, "gmmb+gmdb"], "sex": ["M", "F"]}
    named["policies"] = page.table(
        sample["policies"], name="policies", spare=_SPARE_ROWS, choices=choices
    )
    page.keep_in_view(named["policies"])


def _basis(named: Named) -> list[Area]:
    return [
        named[name] for name in ("policies", "model", "mortality", "terms", "curve", "settings")
    ]


def _results(page: Page, named: Named) -> None:
    page.text("One formula values the book. Each row includes its count. Greeks are per unit.")
    named["results"] = page.call("VALUE_BOOK", *_basis(named), name="results", spare=_SPARE_ROWS)
    page.keep_in_view(named["results"])


def _stresses(page: Page, sample: dict[str, Any], named: Named) -> None:
    page.text("Instant shocks to the book, alone or together. Add your own in the blank rows.")
    top = page.row
    page.section("Shocks")
    shown = dict.fromkeys(STRESS_UNITS, "0.0%")
    stresses = page.table(
        sample["stresses"], name="stresses", spare=8, shown=shown, units=STRESS_UNITS
    )
    page.lane(stresses.width + 2, top)
    page.section("Net liability under each")
    named["stress_results"] = page.call(
        "STRESS_BOOK", stresses, *_basis(named), name="stress_results", spare=8
    )


def _hedge(page: Page, sample: dict[str, Any], named: Named) -> None:
    page.text(
        "The positions whose value at the horizon best matches the book's, over simulated states of the "
        "market. Strikes are shares of the spot. A bond pays 1; the index has its dividends reinvested."
    )
    top = page.row
    page.section("Instruments")
    instruments = page.table(
        sample["instruments"], name="instruments", spare=10, choices={"kind": KINDS}
    )
    page.section("Hedge settings")
    settings = page.block(
        sample["hedge_settings"], settings_parameters(HedgeSettings), name="hedge_settings", spare=4
    )
    page.lane(5, top)
    page.section("What to buy")
    policies, *basis, _ = _basis(named)
    named["hedge"] = page.call(
        "STATIC_HEDGE",
        policies,
        instruments,
        named["spot"],
        *basis,
        settings,
        name="hedge",
        spare=10,
    )


def _summary(page: Page, named: Named) -> None:
    page.text(
        "Sample data throughout. Blue figures on cream are inputs; the rest are results. Fill in Market, "
        "Model, Assumptions and Policies, press Calibrate, and the other sheets follow. Without Excel: "
        "xlva run, with this file's name."
    )

    def total(
        label: str, table: str, column: str, comment: str, per: float = 1.0, **look: Any
    ) -> None:
        cells = named[table].column(column, with_spare=True)
        formula = f"=SUM({cells})" + (f"/{per:g}" if per != 1.0 else "")
        page.figure(
            label,
            cells.value.sum() / per,
            MONEY,
            comment,
            formula=formula,
            **{"role": "output", **look},
        )

    total(
        "Net liability",
        "results",
        "net",
        "Market-consistent: benefits less rider fees.",
        role="headline",
        name="net_liability",
    )
    total(
        "Guaranteed benefits",
        "results",
        "benefit",
        "What the guarantees add to the funds' own payouts.",
    )
    total("Rider fees", "results", "fees", "The part of the charges that pays for them.")
    total("Vega", "results", "vega", "The change for vols 1 point higher.", 100)
    total("Rho", "results", "rho", "The change for rates 1 basis point higher.", 10_000)
    total("Cost of the hedge", "hedge", "cost", "At model prices, unless you give quotes.")
    error = named["model"].cell("fit_rmse").value
    formula = '=IFERROR(VLOOKUP("fit_rmse",model,2,FALSE),"not fitted")'
    page.figure(
        "Error of the fit",
        error,
        PERCENT,
        "Root mean square, in vol.",
        role="output",
        formula=formula,
    )
    page.gap()
    stressed = named["stress_results"]
    change = Series("Change", stressed.column("stress"), stressed.column("change"))
    page.chart(
        Chart(
            "Change in the net liability under each stress",
            [change],
            Axis(),
            Axis("Currency", MONEY),
            "bar",
        )
    )


def write(document: Document) -> None:
    sample, named = reserving_sample(), Named()
    summary = document.page("Summary", TITLE, [26, 20, 60])
    _market(
        document.page("Market", "Market data", [12, 13, 11, 3, 10, 10, 3, 12, 12, 11, 11, 14]),
        sample,
        named,
    )
    _model(document.page("Model", "The market model", [16, 12, 60, 16, 12, 60]), sample, named)
    _assumptions(
        document.page("Assumptions", "Assumptions", [20, 13, 52, 9, 12, 12]), sample, named
    )
    _policies(
        document.page("Policies", "Policies", [10, 16, 14, 14, 10, 10, 8, 10, 14]), sample, named
    )
    _results(document.page("Results", "Value and Greeks by policy", [10, *[15] * 8]), named)
    _stresses(document.page("Stresses", "Stresses", [22, *[10] * 5, 3, 22, 15, 15]), sample, named)
    _hedge(
        document.page("Hedge", "Static hedge", [15, 14, 11, 3, 9, 13, 10, 18, 13, 15]),
        sample,
        named,
    )
    _summary(summary, named)
