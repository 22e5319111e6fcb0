"""Worksheet functions for survival."""

import math
from typing import Annotated

import numpy as np

from xlvapricing.guarantees.terms import LONGEST_TERM
from xlvapricing.inputs.arrays import broadcast
from xlvapricing.inputs.mortality import read_cirpp
from xlvapricing.mortality.base import Lives
from xlvapricing.mortality.cirpp import CirPlusPlus
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.parameters import Parameter
from xlvapricing.udfs import samples
from xlvapricing.udfs.arguments import Age, GivenMortality, Sex, numbers, optional, required
from xlvapricing.udfs.declaration import OMITTED, Sample, worksheet_function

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

Horizon = Annotated[FloatArray, numbers(_HORIZON)]
OptionalCirpp = Annotated[
    CirPlusPlus | None,
    optional(
        "A block of gamma, omega, xi and mu0, which makes a life table or law stochastic by CIR++.",
        read_cirpp,
    ),
]


@worksheet_function(CATEGORY, example=(50, samples.MATURITIES, samples.MAKEHAM))
def SURVIVAL(
    age: Age, horizon: Horizon, mortality: GivenMortality, sex: Sex = OMITTED
) -> FloatArray:
    """The probability that a life of this age survives to the horizon."""
    shape, (ages, horizons, sexes) = broadcast(age=age, horizon=horizon, sex=sex)
    return mortality.survival(Lives(ages, sexes, np.zeros(ages.size)), horizons).reshape(shape)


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
