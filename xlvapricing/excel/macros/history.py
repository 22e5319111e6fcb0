"""The button that fits a real-world model. It reads the real_world template's named ranges."""

from xlvapricing.calibration.history import fit
from xlvapricing.calibration.history.estimate import HistorySettings
from xlvapricing.excel.buttons import Request, button
from xlvapricing.excel.live_book import LiveBook
from xlvapricing.inputs.market.history import dated_settings_reader, read_history
from xlvapricing.models.registry import MODELS

_FAMILIES = {family: family for family in fit.ESTIMATORS}


@button("Fit history", "ChartTypeLineInsertGallery", place=50, menu=_FAMILIES)
def fit_history(book: LiveBook, request: Request) -> str:
    """Fit a real-world model to the range named prices. The result is written as values, so a
    recalculation never refits."""
    name = "imported_prices" if book.has("imported_prices") and not book.has("prices") else "prices"
    ranges = book.read([name], ["history_settings"], template="real_world")
    settings = dated_settings_reader(HistorySettings)(ranges["history_settings"])
    block = fit.fit_history(read_history(ranges[name]), request.choice, settings, book.step)
    model, diagnostics = fit.split_block(block)
    is_in_use = request.choice in MODELS and book.has("real_world")
    done = f"The {request.choice} model, fitted to {block['fit_returns']:,} returns, is"
    if is_in_use:
        book.write("real_world", model)
        done += " in the range named real_world"
        if book.has("history_diagnostics"):
            book.write("history_diagnostics", diagnostics)
            return f"{done}."
        done += ", and with its errors"
    guide = "Values, written by Fit history. They do not follow later changes."
    book.write_sheet("History fit", guide, {"history_fit_values": block})
    return f"{done} in the range named history_fit_values."
