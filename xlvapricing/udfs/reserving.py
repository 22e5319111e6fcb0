"""Worksheet functions for a book's reserve."""

from collections.abc import Sequence
from functools import partial
from typing import Annotated

import pandas as pd

from xlvapricing.guarantees.valuation import cash_flows, value_book
from xlvapricing.inputs.arguments.scenario_tables import read_model_or_scenarios
from xlvapricing.inputs.arguments.stresses import read_stresses
from xlvapricing.models.base import IndexModel
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.reserving.losses import RiskSettings, measure_risk
from xlvapricing.reserving.parts import Parts
from xlvapricing.reserving.stresses import Stress, stress_book
from xlvapricing.scenarios.supplied import SuppliedScenarios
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
    optional,
    required,
    settings_of,
)
from xlvapricing.udfs.declaration import OMITTED, Sample, worksheet_function
from xlvapricing.udfs.guarantees import CATEGORY

_BOOK = (samples.POLICIES, samples.HHW, samples.MAKEHAM, samples.TERMS)
_RISK_SETTINGS = Sample("few_losses", "Settings for a few losses", {"horizon": 1, "scenarios": 10})
_STRESSES = Sample(
    "stress_table",
    "Stresses, made up",
    pd.DataFrame(
        {"stress": ["Crash", "Lower rates"], "equity": [-0.3, 0.0], "rates": [0.0, -0.01]}
    ),
)


@worksheet_function(CATEGORY, example=(_STRESSES, *_BOOK), remember=True)
def STRESS_BOOK(
    stresses: Annotated[
        Sequence[Stress],
        required(
            "stresses",
            "A table of stress (a name) and any of equity, mortality, lapse (relative changes), "
            "longevity (a relative fall in mortality), rates, vol (parallel shifts) and equity_INDEX.",
            read_stresses,
        ),
    ],
    policies: Policies,
    model: ModelOrScenarios,
    mortality: GivenMortality,
    terms: TermsBlock = OMITTED,
    curve: OptionalCurve = OMITTED,
    settings: Settings = OMITTED,
    funds: FundsTable = OMITTED,
    indices: IndicesTable = OMITTED,
) -> pd.DataFrame:
    """The book's net liability under each stress, its change from the unstressed one, and the
    standard error of each."""
    book, basis = book_and_basis(policies, model, mortality, terms, curve, settings, funds, indices)
    return pd.DataFrame(stress_book(stresses, Parts(book), basis, value_book(book, basis)))


@worksheet_function(CATEGORY, example=_BOOK, remember=True)
def BOOK_CASHFLOWS(
    policies: Policies,
    model: ModelOrScenarios,
    mortality: GivenMortality,
    terms: TermsBlock = OMITTED,
    curve: OptionalCurve = OMITTED,
    settings: Settings = OMITTED,
    funds: FundsTable = OMITTED,
    indices: IndicesTable = OMITTED,
) -> pd.DataFrame:
    """GUARANTEE_CASHFLOWS for a whole book: by year, the policies in force, claims, rider fees and
    their present values."""
    book, basis = book_and_basis(policies, model, mortality, terms, curve, settings, funds, indices)
    return pd.DataFrame(cash_flows(book, basis).columns())


@worksheet_function(CATEGORY, example=(*_BOOK, None, None, _RISK_SETTINGS), remember=True)
def BOOK_LOSSES(
    policies: Policies,
    model: ModelOrScenarios,
    mortality: GivenMortality,
    terms: TermsBlock = OMITTED,
    curve: OptionalCurve = OMITTED,
    settings: Settings = OMITTED,
    risk_settings: Annotated[
        RiskSettings,
        settings_of(RiskSettings, "A block of horizon (1 if left out), scenarios and seed."),
    ] = OMITTED,
    real_world: Annotated[
        IndexModel | SuppliedScenarios | None,
        optional(
            "A model block with a drift, or a table of scenarios. If left out, model makes them.",
            partial(read_model_or_scenarios, where="real_world"),
        ),
    ] = OMITTED,
    funds: FundsTable = OMITTED,
    indices: IndicesTable = OMITTED,
) -> FloatArray:
    """A book's loss in each real-world scenario, for RISK_MEASURES: the net liability at the horizon
    and the cash flows until then, discounted to today, less today's net liability.

    Without a `drift`, scenarios follow the pricing model. Neighbouring losses are antithetic pairs,
    unless the scenarios are supplied.
    """
    book, basis = book_and_basis(policies, model, mortality, terms, curve, settings, funds, indices)
    today = value_book(book, basis)
    return measure_risk(Parts(book), basis, today, risk_settings, real_world).losses
