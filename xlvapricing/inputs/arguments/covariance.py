"""The `covariance` argument: a square table, with the same labels across the top and down the side."""

from typing import Any

import numpy as np
import pandas as pd

from xlvapricing.errors import InputError
from xlvapricing.inputs.cells.values import (
    Grid,
    is_empty,
    refuse_error,
    show,
    to_grid,
    to_label,
    to_number,
)
from xlvapricing.numerics.arrays import FloatArray

_SHAPE = (
    "It must be a square table with labels such as model.eta and curve.beta0, both across its first "
    "row and down its first column."
)


def _cells(value: Any) -> Grid:
    if isinstance(value, dict):
        try:
            value = pd.DataFrame(value)
        except ValueError:
            raise InputError(f"covariance is not a table. {_SHAPE}") from None
    if isinstance(value, pd.DataFrame) and all(isinstance(each, str) for each in value.index):
        value = value.reset_index()
    rows = [row for row in to_grid(value, "covariance") if not is_empty(row)]
    columns = [column for column in zip(*rows, strict=True) if not is_empty(column)]
    return [list(row) for row in zip(*columns, strict=True)]


def _labels(cells: list[Any]) -> list[str]:
    for cell in cells:
        refuse_error(cell, "A label of covariance")
        if not isinstance(cell, str) or is_empty(cell):
            raise InputError(f"covariance has {show(cell)} where a label should be. {_SHAPE}")
    labels = [".".join(map(to_label, cell.split("."))) for cell in cells]
    for label in labels:
        if labels.count(label) > 1:
            raise InputError(f"covariance has the label '{label}' twice. Keep one.")
    return labels


def read_covariance(value: Any) -> tuple[list[str], FloatArray]:
    """One triangle may be blank, and a pair that is blank on both sides is uncorrelated."""
    header, *rows = _cells(value) or [[]]
    if len(header) == len(rows) > 0 and not any(isinstance(row[0], str) for row in rows):
        header, rows = [None, *header], [[n, *row] for n, row in zip(header, rows, strict=True)]
    labels, down = _labels(header[1:]), _labels([row[0] for row in rows])
    if not labels or set(labels) != set(down):
        unmatched = ", ".join(sorted(set(labels) ^ set(down))) or "nothing"
        raise InputError(f"covariance has {unmatched} on one side only. {_SHAPE}")
    matrix = np.full((len(labels), len(labels)), np.nan)
    for name, (_, *cells) in zip(down, rows, strict=True):
        for column, cell in enumerate(cells):
            if not is_empty(cell):
                where = f"covariance, row {name}, column {labels[column]},"
                matrix[labels.index(name), column] = to_number(cell, where)
    variances = np.diag(matrix)
    for place in np.flatnonzero(~(variances >= 0.0))[:1]:
        raise InputError(
            f"covariance: the variance of {labels[place]} is {show(float(variances[place]))}, but it "
            "must be at least 0."
        )
    matrix = np.nan_to_num(np.where(np.isnan(matrix), matrix.T, matrix))
    unequal = np.abs(matrix - matrix.T) > 1e-6 * np.sqrt(np.outer(variances, variances))
    for row, column in np.argwhere(unequal)[:1]:
        raise InputError(
            f"covariance of {labels[row]} and {labels[column]} is {matrix[row, column]:g} on one side "
            f"of the diagonal and {matrix[column, row]:g} on the other. Mend one, or leave it blank."
        )
    return labels, 0.5 * (matrix + matrix.T)
