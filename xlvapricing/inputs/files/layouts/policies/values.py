"""The values of a policy file's columns, in our own units and words."""

import math
import re
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlvapricing.errors import InputError
from xlvapricing.guarantees.contracts.products import BITS, is_product
from xlvapricing.guarantees.contracts.terms import TERMS
from xlvapricing.inputs.arguments.lifetimes import DATES
from xlvapricing.inputs.arguments.policy_labels import NUMBERS
from xlvapricing.inputs.arguments.terms import EVERY_PLAN, PLAN, plan_key
from xlvapricing.inputs.cells import vocabulary
from xlvapricing.inputs.cells.dates import ORDERS, YEARS_TO_MATURITY, DateReader, written_date
from xlvapricing.inputs.cells.numbers import parse_number, parse_years
from xlvapricing.inputs.cells.selection import listing
from xlvapricing.inputs.cells.values import CellError, show, to_label
from xlvapricing.inputs.files.detect.source_table import (
    Column,
    SourceTable,
    as_number,
    as_text,
    has_percent_sign,
)
from xlvapricing.inputs.files.detect.units import scaled
from xlvapricing.inputs.files.layouts.policies.columns import Columns
from xlvapricing.inputs.files.layouts.policies.headings import (
    AMOUNT_UNITS,
    MONTHLY,
    STATUS,
    TIME_UNITS,
    is_amount,
    is_rate,
    is_time,
)
from xlvapricing.inputs.files.layouts.policies.mapping import KEEP, LEAVE_OUT, OPEN, Entry
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.output import from_csv_text

_WHOLE = re.compile(r"(0|[1-9][0-9]{0,14})(\.0)?")
_LEAST_PER_CENT = 0.1
_DASHES = ("", "-", "–", "—")
_FLAGS = dict.fromkeys(("true", "yes", "y", "on", "1"), "TRUE")
_FLAGS |= dict.fromkeys(("false", "no", "n", "off", "0"), "FALSE")


def ids_of(table: SourceTable, column: Column) -> NDArray[Any]:
    """Whole numbers if all are written as such; else text, so that 007 stays 007."""
    if all(_WHOLE.fullmatch(as_text(cell)) for cell in table.each_cell(column)):
        return np.fromiter(map(float, table.each_cell(column)), np.float64).astype(np.int64)
    return np.array([from_csv_text(text) for text in table.texts(column)], object)


def is_word(label: str) -> bool:
    is_term = label in TERMS and label not in NUMBERS and label not in DATES
    return is_term or label in ("sex", PLAN, STATUS)


def _word(text: str, label: str) -> str:
    if text in _DASHES or text[0] == "#":
        return "" if text in _DASHES else text
    if label in ("sex", "sex_2"):
        sex = vocabulary.SEXES.get(vocabulary.squash(text), "")
        return {"male": "M", "female": "F"}.get(sex, text)
    if label in TERMS and TERMS[label].kind == "flag":
        return _FLAGS.get(text.lower(), text)
    if label == "product" or label == STATUS or (label in TERMS and TERMS[label].choices):
        return re.sub(r"\s*\+\s*", "+", text.lower())
    return from_csv_text(text)


def _choices(columns: Columns, label: str, word: str) -> str:
    """What would be understood in place of the word; blank if it is."""
    plans = columns.setting.terms.plans
    if label in ("sex", "sex_2"):
        return "M or F." * (word not in ("M", "F"))
    if label == "product":
        by_plan = "If they are plans, give a table of plans as the terms, or one product for all."
        return f"{', '.join(BITS)}, or a sum of them. {by_plan}" * (not is_product(word))
    if label == PLAN and plans and plan_key(word.lstrip("#")) not in (*plans, EVERY_PLAN):
        return f"one of the plans {listing(plan[PLAN] for plan in plans.values())}."
    if label == STATUS:
        return f"{KEEP} or {LEAVE_OUT}." * (to_label(word) not in (KEEP, LEAVE_OUT))
    if label in TERMS and TERMS[label].kind == "flag":
        return "TRUE or FALSE." * (word not in _FLAGS.values())
    choices = TERMS[label].choices if label in TERMS else ()
    return f"{' or '.join(choices)}." * bool(choices and to_label(word) not in choices)


def words_of(columns: Columns, table: SourceTable, column: Column) -> NDArray[Any]:
    """Codes that are not understood go into the draft. If most rows have one, that is a question."""
    entry, texts = columns.entries[column], table.texts(column)
    label, distinct = entry.label, dict.fromkeys(texts)
    coded = entry.meanings(distinct)
    words = {text: _word(coded.get(text, text), label) for text in distinct}
    unknown = {
        text: choices
        for text, word in words.items()
        if (word or label == STATUS) and (choices := _choices(columns, label, word))
    }
    letters = {text.lower(): text for text in distinct if text not in coded}
    # M is a woman beside hombre or varón, and a man beside the Dutch vrouw.
    if label in ("sex", "sex_2") and "m" in letters and column.name.lower() != "geslacht":
        rivals = [letters[each] for each in "hv" if each in letters]
        unknown |= dict.fromkeys([*rivals, letters["m"]], "M or F.") if rivals else {}
        words |= {text: f"{text}?" for text in unknown if text.lower() in ("m", "h", "v")}
    if unknown:
        choices = next(iter(unknown.values()))
        columns.leave_open(column, unknown, choices)
        if label in (PLAN, STATUS) or 2 * sum(text in unknown for text in texts) > len(texts):
            shown = listing(repr(text) if text else "blanks" for text in list(unknown)[:12])
            columns.ask(
                f"{column.name} holds {shown}. Say in a mapping what each means as {label}: {choices}"
            )
    return np.array([words[text] for text in texts], object)


def _codes(entry: Entry, texts: list[str], where: str) -> dict[str, float]:
    codes = {}
    for text, meaning in entry.meanings(texts).items():
        number = parse_number(meaning) if meaning else math.nan
        if number is None:
            raise InputError(
                f"{where}: the mapping has {entry.column}'s code {text} mean '{meaning}', but "
                f"{entry.label} is a number."
            )
        codes[text] = number
    return codes


def _as_fractions(
    columns: Columns, table: SourceTable, column: Column, values: FloatArray
) -> FloatArray:
    entry = columns.entries[column]
    signed = np.fromiter(map(has_percent_sign, table.each_cell(column)), np.bool_)
    if signed.any():
        table.problems.add(
            ~signed & (np.nan_to_num(values) != 0.0),
            lambda row: (
                f"{column.name} is {show(table.cell(row, column))}, with no % sign, but others "
                "have one. Write all alike."
            ),
        )
        return values
    most = NUMBERS.get(entry.label, TERMS["fee"]).high
    # A sheet holds 1.5% as 0.015, whatever a heading or a mapping calls it.
    largest = 0.0 if table.sheet.separator else np.nanmax(values, initial=0.0)
    is_given = column in columns.with_own_unit
    if 0.0 < largest <= (_LEAST_PER_CENT if is_given else most):
        columns.ask_for_units(
            f"{column.name} is {'mapped' if is_given else 'headed'} as {entry.unit}, but its values, "
            f"up to {largest:g}, could be fractions that a sheet shows so. If they are, give the unit "
            f"fraction in a mapping, or the heading {entry.label}.",
            [column],
            f"Write fraction if its cells are shown with a % sign, and else {entry.unit}.",
        )
        return values
    if largest and largest <= most:
        table.selection.note(f"if {column.name} shows % signs, its unit must be fraction.")
    return scaled(values, entry.unit)


def numbers_of(columns: Columns, table: SourceTable, column: Column) -> FloatArray:
    entry = columns.entries[column]
    label, unit = entry.label, entry.unit
    codes = (
        _codes(entry, list(set(table.texts(column))), table.selection.where) if entry.codes else {}
    )
    parse = parse_years if is_time(label) else parse_number
    coded = np.isin(table.texts(column), list(codes)) if codes else np.zeros(len(table), np.bool_)
    values = table.numbers(column, parse=parse, passed=coded)
    # A publisher's mark for "none" would here turn into a default.
    unread = np.isnan(values) & ~coded
    if unread.any():
        unread &= ~table.problems.wrong(len(table))
        unread[unread] = [
            isinstance(cell, CellError) or as_text(cell) not in _DASHES
            for cell in compress(table.each_cell(column), unread.tolist())
        ]
    table.problems.add(
        unread,
        lambda row: f"{column.name} is {show(table.cell(row, column))}, but it must be a number.",
    )
    if is_time(label) and unit in ("months", "days"):
        count = 365.25 if unit == "days" and "age" in label else TIME_UNITS[unit]
        plain = np.array([as_number(cell) is not None for cell in table.each_cell(column)])
        table.selection.note(f"{column.name} is in {unit}, of which a year has {count:g}.")
        values = np.where(plain, values / count, values)
    elif is_amount(label) and unit == MONTHLY:
        table.selection.note(f"{column.name} is monthly, and is taken as twelve times that a year.")
        values = 12.0 * values
    elif is_amount(label) and unit in ("cents", "thousands", "millions"):
        table.selection.note(f"{column.name} is read as {unit}.")
        values = values / 100 if unit == "cents" else np.round(values * AMOUNT_UNITS[unit], 6)
    elif is_rate(label) and unit not in ("", "fraction", OPEN):
        table.selection.note(f"{column.name} is read as {unit}.")
        values = _as_fractions(columns, table, column, values)
    if codes:
        values[coded] = [codes[text] for text in table.texts(column)[coded]]
    return values


def _decoded(entry: Entry, cells: list[Any]) -> list[Any]:
    """A code such as 01/01/1900 also matches that day in a sheet's own form."""
    if not entry.codes:
        return cells
    written = {
        meant: meaning for code, meaning in entry.codes.items() if (meant := written_date(code))
    }
    days = {each.date(order): meaning for each, meaning in written.items() for order in ORDERS[:2]}
    meanings = entry.meanings({as_text(cell) for cell in cells})
    for cell in {cell for cell in cells if as_text(cell) not in meanings}:
        own = written_date(cell, 0)
        if own and own.order and (day := own.date(own.order)) and day in days:
            meanings[as_text(cell)] = days[day]
    return [meanings.get(as_text(cell), cell) for cell in cells]


def dates_of(columns: Columns, table: SourceTable) -> dict[str, NDArray[Any]]:
    """As year-month-day. The file's dates are in one order, unless a unit gives a column its own."""
    cells = {c: _decoded(columns.entries[c], table.cells(c)) for c in columns.of(*DATES)}
    stated = {columns.entries[column].unit for column in cells} - {"", OPEN}
    found, readers = {}, dict[str, DateReader]()
    for column, own in cells.items():
        entry = columns.entries[column]
        order = entry.unit or (min(stated) if len(stated) == 1 else "")
        if order not in readers:
            like = (
                each
                for c, each in cells.items()
                if len(stated) < 2 or columns.entries[c].unit == order
            )
            try:
                readers[order] = DateReader(
                    (cell for each in like for cell in each), table.selection, stated=order
                )
            except InputError as error:
                if (
                    not columns.is_dated
                    and list(cells) == columns.of("issue_date")
                    and column not in columns.chosen
                ):
                    entry.label = ""  # it could give nothing
                    return {}
                remark = "Give the dates' order as its unit: dmy, mdy or ymd."
                columns.ask_for_units(str(error).partition(": ")[2], [column], remark)
                return {}
        dates = readers[order].read(own, YEARS_TO_MATURITY * (entry.label == "maturity_date"))
        texts = {date: date.isoformat() if date else "" for date in set(dates)}
        table.problems.add(
            np.array(
                [not d and as_text(c) not in _DASHES for d, c in zip(dates, own, strict=True)]
            ),
            lambda row, column=column: (  # type: ignore[misc]
                f"{column.name} is {show(table.cell(row, column))}, which is not a date, or not in "
                "the others' order."
            ),
        )
        found[entry.label] = np.array([texts[date] for date in dates], object)
    return found
