"""Equity indices beside the model's own. For index j, deflated, with the model's variance v:

    dS / S = vol dW_j    or    dS / S = vol_scale sqrt(v) dW_j,        dW_j = Σ_k L_jk dB_k

L is the factor of their correlations, and B_0 is the Brownian shock of the model's own index. Each
step is an exact martingale. Under a square-root variance, a scaled index is itself Heston's, so it takes
that model's own step: with a scale and a correlation of 1 it is the first index, less any jumps.
"""

import math
from functools import lru_cache

import numpy as np

from xlvapricing.models.base import STATE_ROW, IndexModel, Steps
from xlvapricing.models.black_scholes import BlackScholes
from xlvapricing.models.heston.steps import LEAST_SIGMA, refuse_pole, step_equity
from xlvapricing.models.heston.transform import Variance
from xlvapricing.models.indices import Indices
from xlvapricing.numerics.arrays import BoolArray, FloatArray, IntArray
from xlvapricing.numerics.jit import kernel
from xlvapricing.numerics.random import DRAWS, Stream, fill_normals, fill_uniforms

_FIRST_CHANNEL = 64  # above the models' own and mortality's


@kernel
def _walk(
    lengths: FloatArray,
    draws: IntArray,
    rows: IntArray,
    variances: FloatArray,
    process: Variance,
    is_heston: bool,
    loadings: FloatArray,
    sizes: FloatArray,
    scaled: BoolArray,
    stream: Stream,
    out: FloatArray,
) -> None:
    count, size = sizes.size, stream.size
    uniforms, normals, rotated = np.empty((DRAWS, size)), np.empty((2, size)), np.empty((2, size))
    spare, independent = np.empty((DRAWS, size)), np.empty((count, size))
    now, own, state = np.zeros((count, size)), np.empty(size), np.empty(size)
    _, kappa, vbar, sigma, rho = process
    apart = math.sqrt(1.0 - rho * rho)
    for step in range(lengths.size):
        length, variance = lengths[step], variances[step]
        if length > 0.0:
            fill_uniforms(stream.seed, stream.first, draws[step], 0, uniforms)
            fill_normals(uniforms, normals)
            for first in range(0, count, DRAWS):
                channel = _FIRST_CHANNEL + first // DRAWS
                fill_uniforms(stream.seed, stream.first, draws[step], channel, spare)
                fill_normals(spare, independent[first : first + DRAWS])
        for index in range(count if length > 0.0 else 0):
            shared, scale, logs = loadings[index + 1, 0], sizes[index], now[index]
            # `own` is the part of the shock that the variance's draw does not hold.
            for path in range(size):
                own[path] = shared * apart * normals[1, path]
            for other in range(index + 1):
                loading, draw = loadings[index + 1, other + 1], independent[other]
                for path in range(size):
                    own[path] += loading * draw[path]
            leverage = shared * rho
            if scaled[index] and is_heston:
                to_unit = 1.0 / math.sqrt(max(1.0 - leverage * leverage, 1e-300))
                for path in range(size):
                    rotated[0, path], rotated[1, path] = normals[0, path], to_unit * own[path]
                    state[path] = scale * scale * variance[path]
                spread = max(scale * sigma, LEAST_SIGMA)
                alike = Variance(0.0, kappa, scale * scale * vbar, spread, leverage)
                step_equity(alike, length, uniforms, rotated, state, logs)
            else:
                for path in range(size):
                    deviation = scale * math.sqrt(
                        length * (variance[path] if scaled[index] else 1.0)
                    )
                    shock = leverage * normals[0, path] + own[path]
                    logs[path] += deviation * (shock - 0.5 * deviation)
        if rows[step] >= 0:
            for index in range(count):
                for path in range(size):
                    out[index, rows[step], path] = now[index, path]


def simulate(
    model: IndexModel, indices: Indices, steps: Steps, stream: Stream, states: FloatArray
) -> FloatArray:
    """The deflated logs of the equity indices after the first, by index, kept time and scenario."""
    further = [indices.members[number] for number in indices.equities[1:]]
    driver, loadings = model.driver(steps, stream, states), indices.loadings()
    # Any other model's shock is its first draw, as it would be for a rho_sv of 1.
    process = Variance(0.0, *(driver.square_root or (0.0, 0.0, 0.0, 1.0)))
    sizes = np.array([each.vol_scale or each.vol or 0.0 for each in further])
    scaled = np.array([each.vol_scale is not None for each in further])
    for scale, shared in zip(sizes[scaled], loadings[1:, 0][scaled], strict=True):
        alike = process._replace(sigma=scale * process.sigma, rho=shared * process.rho)
        refuse_pole(alike, float(driver.lengths.max()))
    out = np.empty((len(further), *states.shape))
    variances = driver.variances
    if driver.paces is not None:  # each is then a multiple of the clock's own pace
        sizes = np.where(scaled, sizes * math.sqrt(variances[0, 0]), sizes)
        variances, scaled = driver.paces, np.ones(scaled.size, dtype=bool)
    timing = (driver.lengths, driver.draws, driver.rows, np.ascontiguousarray(variances))
    _walk(*timing, process, driver.square_root is not None, loadings, sizes, scaled, stream, out)
    return out


def todays_variances(model: IndexModel) -> FloatArray:
    """A sample of them, since today's state may itself be uncertain, as a regime is."""
    steps = Steps(np.array([0.0, 0.01]), np.arange(2))
    return model.variance(model.simulate(steps, Stream(1, 0, 256))[STATE_ROW, 0])


@lru_cache(maxsize=256)
def marginal(model: IndexModel, indices: Indices, number: int) -> IndexModel:
    """The model of one index alone. A further one is a total return, so it pays no dividend."""
    if number == 0:
        return model
    index, found = indices.members[number], None
    if index.is_equity:
        found = model.further_model(index, indices.correlations[0][indices.equities.index(number)])
    if found is None:
        vol = index.vol or (index.vol_scale or 0.0) * math.sqrt(todays_variances(model)[0])
        return BlackScholes({"vol": abs(vol)})
    values = {label: value for label, value in found.values.items() if label != "dividend"}
    origin = (
        marginal(model.origin, indices, number) if isinstance(model.origin, IndexModel) else None
    )
    return type(found)(values, origin)
