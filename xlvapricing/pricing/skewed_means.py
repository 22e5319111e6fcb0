"""Means that rest on rare scenarios: how to tell them, and steadier figures to judge them by."""

from dataclasses import replace

import numpy as np

from xlvapricing.numerics.arrays import BoolArray, FloatArray
from xlvapricing.scenarios.bands import Moments

# Of a mean. Beyond it, `band` misses a lognormal's mean more often than it states.
_MOST_SKEWNESS = 0.5


def upper_variances(values: FloatArray) -> FloatArray:
    """Rows whose means are the variances of the logs, judged by their upper halves alone."""
    logs = np.log(np.maximum(values, 1e-300))
    return np.asarray(2.0 * np.maximum(logs - np.median(logs, axis=1, keepdims=True), 0.0) ** 2)


def too_skewed(log_variance: FloatArray, pairs: int) -> BoolArray:
    """Whether a mean rests on scenarios too rare to be drawn.

    A sample's own skewness cannot tell: it is least in the very samples that missed them.
    """
    growth = np.expm1(np.minimum(log_variance, 100.0))
    return np.asarray((growth + 3.0) * np.sqrt(growth / pairs) > _MOST_SKEWNESS)


def lognormal_log_means(values: FloatArray) -> FloatArray:
    """Rows whose means are the logs of the means of lognormal `values`."""
    logs = np.log(np.maximum(values, 1e-300))
    return np.asarray(logs + 0.5 * (logs - logs.mean(axis=1, keepdims=True)) ** 2)


def band(moments: Moments, width: float, pairs: int) -> FloatArray:
    """Johnson's band, with the two terms that a small sample needs besides: Student's allowance for
    an estimated error, and the square of the skewness."""
    width *= 1.0 + (width**2 + 1.0) / (4.0 * (pairs - 1.0))
    reach = np.abs(moments.skewness) * (2.0 * width**2 + 1.0) / 6.0
    skewness = moments.skewness * (1.0 + 5.0 * reach / (3.0 * width))
    return np.array(replace(moments, skewness=skewness).band(width))
