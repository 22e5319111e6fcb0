"""The report's sheet on the hedge."""

import pandas as pd

from xlvapricing.hedging.static import Outcomes, StaticHedge
from xlvapricing.reserving.job import Reserve
from xlvapricing.udfs.results import table_with_blanks
from xlvapricing.workbooks.charts import Axis, Chart, Series
from xlvapricing.workbooks.document import Document
from xlvapricing.workbooks.styles import MONEY

_PLOTTED = 300


def share_of_deviation_removed(hedge: StaticHedge, outcomes: Outcomes) -> float:
    unhedged = float(outcomes.liability.std())
    left = float((outcomes.instruments @ hedge.units - outcomes.liability).std())
    return 1.0 - left / unhedged if unhedged > 0.0 else 0.0


def write(document: Document, reserve: Reserve) -> None:
    hedge, outcomes = reserve.hedge, reserve.hedge_outcomes
    if hedge is None or outcomes is None:
        return
    positions = table_with_blanks(hedge.positions())
    page = document.page(
        "Hedge", "Static hedge", [24, *[17] * (positions.shape[1] - 1), 3, 13, 16, 16]
    )
    settings = hedge.problem.settings
    page.text(
        f"Positions that match the book's value in {hedge.problem.horizon:g} years' time, by "
        f"{settings.method.replace('_', ' ')} over {settings.scenarios:,} scenarios. A bond pays 1, and the "
        "index has its dividends reinvested. The figures and the chart are from as many fresh scenarios."
    )
    top = page.row
    page.section("What to buy")
    page.table(positions, role="value", name="hedge")
    held = outcomes.instruments @ hedge.units
    page.figure("Cost", hedge.units @ hedge.prices, MONEY, role="total")
    page.figure(
        "Deviation unhedged", outcomes.liability.std(), MONEY, "Of the liability at the horizon."
    )
    page.figure(
        "Deviation hedged",
        (held - outcomes.liability).std(),
        MONEY,
        "Of the hedge less the liability.",
    )
    page.gap()
    chart_row = page.row
    page.lane(positions.shape[1] + 2, top)
    page.section("The plotted scenarios")
    points = {"Index": outcomes.index_level, "Liability": outcomes.liability, "Hedge": held}
    plotted = pd.DataFrame(points).head(_PLOTTED).sort_values("Index")
    table = page.table(plotted, role="value", shown=dict.fromkeys(points, MONEY))
    page.lane(1, chart_row)
    series = [
        Series(name, table.column("Index"), table.column(name), "points")
        for name in ("Liability", "Hedge")
    ]
    index = Axis("Index at the horizon", MONEY)
    page.chart(
        Chart("Liability and hedge at the horizon", series, index, Axis("Value", MONEY)),
        positions.shape[1],
    )
    page.sheet.print_area(0, 0, page.row, positions.shape[1] + 4)
    page.sheet.fit_to_pages(1, 1)
