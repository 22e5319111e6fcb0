"""The indices that funds hold: the model's own, further equity indices, rolling bonds and cash."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xlvapricing.errors import InputError, suggest
from xlvapricing.numerics.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Index:
    """At most one of `vol`, `vol_scale` and `bond_term` is set; none, for the model's own index."""

    name: str
    vol: float | None = None
    vol_scale: float | None = None
    bond_term: float | None = None
    drift: float | None = None

    @property
    def is_equity(self) -> bool:
        return self.bond_term is None


@dataclass(frozen=True)
class Indices:
    """The first is the model's own."""

    members: tuple[Index, ...]
    correlations: tuple[tuple[float, ...], ...] = ((1.0,),)
    """Of the equity indices' shocks, in their order."""

    def __len__(self) -> int:
        return len(self.members)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.members)

    @property
    def equities(self) -> list[int]:
        return [number for number, each in enumerate(self.members) if each.is_equity]

    def number_of(self, name: str, where: str) -> int:
        if name not in self.names:
            raise InputError(
                f"{where} names '{name}', which is no index. {suggest(name, self.names)}"
            )
        return self.names.index(name)

    def with_vols_shifted(self, shift: float, least: float = 0.0) -> "Indices":
        """The constant vols; the scaled ones follow the model's."""
        members = (
            each if each.vol is None else replace(each, vol=max(each.vol + shift, least))
            for each in self.members
        )
        return replace(self, members=tuple(members))

    def loadings(self) -> FloatArray:
        """Cholesky's factor of the correlations, which may be singular. It is triangular, so an
        index's scenarios do not change when more are listed below it."""
        left = np.array(self.correlations)
        factor = np.zeros(left.shape)
        for column in range(len(left)):
            if left[column, column] > 1e-10:
                factor[column:, column] = left[column:, column] / math.sqrt(left[column, column])
                left = left - np.outer(factor[:, column], factor[:, column])
        return factor / np.linalg.norm(factor, axis=1, keepdims=True)


ONE_INDEX = Indices((Index("index"),))


class Driver(NamedTuple):
    """A model's own time steps, on which further indices move with it. An entry for each step."""

    lengths: FloatArray
    draws: IntArray
    """The step's number in the random stream."""
    rows: IntArray
    """The row of the result that it ends on, or -1."""
    variances: FloatArray
    """By step and scenario. They must not depend on the step's own shock."""
    square_root: tuple[float, float, float, float] | None = None
    """kappa, vbar, sigma and rho_sv, if the variance is Heston's. `variances` are then those at the
    steps' starts."""
    paces: FloatArray | None = None
    """By step and scenario, under a random clock: its advance as a share of the step's length."""
