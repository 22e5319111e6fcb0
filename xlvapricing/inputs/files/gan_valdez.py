"""In-force files in the layout of Gan and Valdez (2017), mapped to our products."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlvapricing.inputs.files.dates import DateReader
from xlvapricing.inputs.files.found import Column, Found
from xlvapricing.inputs.files.vocabulary import squash
from xlvapricing.numerics.arrays import BoolArray, FloatArray

HEADINGS = {
    "survivorship": "survivorship",
    "issue_date": "issue_date",
    "maturity_date": "mat_date maturity_date",
    "birth_date": "birth_date date_of_birth",
    "current_date": "current_date valuation_date",
    "base_fee": "base_fee",
    "gb_amount": "gb_amt",
    "gmwb_balance": "gmwb_balance",
    "withdrawal_rate": "wb_withdrawal_rate",
}
_RIDERS = {"DB": "gmdb", "AB": "gmab", "IB": "gmib", "MB": "gmmb", "WB": "gmwb"}
_PRODUCTS = {
    **{benefit + base: rider for benefit, rider in _RIDERS.items() for base in ("RP", "RU", "SU")},
    **{f"DB{benefit}": f"gmdb+{rider}" for benefit, rider in _RIDERS.items() if benefit != "DB"},
}
_DATES = {"issue_date": 0, "maturity_date": 70, "birth_date": 0, "current_date": 0}  # years ahead
_ANNUITY_INTEREST = 0.05
_SUSPICIOUS_RATE = 0.002


def recognises(table: Found) -> bool:
    return bool(table.all("gb_amount"))


def _years_between(start: NDArray[np.datetime64], end: NDArray[np.datetime64]) -> FloatArray:
    """Whole months count as twelfths, so that anniversaries fall on whole years."""
    first, last = start.astype("datetime64[M]"), end.astype("datetime64[M]")
    days = (end - last) - (start - first)
    return (last - first) / np.timedelta64(12, "M") + days / np.timedelta64(365, "D")


def annuity_rate(age: FloatArray) -> FloatArray:
    """What 1 buys a year, in advance, on the standard ultimate survival model of Dickson et al."""
    years = np.arange(131.0)
    ages, positions = np.unique(np.nan_to_num(age).clip(0, 115), return_inverse=True)
    force = 0.00022 * years + 2.7e-6 * 1.124 ** ages[:, None] * (1.124**years - 1) / np.log(1.124)
    return 1 / (np.exp(-force) @ (1 + _ANNUITY_INTEREST) ** -years)[positions]


def _numbered(table: Found, stem: str) -> dict[str, Column]:
    matches = ((re.fullmatch(rf"{stem}(\d+)", squash(c.name)), c) for c in table.columns)
    return {found[1]: column for found, column in matches if found}


def _funds(table: Found) -> tuple[FloatArray, FloatArray]:
    """The sum of the funds, and their fees weighted by value."""
    values, fees = _numbered(table, "fundvalue"), _numbered(table, "fundfee")
    if not values:
        raise table.selection.error(
            "it has gbAmt, but no columns FundValue1, FundValue2 and so on."
        )
    total, charged = np.zeros(len(table)), np.zeros(len(table))
    for number, column in sorted(values.items()):
        amount = table.numbers(column, needed=True)
        table.problems.add(amount < 0, lambda _: "a fund's value is negative.")
        total += amount
        charged += amount * (table.numbers(fees[number], needed=True) if number in fees else 0.0)
    return total, charged / np.where(total > 0, total, 1.0)


def policies(table: Found) -> tuple[dict[str, Any], list[Column]]:
    """Our columns, and those of the file that went into them."""
    note = table.selection.note

    def numbers(role: str, needed: BoolArray | bool = True) -> FloatArray:
        return table.numbers(table.need(role), needed) if np.any(needed) else np.zeros(len(table))

    reader = DateReader(
        (c for role in _DATES for c in table.cells(table.need(role))), table.selection
    )
    issue, maturity, birth, today = (
        table.dates(table.need(role), ahead, reader) for role, ahead in _DATES.items()
    )
    codes = np.array([code.upper() for code in table.texts(table.need("product"))])
    table.problems.add(
        ~np.isin(codes, list(_PRODUCTS)),
        lambda row: f"the product type is '{codes[row]}', not one of {', '.join(_PRODUCTS)}.",
    )
    for wrong, what in (
        (maturity < today, "it matured before its current date"),
        (today < issue, "it is issued after its current date"),
        (issue < birth, "it was issued before the date of birth"),
    ):
        table.problems.add(wrong, lambda _, what=what: f"{what}.")  # type: ignore[misc]
    products = np.array([_PRODUCTS.get(code, "") for code in codes])
    rolls_up, returns_premium = np.char.endswith(codes, "RU"), np.char.endswith(codes, "RP")
    withdraws, renews, annuitises = (
        np.char.endswith(products, name) for name in ("gmwb", "gmab", "gmib")
    )
    fund, fund_fee = _funds(table)
    guarantee, balance = numbers("gb_amount"), numbers("gmwb_balance", withdraws)
    unset = (guarantee == 0) & (today == issue)
    rider_fee, rollup, withdrawal = (
        numbers("rider_fee"),
        numbers("rollup", rolls_up),
        numbers("withdrawal_rate", withdraws),
    )
    age, term = _years_between(birth, today), _years_between(today, maturity)
    columns = {
        "product": products.astype(object),
        "fund": fund,
        "guarantee": np.where(unset, fund, guarantee),
        "term": term,
        "age": age,
        "count": numbers("survivorship") if table.all("survivorship") else 1.0,
        "rider_fee": rider_fee,
        "fee": numbers("base_fee") + rider_fee + fund_fee,
        "duration": _years_between(issue, today),
        "rollup": np.where(rolls_up, rollup, 0.0),
        "ratchet": np.where(rolls_up | returns_premium, 0.0, 1.0),
    }
    note(
        "it is in Gan and Valdez's layout. DB, AB, IB, MB and WB are gmdb, gmab, gmib, gmmb and gmwb; "
        "RP has a level guarantee, RU rolls up, and SU and the pairs such as DBAB ratchet yearly on one "
        "guarantee. survivorShip is the count."
    )
    note(
        "the funds are summed. The file does not say what they hold, so all follow the index unless "
        "equity_share is set. fee is baseFee + riderFee + the funds' fees at today's weights, charged "
        "continuously."
    )
    if withdraws.any():
        columns["withdrawal"] = np.where(withdraws, withdrawal, np.nan)
        columns["withdrawal_balance"] = np.where(
            withdraws, np.where(unset & (balance == 0), fund, balance), np.nan
        )
        note(
            "a gmwb pays wbWithdrawalRate of the guarantee on each anniversary until gmwbBalance is "
            "used up, and any rest at maturity. A ratchet steps up the balance too, and withdrawals "
            "reduce a gmdb beside it."
        )
    if renews.any():
        columns["renewal"] = np.where(renews, _years_between(issue, maturity), np.nan)
        note("a gmab renews at maturity for its original term, once unless renewals is set.")
    if annuitises.any():
        columns["annuity_rate"] = np.where(annuitises, annuity_rate(age + term), np.nan)
        note(
            f"the file has no annuity rates, so a gmib guarantees a life annuity priced at "
            f"{_ANNUITY_INTEREST:.0%} on the standard ultimate survival model, unless a column "
            "annuity_rate is added."
        )
    if unset.any():
        note(
            f"{unset.sum():,} policies at issue have a gbAmt of 0, so the fund is taken as their guarantee."
        )
    rates = np.concatenate([rollup[rolls_up], withdrawal[withdraws]])
    if (tiny := rates[(rates > 0) & (rates < _SUSPICIOUS_RATE)]).size:
        note(
            f"a roll-up or withdrawal rate of {tiny[0]:g} is read as it stands, as {tiny[0]:.2%} a year. "
            f"If {100 * tiny[0]:.0%} is meant, write {100 * tiny[0]:g}."
        )
    if np.unique(today).size > 1:
        note("the current dates differ. Each policy is valued as if its own were today.")
    # The layout's own `withdrawal` is the total so far, not our term of that name.
    sources = table.all(*HEADINGS, "product", "rider_fee", "rollup", "withdrawal")
    for stem in ("fundvalue", "fundfee", "fundnum"):
        sources += _numbered(table, stem).values()
    return columns, sources
