"""The Heston-Hull-White transform on lines far from the real axis, where it can be of any size."""

import math
from functools import lru_cache

import numpy as np

from xlvapricing.models.heston import transform as heston_transform
from xlvapricing.models.hhw.correction import LADDER, Correction, Grids, range_of_u, solve_on
from xlvapricing.models.hhw.grid import Problem, choose_span
from xlvapricing.models.hhw.model import HestonHullWhite
from xlvapricing.numerics.arrays import ComplexArray, FloatArray


class _FarLines(HestonHullWhite):
    """Its transform is solved for at one level of the usual ladder, with no check of its error."""

    level = 0

    def uncorrelated(self, z: ComplexArray, maturities: FloatArray) -> ComplexArray:
        variance = self.bond_variance(maturities)
        return heston_transform.log_transform(z, maturities, self.variance_process, variance)

    def log_transform(self, z: ComplexArray, maturities: FloatArray) -> ComplexArray:
        z, rates = np.ascontiguousarray(z), self.rate_process
        logs = self.uncorrelated(z, maturities)
        if rates.volatility > 0.0 and (rates.rho_index != 0.0 or rates.rho_variance != 0.0):
            for row, maturity in enumerate(maturities.tolist()):
                line = _correction(self, self.level, maturity, float(z[row, 0].imag))
                line.add_to(z[row], logs[row])
        return logs


def by_resolution(model: HestonHullWhite) -> list[HestonHullWhite]:
    """The model on ever finer grids. Far out the finest can be unstable, so no one serves always."""
    models = []
    for level, resolution in enumerate(LADDER):
        if not resolution.plain:  # only a correction to the log is free of the transform's size
            models.append(_FarLines(model.values))
            models[-1].level = level
    return list(models)


@lru_cache(maxsize=256)
def _correction(model: _FarLines, level: int, maturity: float, height: float) -> Correction:
    maturities = np.array([maturity])
    log_size = model.uncorrelated(np.array([[1j * height]]), maturities)[0, 0].real

    def scaled(z: ComplexArray) -> ComplexArray:
        return np.asarray(model.uncorrelated(z[None], maturities)[0] - log_size)

    problem = Problem(model.variance_process, model.rate_process, maturity, height)
    u_end = range_of_u(problem, scaled)
    # The correction is singular where the moments explode, which can be close to the line.
    steps = 0.01 * abs(height) * 1.5 ** np.arange(12.0)
    finite = (
        s for s in steps.tolist() if model.has_moment(-height - math.copysign(s, height), maturity)
    )
    u_scale = min(max(finite, default=steps[0]), u_end)
    span = choose_span(problem, u_end, LADDER[level].deviations)
    return solve_on(problem, Grids(u_end, u_scale, span, LADDER[level]), scaled)
