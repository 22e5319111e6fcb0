"""Numbers and tenors as people type them."""

import re

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$")
_TENOR = re.compile(r"(.+?)\s*(d|days?|w|wks?|weeks?|m|mos?|months?|y|yrs?|years?)$", re.IGNORECASE)
_YEARS_IN = {"d": 1 / 365, "w": 7 / 365, "m": 1 / 12, "y": 1.0}


def parse_number(text: str) -> float | None:
    """None where the text is not a number."""
    text = text.strip().replace("\u2212", "-")
    if text.endswith("%"):
        number = None if "%" in text[:-1] else parse_number(text[:-1])
        return None if number is None else number / 100
    if _GROUPED.match(text):
        text = text.replace(",", "")
    return float(text) if _NUMBER.match(text) else None


def parse_years(text: str) -> float | None:
    """A number of years, or a tenor such as 6M or `10 Yr`."""
    tenor = _TENOR.match(text.strip())
    if tenor is None:
        return parse_number(text)
    number = parse_number(tenor[1])
    return None if number is None else number * _YEARS_IN[tenor[2][0].lower()]
