"""The linear programmes: the cheapest superhedge, and the least mean shortfall in the tail.

Few rows bind, so each is solved on some of the rows, and again with those that the answer breaks.
"""

import math
from typing import Any

import numpy as np

from xlvapricing.errors import NumericalError
from xlvapricing.hedging.optimise.active_set import pseudo_solve
from xlvapricing.hedging.optimise.programme import (
    FEASIBILITY,
    InfeasibleError,
    Programme,
    UnboundedError,
)
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import BoolArray, FloatArray

_BATCH = 100
_MOST_NODES, _FEWEST_NODES = 500, 20
_MOST_WORK = 10_000_000
"""Nodes times rows times instruments. A limit on time would make the result depend on the machine."""
_INFEASIBLE, _UNBOUNDED = 2, 3

Solution = tuple[FloatArray, float, float]
"""The units, the shortfall that a row may have at no charge, and the gap left by whole lots."""


def _solve_rows(programme: Programme, rows: BoolArray, tail: float) -> Solution:
    """The least cost with no shortfall; or, if `tail` is above 0, the least mean of the worst
    `tail` shortfalls (Rockafellar and Uryasev, 2000)."""
    from scipy import sparse
    from scipy.optimize import linprog

    size, taken = programme.prices.size, int(rows.sum())
    root = math.sqrt(rows.size)  # brings the entries near 1, as HiGHS's tolerances expect
    step = np.where(programme.lots > 0.0, programme.lots, 1.0)
    kinked = programme.half_spreads > 0.0
    # The variables: the units in steps, the absolute units that pay a spread, and for a tail its
    # threshold and each row's excess over that.
    units, absolute = np.split(np.diag(np.append(step, np.ones(kinked.sum()))), [size])
    cost = programme.prices @ units + programme.half_spreads[kinked] @ absolute
    limits = [-root * programme.values[rows] @ units, units[kinked] - absolute]
    limits += [-units[kinked] - absolute, cost[None]]
    bounds = np.concatenate(
        [-root * programme.target[rows], np.zeros(2 * len(absolute)), [programme.budget]]
    )
    finite = np.isfinite(bounds)
    matrix: Any = sparse.csr_array(np.vstack(limits)[finite])
    ranges = [*zip(programme.lower / step, programme.upper / step, strict=True)]
    ranges += [(0.0, math.inf)] * len(absolute)
    if tail:
        excess = sparse.eye_array(int(finite.sum()), taken, format="csr")
        matrix = sparse.hstack([matrix, -sparse.csr_array(excess.sum(axis=1)[:, None]), -excess])
        cost = np.concatenate([np.zeros(cost.size), [1.0], np.full(taken, 1.0 / tail)])
        ranges += [(-math.inf, math.inf)] + [(0.0, math.inf)] * taken
    nodes = min(max(_MOST_WORK // (taken * size), _FEWEST_NODES), _MOST_NODES)
    options: Any = {"presolve": False, "mip_rel_gap": 1e-6, "mip_max_nodes": nodes}
    options |= dict.fromkeys(
        ("primal_feasibility_tolerance", "dual_feasibility_tolerance"), FEASIBILITY
    )
    whole = np.append(programme.lots > 0.0, np.zeros(cost.size - size, dtype=np.bool_))
    result: Any = linprog(
        cost, matrix, bounds[finite], bounds=ranges, options=options, integrality=whole.astype(int)
    )
    if result.status == _INFEASIBLE:
        raise InfeasibleError
    if result.status == _UNBOUNDED or "unbounded" in result.message.lower():
        raise UnboundedError
    if result.x is None or (result.status != 0 and not whole.any()):
        raise NumericalError(
            "The hedge's linear programme could not be solved. Remove instruments that nearly "
            f"duplicate each other, or set lower and upper. HiGHS says: {result.message}"
        )
    threshold = result.x[size + len(absolute)] / root if tail else 0.0
    return result.x[:size] * step, threshold, result.mip_gap if result.status != 0 else 0.0


def _by_rows(programme: Programme, tail: float) -> FloatArray:
    values, target = programme.values, programme.target
    batch = max(_BATCH, math.ceil(1.5 * tail))
    errors = target - values @ pseudo_solve(values, target)
    rows = np.zeros(target.size, dtype=np.bool_)
    rows[np.argsort(-errors)[:batch]] = True
    rows[values.argmin(axis=0)] = rows[values.argmax(axis=0)] = True
    stride = max(target.size // _BATCH, 1)
    while True:
        rows[::stride] = True
        try:
            units, threshold, gap = _solve_rows(programme, rows, tail)
        except (UnboundedError, NumericalError):
            if rows.all():
                raise
            stride = max(stride // 8, 1)
            continue
        beyond = np.where(rows, 0.0, target - values @ units - threshold) * math.sqrt(target.size)
        broken = np.flatnonzero(beyond > FEASIBILITY)
        if not broken.size:
            break
        rows[broken[np.argsort(-beyond[broken])[:batch]]] = True
    if gap:
        note(
            "These whole lots are the best that the search found, but it stopped early: others may "
            f"be up to {gap:.2%} better."
        )
    return units


def superhedge(programme: Programme) -> FloatArray:
    """Choie and Novomestky (1989)."""
    return _by_rows(programme, 0.0)


def least_tail_shortfall(programme: Programme) -> FloatArray:
    return _by_rows(programme, (1.0 - programme.level) * programme.target.size)
