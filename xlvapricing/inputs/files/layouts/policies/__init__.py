"""Policy files: any export, by its headings and the user's mapping; or a layout that we know."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from xlvapricing.errors import InputError
from xlvapricing.guarantees.contracts.terms import TERMS
from xlvapricing.inputs.arguments.funds import HOLDING, OWN_FEE
from xlvapricing.inputs.arguments.lifetimes import DATES, STANDS_FOR
from xlvapricing.inputs.arguments.policies import read_policies
from xlvapricing.inputs.arguments.policy_labels import POLICY_COLUMNS, POLICY_HEADINGS
from xlvapricing.inputs.arguments.terms import GivenTerms
from xlvapricing.inputs.cells import vocabulary
from xlvapricing.inputs.cells.dates import given_date
from xlvapricing.inputs.cells.selection import Selection
from xlvapricing.inputs.cells.tables import Table
from xlvapricing.inputs.cells.values import to_label
from xlvapricing.inputs.files.detect.choosing import find_all, one_sheet, one_table
from xlvapricing.inputs.files.detect.row_kinds import count_values, filled
from xlvapricing.inputs.files.detect.sheets import Sheet
from xlvapricing.inputs.files.detect.source_table import SourceTable, as_number, as_text
from xlvapricing.inputs.files.detect.tables import Layout
from xlvapricing.inputs.files.layouts.policies import (
    control_totals,
    cross_checks,
    doubts,
    gan_valdez,
    labelling,
    model_points,
    values,
)
from xlvapricing.inputs.files.layouts.policies.columns import Columns, Setting
from xlvapricing.inputs.files.layouts.policies.headings import STATUS, read_heading
from xlvapricing.inputs.files.layouts.policies.mapping import (
    IGNORE,
    LEAVE_OUT,
    OPEN,
    Entry,
    NotUnderstoodError,
    draft_of,
    heading_key,
)
from xlvapricing.notes import collect_notes
from xlvapricing.scenarios.funds import Fund

_LAYOUTS = (gan_valdez, model_points)
_OF_LAYOUTS = gan_valdez.HEADINGS | model_points.HEADINGS
# Release 1.0 took these for --select LABEL_column.
_FORMER_ROLES = {
    "current_date": "valuation_date",
    "age_at_entry": "issue_age",
    "policy_term": "original_term",
}
# A script may read the table that release 1.0 printed by its columns' places.
_FIRST_COLUMNS = (
    *("id", "product", "fund", "guarantee", "term", "age", "sex", "count", "rider_fee", "fee"),
    *("fee_timing", "rollup", "rollup_compounding", "claim_timing", "lapse", "lapse_scale"),
    *("mortality_scale", "duration", "age_rating", "ratchet", "withdrawal", "payments"),
    *("withdrawal_balance", "deferral", "premium", "premium_guarantee", "renewal", "renewals"),
    *("annuity_rate", "dynamic_lapse", "equity_share", "bond_term", "vol_target"),
)


class _Headings(vocabulary.Vocabulary):
    """By the user's mapping, else as a known layout has them, else as any export may."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(**_OF_LAYOUTS)
        self.roles = (*self.roles, *POLICY_HEADINGS, *_FORMER_ROLES)
        self._mapping = setting.mapping

    def meaning(self, heading: Any) -> tuple[str, int] | None:
        if not isinstance(heading, str) or as_number(heading) is not None:
            return None
        if (entry := self._mapping.get(heading_key(heading))) and entry.label:
            return None if entry.label == IGNORE else (entry.label, 0)
        reading = read_heading(heading)
        return super().meaning(heading) or ((reading.label, reading.rank + 1) if reading else None)


def _blank_draft(sheet: Sheet) -> pd.DataFrame | None:
    """For a file in which no table was found, from what looks like its header."""
    rows = [row for row in sheet.rows[:100] if len(filled(row)) > 2]
    usual = Counter(len(filled(row)) for row in rows).most_common(1)
    for header, first in pairwise(rows):
        if len(filled(header)) >= usual[0][0] and not count_values(header) and count_values(first):
            entries = {}
            for at in filled(header):
                name, example = as_text(header[at]), as_text(first[at]) if at < len(first) else ""
                known = read_heading(name)
                label = known.label if known and not known.doubt else OPEN
                remark = f"Give its label, or write {IGNORE}. " * (label == OPEN)
                entries[at] = Entry(name, label, remark=f"{remark}It holds: {example}")
            return draft_of(entries)
    return None


def _find(sheets: list[Sheet], selection: Selection, setting: Setting) -> SourceTable:
    layout = Layout(
        "policies",
        _Headings(setting),
        ("fund", "guarantee", "gb_amount", "sum_assured", "age", "product"),
        lambda cell: as_number(cell) is not None,
        lambda table: sum(bool(column.role) for column in table.columns) > 2,
        bare=False,
        every_row=True,
        particulars=(
            ("product", "plan", "spec"),
            ("age", "birth_date", "issue_age"),
            ("term", "maturity_date", "original_term"),
            ("sex", "id"),  # a product's averages have all the others
        ),
    )
    try:
        tables = find_all(sheets, layout, selection)
    except InputError as error:
        drafts = map(_blank_draft, sheets) if "no table of" in str(error) else ()
        draft = next((each for each in drafts if each is not None), None)
        raise error if draft is None else NotUnderstoodError(str(error), draft) from None
    table = one_table(one_sheet(tables, selection), selection)
    table.columns = [
        replace(c, role=_FORMER_ROLES.get(c.role or "", c.role)) for c in table.columns
    ]
    return table


def _selected_date(selection: Selection) -> str | None:
    label = "date" if "date" in selection.own else "valuation_date"
    text = selection.take(label)
    return None if text is None else given_date(text, selection)


def _keep_holdings(columns: Columns, found: dict[str, Any]) -> None:
    """Beside a fund that they do not add up to, they may be codes, and stay only if that is asked for."""
    selection = columns.table.selection
    labels = [c for c, e in columns.entries.items() if e.label.startswith((HOLDING, OWN_FEE))]
    wanted = selection.settle("funds", gan_valdez.FUND_CHOICES)
    amounts = [c for c in labels if columns.entries[c].label.startswith(HOLDING)]
    total = np.nansum([found[columns.entries[column].label] for column in amounts], axis=0)
    if amounts and "fund" not in found:
        found["fund"] = total
        selection.note(f"fund is the sum of {', '.join(column.name for column in amounts)}.")
    adds_up = bool(amounts) and np.isclose(total, found["fund"], rtol=1e-3).any()
    if wanted == "sum" or not (wanted or adds_up or columns.chosen.intersection(labels)):
        for column in labels:
            del found[columns.entries[column].label]
            if not wanted:
                columns.entries[column].label = ""


def _in_force(columns: Columns, table: SourceTable) -> SourceTable:
    for column in columns.of(STATUS):
        words = values.words_of(columns, table, column)
        if columns.questions:
            break
        gone = np.array([to_label(word) == LEAVE_OUT for word in words])
        if gone.all():
            raise table.selection.error(f"{column.name} leaves out every row.")
        if gone.any():
            table.selection.note(f"{gone.sum():,} rows are left out, by their {column.name}.")
            table = table.where(~gone)
    return table


def _values(columns: Columns, table: SourceTable) -> dict[str, Any]:
    found: dict[str, Any] = values.dates_of(columns, table)
    for column, entry in columns.entries.items():
        label = entry.label
        if label == "id":
            found[label] = values.ids_of(table, column)
        elif label not in ("", IGNORE, OPEN, STATUS, *DATES):
            read = values.words_of if values.is_word(label) else values.numbers_of
            found[label] = read(columns, table, column)
        is_plain = column in columns.chosen or vocabulary.squash(column.name) == vocabulary.squash(
            label
        )
        if label not in ("", IGNORE, "id") and not is_plain:
            table.selection.note(f"{column.name} is read as {label}.")
    return found


def _checked(policies: pd.DataFrame, table: SourceTable, terms: GivenTerms) -> pd.DataFrame:
    """By the checks of the cells, so that one message has every bad row of either kind. Where the file
    alone settles today's age, duration and term, they are added."""
    empty = (policies.isna() | (policies == "")).all(axis=1).to_numpy()
    if empty.any():  # a table of cells would pass over such a row
        table.problems.add(empty, lambda _: "none of a policy's columns is filled in.")
        table.finish()
    cross_checks.refuse_hidden_totals(policies, table)
    checked = Table(policies, table.selection.where)
    checked.problems = table.problems.for_other_rows()
    names = [
        label.removeprefix(HOLDING) for label in map(str, policies) if label.startswith(HOLDING)
    ]
    dated = (
        {"valuation_date": terms.shared["valuation_date"]}
        if "valuation_date" in terms.shared
        else {}
    )
    with collect_notes():  # what the funds hold is not known here, and a run reads the table again
        _, years = read_policies(
            checked, GivenTerms(dated), [Fund((1.0,), n) for n in names], False
        )
    table.finish()
    is_dated = "valuation_date" in policies and (policies["valuation_date"] != "").all()
    if not (is_dated or ("duration" in policies and set(DATES).isdisjoint(policies))):
        return policies
    labels = {STANDS_FOR[label] for label in STANDS_FOR if label in policies} - set(policies)
    return policies.assign(**{label: getattr(years, label) for label in sorted(labels)})


def _settle(columns: Columns, given: list[str]) -> None:
    """`given` are the labels that a known layout or the command has filled."""
    labelling.label_by_headings(columns)
    doubts.ask_about_unlabelled(columns)
    labelling.sort_products_and_plans(columns, given)
    known = {*given, *columns.setting.terms.labels}
    columns.is_dated = "valuation_date" in known or bool(columns.of("valuation_date"))
    doubts.ask_about_term(columns)
    if not columns.is_dated:
        labelling.drop_idle_dates(columns, given)
    labelling.keep_one_of_each(columns)
    doubts.ask_about_premium(columns)
    doubts.ask_about_text_around(columns)
    doubts.ask_about_slips(columns, [*given, *(entry.label for entry in columns.entries.values())])
    doubts.ask_about_what_is_lacking(
        columns, [*given, *(entry.label for entry in columns.entries.values())]
    )


def _note_the_rest(columns: Columns, policies: pd.DataFrame, today: str | None) -> None:
    selection, terms = columns.table.selection, columns.setting.terms
    if columns.unused:
        selection.note(f"these columns are not used: {', '.join(c.name for c in columns.unused)}.")
    if "product" not in policies and "product" not in terms.labels:
        selection.note("it names no product, so the terms must: one for all, or each plan's.")
    cross_checks.note_sizes(policies, selection)
    cross_checks.note_currencies(columns)
    if today:
        cross_checks.note_another_date(columns.table, today)


def read(sheets: list[Sheet], selection: Selection, setting: Setting) -> pd.DataFrame:
    whole, selected = _find(sheets, selection, setting), _selected_date(selection)
    cross_checks.refuse_continuation(sheets, whole)
    today = selected or (str(setting.terms.valuation_date or "") or None)
    columns, found = Columns(whole, setting), dict[str, Any]()
    if layout := next((each for each in _LAYOUTS if each.recognises(whole)), None):
        found, sources = layout.policies(whole, today)
        columns.take(sources)
    date_of_layout = found.pop("dated", None)
    _settle(columns, [*found, *["valuation_date"] * bool(selected)])
    if selected and columns.of("valuation_date"):
        raise selection.error("it has its own valuation date, so --select can give it no other.")
    labels = {column: entry.label for column, entry in columns.entries.items()}
    listed, has_bare_total = control_totals.without_bare_total(whole, labels)
    table = _in_force(columns, listed)
    if len(table) < len(whole):
        kept = np.isin(whole.row_numbers, table.row_numbers)
        found = {label: cells[kept] if np.ndim(cells) else cells for label, cells in found.items()}
    found = {"id": np.arange(1, len(table) + 1), **found, **_values(columns, table)}
    doubts.ask_about_valuation_date(
        columns, np.atleast_1d(found.get("valuation_date", "")).tolist()
    )
    doubts.mention_second_lives(columns)
    doubts.mention_status(columns)
    if columns.questions:
        raise columns.failure()
    found |= {"valuation_date": selected} if selected else {}
    _keep_holdings(columns, found)
    try:
        policies = _checked(pd.DataFrame(found), table, setting.terms)
    except InputError as error:
        has_codes = any(OPEN in entry.codes.values() for entry in columns.entries.values())
        if has_codes or 2 * table.problems.wrong(len(table)).sum() > max(len(table), 2):
            raise columns.failure(str(error)) from None
        raise
    order = dict.fromkeys([*_FIRST_COLUMNS, *POLICY_COLUMNS, *TERMS, *found])
    policies = policies[[label for label in order if label in policies]]
    _note_the_rest(columns, policies, today)
    if not has_bare_total:
        control_totals.check_total(listed, labels)
    policies.attrs["passed_over"] = len(control_totals.lines_passed_over(table, whole))
    policies.attrs |= {"valuation_date": date_of_layout} if date_of_layout else {}
    return policies
