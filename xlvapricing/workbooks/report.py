"""The report of a reserving run: values and charts, with no formulas, so it opens anywhere."""

import datetime
from collections.abc import Sequence
from pathlib import Path

from xlvapricing.reserving.job import Reserve
from xlvapricing.workbooks import report_book, report_hedge, report_inputs, report_market
from xlvapricing.workbooks.areas import Area
from xlvapricing.workbooks.charts import Axis, Chart, Series
from xlvapricing.workbooks.document import new_document
from xlvapricing.workbooks.page import Page
from xlvapricing.workbooks.run_inputs import RunInputs
from xlvapricing.workbooks.styles import MONEY, PERCENT, WHOLE

_TITLE = "Reserve for variable annuity guarantees"


def _summary(
    page: Page, reserve: Reserve, stresses: Area, sample: Sequence[str], notes: Sequence[str]
) -> None:
    book, valuation, fit = reserve.inputs.book, reserve.valuation, reserve.fit.block()
    funds, net = float(book.fund @ book.count), float(valuation.net.sum())
    page.gap()
    page.figure(
        "Net liability",
        net,
        MONEY,
        "Market-consistent: benefits less rider fees.",
        role="headline",
        name="net_liability",
    )
    page.figure(
        "Guaranteed benefits",
        valuation.benefit.sum(),
        MONEY,
        "What the guarantees add to the funds' own payouts.",
    )
    page.figure(
        "Rider fees", valuation.fees.sum(), MONEY, "The part of the charges that pays for them."
    )
    page.figure(
        "Funds", funds, MONEY, f"The net liability is {net / funds:.1%} of them." if funds else ""
    )
    page.figure("Policies", book.count.sum(), WHOLE, f"In {len(book):,} rows.")
    page.figure(
        "Error of the model's fit",
        fit["fit_rmse"],
        PERCENT,
        f"Root mean square in vol: {fit['model']} on {fit['fit_quotes']:,} quotes.",
    )
    if reserve.hedge is not None and reserve.hedge_outcomes is not None:
        page.figure(
            "Cost of the hedge",
            reserve.hedge.units @ reserve.hedge.prices,
            MONEY,
            "Including its cash.",
        )
        removed = report_hedge.share_of_deviation_removed(reserve.hedge, reserve.hedge_outcomes)
        page.figure(
            "Risk that it removes",
            removed,
            "0.0%",
            "Of the deviation at the horizon, on scenarios it has not seen.",
        )
    page.gap()
    if sample:
        page.section("Taken from the template's sample, not from your data")
        page.text(f"Still the sample's: {'; '.join(sample)}.", role="warning")
    if notes:
        page.section("Read before you rely on it")
        page.text(*notes, role="warning")
    change = Series("Change", stresses.column("Case"), stresses.column("Change"))
    if change.x.height:
        page.chart(
            Chart("Change in the net liability", [change], Axis(), Axis("Currency", MONEY), "bar"),
            rows=14,
        )


def write_report(path: Path, reserve: Reserve, inputs: RunInputs, notes: Sequence[str]) -> None:
    with new_document(path, _TITLE, datetime.datetime.now(datetime.UTC)) as document:
        summary = document.page("Summary", _TITLE, [28, 22, 76])
        summary.sheet.fit_to_pages(1, 1)
        fit = document.page(
            "Fit", "The model and its fit to the market", [15, 12, 12, 12, 38, 3, 75]
        )
        report_book.write_totals(document, reserve)
        stresses = report_book.write_stresses(document, reserve)
        report_hedge.write(document, reserve)
        report_book.write_policies(document, reserve)
        report_market.write_fit(fit, reserve, report_market.write_quotes(document, reserve))
        report_inputs.write(document, reserve, inputs)
        _summary(summary, reserve, stresses, inputs.still_sample(), notes)
