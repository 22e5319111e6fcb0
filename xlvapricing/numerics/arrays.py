"""Array types, and the one memory layout that kernels are compiled for."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray = NDArray[np.floating[Any]]
ComplexArray = NDArray[np.complexfloating[Any, Any]]
IntArray = NDArray[np.signedinteger[Any]]
BoolArray = NDArray[np.bool_]
ObjectArray = NDArray[np.object_]
TextArray = NDArray[np.str_]


def flat(values: ArrayLike, shape: tuple[int, ...] | None = None, dtype: Any = np.float64) -> Any:
    """A contiguous, writable vector of `values`, broadcast to `shape` first if that is given.

    numba compiles a kernel again for each layout and for read-only arrays (which pandas and
    broadcasting give), so every array passes through here on its way to one.
    """
    array = np.asarray(values, dtype=dtype)
    if shape is None and array.ndim == 1 and array.flags.carray:
        return array
    if (shape is None or shape == array.shape) and array.flags.carray:
        return array.reshape(-1)
    result = np.empty(array.shape if shape is None else shape, dtype=dtype)
    result[...] = array
    return result.reshape(-1)


def extremes(values: FloatArray) -> tuple[float, float]:
    """The least and the greatest, both NaN if any is. `min` and `max` take far longer to start."""
    return values.item(values.argmin()), values.item(values.argmax())


def aligned(size: int) -> FloatArray:
    """An empty vector that starts on a cache line, so that no vector load straddles two."""
    room = np.empty(size + 8)
    skip = -room.ctypes.data % 64 // 8
    return room[skip : skip + size]


def distinct_rows(table: FloatArray) -> tuple[FloatArray, IntArray]:
    """Those, in order, and each row's place among them. Sorting rows is slow, and seldom needed."""
    if (table == table[:1]).all():
        return table[:1], np.zeros(len(table), dtype=np.int64)
    distinct, places = np.unique(table, axis=0, return_inverse=True)
    return distinct, places.ravel()
