"""Worksheet functions for a book's reserve."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Annotated

import pandas as pd

from xlvapricing.guarantees.tasks import Parts
from xlvapricing.guarantees.totals import book_totals
from xlvapricing.guarantees.valuation import cash_flows
from xlvapricing.inputs.arguments.scenario_tables import read_model_or_scenarios
from xlvapricing.inputs.arguments.stresses import read_stresses
from xlvapricing.inputs.cells.blocks import settings_reader
from xlvapricing.models.base import IndexModel
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.pricing.settings import PricingSettings, for_totals, to_an_accuracy
from xlvapricing.reserving.losses import RiskSettings, measure_risk
from xlvapricing.reserving.stresses import Stress, case_table, stress_cases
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
from xlvapricing.udfs.declaration import OMITTED, Argument, Sample, worksheet_function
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


def _settings(help: str, build: Callable[..., PricingSettings]) -> Argument:
    return optional(help, settings_reader(PricingSettings, build), build())


TotalSettings = Annotated[
    PricingSettings,
    _settings(
        "A block (accuracy, seed, ...). With scenarios and no accuracy, every policy has that many.",
        for_totals,
    ),
]


@worksheet_function(CATEGORY, example=_BOOK, remember=True)
def BOOK_TOTAL(
    policies: Policies,
    model: ModelOrScenarios,
    mortality: GivenMortality,
    terms: TermsBlock = OMITTED,
    curve: OptionalCurve = OMITTED,
    settings: Annotated[
        PricingSettings,
        _settings("A block (accuracy, greeks, key_rates, seed, ...).", to_an_accuracy),
    ] = OMITTED,
    funds: FundsTable = OMITTED,
    indices: IndicesTable = OMITTED,
) -> dict[str, float]:
    """A book's net, benefit, fees, standard error and Greeks, as a block, found to an accuracy.

    The setting `accuracy` (0.001) is the most that `stderr` may be, as a share of `benefit`. Each Greek
    is followed by its standard error, unless `greeks` is FALSE. `delta` and `gamma` are by a relative
    move in every fund: money for 100%. The rest are the sums of VALUE_BOOK's.
    """
    book, basis = book_and_basis(policies, model, mortality, terms, curve, settings, funds, indices)
    valuation = book_totals(Parts(book), basis, settings.greeks, insists=True).valuation
    block = {name: float(getattr(valuation, name).sum()) for name in ("net", "benefit", "fees")}
    block["stderr"] = valuation.total_stderr
    for name, (total, error) in valuation.total_greeks(book.fund).items():
        block |= {name: total, f"{name}_stderr": error}
    return block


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
    settings: TotalSettings = OMITTED,
    funds: FundsTable = OMITTED,
    indices: IndicesTable = OMITTED,
) -> pd.DataFrame:
    """The book's net liability under each stress, its change from the unstressed one, and the
    standard error of each."""
    book, basis = book_and_basis(policies, model, mortality, terms, curve, settings, funds, indices)
    cases = stress_cases(stresses, basis)
    totals = book_totals(Parts(book), basis, cases=[case for _, case in cases], held=len(cases))
    return pd.DataFrame(case_table("stress", cases, totals.changes, totals.valuation))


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
    flows = book_totals(Parts(book), basis, flows=True).cash_flows if settings.accuracy else None
    return pd.DataFrame((flows or cash_flows(book, basis)).columns())


@worksheet_function(CATEGORY, example=(*_BOOK, None, None, _RISK_SETTINGS), remember=True)
def BOOK_LOSSES(
    policies: Policies,
    model: ModelOrScenarios,
    mortality: GivenMortality,
    terms: TermsBlock = OMITTED,
    curve: OptionalCurve = OMITTED,
    settings: TotalSettings = OMITTED,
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
    today = book_totals(Parts(book), basis).valuation
    return measure_risk(Parts(book), basis, today, risk_settings, real_world).losses
