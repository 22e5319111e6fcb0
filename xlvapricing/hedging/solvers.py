"""The optimisers: positions in instruments whose values match a target, row by row."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlvapricing.errors import InputError, NumericalError
from xlvapricing.hedging.settings import SolverSettings
from xlvapricing.numerics.arrays import FloatArray

_RANK_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Programme:
    target: FloatArray
    values: FloatArray
    """A row for each entry of `target`, and a column for each instrument."""
    costs: FloatArray | None
    lower: FloatArray
    upper: FloatArray
    budget: float | None

    def needed_costs(self, purpose: str) -> FloatArray:
        if self.costs is None:
            raise InputError(f"{purpose} needs costs: the price of a unit of each instrument.")
        return self.costs


def _limits(programme: Programme) -> tuple[FloatArray, FloatArray]:
    """The budget and the position limits, as rows @ units <= bounds."""
    identity = np.eye(programme.lower.size)
    rows, bounds = np.vstack([identity, -identity]), np.append(programme.upper, -programme.lower)
    if programme.budget is not None:
        costs = programme.needed_costs("A budget")
        size = np.abs(costs).max() or 1.0
        rows, bounds = np.vstack([rows, costs / size]), np.append(bounds, programme.budget / size)
    finite = np.isfinite(bounds)
    return rows[finite], bounds[finite]


def _least_squares(programme: Programme) -> FloatArray:
    import clarabel
    from scipy import sparse

    # Where instruments duplicate each other, this takes the smallest positions that do the job.
    unlimited = np.linalg.lstsq(programme.values, programme.target, rcond=_RANK_TOLERANCE)[0]
    rows, bounds = _limits(programme)
    if (rows @ unlimited <= bounds).all():
        return unlimited
    # The residual is a variable of its own, as normal equations would square the conditioning.
    triangle = np.linalg.qr(programme.values).R
    count, rank = unlimited.size, triangle.shape[0]
    constraints = np.block([[triangle, -np.eye(rank)], [rows, np.zeros((len(rows), rank))]])
    options = clarabel.DefaultSettings()
    options.verbose = False
    options.tol_gap_abs = options.tol_gap_rel = options.tol_feas = 1e-13
    result = clarabel.DefaultSolver(
        sparse.diags(np.append(np.full(count, 1e-14), np.ones(rank)), format="csc"),
        np.zeros(count + rank),
        sparse.csc_matrix(constraints),
        np.append(triangle @ unlimited, bounds),
        [clarabel.ZeroConeT(rank), clarabel.NonnegativeConeT(len(rows))],
        options,
    ).solve()
    if "Infeasible" in str(result.status):
        raise InputError("No positions within lower and upper cost as little as budget. Raise it.")
    if "Solved" not in str(result.status):
        raise NumericalError(f"The hedge's quadratic programme stopped with {result.status}.")
    return np.array(result.x[:count])


def _superhedge(programme: Programme) -> FloatArray:
    from scipy.optimize import linprog

    costs = programme.needed_costs("The method superhedge")
    rows, bounds = _limits(programme)
    scale = np.sqrt(
        programme.target.size
    )  # so that entries are near 1, as HiGHS's tolerances expect
    result: Any = linprog(
        costs / (np.abs(costs).max() or 1.0),
        A_ub=np.vstack([-scale * programme.values, rows]),
        b_ub=np.append(-scale * programme.target, bounds),
        bounds=(None, None),
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    if result.status == 2:
        raise InputError(
            "No positions cover the target in every row. Widen lower and upper, raise budget, or add "
            "cash as an instrument."
        )
    if result.status == 3:
        raise InputError(
            "The superhedge's cost falls without limit: some positions cost less than nothing and "
            "lose in no row. Set lower and upper."
        )
    if result.status != 0:
        raise NumericalError(f"The hedge's linear programme stopped: {result.message}")
    return np.asarray(result.x)


_METHODS: dict[str, Callable[[Programme], FloatArray]] = {
    "least_squares": _least_squares,
    "superhedge": _superhedge,
}


def solve(
    target: FloatArray,
    values: FloatArray,
    costs: FloatArray | None,
    settings: SolverSettings,
    own_limits: tuple[FloatArray, FloatArray] | None = None,
) -> FloatArray:
    """The units to hold. `own_limits` are each instrument's lower and upper, NaN where it has none."""
    own_lower, own_upper = own_limits or np.full((2, values.shape[1]), np.nan)
    lower = np.where(
        np.isnan(own_lower), -np.inf if settings.lower is None else settings.lower, own_lower
    )
    upper = np.where(
        np.isnan(own_upper), np.inf if settings.upper is None else settings.upper, own_upper
    )
    for column in np.flatnonzero(lower > upper)[:1]:
        raise InputError(
            f"Instrument {column + 1} has lower {lower[column]:g} above upper {upper[column]:g}."
        )
    # Solve with the target and every column of length 1: money and units span many magnitudes.
    size = float(np.linalg.norm(target)) or 1.0
    lengths = np.linalg.norm(values, axis=0)
    unit = size / np.where(lengths > 0.0, lengths, 1.0)
    scaled_costs = None if costs is None else costs * unit
    programme = Programme(
        target / size,
        values * (unit / size),
        scaled_costs,
        lower / unit,
        upper / unit,
        settings.budget,
    )
    return np.clip(_METHODS[settings.method](programme) * unit, lower, upper)
