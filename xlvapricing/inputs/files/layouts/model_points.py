"""Model points in the layout of lifelib's savings library, mapped to our products."""

from typing import Any

import numpy as np

from xlvapricing.inputs.files.detect.source_table import Column, SourceTable
from xlvapricing.numerics.arrays import BoolArray, FloatArray

HEADINGS = {
    "age_at_entry": "age_at_entry",
    "policy_term": "policy_term",
    "sum_assured": "sum_assured",
    "duration_months": "duration_mth",
    "premium_per_policy": "premium_pp",
    "initial_value": "av_pp_init",
    "premium_type": "premium_type",
    "spec": "spec_id",
}
_WHOLE_LIFE_TERM = 999  # or more: lifelib writes 9999
_LAST_AGE = 120.0
_LEVEL_SPECS = ("C", "D")


def recognises(table: SourceTable) -> bool:
    return bool(table.all("sum_assured") and table.all("age_at_entry"))


def _pays_monthly(table: SourceTable, whole_life: BoolArray) -> BoolArray:
    if column := table.get("premium_type"):
        kinds = np.array([text.upper() for text in table.texts(column)])
        table.problems.add(
            ~np.isin(kinds, ("SINGLE", "LEVEL")),
            lambda row: f"premium_type is '{kinds[row]}', not SINGLE or LEVEL.",
        )
        return np.asarray(kinds == "LEVEL")
    table.selection.note(
        "with no column premium_type, premiums are single, but level for whole life and for specs C "
        "and D, as in lifelib's own product table."
    )
    spec = table.get("spec")
    return whole_life | (np.isin(table.texts(spec), _LEVEL_SPECS) if spec else False)


def policies(table: SourceTable) -> tuple[dict[str, Any], list[Column]]:
    """Our columns, and those of the file that went into them."""

    def numbers(role: str) -> FloatArray:
        return table.numbers(table.need(role), needed=True)

    note = table.selection.note
    entry_age, policy_term, premium = map(
        numbers, ("age_at_entry", "policy_term", "premium_per_policy")
    )
    months, value = numbers("duration_months"), numbers("initial_value")
    duration, whole_life = months / 12, policy_term >= _WHOLE_LIFE_TERM
    table.problems.add(
        months < 0, lambda _: "it starts in the future, and only business in force is valued."
    )
    table.problems.add(duration > policy_term, lambda _: "it is past its policy_term.")
    monthly = _pays_monthly(table, whole_life)
    premiums_due = np.where(monthly, 12 - months % 12, months == 0)
    columns = {
        "product": np.where(whole_life, "gmdb", "gmmb+gmdb").astype(object),
        "fund": value + premiums_due * premium,
        "guarantee": numbers("sum_assured"),
        "term": np.where(whole_life, _LAST_AGE - entry_age, policy_term) - duration,
        "age": entry_age + duration,
        "duration": duration,
    }
    note(
        "it holds lifelib's model points. sum_assured is guaranteed on death and at maturity "
        "(gmmb+gmdb), and the fund is av_pp_init with any premium that is due now. The file has no "
        "charges, premium loads or lapses: set fee, rider_fee and lapse."
    )
    if whole_life.any():
        note(f"{whole_life.sum():,} whole-life points are a gmdb to age {_LAST_AGE:g}.")
    if monthly.any():
        columns["premium"] = np.where(monthly, 12 * premium, 0.0)
        columns["premium_guarantee"] = np.zeros(monthly.size)
        note(
            "a level premium_pp is monthly, and is paid as twelve times that, yearly in advance. It "
            "does not raise sum_assured."
        )
    return columns, table.all(*HEADINGS)
