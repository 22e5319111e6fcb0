"""Levenberg-Marquardt within bounds, for a few parameters.

SciPy's bounded solver spends longer on one iteration's bookkeeping than a whole surface takes to
price, and importing it takes longer than a fit.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xlvapricing.numerics.arrays import FloatArray

Residuals = Callable[[FloatArray], FloatArray | None]
"""None where the parameters are not valid."""

_STEP = 1e-5


@dataclass(frozen=True)
class Solution:
    point: FloatArray
    residuals: FloatArray
    jacobian: FloatArray
    converged: bool

    @property
    def cost(self) -> float:
        return float(self.residuals @ self.residuals)


def _jacobian(
    residuals: Residuals, point: FloatArray, here: FloatArray, high: FloatArray
) -> FloatArray:
    jacobian = np.zeros((point.size, here.size))
    for index in range(point.size):
        for step in (_STEP, -_STEP) if point[index] + _STEP <= high[index] else (-_STEP,):
            moved = point.copy()
            moved[index] += step
            there = residuals(moved)
            if there is not None:
                jacobian[index] = (there - here) / step
                break
    return jacobian.T


def minimise(
    residuals: Residuals,
    start: FloatArray,
    low: FloatArray,
    high: FloatArray,
    tolerance: float = 1e-9,
    iterations: int = 100,
    damping: float = 1e-2,
    derivatives: Callable[[FloatArray], FloatArray] | None = None,
    enough: Callable[[FloatArray], bool] = lambda _point: False,
) -> Solution | None:
    """None if the start is not valid. Parameters should be scaled so that a change of 1 is large.

    It stops when a step could lower the cost by less than `tolerance` of itself. `derivatives` gives the
    Jacobian at the point whose residuals were last asked for; without it, differences are taken.
    The search also ends, unconverged, at a point that is `enough` for the caller.
    """
    point = np.clip(start, low, high)
    here = residuals(point)
    if here is None:
        return None
    for _ in range(iterations):
        cost = here @ here
        jacobian = derivatives(point) if derivatives else _jacobian(residuals, point, here, high)
        gradient = here @ jacobian
        free = ~(((point <= low) & (gradient > 0)) | ((point >= high) & (gradient < 0)))
        curvature = (jacobian.T @ jacobian)[free][:, free]
        ridge = np.eye(len(curvature)) * (curvature.trace() / max(len(curvature), 1) + 1e-300)
        growth = 2.0
        while True:
            step = np.zeros(point.size)
            step[free] = np.linalg.solve(curvature + damping * ridge, -gradient[free])
            trial = np.clip(point + step / max(1.0, np.abs(step).max(initial=0.0) / 1.5), low, high)
            promised = cost - np.sum((here + jacobian @ (trial - point)) ** 2)
            small = np.abs(step).max(initial=0.0) < 1e-8 or 0 <= promised < tolerance * cost
            if small and (damping < 1e-6 or growth > 2.0):
                return Solution(point, here, jacobian, converged=True)
            there = residuals(trial) if promised > 0 else None
            if there is not None and there @ there < cost:
                # Nielsen's (1999) rule, but quicker to trust a model that keeps its promises.
                gain = float((cost - there @ there) / promised)
                damping = max(damping * max(0.1, 1.0 - (2.0 * gain - 1.0) ** 3), 1e-14)
                point, here = trial, there
                if enough(point):
                    return Solution(point, here, jacobian, converged=False)
                break
            damping, growth = max(damping, 1e-9) * growth, 2.0 * growth
    return Solution(point, here, jacobian, converged=False)
