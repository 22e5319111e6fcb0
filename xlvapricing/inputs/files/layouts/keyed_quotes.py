"""Market data as lines of date, key and value, with keys as the Open Source Risk Engine has them."""

import re

import pandas as pd

from xlvapricing.inputs.cells.dates import DateReader, latest_date
from xlvapricing.inputs.cells.numbers import parse_tenor
from xlvapricing.inputs.cells.selection import Selection
from xlvapricing.inputs.files.detect.sheets import Sheet
from xlvapricing.inputs.files.detect.source_table import as_number, as_text

_KEY = re.compile(r"[A-Z_]+/[A-Z_]+/\S+$")
Quote = tuple[list[str], float]


def _is_quote(row: list[object]) -> bool:
    return len(row) > 2 and bool(_KEY.match(str(row[1]).strip())) and as_text(row[0])[:1].isdigit()


def _quotes(sheets: list[Sheet], selection: Selection, *starts: str) -> list[Quote] | None:
    """The parts of each key that starts so, with its value, for one date and one currency."""
    if len(sheets) > 1 or not any(map(_is_quote, sheets[0].rows[:100])):
        return None
    rows = [row for row in sheets[0].rows if _is_quote(row) and row[1].strip().startswith(starts)]
    if not rows:
        raise selection.error(f"none of its keys starts with {' or '.join(starts)}.")
    days = list(dict.fromkeys(row[0] for row in rows))
    dates = dict(zip(days, DateReader(days, selection).read_all(days), strict=True))
    date = latest_date(dates.values(), selection)
    currencies = sorted({row[1].split("/")[2] for row in rows})
    currency = currencies[selection.choose("country", currencies)]
    quotes: dict[str, float] = {}
    for day, key, cell, *_ in rows:
        if dates[day] == date and key.split("/")[2] == currency:
            value = as_number(cell)
            if value is None:
                raise selection.error(f"{key} is '{cell}', but it must be a number.")
            if quotes.setdefault(key.strip(), value) != value:
                selection.note(
                    f"{key} is given twice, and the first, {quotes[key.strip()]:g}, is taken."
                )
    return [(key.split("/"), value) for key, value in quotes.items()]


def _years(tenor: str, selection: Selection) -> float:
    years = parse_tenor(tenor)
    if years is None:
        raise selection.error(f"a key has '{tenor}' where a tenor such as 6M should be.")
    return years


def keyed_curve(sheets: list[Sheet], selection: Selection) -> pd.DataFrame | None:
    """The par swaps on one floating tenor, led by the deposit of that tenor."""
    quotes = _quotes(sheets, selection, "IR_SWAP/RATE/", "MM/RATE/")
    if quotes is None:
        return None
    swaps = [(key, value) for key, value in quotes if key[0] == "IR_SWAP"]
    floating = list(dict.fromkeys(key[-2] for key, _ in swaps))
    if not floating:
        raise selection.error("it has no swap rates in that currency.")
    tenor = floating[selection.choose("table", floating)]
    deposits = [(key, value) for key, value in quotes if key[0] == "MM" and key[-1] == tenor]
    chosen = deposits[:1] + [(key, value) for key, value in swaps if key[-2] == tenor]
    rates = {_years(key[-1], selection): value for key, value in chosen}
    frequency = int(selection.settle("frequency", ("1", "2", "4", "12")) or 1)
    selection.note(
        f"the curve is the {tenor} deposit and the swaps against {tenor}, as par rates from today with "
        f"{frequency} fixed payment(s) a year ({selection.option('frequency')}). FRAs are left out."
    )
    curve = pd.DataFrame(sorted(rates.items()), columns=["term", "par"])
    return curve if frequency == 1 else curve.assign(frequency=frequency)


def keyed_swaptions(sheets: list[Sheet], selection: Selection) -> pd.DataFrame | None:
    quotes = _quotes(sheets, selection, "SWAPTION/RATE_NVOL/", "SWAPTION/RATE_LNVOL/")
    if quotes is None:
        return None
    labels = {"RATE_NVOL": "normal_vol", "RATE_LNVOL": "vol"}
    at_money = [(key, value) for key, value in quotes if key[-1] == "ATM" and len(key) > 5]
    present = [
        label for name, label in labels.items() if any(key[1] == name for key, _ in at_money)
    ]
    if not present:
        raise selection.error("it has no at-the-money swaption vols in that currency.")
    label = selection.settle("vols", present) or present[0]
    rows = [
        (_years(key[-3], selection), _years(key[-2], selection), value)
        for key, value in at_money
        if labels[key[1]] == label
    ]
    if len(rows) < len(quotes):
        selection.note(
            f"the at-the-money {label} is read, and {len(quotes) - len(rows)} other swaption quotes "
            f"are left out ({selection.option('vols')} chooses from {', '.join(present)})."
        )
    return pd.DataFrame(sorted(rows), columns=["expiry", "tenor", label])
