"""In-force files in the layout of Gan and Valdez (2017), mapped to our products."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlvapricing.inputs.arguments.funds import HOLDING, OWN_FEE
from xlvapricing.inputs.cells.dates import YEARS_TO_MATURITY, DateReader
from xlvapricing.inputs.cells.vocabulary import squash
from xlvapricing.inputs.files.detect.source_table import Column, SourceTable
from xlvapricing.numerics.arrays import BoolArray, FloatArray

HEADINGS = {
    "survivorship": "survivorship",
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
_DATES = {
    "issue_date": 0,
    "maturity_date": YEARS_TO_MATURITY,
    "birth_date": 0,
    "valuation_date": 0,
}  # years ahead
FUND_CHOICES = ("keep", "sum")
_ANNUITY_INTEREST = 0.05
_SUSPICIOUS_RATE = 0.002


def recognises(table: SourceTable) -> bool:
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


def _numbered(table: SourceTable, stem: str) -> dict[str, Column]:
    matches = ((re.fullmatch(rf"{stem}(\d+)", squash(c.name)), c) for c in table.columns)
    return {found[1]: column for found, column in matches if found}


def _funds(table: SourceTable) -> tuple[dict[str, FloatArray], dict[str, FloatArray]]:
    """The amounts and the fees, by the fund's number. A column FundNum says which fund a value is in."""
    values, fees, numbers = (_numbered(table, stem) for stem in ("fundvalue", "fundfee", "fundnum"))
    if not values:
        raise table.selection.error(
            "it has gbAmt, but no columns FundValue1, FundValue2 and so on."
        )
    amounts: dict[str, FloatArray] = {}
    charges: dict[str, FloatArray] = {}
    for place, column in sorted(values.items(), key=lambda pair: int(pair[0])):
        amount = table.numbers(column, needed=True)
        table.problems.add(amount < 0, lambda _: "a fund's value is negative.")
        fee = table.numbers(fees[place], needed=True) if place in fees else np.nan
        which = table.numbers(numbers[place]) if place in numbers else np.full(len(table), np.nan)
        which = np.where(np.isnan(which), int(place), which)
        for number in np.unique(which).tolist():
            name, rows = f"{number:g}", which == number
            amounts[name] = amounts.get(name, 0.0) + rows * amount
            charges[name] = np.where(rows, fee, charges.get(name, np.nan))
    return amounts, charges


def policies(table: SourceTable, _today: str | None) -> tuple[dict[str, Any], list[Column]]:
    """Our columns, and those of the file that went into them. Under `dated` is the file's own date."""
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
    amounts, fees = _funds(table)
    fund = np.sum(list(amounts.values()), axis=0)
    guarantee, balance = numbers("gb_amount"), numbers("gmwb_balance", withdraws)
    unset = (guarantee == 0) & (today == issue)
    rider_fee, rollup, withdrawal = (
        numbers("rider_fee"),
        numbers("rollup", rolls_up),
        numbers("withdrawal_rate", withdraws),
    )
    age, term = _years_between(birth, today), _years_between(today, maturity)
    columns: dict[str, Any] = {
        "product": products.astype(object),
        "fund": fund,
        "guarantee": np.where(unset, fund, guarantee),
        "term": term,
        "age": age,
        "count": numbers("survivorship") if table.all("survivorship") else 1.0,
        "rider_fee": rider_fee,
        "fee": numbers("base_fee") + rider_fee,
        "duration": _years_between(issue, today),
        "rollup": np.where(rolls_up, rollup, 0.0),
        "ratchet": np.where(rolls_up | returns_premium, 0.0, 1.0),
    }
    note(
        "it is in Gan and Valdez's layout. DB, AB, IB, MB and WB are gmdb, gmab, gmib, gmmb and gmwb; "
        "RP has a level guarantee, RU rolls up, and SU and the pairs such as DBAB ratchet yearly on one "
        "guarantee. survivorShip is the count."
    )
    if table.selection.settle("funds", FUND_CHOICES) == "keep":
        columns |= {"fee_timing": "arrears", "rollup_compounding": "anniversary"}
        columns |= {HOLDING + name: amount for name, amount in amounts.items()}
        columns |= {OWN_FEE + name: fee for name, fee in fees.items() if not np.isnan(fee).all()}
        note(
            "the funds are kept apart, each with its FundFee. As in their contracts, baseFee + riderFee "
            "is taken, and the roll-up is added, on each anniversary."
        )
    else:
        charged = np.nansum([amounts[name] * fee for name, fee in fees.items()], axis=0)
        columns["fee"] = columns["fee"] + charged / np.where(fund > 0, fund, 1.0)
        note(
            "the funds are summed. The file does not say what they hold, so all follow the index unless "
            "equity_share is set or --funds gives a fund map. fee is baseFee + riderFee + the funds' "
            "fees at today's weights, charged continuously."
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
    sources = table.all(*HEADINGS, *_DATES, "product", "rider_fee", "rollup", "withdrawal")
    for stem in ("fundvalue", "fundfee", "fundnum"):
        sources += _numbered(table, stem).values()
    return columns | {"dated": str(today.max())}, sources
