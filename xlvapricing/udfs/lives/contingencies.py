"""Worksheet functions for annuities, assurances and instruments on survival."""

import math
from typing import Annotated

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.guarantees.contracts.terms import LONGEST_TERM
from xlvapricing.inputs.cells.arrays import broadcast
from xlvapricing.inputs.cells.values import to_choice
from xlvapricing.inputs.lives.mortality import Adjustments, stochastic_mortality
from xlvapricing.mortality.base import Mortality
from xlvapricing.mortality.cirpp import CirPlusPlus
from xlvapricing.mortality.contingencies import LifeBasis, expected_death_rate
from xlvapricing.numerics.arrays import FloatArray, IntArray, ObjectArray
from xlvapricing.parameters import Parameter
from xlvapricing.udfs import samples
from xlvapricing.udfs.arguments import Age, GivenCurve, GivenMortality, Sex, numbers, words
from xlvapricing.udfs.declaration import OMITTED, worksheet_function
from xlvapricing.udfs.lives.mortality import CATEGORY, FELLER, LifeAdjustments, OptionalCirpp

_KINDS = ("whole_life", "term", "pure_endowment", "endowment")
_TERM = Parameter("term", "The years of cover; blank for whole_life.", 0.0, LONGEST_TERM)
_PAYMENTS = Parameter("payments", "Payments a year: 1 unless given.", 1, 365, kind="whole")
_STRIKE = Parameter("strike", "The fixed death rate.", 0.0, 1.0, fraction=True)

YearEnd = Annotated[
    FloatArray,
    numbers(_TERM, label="maturity", low=1.0, help="The end of the year whose deaths count."),
]


@worksheet_function(CATEGORY, example=(65, samples.MAKEHAM, samples.CURVE))
def LIFE_ANNUITY(
    age: Age,
    mortality: GivenMortality,
    curve: GivenCurve,
    sex: Sex = OMITTED,
    term: Annotated[
        FloatArray, numbers(_TERM, math.inf, help="The years of payments; blank for life.")
    ] = OMITTED,
    deferred: Annotated[
        FloatArray, numbers(_TERM, 0.0, label="deferred", help="The years until the first payment.")
    ] = OMITTED,
    payments: Annotated[FloatArray, numbers(_PAYMENTS, 1.0)] = OMITTED,
    adjustments: LifeAdjustments = OMITTED,
) -> FloatArray:
    """The value of an annuity-due of 1 a year: paid in advance, while the life survives.

    `term` counts from the first payment. A number as `curve` is a continuous rate: for an
    actuary's i, give a block with `rate_annual`.
    """
    shape, (ages, sexes, *timing) = broadcast(
        age=age, sex=sex, term=term, deferred=deferred, payments=payments
    )
    basis = LifeBasis(adjustments.lives(ages, sexes), mortality, adjustments.mortality_scale, curve)
    return basis.annuity(*timing).reshape(shape)


@worksheet_function(CATEGORY, example=("endowment", 50, samples.MAKEHAM, samples.CURVE, "M", 15))
def LIFE_ASSURANCE(
    kind: Annotated[
        ObjectArray,
        words(
            "kind", f"{', '.join(_KINDS)}.", lambda cell, at: to_choice(cell, at, _KINDS), object
        ),
    ],
    age: Age,
    mortality: GivenMortality,
    curve: GivenCurve,
    sex: Sex = OMITTED,
    term: Annotated[FloatArray, numbers(_TERM, math.inf)] = OMITTED,
    adjustments: LifeAdjustments = OMITTED,
) -> FloatArray:
    """The value of 1 paid at the end of the year of death, on survival to the term, or on either.

    A whole_life assurance has no use for `term`, and ignores it.
    """
    shape, (kinds, ages, sexes, terms) = broadcast(kind=kind, age=age, sex=sex, term=term)
    for_life = kinds == "whole_life"
    for lacking in kinds[~for_life & np.isinf(terms)][:1]:
        raise InputError(f"term is blank, but an assurance of kind {lacking} needs one.")
    basis = LifeBasis(adjustments.lives(ages, sexes), mortality, adjustments.mortality_scale, curve)
    on_death = basis.assurance(np.where(for_life, math.inf, terms))
    on_survival = basis.endowment(np.where(for_life, 0.0, terms))
    value = on_death * (kinds != "pure_endowment") + on_survival * (~for_life & (kinds != "term"))
    return np.asarray(value).reshape(shape)


@worksheet_function(CATEGORY, example=(50, samples.MATURITIES, FELLER, samples.CURVE))
def SURVIVOR_BOND_PRICE(
    age: Age,
    maturity: Annotated[FloatArray, numbers(_TERM, label="maturity", help="When it pays.")],
    mortality: GivenMortality,
    curve: GivenCurve,
    sex: Sex = OMITTED,
) -> FloatArray:
    """The value of a bond that pays, at maturity, the share of a cohort that is still alive."""
    shape, (ages, sexes, times) = broadcast(age=age, sex=sex, maturity=maturity)
    survival = mortality.survival(Adjustments().lives(ages, sexes), times)
    return (survival * curve.discount(times)).reshape(shape)


def _death_rates(
    ages: FloatArray,
    sexes: IntArray,
    ends: FloatArray,
    mortality: Mortality,
    cirpp: CirPlusPlus | None,
) -> FloatArray:
    model = stochastic_mortality(mortality, cirpp) or mortality
    return expected_death_rate(model, Adjustments().lives(ages, sexes), ends)


@worksheet_function(CATEGORY, example=(50, samples.MATURITIES, FELLER))
def Q_FORWARD_RATE(
    age: Age,
    maturity: YearEnd,
    mortality: GivenMortality,
    sex: Sex = OMITTED,
    params: OptionalCirpp = OMITTED,
) -> FloatArray:
    """The fair fixed rate of a q-forward: a cohort's expected death rate in the year to maturity.

    `age` is the cohort's age today. Under stochastic mortality the rate is a little above the one
    that the survival curve implies.
    """
    shape, (ages, sexes, ends) = broadcast(age=age, sex=sex, maturity=maturity)
    return _death_rates(ages, sexes, ends, mortality, params).reshape(shape)


@worksheet_function(CATEGORY, example=(50, 10, 0.01, FELLER, samples.CURVE))
def Q_FORWARD_PRICE(
    age: Age,
    maturity: YearEnd,
    strike: Annotated[FloatArray, numbers(_STRIKE)],
    mortality: GivenMortality,
    curve: GivenCurve,
    sex: Sex = OMITTED,
    params: OptionalCirpp = OMITTED,
) -> FloatArray:
    """The value of receiving the strike, and paying a cohort's death rate in the year to maturity."""
    shape, (ages, sexes, ends, fixed) = broadcast(
        age=age, sex=sex, maturity=maturity, strike=strike
    )
    rates = _death_rates(ages, sexes, ends, mortality, params)
    return ((fixed - rates) * curve.discount(ends)).reshape(shape)
