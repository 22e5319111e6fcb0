"""What a valuation returns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlvapricing.numerics.arrays import FloatArray

GREEKS = ("delta", "gamma", "vega", "rho")


@dataclass(frozen=True)
class Valuation:
    """One entry for each row of a book, including its count."""

    benefit: FloatArray
    fees: FloatArray
    stderr: FloatArray
    """Of `net`; 0 for a formula."""
    greeks: dict[str, FloatArray]
    """Of `net`, by the names in `GREEKS`; empty unless they were asked for."""

    @property
    def net(self) -> FloatArray:
        return self.benefit - self.fees

    def columns(self) -> dict[str, FloatArray]:
        values = {
            "net": self.net,
            "benefit": self.benefit,
            "fees": self.fees,
            "stderr": self.stderr,
        }
        return values | self.greeks

    @classmethod
    def join(cls, parts: Sequence["Valuation"]) -> "Valuation":
        if len(parts) == 1:
            return parts[0]
        return cls(
            np.concatenate([part.benefit for part in parts]),
            np.concatenate([part.fees for part in parts]),
            np.concatenate([part.stderr for part in parts]),
            {
                name: np.concatenate([part.greeks[name] for part in parts])
                for name in parts[0].greeks
            },
        )


@dataclass(frozen=True)
class CashFlows:
    """A book's totals for each year from today.

    An amount is its present value over today's discount factor for its date: the expectation under
    that date's forward measure, which discounts back on today's curve.
    """

    in_force: FloatArray
    """Policies at the end of the year, counting those that mature then."""
    claims: FloatArray
    fees: FloatArray
    pv_claims: FloatArray
    pv_fees: FloatArray

    def columns(self) -> dict[str, FloatArray]:
        years = np.arange(1.0, self.claims.size + 1)
        return {"year": years, **vars(self), "pv_net": self.pv_claims - self.pv_fees}
