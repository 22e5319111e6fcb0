"""The report's sheets on the book."""

from typing import Any

import numpy as np
import pandas as pd

from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.funds import index_shares
from xlvapricing.guarantees.greeks import key_rate_names, named_indices
from xlvapricing.reserving.job import Reserve
from xlvapricing.workbooks.report.policies import products
from xlvapricing.workbooks.writer.areas import Area
from xlvapricing.workbooks.writer.charts import Axis, Chart, Series
from xlvapricing.workbooks.writer.document import Document
from xlvapricing.workbooks.writer.page import Page
from xlvapricing.workbooks.writer.styles import MONEY, WHOLE


def names_of_flows(book: Book) -> tuple[str, str]:
    """What `benefit` and `fees` hold."""
    if book.is_whole_contract.any():
        return "Benefits and expenses", "Fees and charges"
    return "Benefits", "Rider fees"


def _by_product(reserve: Reserve, columns: dict[str, np.ndarray]) -> pd.DataFrame:
    return _totals_by(products(reserve).rename("Product"), columns)


def _totals_by(groups: pd.Series, columns: dict[str, np.ndarray]) -> pd.DataFrame:
    totals = pd.DataFrame(columns).groupby(groups).sum()
    totals.loc["Total"] = totals.sum()
    return totals.reset_index()


def _write_split(
    page: Page,
    title: str,
    labels: tuple[str, ...],
    rows: list[tuple[Any, ...]],
    errors: list[float],
) -> None:
    """The last label is a Greek, of which the rows are parts. `errors` are theirs, then its own."""
    table = pd.DataFrame(rows, columns=labels)
    table.loc[len(table)] = ["Total", *table.iloc[:, 1:].sum()]
    if any(errors):
        table["Standard error"] = errors
    page.section(title)
    name = f"{labels[-1].lower()}_by_{labels[0].lower()}"
    page.table(
        table, role="value", name=name, shown=dict.fromkeys(table.columns, MONEY), total=True
    )


def _write_greeks(page: Page, reserve: Reserve) -> None:
    book, basis, greeks = reserve.inputs.book, reserve.basis, reserve.valuation.greeks
    page.section("Greeks: the change in the net liability")
    scales: dict[str, tuple[Any, str]] = {
        "Delta": (book.fund / 100, "for funds up 1%"),
        "Gamma": (book.fund**2 / 100**2, "in that, for 1% more"),
        "Vega": (1 / 100, "for vols up 1 point"),
        "Rho": (1 / 10_000, "for rates up 0.01 point"),
    }
    moves = {
        n: greeks[n.lower()] * scale for n, (scale, _) in scales.items() if n.lower() in greeks
    }
    units = {name: unit for name, (_, unit) in scales.items()}
    shown = dict.fromkeys(moves, MONEY)
    page.table(_by_product(reserve, moves), role="value", shown=shown, units=units, total=True)
    errors = {name: error for name, (_, error) in reserve.valuation.total_greeks(book.fund).items()}
    if any(errors.values()):
        per_move = {"delta": 100, "gamma": 100**2, "vega": 100, "rho": 10_000}
        listed = (
            f"{name} {errors[name] / by:,.0f}" for name, by in per_move.items() if name in errors
        )
        page.text(f"The standard errors of those totals are: {', '.join(listed)}.")
    if names := named_indices(book, basis):
        held = (book.count * book.fund) @ index_shares(book, basis)
        rows: list[tuple[Any, ...]] = [
            (name, amount, greeks[f"delta_{name}"].sum() / 100)
            for name, amount in zip(names, held, strict=True)
        ]
        own = [errors[each] / 100 for each in (*(f"delta_{name}" for name in names), "delta")]
        _write_split(
            page, "Delta by index, for that index up 1%", ("Index", "Funds", "Delta"), rows, own
        )
    if keys := key_rate_names(basis):
        rows = [(f"{key.removeprefix('rho_')}-year", greeks[key].sum() / 10_000) for key in keys]
        own = [errors[each] / 10_000 for each in (*keys, "rho")]
        _write_split(
            page, "Rho by key rate, for that rate up 0.01 point", ("Term", "Rho"), rows, own
        )


def write_totals(document: Document, reserve: Reserve) -> None:
    book, valuation = reserve.inputs.book, reserve.valuation
    page = document.page("Reserve", "The reserve by product", [22, *[21] * 5])
    page.sheet.fit_to_pages(1, 1)
    guide = f"{reserve.inputs.as_at.describe()} A negative net liability is an asset."
    if valuation.stderr.any():
        guide += (
            f" {np.count_nonzero(valuation.stderr):,} rows are simulated, which gives the total a "
            f"standard error of {valuation.total_stderr:,.0f}."
        )
    page.text(guide)
    flows = dict(zip(names_of_flows(book), (valuation.benefit, valuation.fees), strict=True))
    flows["Net liability"] = valuation.net
    amounts = {"Policies": book.count, "Funds": book.count * book.fund, **flows}
    values, shown = (
        _by_product(reserve, amounts),
        dict.fromkeys(amounts, MONEY) | {"Policies": WHOLE},
    )
    table = page.table(values, role="value", shown=shown, total=True)
    if book.plans is not None:
        by_plan = _totals_by(pd.Series(book.plans, name="Plan"), amounts)
        page.table(by_plan, role="value", name="reserve_by_plan", shown=shown, total=True)
    if valuation.greeks:
        _write_greeks(page, reserve)
    names = table.column("Product").rows(0, len(values) - 1)
    series = [Series(label, names, table.column(label).rows(0, names.height)) for label in flows]
    page.chart(
        Chart(
            "The reserve by product",
            series,
            Axis(),
            Axis(reserve.inputs.as_at.currency or "Currency", MONEY),
            "column",
        )
    )


def cash_flow_chart(flows: Area) -> Chart:
    series = [
        Series(name, flows.column("year"), flows.column(label))
        for name, label in (("Claims", "claims"), ("Fees", "fees"))
    ]
    return Chart(
        "Expected cash flows", series, Axis("Year", "0"), Axis("Currency", MONEY), "column"
    )


def write_cash_flows(document: Document, reserve: Reserve) -> None:
    table = pd.DataFrame(reserve.cash_flows.columns())
    if not table["stderr"].any():
        table = table.drop(columns="stderr")
    widths = [7, *[15] * (table.shape[1] - 1), 3, 90]
    page = document.page("Cash flows", "Expected cash flows by year", widths)
    page.text(
        "Market-consistent expectations: each discounts back to its present value on today's curve. "
        "Claims are what the guarantees add to the funds' own payouts"
        f"{', and the expenses' * bool(reserve.inputs.book.is_whole_contract.any())}."
    )
    top = page.row
    area = page.table(table, role="value", name="cash_flows", shown={"in_force": "#,##0.0"})
    totals = table[["claims", "fees", "pv_claims", "pv_fees", "pv_net"]].sum().to_dict()
    for column, label in enumerate(table.columns, start=area.left):
        cell = "Total" if label == "year" else totals.get(label)
        page.write(page.row, column, cell, "total", MONEY, align="right")
    page.keep_in_view(area)
    page.panel(len(widths), top + 2)
    page.chart(cash_flow_chart(area))
