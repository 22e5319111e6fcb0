"""What every optimiser is given, and the two ways in which it can have no answer."""

from dataclasses import dataclass, replace

import numpy as np

from xlvapricing.numerics.arrays import BoolArray, FloatArray

FEASIBILITY = 1e-10
RANK_TOLERANCE = 1e-9
"""Columns that differ by less are duplicates, and share a position rather than offset each other."""


class InfeasibleError(Exception):
    """No positions meet the constraints."""


class UnboundedError(Exception):
    """The objective falls without limit."""


@dataclass(frozen=True)
class Programme:
    """Scaled so that the target and each column have length 1 and a typical price is 1, as money
    and units span many magnitudes. Vectors other than `target` have an entry for each instrument."""

    target: FloatArray
    values: FloatArray
    """A row for each entry of `target`, and a column for each instrument."""
    prices: FloatArray
    half_spreads: FloatArray
    """What buying costs above the price, and selling fetches below it."""
    lower: FloatArray
    upper: FloatArray
    lots: FloatArray
    """0 where any amount can be held."""
    penalties: FloatArray
    budget: float
    """Infinite where there is none."""
    level: float

    def cost(self, units: FloatArray) -> float:
        return float(self.prices @ units + self.half_spreads @ np.abs(units))

    def allows(self, units: FloatArray) -> bool:
        slack = np.minimum(units - self.lower, self.upper - units).min(initial=np.inf)
        return min(slack, self.budget - self.cost(units)) >= -FEASIBILITY

    def squared_error(self, units: FloatArray) -> float:
        """With the penalty, where there is one."""
        errors = self.values @ units - self.target
        return float(errors @ errors + self.penalties @ np.abs(units))

    def holding(self, fixed: BoolArray, units: FloatArray) -> "Programme":
        """The programme that is left for the other instruments."""
        held = np.where(fixed, units, 0.0)
        vectors = ("prices", "half_spreads", "lower", "upper", "lots", "penalties")
        return replace(
            self,
            target=self.target - self.values @ held,
            values=self.values[:, ~fixed],
            budget=self.budget - self.cost(held),
            **{name: getattr(self, name)[~fixed] for name in vectors},
        )
