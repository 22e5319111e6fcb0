"""Confidence bands for the means of skewed quantities, from scenarios that come a block at a time."""

from dataclasses import dataclass

import numpy as np

from xlvapricing.numerics.arrays import FloatArray


def power_sums(gaps: FloatArray, antithetic: bool = True) -> FloatArray:
    """For each row, the sums of the powers 0 to 3 of its samples. An antithetic pair is one."""
    pairs = 0.5 * (gaps[:, 0::2] + gaps[:, 1::2]) if antithetic else gaps
    squares = pairs * pairs
    count = np.full(len(pairs), pairs.shape[1])
    return np.array([count, pairs.sum(axis=1), squares.sum(axis=1), (squares * pairs).sum(axis=1)])


@dataclass(frozen=True)
class Moments:
    """Of means: a vector of each."""

    mean: FloatArray
    error: FloatArray
    skewness: FloatArray

    @classmethod
    def from_sums(cls, sums: FloatArray) -> "Moments":
        count, (mean, square, cube) = sums[0], sums[1:] / sums[0]
        variance = np.maximum(square - mean**2, 0.0)
        third = cube - 3.0 * mean * square + 2.0 * mean**3
        skewness = np.divide(third, variance**1.5, out=np.zeros(mean.size), where=variance > 1e-24)
        return cls(mean, np.sqrt(variance / (count - 1.0)), skewness / np.sqrt(count))

    def band(self, width: float) -> tuple[FloatArray, FloatArray]:
        """Where the true means lie, with the confidence that `width` deviations of a normal have.

        Most samples of a long deflated index fall short of its mean and understate their own error,
        so the band reaches further on the side of the long tail (Johnson, 1978).
        """
        reach = self.skewness * (2.0 * width**2 + 1.0) / 6.0
        low, high = width + np.maximum(-reach, 0.0), width + np.maximum(reach, 0.0)
        return self.mean - low * self.error, self.mean + high * self.error
