"""The report's sheet on the hedge."""

import pandas as pd

from xlvapricing.hedging.static import report
from xlvapricing.hedging.static.hedge import Outcomes, StaticHedge
from xlvapricing.hedging.static.report import Profits
from xlvapricing.reserving.job import Reserve
from xlvapricing.udfs.results import table_with_blanks
from xlvapricing.workbooks.report.risk import write_check
from xlvapricing.workbooks.writer import hedge_layout
from xlvapricing.workbooks.writer.charts import Axis
from xlvapricing.workbooks.writer.document import Document
from xlvapricing.workbooks.writer.hedge_layout import MEASURES, SHARE
from xlvapricing.workbooks.writer.page import Page
from xlvapricing.workbooks.writer.styles import MONEY, PRICE, SCIENTIFIC

_CAPTIONS = {
    "mean": "Mean profit",
    "deviation": "Deviation",
    "var": "VaR at {level:.1%}",
    "cte": "CTE at {level:.1%}",
    "shortfall": "Chance of a shortfall",
}
_GREEKS = {
    "delta": ("Delta", PRICE, "By a point of the index."),
    "gamma": ("Gamma", SCIENTIFIC, "By a point squared."),
    "vega": ("Vega", MONEY, "Per 100% of vol."),
    "rho": ("Rho", MONEY, "Per 100% of rate."),
    "d_mortality": ("Mortality", MONEY, "Per 100% of the force of mortality."),
}
_WIDTH, _HALF = 8, 4


def share_of_deviation_removed(hedge: StaticHedge, outcomes: Outcomes) -> float:
    return Profits.of(hedge, outcomes).deviation_removed


def _before_and_after(page: Page, summary: report.Row, indices: tuple[str, ...]) -> None:
    lines = {
        name: (
            caption.format(**summary),
            SHARE if name == "shortfall" else MONEY,
            f"{MEASURES[name]}.",
        )
        for name, caption in _CAPTIONS.items()
    }
    for column, heading in enumerate(("Measure", "Unhedged", "Hedged"), start=1):
        page.write(page.row, column, heading, "header", align="left" if column == 1 else "right")
    page.gap()
    for greek, (caption, shown, comment) in _GREEKS.items():
        lines[greek] = caption, shown, comment
        lines |= {f"{greek}_{name}": (f"{caption}, {name}", shown, comment) for name in indices}
    for name, (caption, shown, comment) in lines.items():
        if f"{name}_hedged" in summary:
            page.write(page.row, 3, summary[f"{name}_hedged"], "value", shown)
            page.write(page.row, 4, comment, "comment")
            page.figure(caption, summary[f"{name}_unhedged"], shown)
    page.gap()


def _introduction(hedge: StaticHedge, outcomes: Outcomes) -> str:
    settings, horizon = hedge.problem.settings, hedge.problem.horizon
    when = f"{horizon:g} year{'s' * (horizon != 1)} from now"
    aim = f"value {when}, over {outcomes.liability.size:,} scenarios"
    return (
        f"Positions that match the book's {'Greeks' if settings.match == 'greeks' else aim}, by "
        f"{settings.method.replace('_', ' ')}. A bond pays 1, and the index has its dividends "
        f"reinvested. The risk is that of the profit {when}, after interest, in "
        f"{outcomes.liability.size:,} {'real-world' if outcomes.real_world else 'risk-neutral'} "
        "scenarios that the optimiser did not see."
    )


def write(document: Document, reserve: Reserve) -> None:
    hedge, outcomes = reserve.hedge, reserve.hedge_outcomes
    if hedge is None or outcomes is None:
        return
    summary = report.summary(hedge, outcomes)
    profits = Profits.of(hedge, outcomes)
    positions = table_with_blanks(hedge.positions())
    width = max(positions.shape[1], _WIDTH)
    page = document.page("Hedge", "Static hedge", [24, *[17] * (width - 1)])
    page.text(_introduction(hedge, outcomes))
    page.section("What to buy")
    page.table(positions, role="value", name="hedge")
    page.section("What it costs")
    page.figure("Hedge", summary["cost"], MONEY, role="total")
    page.figure("Net liability", summary["liability"], MONEY)
    page.gap()
    page.section("How much risk is left")
    _before_and_after(page, summary, hedge.problem.market.names)
    page.figure("Deviation removed", summary["deviation_removed"], SHARE, role="total")
    if outcomes.proxy_error:
        comment = (
            "Of the regression for path-dependent policies. The figures above contain this noise."
        )
        page.figure("Error of the proxy", outcomes.proxy_error, MONEY, comment)
    page.gap()
    if hedge.check is not None:
        write_check(page, hedge.check, "hedge_check", "at the horizon")
    top, shown = page.row, hedge_layout.formats(MONEY) | {"index": MONEY}
    page.panel(1, top + 18)
    page.sheet.print_area(0, 0, page.row - 1, width)
    page.sheet.fit_to_pages(1, 1)
    page.section("The plotted figures")
    tables_top, plotted = page.row, pd.DataFrame(report.payoff(hedge, outcomes, profits))
    payoff = page.table(plotted[["index", "liability", "hedge"]], role="value", shown=shown)
    page.panel(1 + _HALF, tables_top)
    shares = page.table(pd.DataFrame(profits.distribution()), role="value", shown=shown)
    page.panel(1, top)
    page.chart(hedge_layout.payoff_chart(payoff, MONEY, Axis("Index at the horizon", MONEY)), _HALF)
    page.panel(1 + _HALF, top)
    page.chart(hedge_layout.distribution_chart(shares, MONEY), _HALF)
