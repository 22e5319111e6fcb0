"""Least squared error, with a penalty on the absolute units, within limits and a budget."""

import heapq
import math
from dataclasses import replace
from itertools import count

import numpy as np

from xlvapricing.errors import NumericalError
from xlvapricing.hedging.optimise.active_set import pseudo_solve, refine
from xlvapricing.hedging.optimise.programme import InfeasibleError, Programme
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray

_MOST_NODES = 1000
_MOST_WORK = 30_000_000
"""Nodes times the cube of the instruments, as a node's cost grows. A limit on time would make the
result depend on the machine."""
_ROUNDED_SINGLY = 100
_GAP = 1e-6


def _compressed(programme: Programme) -> Programme:
    """The same errors in as many rows as columns. Normal equations would square the conditioning."""
    both = np.column_stack([programme.values, programme.target])
    triangle = np.asarray(np.linalg.qr(both, mode="r"))
    return replace(programme, values=triangle[:, :-1], target=triangle[:, -1])


def _interior_point(programme: Programme) -> FloatArray:
    """Near the optimum, whatever Clarabel's status: `refine` settles whether it is reached."""
    import clarabel
    from scipy import sparse

    rows, size = programme.values.shape
    budgeted = math.isfinite(programme.budget)
    kinked = (programme.penalties > 0.0) | (budgeted & (programme.half_spreads > 0.0))
    # The variables: the units, the absolute units where they matter, and the errors.
    units, absolute, errors = np.split(
        np.eye(size + kinked.sum() + rows), np.cumsum([size, kinked.sum()])
    )
    cost = programme.prices @ units + programme.half_spreads[kinked] @ absolute
    limits = np.vstack([units, -units, units[kinked] - absolute, -units[kinked] - absolute, cost])
    zeros = np.zeros(2 * len(absolute))
    bounds = np.concatenate([programme.upper, -programme.lower, zeros, [programme.budget]])
    finite = np.isfinite(bounds)
    options = clarabel.DefaultSettings()
    options.verbose = False
    options.tol_gap_abs = options.tol_gap_rel = options.tol_feas = 1e-10
    result = clarabel.DefaultSolver(
        sparse.diags(2.0 * errors.sum(axis=0) + 1e-12 * units.sum(axis=0), format="csc"),
        programme.penalties[kinked] @ absolute,
        sparse.csc_matrix(np.vstack([programme.values @ units - errors, limits[finite]])),
        np.append(programme.target, bounds[finite]),
        [clarabel.ZeroConeT(rows), clarabel.NonnegativeConeT(int(finite.sum()))],
        options,
    ).solve()
    return np.clip(np.nan_to_num(result.x[:size]), programme.lower, programme.upper)


def _least_cost(programme: Programme) -> float:
    """Within the limits. Each position's cost is convex, with its one kink at 0."""
    bid, ask = (programme.prices + side * programme.half_spreads for side in (-1.0, 1.0))
    nearest_zero = np.clip(0.0, programme.lower, programme.upper)
    units = np.where(bid > 0.0, programme.lower, np.where(ask < 0.0, programme.upper, nearest_zero))
    return programme.cost(units) if np.isfinite(units).all() else -math.inf


def _in_any_amounts(programme: Programme) -> FloatArray:
    if (programme.lower > programme.upper).any():
        raise InfeasibleError
    if _least_cost(programme) > programme.budget + 1e-12:
        raise InfeasibleError
    units, fixed = programme.lower.copy(), programme.lower == programme.upper
    if not fixed.all():
        rest = programme.holding(fixed, units)
        free = pseudo_solve(rest.values, rest.target)
        if rest.penalties.any() or not rest.allows(free):
            free = refine(rest, _interior_point(rest))
        units[~fixed] = free
    return units


def _odd_lot(programme: Programme, units: FloatArray) -> tuple[int, float, float] | None:
    """The position that is furthest from whole lots, and the whole ones on each side of it."""
    lots = np.where(programme.lots > 0.0, programme.lots, 1.0)
    odd = np.abs(units / lots - np.round(units / lots)) * (programme.lots > 0.0)
    if odd.max() < 1e-7:
        return None
    column = int(np.argmax((odd >= 1e-7) * odd * lots))
    below = math.floor(units[column] / lots[column])
    return column, below * lots[column], (below + 1) * lots[column]


def _within(programme: Programme, column: int, lower: float, upper: float) -> Programme:
    lowers, uppers = programme.lower.copy(), programme.upper.copy()
    lowers[column], uppers[column] = max(lower, lowers[column]), min(upper, uppers[column])
    return replace(programme, lower=lowers, upper=uppers)


def _solved(programmes: list[Programme]) -> list[tuple[float, Programme, FloatArray]]:
    """Those that are feasible, the best first."""
    results = []
    for each in programmes:
        try:
            units = _in_any_amounts(each)
        except InfeasibleError:
            continue
        results.append((each.squared_error(units), each, units))
    return sorted(results, key=lambda result: result[0])


def _rounded_in_bulk(programme: Programme, units: FloatArray) -> tuple[Programme, FloatArray]:
    """Of very many positions, round the quarter with the largest lots at once, until few are left."""
    while (
        loose := (programme.lots > 0.0) & (programme.lower < programme.upper)
    ).sum() > _ROUNDED_SINGLY:
        fixed = programme
        for column in np.argsort(-programme.lots * loose, kind="stable")[: loose.sum() // 4]:
            whole = np.round(units[column] / programme.lots[column]) * programme.lots[column]
            whole = np.clip(whole, programme.lower[column], programme.upper[column])
            fixed = _within(fixed, int(column), whole, whole)
        if not (results := _solved([fixed])):
            break
        _, programme, units = results[0]
    return programme, units


def _rounded_in_turn(programme: Programme, units: FloatArray) -> FloatArray | None:
    """Round one position at a time, and let the others make up for it."""
    while (odd := _odd_lot(programme, units)) is not None:
        column, *sides = odd
        results = _solved([_within(programme, column, side, side) for side in sides])
        if not results:
            return None
        _, programme, units = results[0]
    return units


def _in_whole_lots(programme: Programme, units: FloatArray) -> FloatArray:
    """Branch and bound (Dakin, 1965), the most promising branch first."""
    best = _rounded_in_turn(*_rounded_in_bulk(programme, units))
    least = math.inf if best is None else programme.squared_error(best)
    order = count()
    branches = [(programme.squared_error(units), next(order), programme, units)]
    for _ in range(min(_MOST_NODES, math.ceil(_MOST_WORK / units.size**3))):
        if not branches or branches[0][0] >= least * (1 - _GAP) - 1e-18:
            break
        error, _, branch, units = heapq.heappop(branches)
        odd = _odd_lot(branch, units)
        if odd is None:
            best, least = units, error
            continue
        column, below, above = odd
        halves = [_within(branch, column, *ends) for ends in ((-np.inf, below), (above, np.inf))]
        for error, half, units in _solved(halves):
            heapq.heappush(branches, (error, next(order), half, units))
    else:
        if best is None:
            raise NumericalError("No whole lots within budget were found. Raise it, or add cash.")
        note(
            "These whole lots are the best that the search found, but it stopped early: others may "
            f"have an error up to {1 - math.sqrt(branches[0][0] / least):.2%} smaller."
        )
    if best is None:
        raise InfeasibleError
    return best


def least_squares(programme: Programme) -> FloatArray:
    programme = _compressed(programme)
    units = _in_any_amounts(programme)
    return _in_whole_lots(programme, units) if programme.lots.any() else units
