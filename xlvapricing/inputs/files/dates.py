"""Dates in any order and spelling. Whether the day or the month is first is settled for a whole file."""

import datetime
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from xlvapricing.inputs.files.selection import Selection
from xlvapricing.inputs.files.vocabulary import words

_MONTH_NAMES = (
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"
}
_TIME = re.compile(r"(?:T|[\s,@]+)(?:at\s+)?\d{1,2}:\d\d.*$")
_NUMERIC = re.compile(r"(\d{1,4})([-/. ]) ?(\d{1,2})\2 ?(\d{1,4})\.?$")
_COMPACT = re.compile(r"((?:18|19|20|21)\d\d)(\d\d)(\d\d)$")
_YEAR_AND_MONTH = re.compile(r"(\d{4})[-/M](\d\d)$")
_SERIALS = (10_000, 110_000)  # Excel's day numbers from 1927 to 2201: smaller ones are other things
_EXCEL_EPOCH = datetime.date(1899, 12, 30)
ORDERS = ("dmy", "mdy", "ymd")


class _Written(NamedTuple):
    """Three numbers as they stand, and their order if the spelling shows it."""

    numbers: tuple[int, int, int]
    order: str | None
    dotted: bool = False

    def date(self, order: str, last_year: int = 2068) -> datetime.date | None:
        parts = dict(zip(self.order or order, self.numbers, strict=True))
        year = parts["y"] if parts["y"] >= 100 else last_year - (last_year - parts["y"]) % 100
        try:
            return datetime.date(year, parts["m"], parts["d"]) if year >= 1600 else None
        except ValueError:
            return None


def _with_month_name(text: str) -> _Written | None:
    found = re.findall(r"\d+|[a-z]+", " ".join(words(text)))
    months = [_MONTHS[word] for word in found if word in _MONTHS]
    digits = [word for word in found if word.isdigit()]
    if not months or len(found) > 6 or any(len(each) > 4 for each in digits):
        return None
    if re.fullmatch(r"[^\W\d]{3,4}-\d\d", text):  # Jan-20 is how Excel shows a month
        digits.insert(0, "1")
    elif len(digits) == 1 and len(digits[0]) == 4 and len(found) == 2:
        digits.append("1")
    if len(digits) != 2:
        return None
    # The last name is the month: the Spanish Tuesday, "mar", comes before it.
    return _Written(
        (int(digits[0]), months[-1], int(digits[1])), "ymd" if len(digits[0]) == 4 else "dmy"
    )


def written_date(cell: Any) -> _Written | None:
    if isinstance(cell, datetime.date):
        return _Written((cell.year, cell.month, cell.day), "ymd")
    text = str(cell).strip().removeprefix("'").removesuffix(".0")
    if len(text) > 60:
        return None
    text = _TIME.sub("", text) if ":" in text else text
    if found := _NUMERIC.match(text):
        numbers = int(found[1]), int(found[3]), int(found[4])
        return _Written(numbers, "ymd" if len(found[1]) == 4 else None, found[2] == ".")
    if found := _COMPACT.match(text):
        return _Written((int(found[1]), int(found[2]), int(found[3])), "ymd")
    if found := _YEAR_AND_MONTH.match(text):
        return _Written((int(found[1]), int(found[2]), 1), "ymd")
    if re.fullmatch(r"[0-9]{1,6}(\.\d+)?", text):
        in_range = _SERIALS[0] <= float(text) < _SERIALS[1]
        return (
            written_date(_EXCEL_EPOCH + datetime.timedelta(int(float(text)))) if in_range else None
        )
    return _with_month_name(text)


def is_date(cell: Any) -> bool:
    return written_date(cell) is not None


def date_in(text: str) -> str | None:
    """The first part of a title that is a date."""
    pattern = (
        r"\b(\d{4}-\d\d?-\d\d?|\d\d?([/.-])\d\d?\2\d{4}|[^\W\d]{3,9}\.? \d\d?,? \d{4}"
        r"|\d\d?\.?[ -][^\W\d]{3,9}\.?[ -]\d{4})"
    )
    return next((found[0] for found in re.finditer(pattern, text) if is_date(found[0])), None)


def _order(open_dates: dict[Any, _Written], selection: Selection) -> str:
    """The order under which the most of them are dates."""
    written = list(open_dates.values())
    valid = {order: sum(each.date(order) is not None for each in written) for order in ORDERS}
    # With two-digit years, the year is first only if nothing else reads.
    best = [order for order in ORDERS if valid[order] == max(valid.values())]
    best = best[:-1] if len(best) > 1 and best[-1] == "ymd" else best
    chosen = selection.settle("date_order", ORDERS, best[0] if len(best) == 1 else None)
    if chosen is not None:
        return chosen
    differing = [
        cell for cell, each in open_dates.items() if each.date(best[0]) != each.date(best[1])
    ]
    if not differing:
        return best[0]
    remedy = selection.option("date_order", "")
    first, second, years = (
        set(part) for part in zip(*(each.numbers for each in written), strict=True)
    )
    if all(each.dotted for each in written):
        selection.note(
            f"dates with dots, such as {differing[0]}, are read day first. If not: {remedy}mdy"
        )
        return "dmy"
    for order, other, days, months in (
        ("dmy", "mdy", first, second),
        ("mdy", "dmy", second, first),
    ):
        if days == {1} and len(months) >= 6 and len(years) >= 3:
            selection.note(
                f"dates such as {differing[0]} are read {'day' if order == 'dmy' else 'month'} first, as "
                f"the first of a month: the other way, all would be in early January. If not: {remedy}{other}"
            )
            return order
    raise selection.error(
        f"dates such as {differing[0]} could have the day first or the month first. Say which: "
        f"{remedy}dmy or {remedy}mdy"
    )


class DateReader:
    """Reads any of `cells`, which are all in one order."""

    def __init__(self, cells: Iterable[Any], selection: Selection) -> None:
        self._selection = selection
        self.written_date = {
            cell: each for cell in dict.fromkeys(cells) if (each := written_date(cell))
        }
        open_dates = {cell: each for cell, each in self.written_date.items() if each.order is None}
        self._order = _order(open_dates, selection) if open_dates else "ymd"
        if not open_dates:
            selection.take("date_order")

    def read(self, cells: list[Any], years_ahead: int = 0) -> list[datetime.date | None]:
        """A two-digit year is the latest that is at most `years_ahead` from now."""
        last_year = datetime.date.today().year + years_ahead
        written = {
            cell: self.written_date[cell] for cell in set(cells) if cell in self.written_date
        }
        if any(
            each.numbers[(each.order or self._order).index("y")] < 100 for each in written.values()
        ):
            self._selection.note(f"two-digit years are read as {last_year - 99} to {last_year}.")
        dates = {cell: each.date(self._order, last_year) for cell, each in written.items()}
        return [dates.get(cell) for cell in cells]


def given_date(text: str, selection: Selection) -> str:
    """The value of `--select date=`, in ISO form."""
    written = written_date(text)
    dates = {written.date(order) for order in ORDERS[:2]} - {None} if written else set()
    if len(dates) != 1:
        raise selection.error(f"write the date '{text}' as year-month-day, such as 2022-02-04.")
    return str(dates.pop())


def latest_date(dates: Iterable[str], selection: Selection) -> str:
    """Of ISO dates, the one that is selected, else the latest."""
    return selection.latest("date", dates, lambda text: given_date(text, selection))
