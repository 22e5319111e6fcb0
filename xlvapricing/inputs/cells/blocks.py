"""Blocks: labels with their values beside or below them."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, TypeVar

import pandas as pd

from xlvapricing.errors import InputError, suggest
from xlvapricing.inputs.cells.values import (
    Grid,
    is_blank,
    is_empty,
    is_range,
    only_cell,
    refuse_error,
    show,
    to_grid,
    to_label,
    to_text,
    to_value,
)
from xlvapricing.parameters import Parameter, settings_parameters

Settings = TypeVar("Settings")

DIAGNOSTIC = "fit_"
_HEADINGS = frozenset({"label", "parameter", "name", "setting", "input", "item", "term"})
_VALUE_HEADINGS = frozenset({"value", "values"})


def _trimmed(grid: Grid) -> Grid:
    """Without blank rows, nor blank columns on the left."""
    rows = [row for row in grid if not all(is_empty(cell) for cell in row)]
    while rows and all(is_empty(row[0]) for row in rows):
        rows = [row[1:] for row in rows]
    return rows


def _choices(label: Any, known: Collection[str]) -> Collection[str]:
    parameter = known.get(to_label(label)) if isinstance(known, Mapping) else None
    return parameter.choices if isinstance(parameter, Parameter) else ()


def _lies_across(grid: Grid, known: Collection[str]) -> bool:
    """Whether the labels are along the first row, rather than down the first column."""
    if not 2 <= len(grid) <= 3:
        return False
    # The corner is a label either way. Its value may be spelt as a label is: match, scenarios.
    (corner, *beside), below = grid[0], grid[1][0]
    choices = _choices(corner, known)
    if beside and to_label(beside[0]) in choices:
        return False
    if to_label(below) in choices:
        return True
    is_one_column = is_empty([row[1:] for row in grid])
    if is_one_column and to_label(corner) in known and to_label(below) not in known:
        return True

    def score(cells: Iterable[Any]) -> tuple[int, int]:
        texts = [cell for cell in cells if isinstance(cell, str)]
        others = [cell for cell in cells if not isinstance(cell, str) and not is_empty(cell)]
        return sum(to_label(text) in known for text in texts), -len(others)

    return score(grid[0]) > score([row[0] for row in grid])


def likeliest_labels(value: Any, kinds: Iterable[Collection[str]]) -> Collection[str]:
    """The labels of the kind of block that this is. Those of all kinds together would not settle
    which way it lies, as one kind's value is another's label: objective, vol."""
    grid = _trimmed(to_grid(value, "block"))
    if not grid:
        return ()
    edges = [[to_label(cell) for cell in edge] for edge in (grid[0], [row[0] for row in grid])]

    def score(known: Collection[str]) -> tuple[bool, int]:
        return edges[0][0] in known, max(sum(label in known for label in edge) for edge in edges)

    best = max(kinds, key=score)
    has_corner = edges[0][0] in best
    return best if has_corner or len(grid) > 2 else ()


def _is_tidy(cell: Any) -> bool:
    return cell == cell if type(cell) in (float, int) else type(cell) is str and cell.isalnum()


def read_block(
    value: Any, where: str, known: Collection[str], keep_diagnostics: bool = False
) -> dict[str, Any]:
    """The cells by label, without those that are blank.

    The `known` labels settle which way it lies, and so do their choices if they map to parameters.
    """
    if type(value) is dict and all(label in known and _is_tidy(value[label]) for label in value):
        return dict(value)  # as a program gives it
    if is_empty(value):
        return {}
    if not is_range(only_cell(value)):
        refuse_error(only_cell(value), where)
        raise InputError(
            f"{where} is {show(only_cell(value))}, but it must be a block: labels, with their "
            "values beside them."
        )
    grid = _trimmed(to_grid(value, where))
    if not isinstance(value, Mapping | pd.Series) and _lies_across(grid, known):
        grid = _trimmed([list(column) for column in zip(*grid, strict=True)])
    block: dict[str, Any] = {}
    seen = set()
    for position, (name, *rest) in enumerate(grid):
        cell = rest[0] if rest else None
        refuse_error(name, f"A label of {where}")
        if is_empty(name) and is_empty(cell):
            continue
        if not isinstance(name, str) or is_blank(name):
            raise InputError(
                f"{where} has {show(name)} where a label should be, beside {show(cell)}. A block is "
                "labels, with their values beside or below them."
            )
        label = to_label(name)
        if position == 0 and label in _HEADINGS and to_label(cell) in _VALUE_HEADINGS:
            continue
        if label.startswith(DIAGNOSTIC) and not keep_diagnostics:
            continue
        if label in seen:
            raise InputError(f"{where} has the label '{label}' twice. Keep one.")
        seen.add(label)
        if not is_empty(cell):
            block[label] = cell
        elif not rest or (label in known and isinstance(rest[1:] and rest[1], int | float)):
            raise InputError(f"{where}: '{label}' has no value in the cell beside it.")
    return block


def read_values(
    block: Mapping[str, Any], parameters: Iterable[Parameter], where: str
) -> dict[str, Any]:
    """The block's cells as checked values. A label that is not a parameter's is refused."""
    by_label = {parameter.label: parameter for parameter in parameters}
    for label in block:
        if label not in by_label:
            raise InputError(
                f"{where}: '{label}' is not one of its labels. {suggest(label, by_label)}"
            )
    return {
        label: to_value(cell, by_label[label], f"{where}: {label}") for label, cell in block.items()
    }


def settings_reader(
    settings: type[Settings], build: Callable[..., Settings] | None = None
) -> Callable[[Any], Settings]:
    """A reader of blocks into a dataclass that was declared with `setting`. `build` makes it from
    the labels that were given, where those bear on each other."""
    parameters = settings_parameters(settings)
    known = {parameter.label: parameter for parameter in parameters}

    def read(value: Any) -> Settings:
        single = only_cell(value)
        if isinstance(single, str) and "method" in known and not is_blank(single):
            block = {"method": to_text(single, "settings")}
        else:
            block = read_block(value, "settings", known)
        values = read_values(block, parameters, "settings")
        if "method" in values:
            values["method"] = to_label(values["method"])
        return (build or settings)(**values)

    return read
