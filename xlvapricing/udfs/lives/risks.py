"""Worksheet functions for the risk in a guarantee's mortality and in its parameters."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import pandas as pd

from xlvapricing.calibration.mortality_history import (
    HISTORY_FAMILIES,
    Histories,
    Window,
    fit_history,
)
from xlvapricing.errors import InputError
from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.valuation import Basis, value_book
from xlvapricing.inputs.arguments.covariance import read_covariance
from xlvapricing.inputs.cells.blocks import read_block, read_values
from xlvapricing.inputs.lives.mortality import stochastic_mortality
from xlvapricing.inputs.lives.mortality_data import read_histories
from xlvapricing.models.economy import Economy
from xlvapricing.mortality.base import FEMALE, MALE
from xlvapricing.mortality.projection import FittedHistory
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.parameters import setting, settings_parameters
from xlvapricing.reserving import longevity
from xlvapricing.reserving.life_stresses import LifeShocks, stress_lives
from xlvapricing.reserving.parameter_risk import ParameterRiskSettings, parameter_risk
from xlvapricing.scenarios.risk_measures import tail_expectation, value_at_risk
from xlvapricing.udfs import guarantees, samples
from xlvapricing.udfs.arguments import (
    Age,
    FundsTable,
    GivenMortality,
    IndicesTable,
    ModelBlock,
    ModelOrScenarios,
    OptionalCurve,
    Policies,
    Settings,
    Sex,
    TermsBlock,
    book_and_basis,
    optional,
    required,
    settings_of,
)
from xlvapricing.udfs.declaration import OMITTED, Sample, worksheet_function
from xlvapricing.udfs.guarantees import Fund, Guarantee, Product, Term, book_of
from xlvapricing.udfs.lives.mortality import CATEGORY, OptionalCirpp
from xlvapricing.udfs.lives.mortality_fits import HISTORY, HISTORY_HELP
from xlvapricing.udfs.results import block_or_table

_BOOK = (samples.POLICIES, samples.HHW, samples.MAKEHAM, samples.TERMS)
_COVARIANCE = Sample(
    "covariance_table",
    "The covariance of the errors in two parameters, made up",
    pd.DataFrame(
        {
            "label": ["model.r0", "terms.mortality_scale"],
            "model.r0": [4e-6, 0.0],
            "terms.mortality_scale": [0.0, 0.01],
        }
    ),
)


@dataclass(frozen=True)
class LongevitySettings(longevity.LongevitySettings, Window):
    family: str = setting(
        "lee_carter",
        "The model that is fitted to the history.",
        kind="text",
        choices=tuple(HISTORY_FAMILIES),
    )


def _read_shocks(value: Any) -> LifeShocks:
    parameters = settings_parameters(LifeShocks)
    block = read_block(value, "shocks", [each.label for each in parameters])
    return LifeShocks(**read_values(block, parameters, "shocks"))


def _fits_by_sex(
    histories: Histories, book: Book, settings: LongevitySettings
) -> dict[int, FittedHistory]:
    """Each on the same years, so that their shocks can be paired."""
    names = {}
    for sex in np.unique(book.sex).tolist():
        own = {MALE: "male", FEMALE: "female"}.get(sex, "total")
        names[sex] = own if own in histories or len(histories) > 1 else next(iter(histories))
        if names[sex] not in histories:
            raise InputError(
                f"history has rates for {' and '.join(histories)}, so each policy needs one of them "
                "as its sex."
            )
    spans = np.array([histories[name].years[[0, -1]] for name in names.values()])
    ages = book.lives.age
    used = int(ages.min()), int((ages + book.horizon).max()) + 1
    fits = {
        name: fit_history(
            histories[name].within(from_year=spans[:, 0].max(), to_year=spans[:, 1].min()),
            settings.family,
            settings,
            used,
        )
        for name in dict.fromkeys(names.values())
    }
    return {sex: fits[name] for sex, name in names.items()}


@worksheet_function(CATEGORY, example=(*_BOOK, None, None, None, HISTORY), remember=True)
def LONGEVITY_VAR(
    policies: Policies,
    model: ModelOrScenarios,
    mortality: GivenMortality,
    terms: TermsBlock = OMITTED,
    curve: OptionalCurve = OMITTED,
    settings: Annotated[
        LongevitySettings,
        settings_of(
            LongevitySettings,
            "A block: level, horizon, draws, seed; with a history, family, from_age, to_age, "
            "from_year, to_year; and those of VALUE_BOOK.",
        ),
    ] = OMITTED,
    params: OptionalCirpp = OMITTED,
    history: Annotated[Histories | None, optional(HISTORY_HELP, read_histories)] = OMITTED,
    funds: FundsTable = OMITTED,
    indices: IndicesTable = OMITTED,
) -> dict[str, Any]:
    """The value at risk and tail expectation of the rise in a book's liability from mortality alone.

    Mortality is uncertain by its own block (ou, feller, two_factor), by CIR++ (`params`), or as a
    model fitted to `history` says. The rise is in today's money, once `horizon` years (1 unless set)
    are known and the rest is forecast again. `level` is 99.5% unless set. Joint lives are refused.
    """
    book, basis = book_and_basis(policies, model, mortality, terms, curve, settings, funds, indices)
    stochastic = stochastic_mortality(mortality, params)
    if (stochastic is None and history is None) or (params is not None and history is not None):
        raise InputError(
            "Give one source of uncertainty: an ou, feller or two_factor block as mortality; or a "
            "life table with params, for CIR++; or a life table with a history."
        )
    net = value_book(book, Basis(basis.market, stochastic or mortality, settings)).net.sum()
    exposure = longevity.exposure_of(book, basis)
    if history is not None:
        fits = _fits_by_sex(history, book, settings)
        losses = longevity.losses_under_history(exposure, mortality, fits, settings)
    elif stochastic is not None:
        losses = longevity.losses_under_model(exposure, stochastic, settings)
    return {
        "net": net,
        "stdev": losses.std(ddof=1),
        "var": value_at_risk(losses, settings.level),
        "cte": tail_expectation(losses, settings.level),
        "level": settings.level,
        "horizon": settings.horizon,
        "draws": losses.size,
    }


@worksheet_function(CATEGORY, example=_BOOK, remember=True)
def LONGEVITY_STRESS(
    policies: Policies,
    model: ModelOrScenarios,
    mortality: GivenMortality,
    terms: TermsBlock = OMITTED,
    curve: OptionalCurve = OMITTED,
    settings: Settings = OMITTED,
    shocks: Annotated[
        LifeShocks,
        optional(
            "A block of longevity (20% unless given), mortality (15%), catastrophe (0.15%) and "
            "improvement (1%).",
            _read_shocks,
            LifeShocks(),
        ),
    ] = OMITTED,
    funds: FundsTable = OMITTED,
    indices: IndicesTable = OMITTED,
) -> pd.DataFrame:
    """A book's net liability under lighter and heavier mortality, a catastrophe and a faster trend.

    `change` is the whole book's. `loss` counts only the rows whose liability rises.
    """
    book, basis = book_and_basis(policies, model, mortality, terms, curve, settings, funds, indices)
    return pd.DataFrame(stress_lives(book, basis, shocks))


@worksheet_function(
    guarantees.CATEGORY,
    example=("gmmb", 100_000, 100_000, 10, 50, "M", *_BOOK[1:3], _COVARIANCE, samples.TERMS),
    remember=True,
)
def PARAMETER_RISK(
    product: Product,
    fund: Fund,
    guarantee: Guarantee,
    term: Term,
    age: Age,
    sex: Sex,
    model: ModelBlock,
    mortality: GivenMortality,
    covariance: Annotated[
        tuple[list[str], FloatArray],
        required(
            "covariance",
            "A square table of the errors' covariance, labelled across and down with model.eta, "
            "curve.lambda, curve.zero_10, mortality.a, terms.lapse and the like.",
            read_covariance,
        ),
    ],
    terms: TermsBlock = OMITTED,
    curve: OptionalCurve = OMITTED,
    settings: Annotated[
        ParameterRiskSettings,
        settings_of(
            ParameterRiskSettings,
            "A block: level, draws, seed, revaluation, and those of GUARANTEE_PRICE.",
        ),
    ] = OMITTED,
) -> dict[str, Any] | pd.DataFrame:
    """A guarantee's price when its parameters have normal errors: the mean, the deviation, the value
    at risk and the expected shortfall. A block; for several guarantees, a table.

    `var` is the price that is exceeded with a chance of 1 - `level` (95% unless set), and `cte`, the
    expected shortfall, is the mean price beyond it. `net` is the price without errors.
    """
    shape, book = book_of(
        terms, product=product, fund=fund, guarantee=guarantee, term=term, age=age, sex=sex
    )
    basis = Basis(Economy(model, curve), mortality, settings)
    return block_or_table(shape, parameter_risk(book, basis, *covariance, settings))
