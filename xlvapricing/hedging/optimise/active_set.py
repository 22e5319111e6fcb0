"""The last steps to a quadratic programme's optimum (Nocedal and Wright, 2006, section 16.5).

An interior point only nears its limits and its zeros, and with near-duplicate instruments it can
stop well short. These steps land on them, and end only when the optimality conditions hold.
"""

import math

import numpy as np

from xlvapricing.errors import NumericalError
from xlvapricing.hedging.optimise.programme import RANK_TOLERANCE, Programme
from xlvapricing.numerics.arrays import BoolArray, FloatArray

_NEAR = 1e-8
_ROUNDING = 4e-15
_FAR = 1e12


def pseudo_solve(matrix: FloatArray, target: FloatArray) -> FloatArray:
    return np.linalg.lstsq(matrix, target, rcond=RANK_TOLERANCE)[0]


def _goal(free: Programme, units: FloatArray, signs: FloatArray, spends_all: bool) -> FloatArray:
    """The optimum if no limit binds and no sign changes, so that the absolute values are linear."""
    start, basis = np.zeros(signs.size), np.eye(signs.size)
    prices = free.prices + signs * free.half_spreads
    if spends_all and prices.any():
        start = prices * free.budget / (prices @ prices)
        basis = np.linalg.svd(prices[None])[2][1:].T
    matrix, slope = free.values @ basis, 0.5 * (signs * free.penalties) @ basis
    shift = pseudo_solve(matrix.T, slope)
    downhill = matrix.T @ shift - slope
    if np.linalg.norm(downhill) > 1e-6 * np.linalg.norm(free.penalties):
        # That way lowers the penalty and changes no error, until some position reaches zero.
        return units + _FAR * basis @ downhill / np.linalg.norm(downhill)
    return start + basis @ pseudo_solve(matrix, free.target - free.values @ start - shift)


def _slopes(
    programme: Programme, units: FloatArray, signs: FloatArray, free: BoolArray, spends_all: bool
) -> tuple[FloatArray, float]:
    """How fast the Lagrangian changes as each position rises (row 0) or falls (row 1), where it may;
    and the budget's multiplier."""
    gradient = 2.0 * programme.values.T @ (programme.values @ units - programme.target)
    prices = (programme.prices + signs * programme.half_spreads)[free]
    multiplier = 0.0
    if spends_all and prices.any():
        pull = (gradient + signs * programme.penalties)[free]
        multiplier = -float(prices @ pull / (prices @ prices))
    ways = np.array([[1.0], [-1.0]])
    kink = np.where(units == 0.0, ways, np.sign(units)) * (
        programme.penalties + multiplier * programme.half_spreads
    )
    slopes = ways * (gradient + multiplier * programme.prices + kink)
    return np.where([units < programme.upper, units > programme.lower], slopes, 0.0), multiplier


def refine(programme: Programme, rough: FloatArray) -> FloatArray:
    """The optimum, from a point within the limits."""
    budgeted = math.isfinite(programme.budget)
    kinked = (programme.penalties > 0.0) | (budgeted & (programme.half_spreads > 0.0))
    units, free = rough.copy(), np.ones(rough.size, dtype=np.bool_)
    zero = np.where(kinked, np.clip(0.0, programme.lower, programme.upper), math.inf)
    for limit in (zero, programme.lower, programme.upper):
        near = np.abs(units - limit) < _NEAR
        units, free = np.where(near, limit, units), free & ~near
    signs = np.where(units < 0.0, -1.0, 1.0)
    spends_all, refused = programme.cost(units) > programme.budget - _NEAR, ~np.ones_like(free)
    for _ in range(50 * units.size + 50):
        step = np.zeros(units.size)
        rest = programme.holding(~free, units)
        step[free] = _goal(rest, units[free], signs[free], spends_all) - units[free]
        ends = np.where(step > 0.0, programme.upper, programme.lower)
        ends = np.where(kinked & (step * signs < 0.0) & (ends * signs < 0.0), 0.0, ends)
        room = np.divide(ends - units, step, out=np.full(step.size, math.inf), where=step != 0.0)
        rise = 0.0 if spends_all else (programme.prices + signs * programme.half_spreads) @ step
        affordable = (programme.budget - programme.cost(units)) / rise if rise > 0.0 else math.inf
        share, first = max(min(1.0, room.min(), affordable), 0.0), int(room.argmin())
        units += share * step
        # One that is set free and cannot move was set free by rounding, and is not tried again.
        refused &= share * np.abs(step).max() <= _ROUNDING
        if room[first] < min(1.0, affordable):
            units[first], free[first], refused[first] = ends[first], False, share == 0.0
            continue
        if affordable < 1.0:
            spends_all = True
            continue
        slopes, multiplier = _slopes(programme, units, signs, free, spends_all)
        noise = _ROUNDING * (1.0 + np.abs(units).sum())
        slopes[:, free | refused] = 0.0
        way, column = np.unravel_index(slopes.argmin(), slopes.shape)
        if multiplier < -noise:
            spends_all = False
        elif slopes[way, column] < -noise:
            free[column], signs[column] = True, np.sign(units[column]) or 1.0 - 2.0 * way
        elif programme.cost(units) <= programme.budget + _NEAR * (1.0 + np.abs(units).sum()):
            return units
        else:
            break
    raise NumericalError(
        "The hedge's quadratic programme did not converge. Remove instruments that nearly duplicate "
        "each other, or set lower and upper."
    )
