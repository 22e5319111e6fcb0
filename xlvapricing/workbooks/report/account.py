"""The first sheet's account of what was valued, and of what the run rests on."""

from dataclasses import astuple
from typing import Any

import pandas as pd

from xlvapricing.workbooks.reconciliation import Reconciliation
from xlvapricing.workbooks.report.inputs import write_warnings
from xlvapricing.workbooks.review import Review
from xlvapricing.workbooks.writer.page import Page
from xlvapricing.workbooks.writer.styles import MONEY, WHOLE


def _write_moves(page: Page, review: Review) -> None:
    page.section(review.describe_moves())
    columns = {"Sample input": "input", "Changed": "change", "Net liability": "net"}
    if review.level is not None:
        columns |= {f"{name} at {100 * review.level:g}%": name.lower() for name in ("VaR", "CTE")}
        columns["Standard error, at most"] = "tail_stderr"
    table = pd.DataFrame(
        {title: [getattr(move, name) for move in review.moves] for title, name in columns.items()}
    )
    shown = dict.fromkeys(list(columns)[2:], MONEY)
    units = dict.fromkeys(shown, "change") | {"Standard error, at most": "of VaR or CTE"}
    page.table(table, role="value", name="sample_effects", shown=shown, units=units)


def _write_reconciliation(page: Page, found: Reconciliation) -> None:
    page.section("What was read, and what was valued")
    lines: list[tuple[Any, ...]] = []
    if found.passed_over:
        lines += [("Found", found.read.rows + found.passed_over, None, None, None)]
        lines += [("Passed over, as no policy", found.passed_over, None, None, None)]
    totals = {"Read": found.read, "Valued": found.valued, "Difference": found.difference}
    lines += [(name, *astuple(each)) for name, each in totals.items()]
    table = pd.DataFrame(lines, columns=["Stage", "Rows", "Policies", "Funds", "Guarantees"])
    shown = {"Rows": WHOLE, "Policies": "#,##0.0", "Funds": MONEY, "Guarantees": MONEY}
    units = dict.fromkeys(("Funds", "Guarantees"), "times count")
    page.table(table, role="value", name="reconciliation", shown=shown, units=units, total=True)


def write(page: Page, review: Review) -> None:
    _write_reconciliation(page, review.reconciliation)
    if review.defaults:
        page.section("Terms that were not given, and took their defaults")
        lines = (each.describe(review.rows) for each in review.defaults)
        page.text("\n".join(lines), role="warning")
    write_warnings(page, review.sample, ())
    if review.moves:
        _write_moves(page, review)
