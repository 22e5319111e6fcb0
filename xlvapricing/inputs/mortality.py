"""The `mortality` and `sex` arguments."""

import math
from typing import Any

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.inputs.blocks import read_block, read_values
from xlvapricing.inputs.cells import is_empty, is_range, only_cell, to_choice, to_value
from xlvapricing.inputs.tables import Table, headings
from xlvapricing.mortality.base import FEMALE, MALE, NO_SEX, OLDEST_AGE, Mortality
from xlvapricing.mortality.laws import ConstantForce
from xlvapricing.mortality.life_table import CERTAIN_DEATH, LifeTable, force_from_q
from xlvapricing.mortality.registry import MORTALITY_FAMILIES
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.parameters import Parameter

MORTALITY_LABELS = frozenset(
    {"mortality"}
    | {parameter.label for family in MORTALITY_FAMILIES.values() for parameter in family.PARAMETERS}
)
_SEXES = {"m": MALE, "male": MALE, "f": FEMALE, "female": FEMALE}
_FORCE = Parameter("mortality", "A constant force.", 0.0, 1.0, fraction=True)
_AGE = Parameter("age", "Whole ages.", 0, OLDEST_AGE + 20, kind="whole")
_ONE_SEX = ("q", "qx", "lx", "mx")


def read_sex(cell: Any, where: str) -> int:
    return NO_SEX if is_empty(cell) else _SEXES[to_choice(cell, where, _SEXES)]


def _forces(
    table: Table, label: str, ages: FloatArray, values: FloatArray
) -> tuple[int, FloatArray]:
    """One column as its first age and the forces from there. It may start late or end early."""
    given = ~np.isnan(values)
    if not given.any():
        raise InputError(f"{table.where}: the column {label} is blank.")
    order = np.argsort(ages[given])
    ages, values = ages[given][order], values[given][order]
    if ages[0] >= OLDEST_AGE:
        raise InputError(
            f"{table.where} starts at age {ages[0]:g}, past the oldest, {OLDEST_AGE:g}."
        )
    for age in ages[:-1][np.diff(ages) > 1][:1]:
        raise InputError(
            f"{table.where} has no {label} for age {age + 1:g}. It needs every whole age in its range."
        )
    if label == "lx":
        if values.size < 2 or values[0] == 0 or (np.diff(values) > 0).any():
            raise InputError(
                f"{table.where}: lx must start above 0 and never rise, over two ages or more."
            )
        values = values[: np.count_nonzero(values) + 1]
        forces = force_from_q(1.0 - values[1:] / values[:-1])
    else:
        forces = np.minimum(values, CERTAIN_DEATH) if label == "mx" else force_from_q(values)
    certain = np.flatnonzero(forces > 0.9 * CERTAIN_DEATH)
    return int(ages[0]), forces[: certain[0] + 1] if certain.size else forces


def life_table_from(table: Table) -> LifeTable:
    ages = table.numbers(_AGE)
    labels = {_SEXES[label]: label for label in ("male", "female") if label in table}
    if not labels:
        # A published table often has q, lx and mx side by side, and they say the same.
        labels = {NO_SEX: next((each for each in _ONE_SEX if each in table), "")}
        table.one_of(*([labels[NO_SEX]] if labels[NO_SEX] else ["q", "male", "female", "lx", "mx"]))
    elif "q" in table:
        table.one_of("q", *labels.values())
    highest = {"lx": math.inf, "mx": 10.0}
    columns = {
        sex: table.numbers(Parameter(label, "", 0.0, highest.get(label, 1.0)), blank=math.nan)
        for sex, label in labels.items()
    }
    table.finish()
    table.refuse_repeats("age", ages.astype(np.int64))
    table.finish()
    return LifeTable({sex: _forces(table, labels[sex], ages, q) for sex, q in columns.items()})


def read_mortality(value: Any, where: str = "mortality") -> Mortality:
    single = only_cell(value)
    if not is_range(single):
        return ConstantForce(to_value(single, _FORCE, where))
    if {"age", "male", "female", *_ONE_SEX} & set(headings(value, where)):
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
