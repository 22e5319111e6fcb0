"""Worksheet functions for survival."""

import math
from typing import Annotated, Any

import numpy as np
import pandas as pd

from xlvapricing.errors import InputError
from xlvapricing.guarantees.contracts.terms import AGE, LONGEST_TERM
from xlvapricing.inputs.cells.arrays import broadcast
from xlvapricing.inputs.cells.values import only_cell
from xlvapricing.inputs.lives.mortality import (
    Adjustments,
    read_adjustments,
    read_cirpp,
    read_sex,
    stochastic_mortality,
)
from xlvapricing.mortality.base import Lives
from xlvapricing.mortality.cirpp import CirPlusPlus
from xlvapricing.mortality.fan import simulate_fan
from xlvapricing.mortality.projection import BandSettings
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.parameters import Parameter
from xlvapricing.udfs import samples
from xlvapricing.udfs.arguments import (
    Age,
    GivenMortality,
    Sex,
    numbers,
    optional,
    required,
    settings_of,
    single,
)
from xlvapricing.udfs.declaration import OMITTED, Argument, Sample, worksheet_function
from xlvapricing.udfs.results import table_with_blanks

CATEGORY = "Mortality"
_HORIZON = Parameter("horizon", "The time to reach, in years from today.", 0.0, LONGEST_TERM)
_FORCE = Parameter(
    "mu_t", "The force of mortality at t; if blank, it is averaged over.", -1.0, 40.0
)
CIRPP_PARAMS = Sample(
    "cirpp_params",
    "CIR++ mortality: the male parameters of Levendis and Maré (2022)",
    {"gamma": 0.9, "omega": 0.05, "xi": 0.03, "mu0": 0.02},
)
FELLER = Sample(
    "feller_mortality",
    "Feller mortality: the fit of Hu (2021) to American men aged 50",
    {"mortality": "feller", "mu0": 0.004952, "a": 0.08, "sigma": 0.0105, "base_age": 50},
)

Horizon = Annotated[FloatArray, numbers(_HORIZON)]
OptionalCirpp = Annotated[
    CirPlusPlus | None,
    optional(
        "A block of gamma, omega, xi and mu0, which makes a life table or law stochastic by CIR++.",
        read_cirpp,
    ),
]
LifeAdjustments = Annotated[
    Adjustments,
    optional(
        "A block of mortality_scale, age_rating (years added to the age) and duration (years since "
        "selection).",
        read_adjustments,
        Adjustments(),
    ),
]


def table_without_nan(columns: Any) -> pd.DataFrame:
    """Columns of numbers, with a blank where one does not exist."""
    return table_with_blanks(
        {
            label: [None if math.isnan(cell) else cell for cell in cells.tolist()]
            for label, cells in columns.items()
        }
    )


@worksheet_function(CATEGORY, example=(50, samples.MATURITIES, samples.MAKEHAM))
def SURVIVAL(
    age: Age,
    horizon: Horizon,
    mortality: GivenMortality,
    sex: Sex = OMITTED,
    adjustments: LifeAdjustments = OMITTED,
) -> FloatArray:
    """The probability that a life of this age survives to the horizon."""
    shape, (ages, horizons, sexes) = broadcast(age=age, horizon=horizon, sex=sex)
    survival = mortality.survival(adjustments.lives(ages, sexes), horizons)
    return (survival**adjustments.mortality_scale).reshape(shape)


@worksheet_function(CATEGORY, example=(50, 20, samples.MAKEHAM, CIRPP_PARAMS, "M", 5, 0.002))
def CIRPP_SURVIVAL(
    age: Age,
    horizon: Horizon,
    mortality: GivenMortality,
    params: Annotated[
        CirPlusPlus, required("params", "A block of gamma, omega, xi and mu0.", read_cirpp)
    ],
    sex: Sex = OMITTED,
    t: Annotated[
        FloatArray,
        numbers(_HORIZON, blank=0.0, label="t", help="A time at which the life is alive."),
    ] = OMITTED,
    mu_t: Annotated[FloatArray, numbers(_FORCE, blank=math.nan)] = OMITTED,
) -> FloatArray:
    """Under CIR++ mortality, the probability that a life alive at t, with force mu_t then, reaches
    the horizon.

    `age` is the age today. The model is shifted to return `mortality`, so at t = 0 this is SURVIVAL.
    """
    shape, (ages, sexes, *times) = broadcast(age=age, sex=sex, t=t, horizon=horizon, mu_t=mu_t)
    return params.survival(mortality, Lives(ages, sexes, np.zeros(ages.size)), *times).reshape(
        shape
    )


@worksheet_function(CATEGORY, example=(50, 10, FELLER), remember=True)
def MORTALITY_SIMULATE(
    age: Annotated[float, single(AGE)],
    horizon: Annotated[float, single(_HORIZON)],
    mortality: GivenMortality,
    params: OptionalCirpp = OMITTED,
    sex: Annotated[
        int,
        Argument(
            "M or F; may be blank if the mortality has one sex.",
            lambda cell: read_sex(only_cell(cell), "sex"),
        ),
    ] = OMITTED,
    settings: Annotated[
        BandSettings, settings_of(BandSettings, "A block: level, scenarios, seed.")
    ] = OMITTED,
) -> pd.DataFrame:
    """A cohort's survival and force of mortality year by year, with bands from a stochastic model.

    `mortality` is an ou, feller or two_factor block, or any other with `params` for CIR++. `survival`
    and `force` are the closed forms; `survival_mean` and `stderr` are the simulation's.
    `negative_share` is the share of scenarios in which the force is below 0.
    """
    stochastic = stochastic_mortality(mortality, params)
    if stochastic is None:
        raise InputError(
            "mortality is not stochastic. Give params, for CIR++, or an ou, feller or two_factor block."
        )
    return pd.DataFrame(simulate_fan(stochastic, Lives.one(age, sex), horizon, settings))
