"""The two affine processes that stochastic forces of mortality are built from."""

import math
from dataclasses import dataclass

import numpy as np

from xlvapricing.numerics import decay
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.jit import kernel
from xlvapricing.numerics.random import Stream, normal_quantile

_LONGEST_STEP = 1 / 12
_TINY = 1e-300


@dataclass(frozen=True)
class GaussianFactor:
    """dX = growth X dt + vol dW."""

    start: float
    growth: float
    vol: float

    def loadings(self, years: FloatArray) -> tuple[FloatArray, FloatArray]:
        """`level` and `slope`: E exp(-integral of X over `years`) = exp(-level - slope X)."""
        spread = decay.squared_annuity_integral(-self.growth, years)
        return -0.5 * self.vol**2 * spread, decay.annuity(-self.growth, years)

    def forward(self, time: FloatArray) -> FloatArray:
        """The force of the survival curve that the factor alone would give."""
        slope = decay.annuity(-self.growth, time)
        return self.start * np.exp(self.growth * time) - 0.5 * (self.vol * slope) ** 2

    def log_laplace(self, weight: FloatArray, time: FloatArray) -> FloatArray:
        """ln E exp(-weight X) at `time`."""
        variance = self.vol**2 * decay.annuity(-2.0 * self.growth, time)
        return 0.5 * weight**2 * variance - weight * self.start * np.exp(self.growth * time)

    def simulate(
        self, times: FloatArray, stream: Stream, channel: int
    ) -> tuple[FloatArray, FloatArray]:
        """X and its integral by time and scenario. They are jointly normal, so steps are exact."""
        values, integrals = np.empty((2, times.size, stream.size))
        value, integral = np.full(stream.size, self.start), np.zeros(stream.size)
        for step, years in enumerate(np.diff(times, prepend=0.0)):
            if years > 0.0:
                slope = float(decay.annuity(-self.growth, years))
                deviation = math.sqrt(decay.annuity(-2.0 * self.growth, years))
                shared = 0.5 * slope**2 / deviation
                own = math.sqrt(decay.squared_annuity_integral(-self.growth, years) - shared**2)
                first, second = self.vol * stream.normals(step, channel, rows=2)
                integral = integral + slope * value + shared * first + own * second
                value = value * math.exp(self.growth * years) + deviation * first
            values[step], integrals[step] = value, integral
        return values, integrals


@kernel
def _square_root_step(
    value: FloatArray,
    integral: FloatArray,
    uniforms: FloatArray,
    kept: float,
    added: float,
    spread: float,
    weight: float,
    area: float,
) -> None:
    """Andersen's (2008) quadratic-exponential step, which has the exact mean and variance."""
    for scenario in range(value.size):
        old = value[scenario]
        mean = old * kept + added
        ratio = spread * (old * kept + 0.5 * added) / (mean * mean + _TINY)
        if ratio < 1e-24:
            new = mean
        elif ratio <= 1.5:
            centre = 2.0 / ratio - 1.0 + math.sqrt(2.0 / ratio * (2.0 / ratio - 1.0))
            root = math.sqrt(centre) + normal_quantile(uniforms[scenario])
            new = mean * root * root / (1.0 + centre)
        else:
            alive = 2.0 / (ratio + 1.0)
            new = mean / alive * max(math.log(alive / (1.0 - uniforms[scenario])), 0.0)
        value[scenario] = new
        integral[scenario] += weight * (old + new) + area


@dataclass(frozen=True)
class SquareRootFactor:
    """dX = (inflow + growth X) dt + vol sqrt(X) dW. With an inflow, growth is not above 0."""

    start: float
    growth: float
    vol: float
    inflow: float = 0.0

    def loadings(self, years: FloatArray) -> tuple[FloatArray, FloatArray]:
        """As the Gaussian factor's, in forms that hold as vol and growth go to zero."""
        speed = math.hypot(self.growth, math.sqrt(2.0) * self.vol)
        duration = decay.annuity(speed, years)
        if self.growth > 0.0:
            floor = self.vol**2 / (speed + self.growth)
            return np.zeros(duration.shape), duration / (np.exp(-speed * years) + floor * duration)
        total = speed - self.growth + _TINY
        excess = -(self.vol**2) / total * duration - _TINY
        level = 2.0 * self.inflow / total * (years - duration * np.log1p(excess) / excess)
        return level, duration / (1.0 + excess)

    def forward(self, time: FloatArray) -> FloatArray:
        """The force of the survival curve that the factor alone would give."""
        _, slope = self.loadings(time)
        rise = 1.0 + self.growth * slope - 0.5 * (self.vol * slope) ** 2
        return self.inflow * slope + self.start * np.maximum(rise, 0.0)

    def log_laplace(self, weight: FloatArray, time: FloatArray) -> FloatArray:
        """ln E exp(-weight X) at `time`, where X is a multiple of a non-central chi-squared."""
        slope = decay.annuity(-self.growth, time)
        spread = 0.5 * weight * self.vol**2 * slope + _TINY
        kept = self.start * np.exp(self.growth * time) / (1.0 + spread)
        return -weight * (kept + self.inflow * slope * (np.log1p(spread) / spread))

    def simulate(
        self, times: FloatArray, stream: Stream, channel: int
    ) -> tuple[FloatArray, FloatArray]:
        """X and its integral by time and scenario, in steps of a month at most."""
        values, integrals = np.empty((2, times.size, stream.size))
        value, integral = np.full(stream.size, self.start), np.zeros(stream.size)
        step = 0
        for row, years in enumerate(np.diff(times, prepend=0.0)):
            count = math.ceil(years / _LONGEST_STEP - 1e-9)
            if count:
                constants = self._step_constants(years / count)
                for _ in range(count):
                    uniforms = stream.uniforms(step, channel)[0]
                    _square_root_step(value, integral, uniforms, *constants)
                    step += 1
            values[row], integrals[row] = value, integral
        return values, integrals

    def _step_constants(self, years: float) -> tuple[float, float, float, float, float]:
        kept, slope = math.exp(self.growth * years), float(decay.annuity(-self.growth, years))
        # The trapezium rule, with the weights that give the integral its exact mean.
        weight = slope / (1.0 + kept)
        area = self.inflow * (float(decay.annuity_integral(-self.growth, years)) - weight * slope)
        return kept, self.inflow * slope, self.vol**2 * slope, weight, area


Factor = GaussianFactor | SquareRootFactor
