"""A policy's ages, duration and term, from its numbers or from its dates."""

import math
from dataclasses import dataclass

import numpy as np

from xlvapricing.guarantees.contracts.calendar import DateArray, years_between
from xlvapricing.guarantees.contracts.terms import AGE, ISSUE_AGE, ORIGINAL_TERM, TERM, TERMS
from xlvapricing.inputs.cells.dates import date_columns
from xlvapricing.inputs.cells.tables import Table
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import BoolArray, FloatArray
from xlvapricing.parameters import Parameter

STANDS_FOR = {
    "birth_date": "age",
    "issue_age": "age",
    "birth_date_2": "age_2",
    "issue_date": "duration",
    "maturity_date": "term",
    "original_term": "term",
}
DATES = ("valuation_date", "birth_date", "birth_date_2", "issue_date", "maturity_date")
_NO_DATE, _NEVER = np.datetime64("1900-01-01"), np.datetime64("9999-01-01")
_MOST_APART, _A_WEEK = 1.01, 0.02
GIVE_A_DATE = "Give the term valuation_date, or a column of that name."


@dataclass(frozen=True)
class Lifetimes:
    """NaN where a row has none."""

    age: FloatArray
    age_2: FloatArray
    duration: FloatArray
    term: FloatArray
    in_months: FloatArray
    """The duration by calendar months, where it is known to the day."""
    today: DateArray
    issued: DateArray
    """Where that gave the duration."""
    born: DateArray
    """Where that gave the age."""
    unused: list[str]


def _settled(
    table: Table, parameter: Parameter, own: FloatArray, **others: FloatArray
) -> FloatArray:
    """The row's own number, else the first of the `others` that it has. They must agree."""
    found, source = own, np.full(len(table), parameter.label, dtype=object)
    for name, values in others.items():
        if np.isnan(values).all():
            continue
        apart = np.abs(found - values)

        def explain(row: int, name: str = name, values: FloatArray = values) -> str:
            return (
                f"{parameter.label} is {found[row]:.4g}"  # noqa: B023
                f"{'' if source[row] == parameter.label else f' by {source[row]}'}, but "  # noqa: B023
                f"{name} makes it {values[row]:.4g} today. Keep the one that is right."
            )

        table.problems.add(apart > _MOST_APART, explain)
        if (np.abs(own - values) > _A_WEEK).any():
            note(f"{table.where} has both {parameter.label} and {name}: {parameter.label} is used.")
        source, found = (
            np.where(np.isnan(found), name, source),
            np.where(np.isnan(found), values, found),
        )
    table.problems.add(
        np.isnan(own) & ~np.isnan(found) & ~parameter.allows(found),
        lambda row: (
            f"{source[row]} makes {parameter.label} {found[row]:.4g} today, but it must be from 0 to "
            f"{parameter.high:g}.{_CAUSES.get(parameter.label, '') * bool(found[row] < 0)}"
        ),
    )
    return found


_CAUSES = {
    "term": " It has matured before the valuation date.",
    "duration": " It is issued after the valuation date.",
}


def lifetimes(
    table: Table, today: DateArray, duration: FloatArray, whole: bool = True
) -> Lifetimes:
    """`today` and `duration` are what `terms` gives each row. If the inputs are not `whole`, what only
    those could settle is not refused."""

    def numbers(parameter: Parameter) -> FloatArray:
        return table.numbers(parameter, blank=math.nan)

    def refuse(rows: BoolArray, text: str) -> None:
        table.problems.add(rows & whole, lambda _: text)

    is_dated = "valuation_date" in table or not np.isnat(today).all()
    labels = [label for label in DATES if label in table]
    none = np.full(len(table), "NaT", dtype="datetime64[D]")
    dates = dict.fromkeys(DATES, none) | date_columns(table, labels * is_dated)
    own_day = dates["valuation_date"]
    if (~np.isnat(today) & ~np.isnat(own_day) & (own_day != today)).any():
        note(f"{table.where} has its own valuation_date, which is used in place of that in terms.")
    today = np.where(np.isnat(own_day), today, own_day)

    def years(start: DateArray, end: DateArray, months: int = 12) -> FloatArray:
        if start is none or end is none:
            return np.full(len(table), math.nan)
        return years_between(start, end, months)

    by_date = years(dates["issue_date"], today)
    own = _settled(table, TERMS["duration"], numbers(TERMS["duration"]), issue_date=by_date)
    duration, birth = np.where(np.isnan(own), duration, own), dates["birth_date"]
    table.problems.add(dates["issue_date"] < birth, lambda _: "issue_date is before birth_date.")
    for label in ("birth_date", "birth_date_2", "issue_date"):
        table.problems.add(
            dates[label] <= _NO_DATE,
            lambda _, label=label: f"{label} is a system's mark for none, not a date.",  # type: ignore[misc]
        )
    by_birth = years(birth, today)
    is_endless = dates["maturity_date"] >= _NEVER
    to_maturity = np.where(is_endless, math.nan, years(today, dates["maturity_date"]))
    found = {
        "duration": duration,
        "age": _settled(
            table,
            AGE,
            numbers(AGE),
            birth_date=by_birth,
            issue_age=numbers(ISSUE_AGE) + duration,
        ),
        "age_2": _settled(
            table,
            TERMS["age_2"],
            numbers(TERMS["age_2"]),
            birth_date_2=years(dates["birth_date_2"], today),
        ),
        "term": _settled(
            table,
            TERM,
            numbers(TERM),
            maturity_date=to_maturity,
            original_term=numbers(ORIGINAL_TERM) - duration,
        ),
    }
    waiting = {label: np.zeros(len(table), dtype=np.bool_) for label in found}
    for label in (each for each in STANDS_FOR if each in table):
        rows = (
            np.isnan(found[STANDS_FOR[label]]) & ~table.blanks(label) & ~waiting[STANDS_FOR[label]]
        )
        waiting[STANDS_FOR[label]] |= rows
        if label not in DATES:
            dated = f" {GIVE_A_DATE}" * ("issue_date" in table)
            refuse(rows & np.isnan(duration), f"{label} needs duration or issue_date.{dated}")
        elif label != "issue_date" or is_dated:
            refuse(rows & np.isnat(today), f"{label} needs a valuation date. {GIVE_A_DATE}")
        elif rows.any() and whole:
            note(f"issue_date gives no duration without a valuation date. {GIVE_A_DATE}")
    if not any(label in table for label in ("age", "birth_date", "issue_age")):
        table.one_of("age", "birth_date")
    table.problems.add(
        np.isnan(found["age"]) & ~waiting["age"] & ~table.problems.wrong(len(table)),
        lambda _: "age is blank, but it must be a number.",
    )
    in_months = np.where(
        np.abs(duration - by_date) < 1e-6, years(dates["issue_date"], today, 1), math.nan
    )
    is_exact = np.abs(found["age"] - by_birth) < 1e-6
    unused = labels * (not is_dated)
    unused += [k for k in ("issue_age", "original_term") if k in table and np.isnan(duration).all()]
    return Lifetimes(
        born=np.where(is_exact, birth, none),
        **found,
        in_months=in_months,
        today=today,
        issued=np.where(np.isnan(in_months), none, dates["issue_date"]),
        unused=unused,
    )
