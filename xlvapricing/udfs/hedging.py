"""Worksheet functions for hedges."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Annotated, Any

import numpy as np
import pandas as pd

from xlvapricing.errors import InputError
from xlvapricing.hedging.optimise import solvers
from xlvapricing.hedging.settings import HedgeSettings, SolverSettings
from xlvapricing.hedging.static import report, rolling
from xlvapricing.hedging.static.hedge import HedgeProblem, Outcomes, StaticHedge
from xlvapricing.hedging.static.report import Profits
from xlvapricing.horizon import liabilities
from xlvapricing.horizon.instruments import KINDS, Instrument
from xlvapricing.inputs.arguments.funds import funds_on_offer, market_from
from xlvapricing.inputs.arguments.hedges import liability_from, read_hedge, read_instruments
from xlvapricing.inputs.arguments.scenario_tables import read_any_model_or_scenarios
from xlvapricing.inputs.cells.arrays import read_numbers
from xlvapricing.inputs.cells.tables import Table
from xlvapricing.inputs.cells.values import only_cell, to_choice
from xlvapricing.inputs.lives.mortality import stochastic_mortality
from xlvapricing.inputs.market.quotes import SPOT
from xlvapricing.models.base import Model
from xlvapricing.models.economy import Economy
from xlvapricing.mortality.base import Mortality
from xlvapricing.mortality.cirpp import CirPlusPlus
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.parameters import Parameter
from xlvapricing.scenarios.supplied import SuppliedScenarios, model_behind
from xlvapricing.udfs import samples
from xlvapricing.udfs.arguments import (
    FundsTable,
    IndicesTable,
    OptionalCurve,
    OptionalMortality,
    TermsBlock,
    numbers,
    optional,
    required,
    settings_of,
    table,
)
from xlvapricing.udfs.declaration import OMITTED, Argument, Sample, worksheet_function
from xlvapricing.udfs.lives.mortality import OptionalCirpp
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
_HEDGE = Sample(
    "hedge_table",
    "A hedge, such as STATIC_HEDGE returns",
    table_with_blanks(
        {
            "kind": ["put", "index", "cash"],
            "strike": [100.0, None, None],
            "maturity": [10.0, None, None],
            "units": [15_000.0, -300.0, 50_000.0],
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
        HedgeSettings,
        "A block (method, match, horizon, budget, scenarios, ...), or just the method.",
    ),
]
Spots = Annotated[
    FloatArray,
    numbers(
        SPOT,
        help="Today's level of the index. For two assets, two cells; for several indices, one or one each.",
    ),
]
AnyModel = Annotated[
    Model | SuppliedScenarios,
    required(
        "model", "The pricing model's block, of one asset or two.", read_any_model_or_scenarios
    ),
]
RealWorld = Annotated[
    Model | SuppliedScenarios | None,
    optional(
        "A model block with a drift, or a table of scenarios. If left out, the pricing model makes them.",
        partial(read_any_model_or_scenarios, where="real_world"),
    ),
]


def choice_of_view(help: str, views: Sequence[str]) -> Argument:
    """The first is the default."""
    return optional(help, lambda cell: to_choice(only_cell(cell), "view", views), views[0])


def _with_cirpp(mortality: Mortality | None, cirpp: CirPlusPlus | None) -> Mortality | None:
    if mortality is None and cirpp is not None:
        raise InputError("cirpp is given, so mortality is needed too.")
    return mortality and (stochastic_mortality(mortality, cirpp) or mortality)


def _owed_and_economy(
    liability: Table,
    model: Model | SuppliedScenarios,
    terms: TermsBlock,
    curve: OptionalCurve,
    funds: Table | None,
    indices: Table | None,
) -> tuple[liabilities.Liability, Economy[Any]]:
    if isinstance(model, SuppliedScenarios):
        raise InputError(
            "model is a table of scenarios, but a hedge needs a model block to price its instruments. "
            "Scenarios can serve as real_world."
        )
    economy = model_behind(market_from(model, curve, indices))
    return liability_from(liability, terms, funds_on_offer(funds, economy.indices)), economy


_BASIS = (100, samples.HHW, samples.MAKEHAM, None, None, _SETTINGS)


@worksheet_function(CATEGORY, example=(samples.POLICIES, _INSTRUMENTS, *_BASIS), remember=True)
def STATIC_HEDGE(
    liability: Liability,
    instruments: Annotated[
        Sequence[Instrument],
        required(
            "instruments",
            f"A table of kind ({', '.join(KINDS)}), strike or moneyness, maturity, and optionally "
            "price or bid and ask, lower, upper, lot, asset, age, sex, life_table.",
            read_instruments,
        ),
    ],
    spot: Spots,
    model: AnyModel,
    mortality: OptionalMortality = OMITTED,
    terms: TermsBlock = OMITTED,
    curve: OptionalCurve = OMITTED,
    settings: StaticSettings = OMITTED,
    real_world: RealWorld = OMITTED,
    cirpp: OptionalCirpp = OMITTED,
    funds: FundsTable = OMITTED,
    indices: IndicesTable = OMITTED,
) -> pd.DataFrame:
    """The instruments with the units to buy, their prices and their costs, to match a liability.

    With `match` as `scenarios`, liability and instruments are revalued at `horizon` in each simulated
    state of the market, and what either pays before then earns the short rate. With `greeks`, today's
    Greeks are matched. Buying pays the ask, and selling gets the bid. A column `warning` appears
    where large positions offset each other.
    """
    owed, economy = _owed_and_economy(liability, model, terms, curve, funds, indices)
    spots, lives = tuple(spot.ravel().tolist()), _with_cirpp(mortality, cirpp)
    problem = HedgeProblem(owed, instruments, spots, economy, lives, settings, real_world)
    return table_with_blanks(StaticHedge(problem).positions())


def _at_horizon(
    view: Callable[[StaticHedge, Outcomes, Profits], dict[str, FloatArray]], hedge: StaticHedge
) -> pd.DataFrame:
    outcomes = hedge.unseen_outcomes()
    return pd.DataFrame(view(hedge, outcomes, Profits.of(hedge, outcomes)))


_VIEWS: dict[str, Callable[[StaticHedge], dict[str, Any] | pd.DataFrame]] = {
    "summary": lambda hedge: report.summary(hedge, hedge.unseen_outcomes()),
    "held": lambda hedge: pd.DataFrame(report.held(hedge)),
    "rolled": lambda hedge: pd.DataFrame(rolling.rolled(hedge)),
    "distribution": partial(_at_horizon, lambda _, __, profits: profits.distribution()),
    "payoff": partial(_at_horizon, report.payoff),
    "scenarios": partial(_at_horizon, report.by_scenario),
}


@worksheet_function(CATEGORY, example=(samples.POLICIES, _HEDGE, *_BASIS), remember=True)
def HEDGE_REPORT(
    liability: Liability,
    hedge: Annotated[
        tuple[Sequence[Instrument], FloatArray],
        required(
            "hedge", "Instruments with their units, as STATIC_HEDGE returns them.", read_hedge
        ),
    ],
    spot: Spots,
    model: AnyModel,
    mortality: OptionalMortality = OMITTED,
    terms: TermsBlock = OMITTED,
    curve: OptionalCurve = OMITTED,
    settings: StaticSettings = OMITTED,
    real_world: RealWorld = OMITTED,
    view: Annotated[
        str,
        choice_of_view(
            "summary (the default); held, year by year; rolled, period by period; or distribution, "
            "payoff or scenarios, for charts.",
            tuple(_VIEWS),
        ),
    ] = OMITTED,
    cirpp: OptionalCirpp = OMITTED,
    funds: FundsTable = OMITTED,
    indices: IndicesTable = OMITTED,
) -> dict[str, Any] | pd.DataFrame:
    """What a hedge costs and the risk that it leaves, on scenarios that its optimiser has not seen.

    The summary is a block: the cost; the mean, deviation, VaR and CTE of the profit at `horizon`, and
    the chance of a shortfall, each unhedged and hedged; and the Greeks that are left. Profit is after
    interest on the hedge's cost and on the liability's value. `held` follows the same positions
    year by year. `rolled` sells them at each `horizon` and optimises again.
    """
    owed, economy = _owed_and_economy(liability, model, terms, curve, funds, indices)
    (instruments, units), spots = hedge, tuple(spot.ravel().tolist())
    lives = _with_cirpp(mortality, cirpp)
    problem = HedgeProblem(owed, instruments, spots, economy, lives, settings, real_world)
    return _VIEWS[view](StaticHedge(problem, units))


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
        settings_of(
            SolverSettings,
            "A block (method, budget, lower, upper, lot, penalty, level), or just the method.",
        ),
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
    dealing = solvers.Dealing.plain(values.shape[1], None if costs is None else costs.ravel())
    units = solvers.solve(target.ravel(), values, dealing, settings)
    solvers.offsetting(target.ravel(), values, units, dealing.names)
    return units
