"""The `stresses` argument."""

from typing import Any

from xlvapricing.errors import InputError
from xlvapricing.inputs.cells import is_empty, refuse_error
from xlvapricing.inputs.tables import Table
from xlvapricing.parameters import settings_parameters
from xlvapricing.reserving.stresses import Stress

_SHOCKS = [each for each in settings_parameters(Stress) if each.kind == "number"]


def _read_name(cell: Any, where: str) -> str:
    refuse_error(cell, where)
    return "" if is_empty(cell) else str(cell).strip()


def read_stresses(value: Any, where: str = "stresses") -> tuple[Stress, ...]:
    table = Table(value, where)
    names = table.each(table.one_of("stress", "name"), _read_name, object)
    shocks = {each.label: table.numbers(each, blank=0.0) for each in _SHOCKS}
    table.finish(["stress", "name", *shocks], mention_unused=True)
    if table.columns.keys().isdisjoint(shocks):
        raise InputError(
            f"{where} needs a column of shocks: {', '.join(shocks)}. Its header row has: "
            f"{', '.join(table.columns)}."
        )
    return tuple(
        Stress(name or f"Stress {row + 1}", **{label: float(v[row]) for label, v in shocks.items()})
        for row, name in enumerate(names)
    )
