"""Local polynomial interpolation on an even grid."""

import numpy as np

from xlvapricing.numerics.arrays import FloatArray, IntArray
from xlvapricing.numerics.jit import inline, kernel


@inline
def cubic_stencil(position: float, size: float) -> tuple[int, tuple[float, float, float, float]]:
    """The first of the four nearest points of an even grid, and their weights."""
    first = min(max(np.floor(position) - 1.0, 0.0), size - 4.0)
    x = min(position, size - 1.0) - first
    low, high = x * (x - 1.0), (x - 2.0) * (x - 3.0)
    weights = (
        high * (1.0 - x) * (1 / 6),
        high * x * 0.5,
        low * (3.0 - x) * 0.5,
        low * (x - 2.0) * (1 / 6),
    )
    return int(first), weights


def lagrange_stencil(positions: FloatArray, size: int, points: int) -> tuple[IntArray, FloatArray]:
    """For positions counted in steps along a grid of `size`: the indices of the nearest `points`
    and their weights, each with a row for every position."""
    first = np.clip(np.floor(positions).astype(np.int64) - (points // 2 - 1), 0, size - points)
    offsets = positions - first
    weights = np.ones((points, positions.size))
    for node in range(points):
        for other in range(points):
            if other != node:
                weights[node] *= (offsets - other) * (1.0 / (node - other))
    return first[:, None] + np.arange(points), weights.T


def interpolate_evenly(values: FloatArray, positions: FloatArray, points: int) -> FloatArray:
    """Along the first axis of `values`."""
    indices, weights = lagrange_stencil(positions, len(values), points)
    return np.asarray(np.einsum("np,np...->n...", weights, values[indices]))


@kernel
def interpolate_blend(
    table: FloatArray, first: IntArray, weights: FloatArray, blends: FloatArray
) -> FloatArray:
    """For each n: the rows of `table` from `first[n]` on, weighted by `weights[:, n]`, and their
    columns by `blends[n]`."""
    out, row = np.empty(first.size), np.empty(table.shape[1])
    for n in range(first.size):
        row[:] = 0.0
        for point in range(weights.shape[0]):
            weight, values = weights[point, n], table[first[n] + point]
            for column in range(row.size):
                row[column] += weight * values[column]
        total = 0.0
        for column in range(row.size):
            total += blends[n, column] * row[column]
        out[n] = total
    return out
