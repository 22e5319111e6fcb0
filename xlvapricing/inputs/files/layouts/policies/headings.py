"""What a policy file's heading says: a label, a unit, or something that we do not know."""

import re
from dataclasses import dataclass
from functools import lru_cache

from xlvapricing.guarantees.contracts.terms import FUND, LONGEST_TERM
from xlvapricing.inputs.arguments.funds import HOLDING, OWN_FEE
from xlvapricing.inputs.arguments.lifetimes import DATES
from xlvapricing.inputs.arguments.policy_labels import NUMBERS, POLICY_HEADINGS
from xlvapricing.inputs.cells.dates import ORDERS
from xlvapricing.inputs.cells.values import to_label
from xlvapricing.inputs.cells.vocabulary import Vocabulary, words
from xlvapricing.inputs.files.detect.units import DIVISORS

STATUS = "status"
AMOUNT_UNITS = {"whole": 1.0, "cents": 0.01, "thousands": 1e3, "millions": 1e6}
TIME_UNITS = {"years": 1.0, "months": 12.0, "days": 365.0}
MONTHLY = "monthly"
_YEARLY_AMOUNTS = ("premium", "expense")

_VOCABULARY = Vocabulary(**POLICY_HEADINGS, status="status policy_status contract_status")
_BRACKETS = re.compile(r"[(\[](.*?)[)\]]")
_SIGNS = str.maketrans(
    {"%": " pct ", "％": " pct ", "‰": " mille "} | dict.fromkeys("$€£¥₹", " usd ")
)
_CURRENCY = "usd|eur|gbp|zar|chf|jpy|cad|aud|rand|euros?|dollars?|us|r"
# By unit, the words that state it. Those under "" say nothing new.
_ANY = "in|en|of|the|current|today"
_YEARLY = "pa|p|a|per|pro|year|annum|annual|yearly"
_OF_AMOUNTS = {
    "": f"{_ANY}|{_CURRENCY}|total|amount|value|per|policy|s",
    "cents": "cents?|c|ct|pence",
    "thousands": f"({_CURRENCY})?1?000s?|k|thousands?|tsd|teur",
    "millions": "m|mn|mio|millions?|rm",
}
_OF_TIMES = {
    "": f"{_ANY}|remaining|outstanding|left|attained|exact|last|nearest|birthday|alb|at",
    "years": "years?|yrs?|y|jahren?|ans|anos",
    "months": "months?|mths?|monaten?|mois|meses",
    "days": "days?|tagen?|jours",
    "at issue": "issue|entry|inception|original|initial",
}
_OF_RATES = {
    "": f"{_ANY}|{_YEARLY}|rate|pour|basis",
    "percent": "pct|cent|percent|prozent|pourcent",
    "per_thousand": "mille|thousand|1000",
    "bp": "bps?|points",
}
_OF_DATES = {"": _ANY, "format": "d{1,2}|m{1,3}|y{2,4}|[dmy]{6,8}"}
_OF_WORDS = {"": r"m|f|male|female|y|n|yes|no|true|false|code|name|type|\d"}
_SHORT_FOR = {
    "acct": "account",
    "amt": "amount",
    "ben": "benefit",
    "cd": "code",
    "cntr": "contract",
    "dt": "date",
    "gtee": "guarantee",
    "guar": "guarantee",
    "iss": "issue",
    "jt": "joint",
    "mat": "maturity",
    "nbr": "number",
    "pol": "policy",
    "val": "value",
}
_HOLDINGS_NAMES = frozenset({"c", "k", "m", "r", "s", "us", "euro", "dollar"})
_AT_ISSUE = {"age": "issue_age", "term": "original_term"}
_NO_AMOUNT = re.compile(
    r"(codes?|no|nr|num|number|id|index|type|name|units?|price|fees?|charges?)(_?\d+)?"
)


@dataclass(frozen=True)
class Reading:
    label: str
    unit: str = ""
    """Blank if none is stated."""
    doubt: str = ""
    """The words that are not known."""
    rank: int = 0


def is_amount(label: str) -> bool:
    return label.startswith(HOLDING) or (label in NUMBERS and NUMBERS[label].high == FUND.high)


def is_time(label: str) -> bool:
    number = NUMBERS.get(label)
    is_years = number is not None and number.high == LONGEST_TERM and number.kind == "number"
    return is_years or label in ("bond_term", "age_rating")


def is_rate(label: str) -> bool:
    return label.startswith(OWN_FEE) or (label in NUMBERS and NUMBERS[label].fraction)


def units_of(label: str) -> tuple[str, ...]:
    """Those that a column of that label can be in, our own first."""
    if is_amount(label):
        return (*AMOUNT_UNITS, *[MONTHLY] * (label in _YEARLY_AMOUNTS))
    if is_time(label):
        return tuple(TIME_UNITS)
    return tuple(DIVISORS) if is_rate(label) else ORDERS * (label in DATES)


def _known_words(label: str) -> dict[str, str]:
    if label in _YEARLY_AMOUNTS:
        return _OF_AMOUNTS | {"": f"{_OF_AMOUNTS['']}|{_YEARLY}", MONTHLY: "month|monthly|pm"}
    for is_kind, known in ((is_amount, _OF_AMOUNTS), (is_time, _OF_TIMES), (is_rate, _OF_RATES)):
        if is_kind(label):
            return known
    return _OF_DATES if label in DATES else {"": ".*"} if label == "id" else _OF_WORDS


def _qualified(label: str, qualifiers: list[str], rank: int = 0) -> Reading:
    known = _known_words(label)
    said = [next((u for u in known if re.fullmatch(known[u], word)), None) for word in qualifiers]
    units, unknown = [unit for unit in said if unit], Reading(label, "", " ".join(qualifiers), rank)
    if "at issue" in units:
        label, units = _AT_ISSUE.get(label, label), [u for u in units if u != "at issue"]
        if label not in _AT_ISSUE.values():
            return unknown
    if "format" in units:
        order = "".join(
            dict.fromkeys("".join(w for w, u in zip(qualifiers, said, strict=True) if u))
        )
        units = [order] if order in ORDERS else [order, order]
    if None in said or len(units) > 1:
        return unknown
    return Reading(label, "".join(units), "", rank)


def _holding(outside: str, inside: list[str]) -> Reading | None:
    label = to_label(outside)
    name = label.removeprefix(HOLDING) if label.startswith(HOLDING) else label.removeprefix(OWN_FEE)
    return None if name == label or _NO_AMOUNT.fullmatch(name) else _qualified(label, inside)


@lru_cache(maxsize=4096)
def read_heading(heading: str) -> Reading | None:
    """None if it names no label. Words that we do not know, in brackets, leave a doubt."""
    if len(heading) > 120:
        return None
    text = heading.translate(_SIGNS)
    every, bare = words(text), _BRACKETS.sub(" ", text)
    outside, inside = words(bare), words(" ".join(_BRACKETS.findall(text)))
    if exact := _VOCABULARY.exactly("".join(every)):
        return Reading(exact[0], "years" * (every[-1] == "years"), "", exact[1])
    if not _VOCABULARY.exactly("".join(outside)):
        outside = [_SHORT_FOR.get(word, word) for word in outside]
    count = len(outside)
    for first, last in (
        (at, at + size) for size in range(count, 0, -1) for at in range(count - size + 1)
    ):
        if meaning := _VOCABULARY.exactly("".join(outside[first:last])):
            others = [*outside[:first], *outside[last:]]
            # Fund A and Fund US are holdings.
            if (
                outside[0] == "fund"
                and len(outside) == 2
                and others
                and others[0] in _HOLDINGS_NAMES
            ):
                continue
            if not _qualified(meaning[0], others).doubt and not (others and meaning[0] == "id"):
                return _qualified(meaning[0], [*others, *inside], meaning[1] + 100)
    if meaning := _VOCABULARY.exactly("".join(inside)):
        return Reading(meaning[0], "", " ".join(outside) * (meaning[0] != "id"), meaning[1] + 200)
    return _holding(_BRACKETS.sub(" ", heading), inside)


def unit_stated(headings: tuple[str, ...], label: str) -> str:
    """For a column whose label the user gave: the one unit that its headings name, if any."""
    known, every = _known_words(label), words(" ".join(headings).translate(_SIGNS))
    found = {
        u
        for u in units_of(label)
        for word in every
        if len(word) > 1 and re.fullmatch(known.get(u, ""), word)
    }
    return found.pop() if len(found) == 1 else ""


def read_headings(headings: tuple[str, ...]) -> Reading | None:
    """Those of one column. They may be one heading over several rows, or a heading and its unit."""
    joined = read_heading(" ".join(headings))
    if len(headings) < 2 or (joined and not joined.doubt and not joined.label.startswith(HOLDING)):
        return joined
    for place, heading in enumerate(headings):
        if read_heading(heading):
            return read_heading(f"{heading} ({' '.join(headings[:place] + headings[place + 1 :])})")
    return joined
