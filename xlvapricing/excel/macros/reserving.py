"""The buttons of the main job. They read the reserving template's named ranges."""

import datetime

import pandas as pd

from xlvapricing import udfs
from xlvapricing.calibration.comparison import by_maturity, compare
from xlvapricing.excel.buttons import Request, button
from xlvapricing.excel.live_book import LiveBook, Plot
from xlvapricing.inputs.arguments.reserving import RANGES, read_market, read_reserving
from xlvapricing.models.economy import Economy
from xlvapricing.notes import collect_notes
from xlvapricing.output import check_destination
from xlvapricing.reserving import job
from xlvapricing.version import __version__
from xlvapricing.workbooks.report import reserving as report
from xlvapricing.workbooks.run_inputs import RunInputs

_MARKET = ("spot", "quotes", "model_start")
_BOOK = ("policies", "model", "mortality")
_MARKET_OPTIONS = ("vol_anchors", "curve", "swaptions", "held_labels", "fit_settings")
HOLDINGS = ("funds", "indices")
_PLOTTED = ["strike", "market_vol", "model_vol"]


def stamp_of(label: str) -> str:
    return (
        f"Values, written by {label} (xlvapricing {__version__}) on "
        f"{datetime.datetime.now():%Y-%m-%d at %H:%M}. They do not follow later changes."
    )


@button("Calibrate", "ChartTypeXYScatterInsertGallery", place=10)
def calibrate(book: LiveBook, request: Request) -> str:
    """Fit the model to the quotes. The result is written as values, so a recalculation never
    refits."""
    market = read_market(book.read(_MARKET, _MARKET_OPTIONS))
    book.step(f"Calibrating {market.family.name} to {market.quotes.maturity.size:,} quotes")
    fit = market.calibrate()
    block, economy = fit.block(), Economy(fit.model, market.curve)
    comparison = compare(market.quotes, fit.quotes, economy, market.settings)
    table, bands = pd.DataFrame(comparison), by_maturity(comparison)
    longest = f"{100 * bands['rms_error'][-1]:.2f} for {bands['maturities'][-1]}"
    others = [label for label in table if label not in ("maturity", *_PLOTTED)]
    results = {"fit_values": table[["maturity", *_PLOTTED, *others]]}
    if book.has("model"):
        book.write("model", block)
    book.write_sheet(
        "Fit",
        stamp_of("Calibrate"),
        results if book.has("model") else {**results, "model": block},
        [Plot("fit_values", "strike", lines=2, joined=False)],
    )
    return (
        f"The {block['model']} model fits {block['fit_quotes']:,} quotes to "
        f"{100 * block['fit_rmse']:.2f} vol points ({longest}). It is in the range named model."
    )


@button("Value book", "CalculateNow", place=20)
def value_book(book: LiveBook, request: Request) -> str:
    """Value the policies on the calibrated model, and write the result to its own sheet as values."""
    ranges = book.read(_BOOK, ("terms", "curve", "settings", *HOLDINGS))
    book.step("Valuing the policies")
    table = udfs.VALUE_BOOK(**ranges)
    totals = {label: float(table[label].sum()) for label in ("net", "benefit", "fees")}
    book.write_sheet(
        "Book values", stamp_of("Value book"), {"book_values": table, "book_totals": totals}
    )
    return f"The net liability of {len(table):,} rows of policies is {totals['net']:,.0f}."


@button("Build hedge", "ChartTypeLineInsertGallery", place=30)
def build_hedge(book: LiveBook, request: Request) -> str:
    """Find the static hedge of the policies, and write it to its own sheet as values."""
    ranges = book.read(
        (*_BOOK, "instruments", "spot"),
        ("terms", "curve", "hedge_settings", "real_world", *HOLDINGS),
    )
    ranges["liability"], ranges["settings"] = ranges.pop("policies"), ranges.pop("hedge_settings")
    book.step("Building the hedge")
    table = udfs.STATIC_HEDGE(**ranges)
    book.write_sheet("Hedge values", stamp_of("Build hedge"), {"hedge_values": table})
    return f"The hedge of {len(table)} instruments costs {table['cost'].sum():,.0f}."


@button("Write report", "FileSaveAs", place=40, asks="save_file")
def write_report(book: LiveBook, request: Request) -> str:
    """Calibrate, value, stress and hedge as xlva run does, and write the report to a new file."""
    path = request.workbook_path
    check_destination(path, suffixes=[".xlsx"])
    with collect_notes() as notes:  # they go on the report's first sheet
        ranges = book.read((*_MARKET, "policies", "mortality"), RANGES)
        if path.exists() and not book.confirm(f"{path.name} exists already. Replace it?"):
            return ""
        inputs = RunInputs({name: cells for name, cells in ranges.items() if cells}, book.book.name)
        reserve = job.run(read_reserving(inputs.ranges), book.step)
        book.step("Writing the report")
        report.write_report(path, reserve, inputs, notes)
    book.open(path)
    return ""
