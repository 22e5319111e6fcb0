"""Worksheet functions for a book's contracts: their plans, and the audit trail of one."""

from typing import Annotated, Any

import numpy as np
import pandas as pd

from xlvapricing.errors import InputError
from xlvapricing.guarantees.contracts.calendar import dates_after
from xlvapricing.guarantees.contracts.terms import TERMS
from xlvapricing.guarantees.valuation import audit_trail
from xlvapricing.inputs.arguments.policies import lifetimes_of, tidy_id
from xlvapricing.inputs.arguments.terms import PolicyTerms, is_plan_table, read_terms, with_plans
from xlvapricing.inputs.cells.blocks import read_block
from xlvapricing.inputs.cells.values import is_empty, is_range, only_cell, refuse_error, show
from xlvapricing.notes import collect_notes
from xlvapricing.numerics.arrays import ObjectArray
from xlvapricing.parameters import Parameter
from xlvapricing.udfs import samples
from xlvapricing.udfs.arguments import (
    FundsTable,
    GivenMortality,
    IndicesTable,
    ModelOrScenarios,
    OptionalCurve,
    Policies,
    Settings,
    TermsBlock,
    book_and_basis,
    single,
)
from xlvapricing.udfs.declaration import OMITTED, Argument, Sample, worksheet_function
from xlvapricing.udfs.guarantees import CATEGORY
from xlvapricing.udfs.results import table_with_blanks

_SCENARIO = Parameter("scenario", "The scenario's number, from 1.", 1, 1e7, kind="whole")
_PLANS = Sample(
    "plan_table",
    "Plans, made up",
    table_with_blanks(
        {"plan": ["DB7", "MAT"], "product": ["gmdb", "gmmb"], "ratchet": [1.0, None]}
    ),
)
_YEARLY_STEPS = Sample("yearly_steps", "Settings for one step a year", {"steps_per_year": 1})


@worksheet_function(CATEGORY, example=(samples.TERMS, _PLANS))
def PLAN_TERMS(
    terms: Annotated[
        Any, Argument("A block of the terms that all plans share.", lambda cells: cells)
    ],
    plans: Annotated[
        Any,
        Argument(
            "A table with a row for each plan: plan, product and any terms.", lambda cells: cells
        ),
    ] = OMITTED,
) -> pd.DataFrame | dict[str, Any]:
    """Shared terms and a table of plans, as one `terms` argument. With no plans it is the block."""
    both = with_plans(terms, plans)
    read_terms(both)
    if is_empty(both) or not is_plan_table(both):
        return read_block(both, "terms", TERMS)
    return both if isinstance(both, pd.DataFrame) else with_plans(None, both)


def _read_id(value: Any) -> Any:
    cell = None if is_empty(value) else only_cell(value)
    refuse_error(cell, "id")
    if is_range(cell):
        raise InputError("id is a range, but it must be one policy's id.")
    return tidy_id(cell)


def _row_of(wanted: Any, ids: ObjectArray) -> int:
    """A cell drops the zeros of the id 007."""
    if wanted is None:
        return 0
    texts, text = np.char.strip(ids.astype(str)), str(wanted).strip()
    for found in (texts == text, np.char.lstrip(texts, "0") == text):
        if np.count_nonzero(found) == 1:
            return int(found.argmax())
    raise InputError(f"id is {show(wanted)}, which policies lacks. Its first id is {ids[0]}.")


@worksheet_function(
    CATEGORY,
    example=(
        None,
        1,
        samples.POLICIES,
        samples.HHW,
        samples.MAKEHAM,
        samples.TERMS,
        None,
        _YEARLY_STEPS,
    ),
    remember=True,
)
def POLICY_TRAIL(
    id: Annotated[Any, Argument("The policy's id. If blank, the first policy.", _read_id)],
    scenario: Annotated[int, single(_SCENARIO)],
    policies: Policies,
    model: ModelOrScenarios,
    mortality: GivenMortality,
    terms: TermsBlock = OMITTED,
    curve: OptionalCurve = OMITTED,
    settings: Settings = OMITTED,
    funds: FundsTable = OMITTED,
    indices: IndicesTable = OMITTED,
) -> pd.DataFrame:
    """One policy's projection in one scenario, event by event, to check by hand: its fund, guarantees,
    charges, withdrawal and claim, the share in force, and the expected cash flows.

    It is for one policy, whatever its `count`. The mean over the scenarios of the sum of `pv_net` is
    its net liability. With a valuation date there is a column `date`.
    """
    book, basis = book_and_basis(policies, model, mortality, terms, curve, settings, funds, indices)
    assert book.ids is not None
    row = _row_of(id, book.ids)
    trail = pd.DataFrame(audit_trail(book.take(slice(row, row + 1)), basis, scenario - 1))
    with collect_notes():  # reading the book has given them
        years = lifetimes_of(policies, PolicyTerms(policies, terms))
    start, elapsed = years.today[row], 0.0
    if not np.isnat(years.issued[row]):  # so that anniversaries fall on their day
        start, elapsed = years.issued[row], book.get("duration")[row]
    if not np.isnat(start):
        dates = dates_after(start, elapsed + trail["time"].to_numpy())
        dates = np.where(trail["time"] == 0.0, years.today[row], dates)
        trail.insert(1, "date", dates.astype(str).astype(object))
    return trail
