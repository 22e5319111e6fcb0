"""The `mortality` and `sex` arguments, the adjustments to a life, and the parameters of CIR++."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xlvapricing.errors import InputError
from xlvapricing.guarantees.contracts.terms import TERMS
from xlvapricing.inputs.cells.blocks import read_block, read_values
from xlvapricing.inputs.cells.tables import Table, headings
from xlvapricing.inputs.cells.values import (
    is_empty,
    is_range,
    name_in,
    only_cell,
    to_choice,
    to_value,
)
from xlvapricing.inputs.lives.life_tables import ONE_SEX, life_table_from
from xlvapricing.mortality.base import FEMALE, MALE, NO_SEX, OLDEST_AGE, Lives, Mortality
from xlvapricing.mortality.cirpp import CirPlusPlus
from xlvapricing.mortality.laws import ConstantForce
from xlvapricing.mortality.named import NamedTables
from xlvapricing.mortality.registry import MORTALITY_FAMILIES
from xlvapricing.mortality.stochastic import StochasticMortality
from xlvapricing.numerics.arrays import FloatArray, IntArray
from xlvapricing.parameters import Parameter

MORTALITY_LABELS = frozenset(
    {"mortality"}
    | {parameter.label for family in MORTALITY_FAMILIES.values() for parameter in family.PARAMETERS}
)
_SEXES = {"m": MALE, "male": MALE, "f": FEMALE, "female": FEMALE}
_FORCE = Parameter("mortality", "A constant force.", 0.0, 1.0, fraction=True)


def read_sex(cell: Any, where: str) -> int:
    return NO_SEX if is_empty(cell) else _SEXES[to_choice(cell, where, _SEXES)]


def _named_tables(table: Table) -> NamedTables:
    """Stacked, each with its name in the column `life_table`. One may leave whole columns blank."""
    names = table.each("life_table", name_in, object)
    table.problems.add(
        names == "", lambda _: "life_table is blank, but each row needs its table's name."
    )
    table.finish()
    tables = {}
    for name in dict.fromkeys(names):
        rows = names == name
        cells = {k: table.cells(k)[rows] for k in table.columns if not table.blanks(k)[rows].all()}
        own = Table(pd.DataFrame(cells).drop(columns="life_table"), f"{table.where} {name}")
        own.row_numbers = table.row_numbers[rows]
        tables[name] = life_table_from(own)
    return NamedTables(tables)


def read_mortality(value: Any, where: str = "mortality") -> Mortality:
    single = only_cell(value)
    if not is_range(single):
        return ConstantForce(to_value(single, _FORCE, where))
    if {"age", "male", "female", *ONE_SEX} & set(headings(value, where)):
        table = Table(value, where)
        return _named_tables(table) if "life_table" in table else life_table_from(table)
    block = read_block(value, where, MORTALITY_LABELS)
    if "mortality" not in block:
        raise InputError(
            f"{where} must be a constant force; a table of age with q, or with male and female; or "
            f"a block whose label mortality is one of {', '.join(MORTALITY_FAMILIES)}."
        )
    name = to_choice(block.pop("mortality"), f"{where}: mortality", MORTALITY_FAMILIES)
    family = MORTALITY_FAMILIES[name]
    return family(read_values(block, family.parameters_for(block), f"{where} {name}"))


def read_cirpp(value: Any, where: str = "params") -> CirPlusPlus:
    """A block of gamma, omega, xi and mu0."""
    block = read_block(value, where, [each.label for each in CirPlusPlus.PARAMETERS])
    return CirPlusPlus(read_values(block, CirPlusPlus.PARAMETERS, where), where)


def stochastic_mortality(
    mortality: Mortality, cirpp: CirPlusPlus | None
) -> StochasticMortality | None:
    """CIR++ over `mortality` if its parameters are given; else `mortality`, if that is stochastic."""
    if cirpp is not None:
        if isinstance(mortality, StochasticMortality):
            raise InputError(
                "mortality is stochastic already, so it takes no CIR++ parameters. Leave them out, "
                "or give a life table or a law as mortality."
            )
        return cirpp.over(mortality)
    return mortality if isinstance(mortality, StochasticMortality) else None


@dataclass(frozen=True)
class Adjustments:
    """The contract terms that bear on a life's mortality, for functions that have no contract."""

    mortality_scale: float = 1.0
    age_rating: float = 0.0
    duration: float = 0.0

    def lives(self, ages: FloatArray, sexes: IntArray) -> Lives:
        rated = ages + self.age_rating
        for age in rated[(rated < 0.0) | (rated > OLDEST_AGE)][:1]:
            raise InputError(
                f"age_rating makes an age {age:g}, but it must be from 0 to {OLDEST_AGE:g}."
            )
        return Lives(rated, sexes, np.full(ages.size, self.duration))


def read_adjustments(value: Any) -> Adjustments:
    known = {label: TERMS[label] for label in vars(Adjustments())}
    block = read_block(value, "adjustments", known)
    return Adjustments(**read_values(block, known.values(), "adjustments"))
