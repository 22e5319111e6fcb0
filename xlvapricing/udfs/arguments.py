"""The arguments that several functions share, and the means to declare others."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.guarantees.basis import Basis
from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.terms import AGE
from xlvapricing.inputs.arguments.funds import funds_on_offer, market_from, optional_table
from xlvapricing.inputs.arguments.models import read_index_model
from xlvapricing.inputs.arguments.policies import book_from
from xlvapricing.inputs.arguments.scenario_tables import read_model_or_scenarios
from xlvapricing.inputs.arguments.terms import GivenTerms, read_terms
from xlvapricing.inputs.cells.arrays import read_each, read_numbers
from xlvapricing.inputs.cells.blocks import settings_reader
from xlvapricing.inputs.cells.tables import Table
from xlvapricing.inputs.cells.values import is_empty, only_cell, to_value
from xlvapricing.inputs.lives.mortality import read_mortality, read_sex
from xlvapricing.inputs.market.curves import read_curve
from xlvapricing.inputs.market.quotes import MATURITY, SPOT, STRIKE
from xlvapricing.market.curves import Curve
from xlvapricing.memo import memoised
from xlvapricing.models.base import IndexModel
from xlvapricing.mortality.base import Mortality
from xlvapricing.numerics.arrays import FloatArray, IntArray
from xlvapricing.parameters import Parameter
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.scenarios.supplied import SuppliedScenarios
from xlvapricing.udfs.declaration import Argument


def numbers(parameter: Parameter, blank: float | None = None, **changes: Any) -> Argument:
    """Numbers that broadcast. Without `blank`, a blank cell is refused."""
    parameter = replace(parameter, **changes)
    return Argument(parameter.help, partial(read_numbers, parameter=parameter, blank=blank))


def single(parameter: Parameter, **changes: Any) -> Argument:
    """One value."""
    parameter = replace(parameter, **changes)
    return Argument(
        parameter.help, lambda cell: to_value(only_cell(cell), parameter, parameter.label)
    )


def words(label: str, help: str, read: Callable[[Any, str], Any], dtype: Any) -> Argument:
    """Texts that broadcast, each read by `read(cell, label)`."""
    return Argument(help, partial(read_each, where=label, read=read, dtype=dtype))


def required(label: str, help: str, read: Callable[[Any], Any]) -> Argument:
    """A block or table. A column of cells on one basis reads it once."""

    def read_given(value: Any) -> Any:
        if is_empty(value):
            raise InputError(f"{label} is blank. {help}")
        return read(value)

    return Argument(help, memoised()(read_given))


def optional(help: str, read: Callable[[Any], Any], otherwise: Any = None) -> Argument:
    """A block or table that may be left out or blank."""
    remembered = memoised()(lambda value: otherwise if is_empty(value) else read(value))
    return Argument(help, lambda value: otherwise if value is None else remembered(value))


def table(label: str, help: str) -> Argument:
    """A table whose meaning depends on other arguments, so that the body reads its columns."""
    return Argument(help, partial(Table, where=label))


def settings_of(settings: type[Any], help: str) -> Argument:
    """A dataclass that was declared with `setting`."""
    return optional(help, settings_reader(settings), settings())


_CURVE_HELP = (
    "A flat CONTINUOUS rate; a block with rate_annual; a table of term with zero, zero_annual, "
    "discount or par; or a curve block."
)
_MORTALITY_HELP = (
    "A constant force (0 for none); a table of age with q, or with male and female; or a mortality "
    "block."
)

Spot = Annotated[FloatArray, numbers(SPOT)]
OneSpot = Annotated[float, single(SPOT)]
Strike = Annotated[FloatArray, numbers(STRIKE)]
Maturity = Annotated[FloatArray, numbers(MATURITY)]
Age = Annotated[FloatArray, numbers(AGE)]
Sex = Annotated[
    IntArray, words("sex", "M or F; may be blank if the mortality has one sex.", read_sex, np.int64)
]
ModelBlock = Annotated[
    IndexModel,
    required("model", "A model block: the label model, and its parameters.", read_index_model),
]
ModelOrScenarios = Annotated[
    IndexModel | SuppliedScenarios,
    required(
        "model",
        "A model block: the label model, and its parameters. Or a table of scenarios, as SCENARIOS gives.",
        read_model_or_scenarios,
    ),
]
FundsTable = Annotated[
    Table | None,
    Argument(
        "A table of fund (a name), optionally fee, and its weight under each index's name. Policies hold "
        "them in columns fund_NAME.",
        partial(optional_table, where="funds"),
    ),
]
IndicesTable = Annotated[
    Table | None,
    Argument(
        "A table of index (a name); one of vol, vol_scale and bond_term; optionally drift; and "
        "correlations under the names. The first row is the model's own index.",
        partial(optional_table, where="indices"),
    ),
]
GivenCurve = Annotated[Curve, required("curve", _CURVE_HELP, read_curve)]
OptionalCurve = Annotated[
    Curve | None, optional(f"{_CURVE_HELP} If left out, the model's own interest.", read_curve)
]
GivenMortality = Annotated[Mortality, required("mortality", _MORTALITY_HELP, read_mortality)]
OptionalMortality = Annotated[Mortality | None, optional(_MORTALITY_HELP, read_mortality)]
TermsBlock = Annotated[
    GivenTerms,
    optional(
        "A block of contract terms: rider_fee, fee, rollup, lapse and others. For a table of policies, "
        "it may be a table with a row for each plan.",
        read_terms,
        GivenTerms(),
    ),
]
Settings = Annotated[
    PricingSettings,
    settings_of(
        PricingSettings, "A block (method, scenarios, seed, ...), or just the method's name."
    ),
]
Policies = Annotated[
    Table,
    table(
        "policies",
        "A table of id, product, fund, guarantee, term, age, sex, and optionally count, plan and any "
        "label of terms. With a valuation_date: birth_date, issue_date and maturity_date.",
    ),
]


def book_and_basis(
    policies: Table,
    model: IndexModel | SuppliedScenarios,
    mortality: Mortality,
    terms: GivenTerms,
    curve: Curve | None,
    settings: PricingSettings,
    funds: Table | None,
    indices: Table | None,
) -> tuple[Book, Basis]:
    basis = Basis(market_from(model, curve, indices), mortality, settings)
    return book_from(policies, terms, funds_on_offer(funds, basis.indices)), basis
