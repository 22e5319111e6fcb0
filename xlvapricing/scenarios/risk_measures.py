"""Value at risk and conditional tail expectation of equally likely losses."""

import math
from collections.abc import Sequence

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.numerics.arrays import FloatArray

DEFAULT_LEVELS = (0.7, 0.98, 0.995)
_FEWEST_IN_TAIL = 5


def _rank(count: int, level: float) -> int:
    """The index, in ascending order, of the least loss with a share `level` at or below it."""
    # 0.07 * 100 is just over 7 in floating point, and must not round up to 8.
    return min(max(math.ceil(level * count * (1.0 - 1e-14)), 1), count) - 1


def value_at_risk(losses: FloatArray, level: float) -> float:
    """The least loss that is not exceeded in a share `level` of the scenarios."""
    if not 0.0 <= level < 1.0:
        raise InputError(f"A level is {level:g}, but must be from 0 to below 1, such as 99.5%.")
    if losses.size == 0:
        raise InputError("There are no losses to measure.")
    rank = _rank(losses.size, level)
    return float(np.partition(losses, rank, axis=None)[rank])


def tail_expectation(losses: FloatArray, level: float) -> float:
    """The mean of the worst share 1 - `level` of the losses.

    A scenario that straddles the level counts in part (Rockafellar and Uryasev, 2002).
    """
    threshold = value_at_risk(losses, level)
    return threshold + float(np.maximum(losses - threshold, 0.0).mean()) / (1.0 - level)


def _mean_error(values: FloatArray, antithetic: bool) -> float | None:
    """The standard error of a mean. An antithetic pair is one sample."""
    if antithetic:
        values = values[: values.size // 2 * 2].reshape(-1, 2).mean(axis=1)
    return float(values.std(ddof=1)) / math.sqrt(values.size) if values.size > 1 else None


def _errors(losses: FloatArray, level: float, antithetic: bool) -> tuple[float, float] | None:
    """The standard errors of both measures, where the tail has enough losses to show them.

    That of the value at risk is from the order statistics around it; that of the tail expectation
    allows for the error in its threshold (Manistre and Hancock, 2005).
    """
    threshold = value_at_risk(losses, level)
    share = _mean_error((losses > threshold).astype(np.float64), antithetic)
    excess = _mean_error(np.maximum(losses - threshold, 0.0), antithetic)
    if share is None or excess is None or (1.0 - level) * losses.size < _FEWEST_IN_TAIL - 1e-6:
        return None
    low, high = max(level - 2.0 * share, 0.0), min(level + 2.0 * share, 1.0 - 1e-15)
    return (value_at_risk(losses, high) - value_at_risk(losses, low)) / 4.0, excess / (1.0 - level)


def risk_table(
    losses: FloatArray, levels: Sequence[float], antithetic: bool = False
) -> dict[str, list[float | None]]:
    """Columns with a row for each level. `antithetic` says that neighbouring losses are pairs."""
    errors = [_errors(losses, level, antithetic) for level in levels]
    return {
        "level": list(levels),
        "var": [value_at_risk(losses, level) for level in levels],
        "cte": [tail_expectation(losses, level) for level in levels],
        "var_stderr": [None if each is None else each[0] for each in errors],
        "cte_stderr": [None if each is None else each[1] for each in errors],
    }
