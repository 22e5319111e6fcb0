"""Model points in the layout of lifelib's savings library, mapped to our products."""

from typing import Any

import numpy as np

from xlvapricing.guarantees.contracts.calendar import years_between
from xlvapricing.inputs.files.detect.source_table import Column, SourceTable
from xlvapricing.numerics.arrays import BoolArray, FloatArray

HEADINGS = {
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
    has_amounts = table.all("sum_assured") and table.all("initial_value", "premium_per_policy")
    return bool(has_amounts and table.all("issue_age"))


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


def _dates_in_force(table: SourceTable, today: str | None) -> dict[str, Any]:
    """In lifelib's layout for business in force, the valuation date is not in the file."""
    entry = table.dates(table.need("issue_date"))
    if column := table.get("valuation_date"):
        return {"issue_date": entry, "valuation_date": table.dates(column)}
    if today is None:
        raise table.selection.error(
            "its points are in force since their entry_date, so they need a valuation date. Give the "
            f"term valuation_date, or {table.selection.option('valuation_date', 'YYYY-MM-DD')}"
        )
    return {"issue_date": entry, "valuation_date": np.full(len(table), today, "datetime64[D]")}


def policies(table: SourceTable, today: str | None) -> tuple[dict[str, Any], list[Column]]:
    """Our columns, and those of the file that went into them."""

    def numbers(role: str) -> FloatArray:
        return table.numbers(table.need(role), needed=True)

    note = table.selection.note
    entry_age, policy_term, premium = map(
        numbers, ("issue_age", "original_term", "premium_per_policy")
    )
    value, is_dated = numbers("initial_value"), bool(table.all("issue_date"))
    is_counted = table.all("duration_months") or not is_dated
    months = numbers("duration_months") if is_counted else np.zeros(len(table))
    duration: FloatArray = months / 12
    whole_life, dates = policy_term >= _WHOLE_LIFE_TERM, {}
    if is_dated and value.any() and not months.any():
        dates = _dates_in_force(table, today)
        duration = years_between(dates["issue_date"], dates["valuation_date"])
        months = np.floor(
            12 * years_between(dates["issue_date"], dates["valuation_date"], 1) + 1e-9
        )
    table.problems.add(
        months < 0, lambda _: "it starts in the future, and only business in force is valued."
    )
    table.problems.add(duration > policy_term, lambda _: "it is past its policy_term.")
    monthly = _pays_monthly(table, whole_life)
    premiums_due = np.where(monthly, 12 - months % 12, (months == 0) & ~((value > 0) & bool(dates)))
    columns = {
        "product": np.where(whole_life, "gmdb", "gmmb+gmdb").astype(object),
        "fund": value + premiums_due * premium,
        "guarantee": numbers("sum_assured"),
        "term": np.where(whole_life, _LAST_AGE - entry_age, policy_term) - duration,
        "age": entry_age + duration,
        "duration": duration,
        **{label: days.astype(str).astype(object) for label, days in dates.items()},
    }
    note(
        "it holds lifelib's model points. Unless a column names the product, sum_assured is guaranteed "
        "on death and at maturity (gmmb+gmdb). The fund is av_pp_init with any premium that is due "
        "now. The file has no charges, premium loads or lapses: set fee, rider_fee and lapse."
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
    return columns, table.all(*HEADINGS, "issue_age", "original_term", *dates)
