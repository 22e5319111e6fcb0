"""The day from which an option's maturity counts."""

from xlvapricing.inputs.cells.dates import date_in, given_date
from xlvapricing.inputs.files.detect.source_table import SourceTable


def valuation_date(table: SourceTable, own: str | None) -> str:
    """A date that several files share is the curve's, if the quotes have their own."""
    selection = table.selection
    stamp = next(filter(None, map(date_in, table.title)), None)
    if own is None and stamp and "date" not in selection.own:
        own = str(table.date_reader([stamp]).read([stamp])[0] or "") or None
    given = selection.peek("date")
    if given and (own is None or given_date(given, selection) == own):
        own = given_date(selection.take("date") or "", selection)
    if own is None:
        raise selection.error(
            f"it has expiry dates but no date of its own. Give it: {selection.option('date', 'YYYY-MM-DD')}"
        )
    selection.note(f"maturities are the days from {own}, over 365.")
    return own
