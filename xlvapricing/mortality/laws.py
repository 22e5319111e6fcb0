"""Laws of mortality."""

import math
from dataclasses import dataclass

import numpy as np

from xlvapricing.mortality.base import Lives, Mortality, ParametricMortality
from xlvapricing.numerics import decay
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.parameters import Parameter


@dataclass(frozen=True)
class ConstantForce(Mortality):
    level: float
    is_ageless = True

    def cumulative_force(self, lives: Lives, time: FloatArray) -> FloatArray:
        return self.level * time

    def force(self, lives: Lives, time: FloatArray) -> FloatArray:
        return np.full(time.shape, self.level)


class Makeham(ParametricMortality):
    """The force at age x is a + b c**x."""

    name = "makeham"
    PARAMETERS = (
        Parameter("a", "The force that does not depend on age.", 0.0, 1.0, required=True),
        Parameter("b", "The ageing part of the force, at age 0.", 0.0, 1.0, required=True),
        Parameter("c", "The yearly factor by which that part grows.", 1.0, 1.5, required=True),
    )

    def cumulative_force(self, lives: Lives, time: FloatArray) -> FloatArray:
        a, b, c = self.values.values()
        return a * time + b * np.exp(math.log(c) * lives.age) * decay.annuity(-math.log(c), time)

    def force(self, lives: Lives, time: FloatArray) -> FloatArray:
        a, b, c = self.values.values()
        return a + b * np.exp(math.log(c) * (lives.age + time))
