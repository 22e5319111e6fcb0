"""The results by policy: on the report's sheet, and in a file where they are too many for that."""

from pathlib import Path

import numpy as np
import pandas as pd

from xlvapricing.guarantees.contracts.products import product_name
from xlvapricing.guarantees.projection.layout import TILE
from xlvapricing.output import as_csv_text, csv_encoding
from xlvapricing.reserving.job import Reserve
from xlvapricing.scenarios import export
from xlvapricing.workbooks.writer.document import Document

MOST_LISTED = 20_000
"""A sheet could hold more, but would be slow to write and to open."""
_LARGEST_LISTED = 1000
_ROWS_AT_ONCE = 250_000


def results_path(report: Path, policies: int) -> Path | None:
    """Where the results go, if they are too many for the report."""
    suffix = export.PARQUET if export.has_pyarrow() else export.CSV
    return report.with_name(f"{report.stem}-policies{suffix}") if policies > MOST_LISTED else None


def products(reserve: Reserve) -> pd.Series:
    riders = reserve.inputs.book.riders
    return pd.Series(riders).map({bits: product_name(bits) for bits in np.unique(riders).tolist()})


def policy_table(reserve: Reserve) -> pd.DataFrame:
    book, valuation = reserve.inputs.book, reserve.valuation
    given = {label: getattr(book, label) for label in ("fund", "guarantee", "term", "age", "count")}
    columns = {"id": book.ids, "product": products(reserve), **given, **valuation.columns()}
    errors = {f"{name}_stderr": e for name, e in valuation.greek_errors.items() if name in columns}
    plans = {} if book.plans is None else {"plan": book.plans.astype(object)}
    return pd.DataFrame(columns | errors | plans, copy=False)


def write_results(path: Path, reserve: Reserve) -> None:
    table = policy_table(reserve)
    if table["id"].dtype == object:  # numbers and texts together
        table["id"] = table["id"].astype(str)
    if path.suffix.lower() == export.CSV:
        if table["id"].dtype.kind not in "if":
            table["id"] = table["id"].map(as_csv_text)
        if "plan" in table:
            table["plan"] = table["plan"].map(as_csv_text)
        texts = "".join(map(str, [*table["id"], *table.get("plan", ())]))
        table.to_csv(path, index=False, encoding=csv_encoding(texts))
        return
    parts = (table[first : first + _ROWS_AT_ONCE] for first in range(0, len(table), _ROWS_AT_ONCE))
    blocks = ({str(label): cells.to_numpy() for label, cells in part.items()} for part in parts)
    about = {"model": reserve.model_block(), "seed": reserve.inputs.settings.seed}
    export.write_parquet(path, blocks, about)


def write_sheet(document: Document, reserve: Reserve, results: Path | None) -> None:
    table = policy_table(reserve)
    widths = [11, 18, 13, 13, 8, 8, 9, *[15] * (table.shape[1] - 7)]
    page = document.page("Policies", "The reserve by policy", widths)
    guide = "Fund and guarantee are per policy. Results include the count, and Greeks are per unit."
    if reserve.deal is not None:
        fewest, most = (
            TILE * each for each in (reserve.deal.hands.min(), reserve.deal.hands.max())
        )
        guide += (
            f" Each simulated row has {fewest:,} to {most:,} scenarios, as the total needs, so read it "
            "with its standard error. For precise rows, give the setting scenarios in place of accuracy."
        )
    if len(table) > MOST_LISTED:
        guide += (
            f" Only the {_LARGEST_LISTED:,} largest of {len(table):,} rows are listed here, but every "
            "total has them all."
        )
        table = table.nlargest(_LARGEST_LISTED, "net")
    page.text(guide + (f" Every row is in {results.name}." if results else ""))
    page.keep_in_view(page.table(table, role="value", name="results"))
