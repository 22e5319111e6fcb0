"""The labels of a table of policies, the headings that mean them, and slips for them."""

import re
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from typing import Any

from xlvapricing.errors import InputError
from xlvapricing.guarantees.contracts import terms
from xlvapricing.guarantees.contracts.terms import TERMS
from xlvapricing.inputs.arguments.lifetimes import DATES, STANDS_FOR
from xlvapricing.inputs.cells import vocabulary
from xlvapricing.inputs.cells.numbers import parse_number
from xlvapricing.inputs.cells.tables import Table
from xlvapricing.inputs.cells.values import is_empty, to_label

POLICY_COLUMNS = (
    *("id", "product", "plan", "fund", "guarantee", "term", "age", "sex", "count"),
    *STANDS_FOR,
)
NUMBERS = {
    each.label: each
    for each in (
        *(terms.FUND, terms.GUARANTEE, terms.TERM, terms.AGE, terms.COUNT),
        *(terms.ISSUE_AGE, terms.ORIGINAL_TERM, *TERMS.values()),
    )
    if each.kind in ("number", "whole")
}
POLICY_HEADINGS = {label: label for label in TERMS} | {
    "id": "id policy_id policy_number policy_no policy contract_id contract_number contract record_id "
    "point_id policennummer vertragsnummer police poliza pol_no pol_id pol_num policy_num policy_nr "
    "policy_ref contract_no",
    "product": "product product_type rider guarantee_type produkt produit producto",
    "plan": "plan plan_code plan_id plan_name product_code product_name product_id tarif",
    "fund": "fund fund_value account_value av account_balance fund_balance fondswert guthaben encours",
    "guarantee": "guarantee guaranteed_amount guarantee_amount benefit_base garantie garantiesumme "
    "garantia guaranteed_value guarantee_value gv",
    "term": "term remaining_term term_years years_to_maturity years_left outstanding_term "
    "restlaufzeit laufzeit maturity",
    "age": vocabulary.AGE,
    "sex": vocabulary.SEX,
    "count": "count policy_count policies number_of_policies anzahl nombre",
    "rollup": "rollup rollup_rate",
    "lapse": "lapse lapse_rate",
    "withdrawal": "withdrawal withdrawal_rate",
    "premium": "premium annual_premium yearly_premium",
    "duration": "duration duration_in_force years_in_force",
    "currency": "currency ccy",
    "valuation_date": "valuation_date current_date val_date as_at_date as_of_date as_at as_of "
    "reporting_date stichtag",
    "birth_date": "birth_date date_of_birth dob geburtsdatum date_de_naissance fecha_de_nacimiento",
    "issue_date": "issue_date date_of_issue entry_date date_of_entry inception_date commencement_date "
    "start_date versicherungsbeginn beginn",
    "maturity_date": "maturity_date mat_date date_of_maturity expiry_date ablaufdatum ablauf",
    "issue_age": "issue_age age_at_issue age_at_entry entry_age eintrittsalter",
    "original_term": "original_term policy_term",
    "age_2": "age_2",
    "sex_2": "sex_2 gender_2",
    "birth_date_2": "birth_date_2 date_of_birth_2 dob_2",
}
"""For each label, the headings that mean it."""
_VOCABULARY = vocabulary.Vocabulary(**POLICY_HEADINGS)
_NUMBERED = {label for labels in terms.SERIES for label in labels}
# No value rests on these, or what needs one asks for it.
_ASKED_FOR = ("id", "sex", "sex_2", "plan", "currency", "valuation_date")


def label_meant(heading: str) -> str | None:
    """The label that a file's column with this heading is read as."""
    meaning = _VOCABULARY.meaning(heading)
    return meaning[0] if meaning else None


def _could_hold(label: str, cells: Iterable[Any]) -> bool:
    """Whether a column with these cells could be that label's, if perhaps in per cent."""
    filled = {cell for cell in cells if not is_empty(cell)}
    if label in NUMBERS:
        numbers = (parse_number(cell) if isinstance(cell, str) else cell for cell in filled)
        sizes = [abs(each) for each in numbers if isinstance(each, int | float) and each]
        most = NUMBERS[label].high * (100 if NUMBERS[label].fraction else 1)
        return bool(sizes) and min(sizes) <= most
    choices = TERMS[label].choices if label in TERMS else ()
    return any(to_label(cell) in choices for cell in filled) if choices else bool(filled)


def slip_for(heading: str, cells: Iterable[Any], present: Collection[str]) -> str | None:
    """The label that an unknown heading misspells, among those that would add something."""
    absent = [
        label
        for label in (*POLICY_COLUMNS, *TERMS)
        if label not in present
        and (label not in _NUMBERED or re.search(r"\d", heading))
        and STANDS_FOR.get(label) not in present
        and label not in _ASKED_FOR
    ]
    for meant in get_close_matches(heading, absent, n=1, cutoff=0.8):
        is_other_date = meant in DATES and not get_close_matches(heading, [meant], cutoff=0.9)
        if not is_other_date and _could_hold(meant, cells):
            return meant
    return None


def refuse_other_headings(table: Table, known: Collection[str]) -> None:
    """A file's reader renames such a column and says so. A cell shows no note, so here it is refused."""
    if "status" in table and "leave_out" in map(to_label, table.cells("status")):
        raise InputError(
            f"{table.where} has rows whose status is leave_out, which only a file's mapping reads. "
            "Delete those rows."
        )
    present = {*table.columns, *(STANDS_FOR[label] for label in STANDS_FOR if label in table)}
    for heading, cells in table.columns.items():
        if heading in known:
            continue
        label = label_meant(heading)
        if label is None:
            label = slip_for(heading, cells.tolist(), table.columns)
        elif (
            label in _ASKED_FOR or STANDS_FOR.get(label, label) in present or label == "issue_date"
        ):
            continue
        elif label in NUMBERS and label != "term":
            numbers = (
                not isinstance(c, str) or parse_number(c) is not None
                for c in cells
                if not is_empty(c)
            )
            label = label if any(numbers) else None
        if label is not None and not is_empty(cells):
            raise InputError(
                f"{table.where} has a column '{heading}', which is not one of its labels. If it "
                f"means '{label}', write that; if not, give it a name less like it."
            )
