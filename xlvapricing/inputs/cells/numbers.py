"""Numbers and tenors as people type them."""

import re

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$", re.IGNORECASE)
_CURRENCY = r"(?:[$€£¥₹]|US\$|R\$?|USD|EUR|GBP|ZAR|CHF|JPY|CAD|AUD)"
_DRESSED = re.compile(
    rf"([+-]?)\s*{_CURRENCY}?\s*([+-]?)([\d.,][\d.,' ]*?(?:[eE][+-]?\d+)?)(-?)\s*(%|‰|bps?|{_CURRENCY})?$"
)
_ACCOUNTING_ZERO = re.compile(rf"({_CURRENCY}\s*-|-\s*{_CURRENCY})$")
_SCALES = {"%": -2, "‰": -3, "bp": -4, "bps": -4}
_LOOK_ALIKES = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '", "\u200b\ufeff") | {
    0xFEE0 + code: code
    for code in range(0x21, 0x7F)  # full-width forms
}
_WRITTEN_WITH = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}([{other}' ])(?:\d{{2,3}}\2)*\d{{3}})(?:[{mark}](\d*))?([eE][+-]?\d+)?$"
    )
    for mark, other in (".,", ",.")
}
_UNITS = {
    (1, 365): "d day days tag tage jour jours dia dias",
    (7, 365): "w wk wks week weeks woche wochen semaine semaines",
    (1, 12): "m mo mos mth mths month months monat monate mois mes meses mesi maanden",
    (1, 1): "y yr yrs year years j jahr jahre a an ans año años anos anno anni jaar",
}
_YEARS_IN = {word: share for share, names in _UNITS.items() for word in names.split()}
_TENOR_PART = re.compile(r"(\d+(?:[.,]\d+)?)[\s_-]*([^\W\d]+)\.?\s*")


def parse_number(text: str, decimal: str = ".") -> float | None:
    """None where the text is not a number. `decimal` settles one that reads both ways, as 1,234 does."""
    text = text.strip()
    if decimal == "." and _PLAIN.match(text):
        return float(text)
    if len(text) > 60:
        return None
    text = text.translate(_LOOK_ALIKES).strip().removeprefix("'")
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    if _ACCOUNTING_ZERO.match(text):
        return 0.0
    found = _DRESSED.match(text)
    if found is None:
        return None
    sign, digits, scale = found[1] + found[2] + found[4], found[3], _SCALES.get(found[5], 0)
    if len(sign) > 1:
        return None
    # Nobody quotes thousands of per cent, so the mark in 4,125% is a decimal one.
    first = decimal if not scale else "," if "," in digits else "."
    for mark in (first, ",."[first == ","]):
        parts = _WRITTEN_WITH[mark].match(digits)
        if parts and (parts[1] or parts[3]):
            whole = parts[1].replace(parts[2], "") if parts[2] else parts[1]
            exponent = int(parts[4][1:]) if parts[4] else 0
            return float(f"{sign}{whole}.{parts[3] or 0}e{exponent + scale}")
    return None


def parse_tenor(text: str) -> float | None:
    """The years in a tenor such as 6M, `10 Yr` or 1Y6M."""
    text = text.strip().casefold()
    if text in ("on", "o/n", "overnight"):
        return 1 / 365
    years, position = 0.0, 0
    while len(text) <= 60 and (part := _TENOR_PART.match(text, position)) and part[2] in _YEARS_IN:
        above, below = _YEARS_IN[part[2]]
        years += float(part[1].replace(",", ".")) * above / below
        position = part.end()
    return years if 0 < position == len(text) else None


def parse_years(text: str, decimal: str = ".") -> float | None:
    """A number of years, or a tenor."""
    number = None if "%" in text else parse_number(text, decimal)
    return parse_tenor(text) if number is None else number
