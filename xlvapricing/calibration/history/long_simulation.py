"""Long histories of a square-root variance with jumps, continuous in the parameters.

The scenario generator will not serve: under fixed random numbers its paths leap when a jump appears
or its scheme changes branch, and an optimiser needs slopes.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from xlvapricing.calibration.history.score_generator import CHAINS
from xlvapricing.numerics.arrays import FloatArray, IntArray
from xlvapricing.numerics.jit import kernel

MOST_JUMP_RATE = 50.0
_STEPS_PER_YEAR = 250
_BURN_IN_YEARS = 5.0
_FADE = 0.15
"""A jump fades in while its probability passes from this share below its uniform to this share
above. The jumps' mean and variance stay exact, and their fourth moment is 4% low."""
# The R2 sequence: the powers of the inverse of the plastic number fill the unit square evenly.
_LATTICE = (0.7548776662466927, 0.5698402909980532)


class _Diffusion(NamedTuple):
    growth: float
    kappa: float
    vbar: float
    sigma: float
    rho: float
    length: float
    unit: float


@kernel
def _diffuse(
    model: _Diffusion, shocks: FloatArray, jumps: FloatArray, variance: FloatArray, out: FloatArray
) -> None:
    """`shocks` and `jumps` have a row for each step: the variance's chains, then the index's. So
    has `out` for each period. The step is the quadratic branch of Andersen (2008)."""
    growth, kappa, vbar, sigma, rho, length, unit = model
    faded = math.exp(-kappa * length)
    duration = -math.expm1(-kappa * length) / kappa
    inflow = vbar * kappa * duration
    regression = duration / (1.0 + faded)
    loading = rho * (1.0 + kappa * regression) / sigma
    own = 1.0 - rho * rho * 2.0 * regression / length
    steps = shocks.shape[0] // out.shape[0]
    for period in range(out.shape[0]):
        row = out[period]
        for chain in range(CHAINS):
            row[CHAINS + chain] = 0.0
        for step in range(period * steps, (period + 1) * steps):
            shock, jump = shocks[step], jumps[step]
            for chain in range(CHAINS):
                now = variance[chain]
                mean = now * faded + inflow
                spread = sigma * sigma * duration * (now * faded + 0.5 * inflow)
                centre = math.sqrt(max(mean * mean - 0.5 * spread, 0.04 * mean * mean))
                following = (math.sqrt(centre) + math.sqrt(mean - centre) * shock[chain]) ** 2
                surprise = following - mean
                integral = vbar * (length - duration) + now * duration + regression * surprise
                move = loading * surprise + math.sqrt(own * abs(integral)) * shock[CHAINS + chain]
                row[CHAINS + chain] += unit * (
                    growth - 0.5 * integral + move + jump[CHAINS + chain]
                )
                variance[chain] = row[chain] = following + jump[chain]


def _faded_count(uniforms: FloatArray, probability: float) -> FloatArray:
    share = np.clip(0.5 + (1.0 - uniforms / (probability + 1e-300)) / (2.0 * _FADE), 0.0, 1.0)
    return share * share * (3.0 - 2.0 * share)


class LongSimulation:
    """The random numbers of `years` of returns, drawn once and used for every set of parameters."""

    def __init__(self, years: float, per_year: float, unit: float, seed: int) -> None:
        """Returns are multiplied by `unit`."""
        steps_per_period = max(round(_STEPS_PER_YEAR / per_year), 1)
        self.burn_in = math.ceil(_BURN_IN_YEARS * per_year)
        periods = self.burn_in + math.ceil(years * per_year / CHAINS)
        self.size = (periods - self.burn_in) * CHAINS
        self._length, self._unit = 1.0 / (per_year * steps_per_period), unit
        steps, generator = periods * steps_per_period, np.random.default_rng(seed)
        half = generator.standard_normal((steps, 2, CHAINS // 2))
        self._shocks = np.concatenate([half, -half], axis=2).reshape(steps, 2 * CHAINS)
        self._jumps = np.zeros((steps, 2 * CHAINS))
        self._out = np.empty((periods, 2 * CHAINS))
        self._draw_jumps(generator, steps * CHAINS)

    def _draw_jumps(self, generator: np.random.Generator, cells: int) -> None:
        """The steps that could jump, in the order in which a rising rate makes them. Their sizes
        are spread evenly along that order, so that the jumps which a rate adds are typical."""
        from scipy.special import ndtri

        count = min(math.ceil(cells * MOST_JUMP_RATE * self._length * (1.0 + _FADE)), cells)
        step, chain = np.divmod(generator.choice(cells, count, replace=False), CHAINS)
        self._places: IntArray = step * 2 * CHAINS + chain
        self._uniforms = (np.arange(count) + 0.5) / cells
        lattice = (np.arange(count)[:, None] * _LATTICE + generator.random(2)) % 1.0
        lattice = np.clip(lattice, 1e-9, 1.0 - 1e-9)
        self._normals, self._exponentials = ndtri(lattice[:, 0]), -np.log(lattice[:, 1])
        self._active = 0

    def _lay_jumps(self, values: Mapping[str, float]) -> float:
        """Returns the jumps' expected growth a year."""
        rate, mean, deviation, variance_mean, link = (
            values.get(label, 0.0)
            for label in ("jump_rate", "jump_mean", "jump_vol", "vjump_mean", "jump_rho")
        )
        cells = self._jumps.reshape(-1)
        cells[self._places[: self._active]] = cells[self._places[: self._active] + CHAINS] = 0.0
        first = -math.expm1(-rate * self._length)
        self._active = active = int(np.searchsorted(self._uniforms, first * (1.0 + _FADE)))
        uniforms, places = self._uniforms[:active], self._places[:active]
        # A second jump in a step has the probability that makes the expected count exact.
        counts = _faded_count(uniforms, first) + _faded_count(uniforms, rate * self._length - first)
        cells[places] = lifts = counts * variance_mean * self._exponentials[:active]
        cells[places + CHAINS] = (
            counts * mean + link * lifts + np.sqrt(counts) * deviation * self._normals[:active]
        )
        return rate * (math.exp(mean + 0.5 * deviation**2) / (1.0 - link * variance_mean) - 1.0)

    def run(self, values: Mapping[str, float]) -> tuple[FloatArray, FloatArray]:
        """Each period's return and closing variance, a column for each chain. The next run
        overwrites them."""
        growth = (values["drift"] - self._lay_jumps(values)) * self._length
        kappa, vbar, sigma, rho = (values[label] for label in ("kappa", "vbar", "sigma", "rho_sv"))
        model = _Diffusion(growth, kappa, vbar, sigma, rho, self._length, self._unit)
        _diffuse(model, self._shocks, self._jumps, np.full(CHAINS, vbar), self._out)
        return np.ascontiguousarray(self._out[:, CHAINS:]), self._out[:, :CHAINS]
