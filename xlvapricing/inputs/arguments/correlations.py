"""The correlations in a table of indices, and which cell to change if they cannot all hold."""

import math
from itertools import combinations

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.inputs.cells.tables import Table
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.parameters import Parameter

_ROUNDING = 1e-9


def _is_possible(matrix: FloatArray) -> bool:
    return bool(np.linalg.eigvalsh(matrix)[0] >= -_ROUNDING)


def _room(matrix: FloatArray, first: int, second: int) -> tuple[float, float] | None:
    """The range in which that one correlation makes the matrix possible, if there is one."""
    pair, others = [first, second], [n for n in range(len(matrix)) if n not in (first, second)]
    if not all(_is_possible(matrix[np.ix_([n, *others], [n, *others])]) for n in pair):
        return None
    across = matrix[np.ix_(pair, others)]
    explained = across @ np.linalg.pinv(matrix[np.ix_(others, others)], 1e-10) @ across.T
    reach = math.sqrt(max((1.0 - explained[0, 0]) * (1.0 - explained[1, 1]), 0.0))
    return explained[0, 1] - reach, explained[0, 1] + reach


def _culprit(matrix: FloatArray) -> tuple[int, int, str]:
    """The pair whose correlation needs the least change, and what to change it to."""
    pairs = list(combinations(range(len(matrix)), 2))
    rooms = {pair: room for pair in pairs if (room := _room(matrix, *pair))}
    if rooms:
        pair = min(rooms, key=lambda p: max(rooms[p][0] - matrix[p], matrix[p] - rooms[p][1]))
        low, high = math.ceil(1e4 * rooms[pair][0]) / 1e4, math.floor(1e4 * rooms[pair][1]) / 1e4
        return *pair, f"Given the others, it must be from {min(low, high):g} to {high:g}."
    weights = np.linalg.eigh(matrix)[1][:, 0]
    pair = min(pairs, key=lambda p: weights[p[0]] * weights[p[1]] * matrix[p])
    return *pair, "No one cell can mend it. Start with that one, and bring it nearer to 0."


def read_correlations(
    table: Table, names: list[str], equities: list[int]
) -> tuple[tuple[float, ...], ...]:
    """Among the `equities`. Either half of the matrix is enough."""
    # The first index may be called `index`, as the column of names is.
    cells = np.column_stack(
        [
            np.full(len(names), math.nan)
            if name == "index"
            else table.numbers(Parameter(name, "", -1.0, 1.0, fraction=True), blank=math.nan)
            for name in names
        ]
    )
    table.finish()
    is_equity = np.isin(np.arange(len(names)), equities)
    if np.nan_to_num(cells)[
        ~np.outer(is_equity, is_equity) & ~np.eye(len(names), dtype=bool)
    ].any():
        note(
            "indices: bonds and cash move with the model's rates, so their correlations are not used."
        )

    def cell(row: int, column: int) -> str:
        return f"the cell in row {table.row_numbers[row]} ({names[row]}) under {names[column]}"

    for row in equities:
        if abs(cells[row, row] - 1.0) > _ROUNDING:
            raise InputError(
                f"indices: {cell(row, row)} is {cells[row, row]:g}, but must be 1 or blank."
            )
    for row, column in combinations(equities, 2):
        one, other = cells[row, column], cells[column, row]
        if math.isnan(one) and math.isnan(other):
            raise InputError(
                f"indices needs the correlation of {names[row]} with {names[column]}, in "
                f"{cell(row, column)}. Give 0 for none."
            )
        if abs(one - other) > _ROUNDING:
            raise InputError(
                f"indices: {cell(row, column)} is {one:g}, but {cell(column, row)} is {other:g}. Make "
                "them equal, or leave one blank."
            )
    matrix = np.where(np.isnan(cells), cells.T, cells)[np.ix_(equities, equities)]
    np.fill_diagonal(matrix, 1.0)
    if not _is_possible(matrix):
        first, second, advice = _culprit(matrix)
        row, column = equities[first], equities[second]
        row, column = (column, row) if math.isnan(cells[row, column]) else (row, column)
        raise InputError(
            f"indices: the correlations cannot all hold. Change {cell(row, column)}, which is "
            f"{cells[row, column]:g}. {advice}"
        )
    return tuple(map(tuple, matrix.tolist()))
