"""Worksheet functions for hedges."""

from collections.abc import Sequence
from functools import partial
from typing import Annotated, Any

import numpy as np
import pandas as pd

from xlvapricing.errors import InputError
from xlvapricing.hedging import solvers
from xlvapricing.hedging.instruments import KINDS, Instrument
from xlvapricing.hedging.settings import HedgeSettings, SolverSettings
from xlvapricing.hedging.static import HedgeProblem, StaticHedge
from xlvapricing.inputs.arrays import read_numbers
from xlvapricing.inputs.hedges import liability_from, read_instruments
from xlvapricing.inputs.models import read_index_model
from xlvapricing.inputs.tables import Table
from xlvapricing.models.base import IndexModel
from xlvapricing.models.economy import Economy
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.parameters import Parameter
from xlvapricing.udfs import samples
from xlvapricing.udfs.arguments import (
    ModelBlock,
    OneSpot,
    OptionalCurve,
    OptionalMortality,
    TermsBlock,
    numbers,
    optional,
    required,
    settings_of,
    table,
)
from xlvapricing.udfs.declaration import OMITTED, Sample, worksheet_function
from xlvapricing.udfs.results import table_with_blanks

CATEGORY = "Hedging"
_INSTRUMENTS = Sample(
    "instrument_table",
    "Hedging instruments",
    table_with_blanks(
        {
            "kind": ["put", "put", "index", "bond", "cash"],
            "strike": [100.0, 120.0, None, None, None],
            "maturity": [5.0, 10.0, None, 10.0, None],
        }
    ),
)
_SETTINGS = Sample("hedge_options", "Hedge settings", {"horizon": 1.0, "scenarios": 2000})
_TARGET = Sample("target_values", "A liability in four scenarios", np.array([[0.0], [1], [4], [9]]))
_VALUES = Sample(
    "instrument_values", "Two instruments in them", np.array([[1.0, 0], [1, 1], [1, 2], [1, 3]])
)


def _amounts(label: str, help: str) -> Parameter:
    return Parameter(label, help, -1e100, 1e100)


_COSTS = _amounts("costs", "The price of a unit of each instrument.")

Liability = Annotated[
    Table,
    table(
        "liability", "A table of policies, or of written options: kind, strike, maturity, units."
    ),
]
StaticSettings = Annotated[
    HedgeSettings,
    settings_of(
        HedgeSettings, "A block (method, horizon, budget, scenarios, ...), or just the method."
    ),
]
RealWorld = Annotated[
    IndexModel | None,
    optional(
        "A model block with a drift, for the scenarios. If left out, they follow the pricing model.",
        partial(read_index_model, where="real_world"),
    ),
]


@worksheet_function(
    CATEGORY,
    example=(
        samples.POLICIES,
        _INSTRUMENTS,
        100,
        samples.HHW,
        samples.MAKEHAM,
        None,
        None,
        _SETTINGS,
    ),
    remember=True,
)
def STATIC_HEDGE(
    liability: Liability,
    instruments: Annotated[
        Sequence[Instrument],
        required(
            "instruments",
            f"A table of kind ({', '.join(KINDS)}), strike or moneyness, maturity, and optionally "
            "bid, ask, lower, upper.",
            read_instruments,
        ),
    ],
    spot: OneSpot,
    model: ModelBlock,
    mortality: OptionalMortality = OMITTED,
    terms: TermsBlock = OMITTED,
    curve: OptionalCurve = OMITTED,
    settings: StaticSettings = OMITTED,
    real_world: RealWorld = OMITTED,
) -> pd.DataFrame:
    """The instruments with the units to buy, their prices and their costs, to match a liability.

    Liability and instruments are revalued at `horizon` in each simulated state of the market. What
    either pays before then earns the short rate. `index` has its dividends reinvested, `cash` costs
    1, and a `bond` pays 1 at its maturity.
    """
    owed, economy = liability_from(liability, terms), Economy(model, curve)
    problem = HedgeProblem(owed, instruments, spot, economy, mortality, settings, real_world)
    return table_with_blanks(StaticHedge(problem).positions())


@worksheet_function(CATEGORY, example=(_TARGET, _VALUES))
def HEDGE_SOLVE(
    target: Annotated[FloatArray, numbers(_amounts("target", "What to match, in each row."))],
    values: Annotated[
        FloatArray,
        numbers(
            _amounts("values", "A row for each scenario or Greek, a column for each instrument.")
        ),
    ],
    costs: Annotated[Any, optional(_COSTS.help, partial(read_numbers, parameter=_COSTS))] = OMITTED,
    settings: Annotated[
        SolverSettings,
        settings_of(SolverSettings, "A block (method, budget, lower, upper), or just the method."),
    ] = OMITTED,
) -> FloatArray:
    """The bare optimiser, for your own numbers: the units of each instrument."""
    if target.ndim > 2 or (target.ndim == 2 and min(target.shape) > 1):
        raise InputError("target must be one column of numbers.")
    if values.ndim < 2 and target.size in (1, values.size):
        values = values.reshape(target.size, -1)
    if values.ndim != 2 or len(values) != target.size:
        raise InputError(f"values must have a row for each of the {target.size} entries of target.")
    if costs is not None and costs.size != values.shape[1]:
        raise InputError(
            f"costs has {costs.size} entries, but values has {values.shape[1]} columns."
        )
    return solvers.solve(target.ravel(), values, None if costs is None else costs.ravel(), settings)
