"""The `indices` and `funds` arguments, and the columns in which policies hold those funds."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from xlvapricing.errors import InputError, suggest
from xlvapricing.guarantees.contracts.terms import FUND
from xlvapricing.inputs.arguments.correlations import read_correlations
from xlvapricing.inputs.cells.tables import Table, has_rows
from xlvapricing.inputs.cells.values import is_empty, name_in, to_grid
from xlvapricing.market.curves import Curve
from xlvapricing.models.base import DRIFT, Model
from xlvapricing.models.economy import Economy
from xlvapricing.models.indices import ONE_INDEX, Index, Indices
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.parameters import Parameter
from xlvapricing.scenarios.funds import Fund
from xlvapricing.scenarios.supplied import BOND, SuppliedScenarios

HOLDING, OWN_FEE = "fund_", "manager_fee_"
"""What the labels of a policy's columns for one fund start with."""

INDEX_COLUMNS = (
    Parameter("vol", "A constant volatility.", 0.0, 3.0, fraction=True),
    Parameter("vol_scale", "Its volatility over the model's own.", 0.0, 5.0, strict=True),
    Parameter("bond_term", "The term of a rolling zero-coupon bond; 0 for cash.", 0.0, 50.0),
    DRIFT,
)
FUND_FEE = Parameter("fee", "The manager's fee, continuous.", 0.0, 0.1, fraction=True)

_KINDS = ("vol", "vol_scale", "bond_term")
_TAKEN_NAMES = frozenset(
    {*_KINDS, "drift", "fund", "fee", "scenario", "time", "deflator", "variance", "short_rate"}
    | {"survival", "force_of_mortality", "stderr"}
)
_MOST_INDICES, _MOST_FUNDS = 50, 500
_ROUNDED_WEIGHTS = 1.5e-4


def _is_only_a_header(value: Any, where: str) -> bool:
    if isinstance(value, str | dict) or has_rows(value):
        return False
    if isinstance(value, pd.DataFrame):
        return True
    cells = [cell for row in to_grid(value, where) for cell in row if not is_empty(cell)]
    return len(cells) > 1 and all(isinstance(cell, str) and cell[0] != "#" for cell in cells)


def optional_table(value: Any, where: str) -> Table | None:
    if is_empty(value) or _is_only_a_header(value, where):
        return None
    table = Table(value, where)
    table.columns = {name_in(label): cells for label, cells in table.columns.items()}
    return table


def _names(table: Table, label: str, most: int) -> list[str]:
    if len(table) > most:
        raise InputError(f"{table.where} has {len(table):,} rows, and the limit is {most}.")
    names = table.each(label, name_in, object)
    table.problems.add(names == "", lambda _: f"{label} is blank, but needs a name.")
    table.refuse_repeats(label, names)
    table.finish()
    return list(names)


def _members(table: Table, names: list[str], simulated: bool) -> list[Index]:
    columns = {each.label: table.numbers(each, blank=math.nan) for each in INDEX_COLUMNS}
    table.finish()
    members = []
    for row, name in enumerate(names):
        given = {label: float(v[row]) for label, v in columns.items() if not math.isnan(v[row])}
        kinds, problem = [kind for kind in _KINDS if kind in given], None
        if (
            name in _TAKEN_NAMES
            or BOND.fullmatch(name)
            or name.startswith(HOLDING)
            or (row and name == "index")
        ):
            problem = f"the name {name} is also a column's. Choose another."
        elif len(kinds) > 1:
            problem = f"{name} has both {kinds[0]} and {kinds[1]}. Keep one."
        elif "bond_term" in given and row == 0 and simulated:
            problem = "the first row is the model's own index, so it can have no bond_term."
        elif "bond_term" in given and "drift" in given:
            problem = f"{name} earns the scenarios' own interest, so it can have no drift."
        elif simulated and row > 0 and not kinds:
            problem = f"{name} needs one of vol, vol_scale and bond_term."
        if problem:
            table.problems.add_row(row, problem)
        unused = [k for k, v in given.items() if (k, v) != ("vol_scale", 1.0) and k != "bond_term"]
        if row == 0 and unused:
            note(
                f"indices: the first row, {name}, is the model's own index, so its "
                f"{' and '.join(unused)} must be set in model, and here "
                f"{'are' if unused[1:] else 'is'} not used."
            )
        # In a set, even the first may be bonds, and a vol says that it is not.
        members.append(Index(name, **(given if row or not simulated else {})))
    table.finish()
    return members


def read_indices(table: Table, simulated: bool = True) -> Indices:
    """A set that is not `simulated` needs only names, and a `bond_term` beside bonds and cash."""
    names = _names(table, "index", _MOST_INDICES)
    indices = Indices(tuple(_members(table, names, simulated)))
    further = [indices.members[number] for number in indices.equities[1:]]
    is_whole = (
        indices.members[0].is_equity
        and bool(further)
        and all(e.vol is not None or e.vol_scale for e in further)
    )
    if simulated or (is_whole and any(name in table for name in names if name != "index")):
        indices = replace(indices, correlations=read_correlations(table, names, indices.equities))
    table.finish(["index", *(each.label for each in INDEX_COLUMNS), *names], mention_unused=True)
    return indices


def supplied_from(
    supplied: SuppliedScenarios, curve: Curve | None, indices: Table | None
) -> SuppliedScenarios:
    supplied = replace(supplied, given_curve=curve)
    if indices is None:
        return supplied
    listed = read_indices(indices, False)
    if any(each.is_equity and each != Index(each.name) for each in listed.members):
        note(f"The vols, drifts and correlations in indices do not change {supplied.where}.")
    return supplied.with_indices(listed)


def market_from(
    model: Model | SuppliedScenarios, curve: Curve | None, indices: Table | None
) -> Economy[Any] | SuppliedScenarios:
    if isinstance(model, SuppliedScenarios):
        return supplied_from(model, curve, indices)
    return Economy(model, curve, ONE_INDEX if indices is None else read_indices(indices))


def _weight_columns(table: Table, indices: Indices) -> dict[str, int]:
    """By label, the number of its index. Columns headed 1, 2 and so on go by the indices' order."""
    found = {}
    for label, cells in table.columns.items():
        if label in ("fund", "fee") or all(map(is_empty, cells)):
            continue
        if label in indices.names:
            found[label] = indices.names.index(label)
        elif label.isdecimal() and 0 < int(label) <= len(indices):
            found[label] = int(label) - 1
        elif not all(isinstance(cell, str) and re.search(r"[^\W\d]", cell) for cell in cells):
            advice = "Give indices too." if indices == ONE_INDEX else suggest(label, indices.names)
            raise InputError(f"funds has a column '{label}', which is no index. {advice}")
    if numbered := [
        f"{k} is {indices.names[n]}" for k, n in found.items() if k not in indices.names
    ]:
        note(f"funds: the numbered columns go by the order of the indices: {', '.join(numbered)}.")
    if len(set(found.values())) < len(found):
        raise InputError(
            "funds has two columns for one index, by its name and its number. Keep one."
        )
    return found


def read_funds(table: Table | None, indices: Indices) -> tuple[Fund, ...]:
    if table is None:
        return ()
    names, columns = _names(table, "fund", _MOST_FUNDS), _weight_columns(table, indices)
    weights = np.zeros((len(table), len(indices)))
    for label, number in columns.items():
        weights[:, number] = table.numbers(Parameter(label, "", 0.0, 1.0, fraction=True), blank=0.0)
    fees, totals = table.numbers(FUND_FEE, blank=0.0), weights.sum(axis=1)
    table.finish(["fund", "fee", *columns], mention_unused=True)

    def explain(row: int) -> str:
        largest = int(weights[row].argmax())
        label = next((label for label, n in columns.items() if n == largest), indices.names[0])
        mended = weights[row, largest] + 1.0 - totals[row]
        advice = f"such as that under {label}, to {mended:.6g}" if mended >= 0.0 else "or several"
        return (
            f"the weights of fund {names[row]} add up to {totals[row]:.6g}, but must add up to 1. "
            f"Change one, {advice}."
        )

    table.problems.add(np.abs(totals - 1.0) > _ROUNDED_WEIGHTS, explain)
    table.finish()
    rows = zip((weights / totals[:, None]).tolist(), names, fees.tolist(), strict=True)
    return tuple(Fund(tuple(shares), name, fee) for shares, name, fee in rows)


def funds_on_offer(table: Table | None, indices: Indices) -> tuple[Fund, ...]:
    """What policies can hold: the funds, and each index that no fund is named after."""
    funds = read_funds(table, indices)
    if not funds and indices == ONE_INDEX:
        return ()
    taken = {fund.name for fund in funds}
    pure = zip(np.eye(len(indices)).tolist(), indices.names, strict=True)
    return (*funds, *(Fund(tuple(weights), name) for weights, name in pure if name not in taken))


def holding_labels(table: Table, funds: Sequence[Fund]) -> list[str]:
    labels = (prefix + fund.name for fund in funds for prefix in (HOLDING, OWN_FEE))
    return [label for label in labels if label in table]


def _amounts(table: Table, offered: Sequence[Fund]) -> dict[Fund, FloatArray]:
    """A fund for which policies have fees of their own counts as one for each fee."""
    amounts: dict[Fund, FloatArray] = {}
    for name in (each.name for each in offered if OWN_FEE + each.name in table):
        if HOLDING + name not in table:
            raise InputError(
                f"{table.where} has a column {OWN_FEE}{name}, but no {HOLDING}{name} to charge it on."
            )
    for fund in (each for each in offered if HOLDING + each.name in table):
        amount = table.numbers(replace(FUND, label=HOLDING + fund.name), blank=0.0)
        fees = table.numbers(replace(FUND_FEE, label=OWN_FEE + fund.name), blank=fund.fee)
        distinct = np.unique(fees[amount > 0.0]).tolist()
        if len(amounts) + len(distinct) > _MOST_FUNDS:
            raise InputError(
                f"policies has over {_MOST_FUNDS} pairs of a fund and a manager's fee."
            )
        if fund.fee and distinct not in ([], [fund.fee]):
            note(f"The policies' own {OWN_FEE} columns replace the fees in funds.")
        amounts |= {
            replace(fund, fee=fee): amount * (fees == fee) for fee in distinct or [fund.fee]
        }
    return amounts


def holdings_from(table: Table, offered: Sequence[Fund]) -> dict[str, Any]:
    """The fields `fund`, `funds` and `holdings` of a book."""
    amounts, known = _amounts(table, offered), holding_labels(table, offered)
    strays = [label for label in table.columns if label.startswith(HOLDING) and label not in known]
    if strays and "fund" not in table:
        names = [HOLDING + fund.name for fund in offered]
        advice = (
            suggest(strays[0], names) if names else "Give funds or indices, to say what it holds."
        )
        raise InputError(f"{table.where} has a column '{strays[0]}', which names no fund. {advice}")
    if not amounts:
        if strays and not offered:
            note(
                f"No funds or indices say what {', '.join(strays[:3])} of {table.where} "
                f"{'hold' if strays[1:] else 'holds'}, so the whole fund follows the model's one index."
            )
        if len(offered) > 1:
            note(
                f"{table.where} has no column such as fund_{offered[0].name}, so all of it follows "
                "the first index."
            )
        return {"fund": table.numbers(FUND)}
    by_fund = np.column_stack(list(amounts.values()))
    total, stated = by_fund.sum(axis=1), table.numbers(FUND, blank=math.nan)
    unknown = f" These columns name no fund: {', '.join(strays)}." if strays else ""
    # Each amount may have been rounded to a whole unit.
    slack = np.minimum(0.5 * (len(amounts) + 1), 1e-3 * total) + 1e-9 * total
    table.problems.add(
        (total > 0.0) & (np.abs(stated - total) > slack),
        lambda row: (
            f"fund is {stated[row]:,.10g}, but its fund_ columns add up to {total[row]:,.10g}.{unknown}"
        ),
    )
    if (unsplit := (total == 0.0) & (stated > 0.0)).any():
        note(
            f"{np.count_nonzero(unsplit):,} rows of {table.where} have a fund but nothing in the fund_ "
            "columns, so they follow the first index."
        )
    # What is wholly in the first index, free of fees, is an ordinary policy, and may have a formula.
    is_plain = np.array([fund.weights[0] == 1.0 and not fund.fee for fund in amounts])
    holds = by_fund[:, ~is_plain].any(axis=1, keepdims=True)
    shares = np.divide(by_fund, total[:, None], out=np.zeros(by_fund.shape), where=holds)
    fund = np.where(unsplit, stated, total)
    return {"fund": fund, "funds": tuple(amounts), "holdings": shares}
