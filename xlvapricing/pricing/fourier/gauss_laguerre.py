"""Hansson (2016), eq. 4.12 and 4.17: Gauss-Laguerre quadrature, along the line of optimal damping.

The damping is the one that makes the integrand least at u = 0. Hansson takes it above 0, which
prices the call. Below -1 it prices the put, and -1/2 serves where a model has few moments.
"""

import math
from functools import cache

import numpy as np

from xlvapricing.models.base import IndexModel
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.jit import kernel
from xlvapricing.pricing.fourier import tails

_DISTANCES = 2.0 ** np.arange(-1.0, 14.0, 0.25)
_DAMPINGS = np.concatenate([-1.0 - _DISTANCES, [-0.5], _DISTANCES])
_ORDERS = [2**power for power in range(5, 13)]
_STRIKES_AT_ONCE = 256


@kernel
def _fill_weights(nodes: FloatArray, weights: FloatArray) -> None:
    """Each weight times exp(node), by Christoffel's sum. Apart, those two leave a float's range."""
    for index in range(nodes.size):
        x, lower, current, total, log_scale = nodes[index], 0.0, 1.0, 0.0, 0.0
        for degree in range(nodes.size):
            total += current * current
            following = ((2 * degree + 1 - x) * current - degree * lower) / (degree + 1)
            lower, current = current, following
            if total > 1e200:
                lower, current, total = lower * 1e-100, current * 1e-100, total * 1e-200
                log_scale += 1.0
        weights[index] = math.exp(x - log_scale * math.log(1e200)) / total


@cache
def rule(order: int) -> tuple[FloatArray, FloatArray]:
    """Nodes and weights for an integral from 0 on, scaled so that the last node is 1."""
    from scipy.linalg import eigvalsh_tridiagonal

    degrees = np.arange(float(order))
    nodes, weights = eigvalsh_tridiagonal(2.0 * degrees + 1.0, degrees[1:]), np.empty(order)
    _fill_weights(nodes, weights)
    return nodes / nodes[-1], weights / nodes[-1]


def optimal_dampings(model: IndexModel, maturity: float, log_strikes: FloatArray) -> FloatArray:
    """The best of a ladder, so that strikes share their lines."""
    if model.proxy() is not model:
        # A transform that is solved for costs a solve on each line, and is most accurate on this.
        return np.full(log_strikes.size, -0.5)
    log_moments = tails.log_moments(model, 1.0 + _DAMPINGS, maturity)
    sizes = log_moments - np.log(np.abs(_DAMPINGS * (1.0 + _DAMPINGS)))
    return np.asarray(_DAMPINGS[(sizes - log_strikes[:, None] * _DAMPINGS).argmin(axis=1)])


def _nodes_to_reach(survey: tails.Survey, k: FloatArray, dampings: FloatArray) -> FloatArray:
    """For each probe: enough to follow the oscillation, and to resolve the pole beside the line."""
    turning = np.abs(survey.phases - k[:, None] * tails.PROBES)
    to_pole = np.abs(np.abs(dampings + 0.5) - 0.5)[:, None]
    nodes = np.maximum(turning, np.sqrt(100.0 * tails.PROBES / to_pole))
    return np.asarray(np.maximum.accumulate(nodes, axis=1))


def on_lines(
    model: IndexModel, maturity: float, k: FloatArray, dampings: FloatArray, tolerance: float
) -> FloatArray | None:
    """Time values, each by the line of its damping. None if the tolerance is out of reach."""
    survey = tails.Survey(model, maturity, dampings)
    ends = survey.ends(math.log(0.1 * tolerance) + dampings * k)
    nodes_to_reach = _nodes_to_reach(survey, k, dampings)
    integrals, (agreements, reached) = np.full(k.size, np.inf), np.zeros((2, k.size))
    live = np.arange(k.size)
    for order in _ORDERS:
        nodes, weights = rule(order)
        reach = tails.PROBES[np.maximum((nodes_to_reach[live] <= order).sum(axis=1) - 1, 0)]
        whole, end = ends[live] <= reach, np.minimum(ends[live], reach)
        w = dampings[live, None] + 1j * end[:, None] * nodes
        logs = model.log_transform(-1j * (1.0 + w), np.full(live.size, maturity))
        integrand = (np.exp(logs - w * k[live, None]) / (w * (1.0 + w))).real
        sums = np.where(whole, integrand @ weights, integrand @ (weights * tails.taper(nodes)))
        sums *= end / math.pi
        trusted = whole | (end > np.maximum(survey.revivals_end[live], 1.3 * reached[live]))
        agree, reached[live] = trusted & (np.abs(sums - integrals[live]) < 0.25 * tolerance), end
        # A tapered integral must agree twice: beside a cusp, once may be chance.
        agreements[live], integrals[live] = agree * (agreements[live] + 1 + whole), sums
        live = live[agreements[live] < 2]
        if not live.size:
            # The residues at the poles that lie between the line and the option out of the money.
            is_put = np.where(k < 0.0, 1.0, 0.0)
            by_forward = np.where(dampings < 0.0, 1.0, 0.0) - is_put
            by_strike = np.where(dampings < -1.0, 1.0, 0.0) - is_put
            values = integrals + (by_forward - by_strike * np.exp(k))
            return np.clip(values, 0.0, np.exp(np.minimum(k, 0.0)))
    return None


def time_values(
    model: IndexModel, maturity: float, log_strikes: FloatArray, tolerance: float
) -> FloatArray | None:
    values = np.empty(log_strikes.size)
    for first in range(0, values.size, _STRIKES_AT_ONCE):
        rows = slice(first, first + _STRIKES_AT_ONCE)
        k = log_strikes[rows]
        some = on_lines(model, maturity, k, optimal_dampings(model, maturity, k), tolerance)
        if some is None:
            return None
        values[rows] = some
    return values
