"""What a policy file leaves open. Each doubt becomes a question, never a guess."""

import re
from collections.abc import Callable, Collection

import numpy as np

from xlvapricing.guarantees.contracts.products import is_product
from xlvapricing.inputs.arguments.funds import HOLDING
from xlvapricing.inputs.arguments.lifetimes import STANDS_FOR
from xlvapricing.inputs.arguments.policy_labels import slip_for
from xlvapricing.inputs.cells.dates import is_date
from xlvapricing.inputs.cells.selection import listing
from xlvapricing.inputs.cells.values import to_label
from xlvapricing.inputs.cells.vocabulary import squash
from xlvapricing.inputs.files.detect.row_kinds import filled
from xlvapricing.inputs.files.detect.source_table import Column, as_number, as_text
from xlvapricing.inputs.files.layouts.policies.columns import Columns
from xlvapricing.inputs.files.layouts.policies.control_totals import lines_passed_over
from xlvapricing.inputs.files.layouts.policies.headings import (
    STATUS,
    TIME_UNITS,
    is_amount,
    is_rate,
    is_time,
    read_headings,
    units_of,
)
from xlvapricing.inputs.files.layouts.policies.mapping import IGNORE, KEEP, LEAVE_OUT, OPEN

_MONEY = r"(?:[$€£]|\b(?:usd|eur|gbp|zar|chf|r))"
_UNITS_IN_TEXT: dict[Callable[[str], bool], str] = {
    is_amount: r"(?<!\d)(?<!\d[ ,.'’])000s?\b|\b(1,?000s|in 1[ ,.]?000|in (k|mn?|bn))\b"
    rf"|\b[km] ?[€$£]|\b[km]eur\b|{_MONEY} ?'?(k|mn?|bn)\b|\b(thousands?|[mb]illions?|millionen"
    r"|millones|mio|milliers|miles|tsd|tausend|teur|(?<!per )cents?|pence)\b",
    is_time: r"\b(in|en) (months|days|monaten|tagen|mois|jours|meses)\b",
    is_rate: r"\b(in|en) (%|per ?cent|prozent|bps?\b|basis points)",
}
_AT_ISSUE = re.compile(r"\b(issue|entry|inception|original|initial)\b", re.IGNORECASE)
_FROM_TODAY = re.compile(r"remain|outstanding|left|\brest|to.?maturity|current", re.IGNORECASE)
_A_WHOLE_FUND = re.compile(r"fund_(val|value|balance)_[a-z]")
_SECOND_LIFE = re.compile(r"(?<![a-z])(spouse|joint|jt|partner)(?![a-z])", re.IGNORECASE)
_MOSTLY = 0.8


def _is_ours(columns: Columns) -> bool:
    """Whether every heading that is used is one of our labels."""
    used = [(c, entry) for c, entry in columns.entries.items() if entry.label not in ("", IGNORE)]
    return all(to_label(column.name) == entry.label for column, entry in used)


def _numbers(columns: Columns, column: Column) -> list[float]:
    return [number for number in map(as_number, columns.texts(column)) if number]


def ask_about_premium(columns: Columns) -> None:
    selection = columns.table.selection
    for column in columns.of("premium"):
        kind = selection.settle("premium", ("single", "yearly"))
        if kind == "single":
            columns.entries[column].label = ""
            selection.note(f"{column.name} is a single premium, which the fund holds already.")
        is_said = re.search(r"ann|year|month|\bp\W?[am]\b", column.name, re.IGNORECASE)
        if kind or is_said or column in columns.chosen or column.name == "premium":
            continue
        premium, *funds = (
            np.median(_numbers(columns, each) or 0.0) for each in (column, *columns.of("fund"))
        )
        if premium > 0.5 * max(funds, default=0.0) * _is_ours(columns):
            columns.ask(
                f"is {column.name} a single premium, which the fund holds already, or is it paid "
                f"yearly? Say which: {selection.option('premium', 'single')} or "
                f"{selection.option('premium', 'yearly')}",
                column,
                remark=f"Write premium if it is paid each year, and {IGNORE} if it is single.",
            )


def ask_about_term(columns: Columns) -> None:
    """Whole terms, in a file that speaks of issue, are as likely to count from then."""
    is_checked = columns.of("original_term") or (columns.is_dated and columns.of("maturity_date"))
    if is_checked or not columns.of("issue_date", "issue_age"):
        return
    for column in set(columns.of("term")) - columns.chosen:
        if _FROM_TODAY.search(" ".join(column.headings)) or (
            column.name == "term" and _is_ours(columns)
        ):
            continue
        per_year = TIME_UNITS.get(columns.entries[column].unit, 1.0)
        terms = (
            np.nan_to_num([as_number(c) or 0.0 for c in columns.table.each_cell(column)]) / per_year
        )
        if terms.any() and np.mean(terms[terms != 0.0] % 1.0 == 0.0) >= _MOSTLY:
            option = columns.table.selection.option
            columns.ask(
                f"does {column.name} count from today or from the issue date? Say which: "
                f"{option('term_column', column.name)} or {option('original_term_column', column.name)}",
                column,
                remark="Write term if it counts from today, and original_term if from issue.",
            )


def ask_about_text_around(columns: Columns) -> None:
    """A title, a footer or a heading that spans several columns may give their unit."""
    table = columns.table
    rows = (table.sheet.rows[at] for at in lines_passed_over(table, table)[-50:])
    lines = [*table.title, *(" ".join(as_text(row[at]) for at in filled(row)) for row in rows)]
    for is_kind, words in _UNITS_IN_TEXT.items():
        plain = [c for c, e in columns.entries.items() if is_kind(e.label) and not e.unit]
        plain = (
            [c for c in plain if not table.has_percent_signs(c)] if is_kind is is_rate else plain
        )
        texts = [*lines, *(group for column in plain for group in column.groups)]
        line = next((text for text in texts if re.search(words, text, re.IGNORECASE)), None)
        if line and plain:
            columns.ask_for_units(
                f"it says '{line[:60]}'. Give the unit of {listing(c.name for c in plain)} in a mapping.",
                plain,
                f"Give its unit: {listing(units_of(columns.entries[plain[0]].label))}.",
            )
    for column in set(columns.of("age", "term", "fund", "guarantee")) - columns.chosen:
        label, over = columns.entries[column].label, column.groups[:1]
        if over and _AT_ISSUE.search(over[0]) and len(over[0]) < 30:
            then = {"age": "issue_age", "term": "original_term"}.get(label, IGNORE)
            columns.ask(
                f"{column.name} stands under '{over[0]}'. Say in a mapping whether it is today's.",
                column,
                remark=f"Write {label} if it is today's, and else {then}.",
            )


def ask_about_unlabelled(columns: Columns) -> None:
    for column in columns.unused:
        if column in columns.with_own_unit or columns.entries[column].codes:
            columns.ask(
                f"the mapping gives {column.name} a unit or codes, but no label.",
                column,
                remark=f"Give its label, or write {IGNORE}.",
            )


def ask_about_slips(columns: Columns, labels: Collection[str]) -> None:
    for column in columns.unused:
        heading = to_label(column.name)
        meant = not read_headings(column.headings) and slip_for(
            heading, columns.texts(column), labels
        )
        # Country and Account are words of their own, not slips for count.
        if meant and not re.fullmatch(rf"[a-z]*{meant}[a-z]*", heading):
            columns.ask(
                f"it has a column '{column.name}', which is not one of its labels. If it means "
                f"'{meant}', write that, or say so in a mapping; if not, ignore it there.",
                column,
                remark=f"Is it {meant}? Else write {IGNORE}.",
            )


def _holdings_make_the_fund(columns: Columns) -> bool:
    """Fund Value BOY and Fund Value EOY would look like holdings too."""
    held = {c: e.label for c, e in columns.entries.items() if e.label.startswith(HOLDING)}
    names, wanted = columns.setting.fund_names, columns.table.selection.peek("funds")
    if names is not None and squash(wanted) != "sum":
        strays = [c for c, label in held.items() if label.removeprefix(HOLDING) not in names]
        if chosen := [held[column] for column in strays if column in columns.chosen]:
            raise columns.table.selection.error(
                f"the mapping has the holdings {listing(chosen)}, which are in neither funds nor "
                f"indices. Give those, or {columns.table.selection.option('funds', 'sum')} to put "
                "everything in the first index."
            )
        return bool(held) and not strays
    ours = {c for c in held if c.name == held[c] and not _A_WHOLE_FUND.match(c.name)}
    return bool(held) and (bool(wanted) or held.keys() <= ours | columns.chosen)


def _may_be_years(columns: Columns, column: Column) -> bool:
    texts = columns.texts(column)[:50]
    sizes = [as_number(text) for text in texts]
    return bool(texts) and (
        all(map(is_date, texts)) or all(n is not None and n < 1600 for n in sizes)
    )


def ask_about_what_is_lacking(columns: Columns, labels: Collection[str]) -> None:
    present = {*labels, *(STANDS_FOR[label] for label in labels if label in STANDS_FOR)}
    present |= {"fund"} if _holdings_make_the_fund(columns) else set()
    if OPEN in present:  # the answer may fill what is lacking
        return
    lacking = [label for label in ("fund", "guarantee", "age") if label not in present]
    products = [text for column in columns.of("product") for text in columns.texts(column)]
    ends = any(is_product(t) and not re.search("glwb|gmdb", t, re.IGNORECASE) for t in products)
    lacking += ["term"] * ("term" not in present and ends)
    columns.questions += [str(columns.table.lacks(k)).partition(": ")[2] for k in lacking[:1]]
    columns.questions += [f"no column is headed as {label}." for label in lacking[1:]]
    for column in columns.unused if lacking else ():
        dated = [label for label in STANDS_FOR if STANDS_FOR[label] in lacking]
        columns.entries[column].remark = f"Is it one of {listing([*lacking, *dated])}?"
    if "fund" in lacking:
        for entry in columns.entries.values():
            if entry.label.startswith(HOLDING):
                entry.label, entry.remark = (
                    OPEN,
                    f"Is it fund, a holding such as {entry.label}, or {IGNORE}?",
                )
    maybe = [column for column in columns.unused if _may_be_years(columns, column)]
    if "term" not in present and not ends and maybe:
        columns.ask(
            f"no column is headed as term, so the policies would be for life. Say in a mapping whether "
            f"{' or '.join(column.name for column in maybe)} is their term or maturity_date, or ignore "
            "it there.",
            *maybe,
            remark=f"Is it term, original_term or maturity_date? Else give its label, or {IGNORE}.",
        )


def ask_about_valuation_date(columns: Columns, dates: Collection[str]) -> None:
    """A column that only seems to be one must not overrule the date that the user gave."""
    given = columns.setting.terms.valuation_date
    for column in set(columns.of("valuation_date")) - columns.chosen:
        others = set(dates) - {str(given), ""}
        if given and others and to_label(column.name) != "valuation_date":
            columns.ask(
                f"{column.name} is {min(others)}, but the valuation date is {given}. Say in a mapping "
                "whether it is the valuation_date, or ignore it there.",
                column,
                remark=f"Write valuation_date or {IGNORE}.",
            )


def mention_second_lives(columns: Columns) -> None:
    """A spouse may be a second life, or only an heir."""
    if columns.of("age_2", "birth_date_2"):
        return
    for column in filter(columns.texts, columns.unused):
        if not _SECOND_LIFE.search(column.name):
            continue
        remark = "If it is a second life's, write age_2, birth_date_2 or sex_2."
        columns.entries[column].remark = remark
        columns.table.selection.note(
            "every policy is valued on one life. If its columns such as "
            f"{column.name} are a second life's, give them their labels in a mapping."
        )
        return


def mention_status(columns: Columns) -> None:
    """It does not stop the run by itself, but a draft asks about it."""
    for column in columns.unused:
        reading, texts = read_headings(column.headings), columns.texts(column)
        if reading is None or reading.label != STATUS or len(texts) < 2:
            continue
        if columns.questions:
            columns.entries[column].label = STATUS
            columns.leave_open(column, texts, f"{KEEP} or {LEAVE_OUT}.")
        else:
            columns.table.selection.note(
                f"every row is valued, whatever its {column.name}: {listing(texts[:8])}. To leave some "
                "out, give that column the label status in a mapping."
            )
