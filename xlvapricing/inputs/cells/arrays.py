"""Arguments that broadcast: numbers, and words such as `kind` and `sex`."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from xlvapricing.errors import InputError
from xlvapricing.inputs.cells.values import is_blank, is_range, to_grid, to_value
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.parameters import Parameter

MOST_VALUES = 20_000_000
_FEW_VALUES = 1024
_FLOAT = np.dtype(np.float64)


def _as_cells(value: Any, where: str) -> NDArray[Any]:
    """The argument as an array of its cells. A range of one cell is that cell."""
    cells: NDArray[Any]
    if isinstance(value, pd.DataFrame | pd.Series | pd.Index):
        cells = value.to_numpy()
    elif isinstance(value, np.ndarray):
        cells = value
    elif isinstance(value, dict):
        raise InputError(
            f"{where} is a block of labels, but it must be a value or a range of them."
        )
    else:
        grid = to_grid(value, where)
        cells = np.fromiter((cell for row in grid for cell in row), dtype=object)
        nested = is_range(value) and any(is_range(row) for row in value)
        cells = cells.reshape(
            (len(grid), -1) if nested and cells.size else -1 if is_range(value) else ()
        )
    if cells.size == 0:
        raise InputError(f"{where} is empty.")
    return cells.reshape(()) if cells.shape == (1, 1) else cells


def _position(where: str, shape: tuple[int, ...], index: int) -> str:
    if len(shape) == 2 and min(shape) > 1:
        return f"{where}, row {index // shape[1] + 1}, column {index % shape[1] + 1},"
    noun = "value" if len(shape) != 2 else "row" if shape[1] == 1 else "column"
    return f"{where}, {noun} {index + 1}," if math.prod(shape) > 1 else where


def read_each(value: Any, where: str, read: Callable[[Any, str], Any], dtype: Any) -> NDArray[Any]:
    """`read(cell, where)` of every cell, in the argument's shape."""
    if not is_range(value):
        return np.array(
            read(value.item() if isinstance(value, np.ndarray) else value, where), dtype
        )
    cells = _as_cells(value, where)
    values = []
    for index, cell in enumerate(cells.flat):
        try:
            values.append(read(cell, where))
        except InputError:
            read(cell, _position(where, cells.shape, index))
    return np.array(values, dtype=dtype).reshape(cells.shape)


def read_numbers(value: Any, parameter: Parameter, blank: float | None = None) -> FloatArray:
    """Checked numbers. A blank cell is `blank`, and is refused if that is None."""
    if type(value) in (float, int) and value == value:
        return np.array(float(to_value(value, parameter, parameter.label)))
    if type(value) is np.ndarray and value.dtype.kind in "fiu" and value.size > 1:
        numbers = value if value.dtype is _FLOAT else value.astype(_FLOAT)
        if parameter.allows_all(numbers):
            return numbers

    def read(cell: Any, where: str) -> float:
        if blank is not None and not is_range(cell) and is_blank(cell):
            return blank
        return float(to_value(cell, parameter, where))

    return read_each(value, parameter.label, read, np.float64)


def _spread(array: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    copy = np.empty(shape, array.dtype)
    copy[...] = array
    return copy.ravel()


@lru_cache(maxsize=64)
def _layout(*shapes: tuple[int, ...]) -> tuple[tuple[int, ...], list[NDArray[Any]] | None]:
    """The common shape and, if that is small, where in each argument its values come from. Taking
    them from there is far quicker than NumPy's broadcasting is to set up."""
    common = np.broadcast_shapes(*shapes)
    if math.prod(common) > _FEW_VALUES:
        return common, None
    return common, [_spread(np.arange(math.prod(each)).reshape(each), common) for each in shapes]


def broadcast(**arrays: NDArray[Any]) -> tuple[tuple[int, ...], list[Any]]:
    """The common shape of the arguments, and each of them flattened to it."""
    try:
        shape, sources = _layout(*[array.shape for array in arrays.values()])
    except ValueError:
        shapes = (
            f"{name} is {' by '.join(map(str, a.shape))}" for name, a in arrays.items() if a.ndim
        )
        raise InputError(
            f"The ranges do not fit together: {', '.join(shapes)}. Give ranges of one shape, or a "
            "column and a row for a grid."
        ) from None
    if sources is not None:
        return shape, [array.take(at) for array, at in zip(arrays.values(), sources, strict=True)]
    if math.prod(shape) > MOST_VALUES:
        raise InputError(
            f"The result would have {math.prod(shape):,} values, and the limit is {MOST_VALUES:,}."
        )
    return shape, [_spread(array, shape) for array in arrays.values()]
