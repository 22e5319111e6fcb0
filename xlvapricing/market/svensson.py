"""The curve of Svensson (1994): that of Nelson and Siegel, with a second hump."""

import numpy as np
from numpy.typing import ArrayLike

from xlvapricing.market.curves import NelsonSiegelCurve, ParametricCurve
from xlvapricing.numerics import decay
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.parameters import Parameter


class SvenssonCurve(ParametricCurve):
    """Central banks publish tau1 and tau2, which are 1 / lambda and 1 / lambda2."""

    name = "svensson"
    PARAMETERS = (
        *NelsonSiegelCurve.PARAMETERS[:3],
        Parameter("beta3", "The size of the second hump.", -1, 1, required=True, fraction=True),
        NelsonSiegelCurve.PARAMETERS[3],
        Parameter(
            "lambda2",
            "The second hump's rate of decay, per year.",
            0,
            100,
            required=True,
            strict=True,
        ),
    )

    def log_discount(self, time: ArrayLike) -> FloatArray:
        level, slope, hump, second_hump, speed, second_speed = self.values.values()
        years = np.asarray(time, dtype=np.float64)
        total = level * years + slope * decay.annuity(speed, years)
        for size, rate in ((hump, speed), (second_hump, second_speed)):
            total = total + size * (decay.annuity(rate, years) - years * np.exp(-rate * years))
        return -total

    def forward_rate(self, time: ArrayLike) -> FloatArray:
        level, slope, hump, second_hump, speed, second_speed = self.values.values()
        years = np.asarray(time, dtype=np.float64)
        first, second = speed * years, second_speed * years
        return (
            level + (slope + hump * first) * np.exp(-first) + second_hump * second * np.exp(-second)
        )
