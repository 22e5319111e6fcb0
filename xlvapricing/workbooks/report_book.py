"""The report's sheets on the book."""

import numpy as np
import pandas as pd

from xlvapricing.guarantees.products import product_name
from xlvapricing.reserving.job import Reserve
from xlvapricing.workbooks.areas import Area
from xlvapricing.workbooks.charts import Axis, Chart, Series
from xlvapricing.workbooks.document import Document
from xlvapricing.workbooks.styles import MONEY, WHOLE

MOST_LISTED = 200_000


def _products(reserve: Reserve) -> pd.Series:
    riders = reserve.inputs.book.riders
    return pd.Series(riders).map({bits: product_name(bits) for bits in np.unique(riders).tolist()})


def _by_product(reserve: Reserve, columns: dict[str, np.ndarray]) -> pd.DataFrame:
    totals = pd.DataFrame(columns).groupby(_products(reserve).rename("Product")).sum()
    totals.loc["Total"] = totals.sum()
    return totals.reset_index()


def write_totals(document: Document, reserve: Reserve) -> None:
    book, valuation = reserve.inputs.book, reserve.valuation
    page = document.page("Reserve", "The reserve by product", [22, *[19] * 5])
    page.sheet.fit_to_pages(1, 1)
    page.text("Amounts are in the currency of the policies. A negative net liability is an asset.")
    amounts = {
        "Funds": book.count * book.fund,
        "Benefits": valuation.benefit,
        "Rider fees": valuation.fees,
    }
    values = _by_product(
        reserve, {"Policies": book.count, **amounts, "Net liability": valuation.net}
    )
    table = page.table(
        values,
        role="value",
        shown=dict.fromkeys(values.columns, MONEY) | {"Policies": WHOLE},
        total=True,
    )
    if valuation.greeks:
        page.section("Greeks: the change in the net liability")
        delta, gamma, vega, rho = valuation.greeks.values()
        moves = {
            "Delta": (delta * book.fund / 100, "for funds up 1%"),
            "Gamma": (gamma * book.fund**2 / 100**2, "in that, for 1% more"),
            "Vega": (vega / 100, "for vols up 1 point"),
            "Rho": (rho / 10_000, "for rates up 0.01 point"),
        }
        greeks = _by_product(reserve, {name: move for name, (move, _) in moves.items()})
        units = {name: unit for name, (_, unit) in moves.items()}
        page.table(greeks, role="value", shown=dict.fromkeys(moves, MONEY), units=units, total=True)
    products = table.column("Product").rows(0, len(values) - 1)
    series = [
        Series(label, products, table.column(label).rows(0, products.height))
        for label in ("Benefits", "Rider fees", "Net liability")
    ]
    page.chart(Chart("The reserve by product", series, Axis(), Axis("Currency", MONEY), "column"))


def write_stresses(document: Document, reserve: Reserve) -> Area:
    page = document.page("Stresses", "Sensitivities and stresses", [48, 20, 20, 14])
    page.sheet.fit_to_pages(1, 1)
    page.text(
        "First the sensitivities of Levendis and Maré (2022), each of which takes one source of risk out "
        "of the model, with today's curve kept and nothing refitted. Then the stresses of the Inputs sheet."
    )
    base = float(reserve.valuation.net.sum())
    nets = np.array([*reserve.sensitivities.values(), *reserve.stresses["net"]])
    table = pd.DataFrame(
        {
            "Case": [*reserve.sensitivities, *reserve.stresses["stress"]],
            "Net liability": nets,
            "Change": nets - base,
            "Relative": (nets - base) / abs(base) if base else np.nan,
        }
    )
    page.figure("Unstressed", base, MONEY, role="total")
    page.gap()
    area = page.table(
        table, role="value", shown={"Net liability": MONEY, "Change": MONEY, "Relative": "0.0%"}
    )
    if len(table):
        series = [Series("Net liability", area.column("Case"), area.column("Net liability"))]
        page.chart(
            Chart("The net liability in each case", series, Axis(), Axis("Currency", MONEY), "bar")
        )
    return area


def policy_table(reserve: Reserve) -> pd.DataFrame:
    book = reserve.inputs.book
    given = {label: getattr(book, label) for label in ("fund", "guarantee", "term", "age", "count")}
    return pd.DataFrame(
        {"id": book.ids, "product": _products(reserve), **given, **reserve.valuation.columns()}
    )


def write_policies(document: Document, reserve: Reserve) -> None:
    table = policy_table(reserve)
    page = document.page(
        "Policies", "The reserve by policy", [11, 18, 13, 13, 8, 8, 9, *[15] * (table.shape[1] - 7)]
    )
    guide = "Fund and guarantee are per policy. Results include the count, and Greeks are per unit."
    if len(table) > MOST_LISTED:
        guide += f" The first {MOST_LISTED:,} of {len(table):,} rows are listed; every total has them all."
    page.text(guide)
    page.keep_in_view(page.table(table.head(MOST_LISTED), role="value", name="results"))
