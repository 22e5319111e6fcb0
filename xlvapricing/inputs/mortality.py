"""The `mortality` and `sex` arguments, and the parameters of CIR++."""

from typing import Any

from xlvapricing.errors import InputError
from xlvapricing.inputs.blocks import read_block, read_values
from xlvapricing.inputs.cells import is_empty, is_range, only_cell, to_choice, to_value
from xlvapricing.inputs.life_tables import ONE_SEX, life_table_from
from xlvapricing.inputs.tables import Table, headings
from xlvapricing.mortality.base import FEMALE, MALE, NO_SEX, Mortality
from xlvapricing.mortality.cirpp import CirPlusPlus
from xlvapricing.mortality.laws import ConstantForce
from xlvapricing.mortality.registry import MORTALITY_FAMILIES
from xlvapricing.mortality.stochastic import StochasticMortality
from xlvapricing.parameters import Parameter

MORTALITY_LABELS = frozenset(
    {"mortality"}
    | {parameter.label for family in MORTALITY_FAMILIES.values() for parameter in family.PARAMETERS}
)
_SEXES = {"m": MALE, "male": MALE, "f": FEMALE, "female": FEMALE}
_FORCE = Parameter("mortality", "A constant force.", 0.0, 1.0, fraction=True)


def read_sex(cell: Any, where: str) -> int:
    return NO_SEX if is_empty(cell) else _SEXES[to_choice(cell, where, _SEXES)]


def read_mortality(value: Any, where: str = "mortality") -> Mortality:
    single = only_cell(value)
    if not is_range(single):
        return ConstantForce(to_value(single, _FORCE, where))
    if {"age", "male", "female", *ONE_SEX} & set(headings(value, where)):
        return life_table_from(Table(value, where))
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
