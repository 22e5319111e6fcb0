"""The `curve` argument, in each of its forms."""

import math
from typing import Any

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.inputs.arguments.models import MODEL_LABELS, read_model
from xlvapricing.inputs.cells.blocks import read_block, read_values
from xlvapricing.inputs.cells.tables import Table, headings
from xlvapricing.inputs.cells.values import is_range, only_cell, to_choice, to_value
from xlvapricing.market.curve_families import CURVE_FAMILIES
from xlvapricing.market.curves import (
    Curve,
    FlatCurve,
    LogLinearCurve,
    bootstrap_par,
    rate_parameter,
)
from xlvapricing.notes import note
from xlvapricing.parameters import Parameter

_FLAT = (
    rate_parameter("rate", "A flat, continuous rate."),
    rate_parameter("rate_annual", "A flat rate, compounded yearly."),
)
CURVE_LABELS = frozenset(
    {"curve", "rate_annual"}
    | {parameter.label for family in CURVE_FAMILIES.values() for parameter in family.PARAMETERS}
)
CURVE_TERM = Parameter("term", "Years from today.", 0.0, 1000.0)
FREQUENCY = Parameter("frequency", "Coupons a year.", 1, 365, kind="whole")
RATE_COLUMNS = {
    "zero": rate_parameter("zero", "Continuous zero rates."),
    "zero_annual": rate_parameter("zero_annual", "Zero rates, compounded yearly."),
    "discount": Parameter("discount", "Discount factors.", 0.0, 20.0, strict=True, fraction=True),
    "par": rate_parameter("par", "Par yields or swap rates."),
}
_STEEPEST_FORWARD = 1.5
_HIGHEST_LONG_RATE, _HIGH_RATE, _LOW_RATE = 0.3, 0.2, -0.03


def _check_level(rate: float, cell: Any, where: str) -> None:
    """Rates in per cent that are all below 1 pass for fractions, but for their level at the long end."""
    if _LOW_RATE <= rate <= _HIGH_RATE or (isinstance(cell, str) and "%" in cell):
        return
    meaning = f"{where} is {rate:g}, which means {100 * rate:g}% a year. For {rate:g}%, write {rate / 100:g}."
    if rate > _HIGHEST_LONG_RATE:
        raise InputError(
            f"{meaning} If so high a rate is meant, give discount factors, or the text '{100 * rate:g}%'."
        )
    note(meaning)


def curve_from_table(table: Table) -> LogLinearCurve:
    kind = table.one_of(*RATE_COLUMNS)
    terms, values = table.numbers(CURVE_TERM), table.numbers(RATE_COLUMNS[kind])
    frequencies = table.numbers(FREQUENCY, blank=1.0)
    table.finish(["term", "frequency", kind])
    table.refuse_repeats("term", terms)
    if kind == "discount":
        table.problems.add(
            (terms == 0.0) & (np.abs(values - 1.0) > 1e-9),
            lambda row: f"discount is {values[row]:g} at term 0, where it must be 1.",
        )
    table.finish()
    order = np.argsort(terms)[np.count_nonzero(terms == 0.0) :]
    if order.size == 0:
        raise InputError(f"{table.where} needs a term above 0.")
    terms, values = terms[order], values[order]
    if kind != "discount":
        _check_level(
            values[-1], table.cells(kind)[order[-1]], f"{table.where}: {kind} at term {terms[-1]:g}"
        )
    if kind == "par":
        curve = bootstrap_par(terms, values, frequencies[order])
    elif kind == "discount":
        curve = LogLinearCurve(terms, np.log(values))
    else:
        curve = LogLinearCurve(terms, -terms * (values if kind == "zero" else np.log1p(values)))
    forwards = curve.forward_rate(np.append(0.0, terms[:-1]))
    worst = int(np.abs(forwards).argmax())
    if not abs(forwards[worst]) < _STEEPEST_FORWARD:
        raise InputError(
            f"{table.where}: {kind} {values[worst]:g} at term {terms[worst]:g} implies a forward "
            f"rate of {forwards[worst]:.0%} up to there. Check that row and the one before it."
        )
    return curve


def read_curve(value: Any, where: str = "curve") -> Curve:
    single = only_cell(value)
    if not is_range(single):
        rate = to_value(single, _FLAT[0], where)
        _check_level(rate, single, where)
        return FlatCurve(rate)
    if {"term", *RATE_COLUMNS} & set(headings(value, where)):
        return curve_from_table(Table(value, where))
    block = read_block(value, where, CURVE_LABELS | MODEL_LABELS)
    if "curve" in block:
        family = CURVE_FAMILIES[to_choice(block.pop("curve"), f"{where}: curve", CURVE_FAMILIES)]
        return family(read_values(block, family.parameters_for(block), f"{where} {family.name}"))
    if "model" in block or "r0" in block:
        curve = read_model(block, where, None if "model" in block else "hhw").own_curve()
        if curve is None:
            raise InputError(f"{where} is a model block with no interest of its own, such as rate.")
        return curve
    if len(block) != 1:
        raise InputError(
            f"{where} must be a rate; a block with rate_annual; a table of term with one of "
            f"{', '.join(RATE_COLUMNS)}; or a block whose label curve is one of {', '.join(CURVE_FAMILIES)}."
        )
    ((label, rate),) = read_values(block, _FLAT, where).items()
    _check_level(rate, block[label], f"{where}: {label}")
    return FlatCurve(rate if label == "rate" else math.log1p(rate))
