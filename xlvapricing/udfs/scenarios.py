"""Worksheet functions for economic scenarios and for measures of risk."""

from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
import pandas as pd

from xlvapricing.errors import InputError
from xlvapricing.guarantees.contracts.terms import AGE
from xlvapricing.inputs.arguments import scenarios as reading
from xlvapricing.inputs.arguments.funds import market_from, read_funds
from xlvapricing.inputs.arguments.scenario_tables import read_any_model_or_scenarios
from xlvapricing.inputs.cells.values import only_cell, to_flag
from xlvapricing.inputs.lives.mortality import read_cirpp, read_sex
from xlvapricing.models.base import Model
from xlvapricing.mortality.base import NO_SEX
from xlvapricing.mortality.cirpp import CirPlusPlus
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.parameters import Parameter
from xlvapricing.pricing.martingale import check_columns, martingale_test
from xlvapricing.scenarios.risk_measures import DEFAULT_LEVELS, risk_table
from xlvapricing.scenarios.supplied import SuppliedScenarios
from xlvapricing.scenarios.table import COUNT, HORIZON, ScenarioSettings, ScenarioTable
from xlvapricing.udfs import samples
from xlvapricing.udfs.arguments import (
    FundsTable,
    IndicesTable,
    OptionalCurve,
    OptionalMortality,
    optional,
    required,
    single,
)
from xlvapricing.udfs.declaration import OMITTED, Argument, Sample, worksheet_function
from xlvapricing.udfs.results import table_with_blanks

_CATEGORY = "Scenarios"
_MOST_CELLS = 100_000_000
_LOSSES = Sample("loss_column", "Losses, made up", (np.arange(-15.0, 25.0) ** 3 / 10)[:, None])
_LEVELS = Sample("level_row", "Confidence levels", np.array([[0.7, 0.85]]))

Calculation = Callable[[ScenarioTable], pd.DataFrame]


def _all_if_blank(parameter: Parameter) -> Argument:
    return optional(
        f"{parameter.help} Only a table of scenarios can do without.", single(parameter).read
    )


def _scenario_function(example: tuple[Any, ...]) -> Callable[[Calculation], Callable[..., Any]]:
    """Declare a function that has the arguments of SCENARIOS."""

    def declare(calculate: Calculation) -> Callable[..., Any]:
        def function(
            model: Annotated[
                Model | SuppliedScenarios,
                required(
                    "model",
                    "A model block, of one asset or two; or a table of scenarios.",
                    read_any_model_or_scenarios,
                ),
            ],
            horizon: Annotated[float | None, _all_if_blank(HORIZON)] = OMITTED,
            count: Annotated[int | None, _all_if_blank(COUNT)] = OMITTED,
            curve: OptionalCurve = OMITTED,
            settings: Annotated[
                ScenarioSettings,
                optional(
                    "A block (measure, output_step, seed, steps_per_year, confidence), or just the "
                    "measure: risk_neutral or real_world.",
                    reading.read_scenario_settings,
                    ScenarioSettings(),
                ),
            ] = OMITTED,
            bond_terms: Annotated[
                tuple[float, ...],
                optional(
                    'Terms of zero-coupon bonds to price at each time: a range, or "1, 5, 10".',
                    reading.read_bond_terms,
                    (),
                ),
            ] = OMITTED,
            mortality: OptionalMortality = OMITTED,
            age: Annotated[
                float | None, optional("Today's age of the cohort to follow.", single(AGE).read)
            ] = OMITTED,
            sex: Annotated[
                int,
                optional(
                    "M or F; may be blank if the mortality has one sex.",
                    lambda cell: read_sex(only_cell(cell), "sex"),
                    NO_SEX,
                ),
            ] = OMITTED,
            params: Annotated[
                CirPlusPlus | None,
                optional(
                    "A block of gamma, omega, xi and mu0, which makes a life table or law stochastic "
                    "by CIR++.",
                    read_cirpp,
                ),
            ] = OMITTED,
            funds: FundsTable = OMITTED,
            indices: IndicesTable = OMITTED,
        ) -> pd.DataFrame:
            cohort = reading.cohort_from(mortality, age, sex, params)
            market = market_from(model, curve, indices)
            held = read_funds(funds, market.indices)
            return calculate(
                ScenarioTable.of(market, horizon, count, settings, bond_terms, cohort, held)
            )

        function.__name__ = function.__qualname__ = calculate.__name__
        function.__doc__ = calculate.__doc__
        return worksheet_function(_CATEGORY, example)(function)

    return declare


@_scenario_function((samples.HHW, 3, 2, None, None, "1, 10"))
def SCENARIOS(scenarios: ScenarioTable) -> pd.DataFrame:
    """Economic scenarios: a row for each scenario and time, with the total-return index, variance,
    short rate and deflator.

    Two assets give `index_1`, `index_2`, `variance_1` and `variance_2`. Each of `bond_terms` adds a
    column such as `bond_10`, and `mortality` adds `force_of_mortality` and `survival`. Scenarios 1
    and 2 are an antithetic pair, and so on. With `indices` each has a column under its name, and each
    of `funds` adds its unit price, as `fund_<name>`.
    """
    if (
        scenarios.rows
        * (7 + len(scenarios.bond_terms) + len(scenarios.market.indices) + len(scenarios.funds))
        > _MOST_CELLS
    ):
        raise InputError(
            f"The table would have {scenarios.rows:,} rows, too many to hold at once. The command "
            "xlva scenarios writes any number to a file."
        )
    return pd.DataFrame(scenarios.whole(), copy=False)


@_scenario_function((samples.HHW, 2, 2000))
def MARTINGALE_TEST(scenarios: ScenarioTable) -> pd.DataFrame:
    """Whether the scenarios return today's bonds, index, option vols and the model's correlations:
    a row for each check, with its confidence band and a verdict.

    It tests the scenarios that SCENARIOS gives for the same arguments. A row passes if `expected`
    lies between `low` and `high`. The bands are so wide that a sound generator passes every row with
    the probability `confidence`, so one failure counts.
    """
    return table_with_blanks(check_columns(martingale_test(scenarios)))


@worksheet_function(_CATEGORY, example=(_LOSSES, _LEVELS))
def RISK_MEASURES(
    losses: Annotated[
        FloatArray,
        Argument("A column of equally likely losses; a gain is negative.", reading.read_losses),
    ],
    levels: Annotated[
        tuple[float, ...],
        optional(
            "Confidence levels; if left out, 70%, 98% and 99.5%.",
            reading.read_levels,
            DEFAULT_LEVELS,
        ),
    ] = OMITTED,
    antithetic: Annotated[
        bool,
        optional(
            "TRUE if the losses come in antithetic pairs, as those of BOOK_LOSSES and SCENARIOS do. "
            "Only the standard errors depend on it.",
            lambda cell: to_flag(only_cell(cell), "antithetic"),
            False,
        ),
    ] = OMITTED,
) -> pd.DataFrame:
    """Value at risk and conditional tail expectation at each level, with their standard errors.

    `var` is the least loss that is not exceeded in that share of the scenarios, and `cte` is the mean
    of the remaining, worst, share. The errors are blank where that share has under five losses.
    """
    return table_with_blanks(risk_table(losses, levels, antithetic))
