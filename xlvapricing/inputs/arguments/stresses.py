"""The `stresses` argument."""

from dataclasses import replace
from typing import Any

from xlvapricing.errors import InputError
from xlvapricing.inputs.cells.numbers import parse_number
from xlvapricing.inputs.cells.tables import Table
from xlvapricing.inputs.cells.values import is_empty, refuse_error
from xlvapricing.parameters import settings_parameters
from xlvapricing.reserving.stresses import Stress

_SHOCKS = [each for each in settings_parameters(Stress) if each.kind == "number"]
_ONE_INDEX = "equity_"


def _is_figure(cell: Any) -> bool:
    return parse_number(cell) is not None if isinstance(cell, str) else not is_empty(cell)


def _read_name(cell: Any, where: str) -> str:
    refuse_error(cell, where)
    return "" if is_empty(cell) else str(cell).strip()


def read_stresses(value: Any, where: str = "stresses") -> tuple[Stress, ...]:
    table = Table(value, where)
    names = table.each(table.one_of("stress", "name"), _read_name, object)
    shocks = {each.label: table.numbers(each, blank=0.0) for each in _SHOCKS}
    by_index = {
        label: table.numbers(replace(_SHOCKS[0], label=label), blank=0.0)
        for label, cells in table.columns.items()
        if label.startswith(_ONE_INDEX) and any(map(_is_figure, cells))
    }
    table.finish(["stress", "name", *shocks, *by_index], mention_unused=True)
    if not by_index and table.columns.keys().isdisjoint(shocks):
        raise InputError(
            f"{where} needs a column of shocks: {', '.join(shocks)}. Its header row has: "
            f"{', '.join(table.columns)}."
        )
    return tuple(
        Stress(
            name or f"Stress {row + 1}",
            **{label: float(v[row]) for label, v in shocks.items()},
            by_index=tuple(
                (label.removeprefix(_ONE_INDEX), float(v[row]))
                for label, v in by_index.items()
                if v[row]
            ),
        )
        for row, name in enumerate(names)
    )
