"""What a valuation returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from xlvapricing.numerics.arrays import FloatArray, IntArray

BATCHES = 32


@dataclass(frozen=True)
class Valuation:
    """One entry for each row of a book, including its count."""

    benefit: FloatArray
    fees: FloatArray
    stderr: FloatArray
    """Of `net`; 0 for a formula."""
    greeks: dict[str, FloatArray]
    """Of `net`, by the names of `greek_names`; empty unless they were asked for."""
    greek_errors: dict[str, FloatArray] = field(default_factory=dict)
    """Their standard errors; empty if no row was simulated."""
    batch_errors: FloatArray = field(default_factory=lambda: np.zeros(BATCHES))
    """Each batch of scenarios' share of the error in the total. Rows share their scenarios, so their
    errors do not add in squares, but these add."""

    @property
    def net(self) -> FloatArray:
        return self.benefit - self.fees

    @property
    def total_stderr(self) -> float:
        """The standard error of the sum of `net`. With too few batches to tell, its upper bound."""
        bound = float(self.stderr.sum())
        if np.count_nonzero(self.batch_errors) < BATCHES // 2 or np.count_nonzero(self.stderr) < 2:
            return bound
        return min(float(np.linalg.norm(self.batch_errors)), bound)

    def columns(self) -> dict[str, FloatArray]:
        values = {
            "net": self.net,
            "benefit": self.benefit,
            "fees": self.fees,
            "stderr": self.stderr,
        }
        # Gammas by index are for hedges: without the cross terms they do not add up to anything.
        return values | {
            name: g for name, g in self.greeks.items() if not name.startswith("gamma_")
        }

    @classmethod
    def join(cls, parts: Sequence["Valuation"], rows: IntArray | None = None) -> "Valuation":
        """The parts one after another, or with the nth of their rows put in row `rows[n]`."""
        if len(parts) == 1 and rows is None:
            return parts[0]
        order = slice(None) if rows is None else np.argsort(rows)

        def joined(columns: Sequence[FloatArray]) -> FloatArray:
            return np.concatenate(columns)[order]

        simulated = any(part.greek_errors for part in parts)
        return cls(
            joined([part.benefit for part in parts]),
            joined([part.fees for part in parts]),
            joined([part.stderr for part in parts]),
            {name: joined([part.greeks[name] for part in parts]) for name in parts[0].greeks},
            {
                name: joined([part.greek_errors.get(name, 0.0 * part.stderr) for part in parts])
                for name in (parts[0].greeks if simulated else ())
            },
            np.sum([part.batch_errors for part in parts], axis=0),
        )


@dataclass(frozen=True)
class CashFlows:
    """A book's totals for each year from today.

    An amount is its present value over today's discount factor for its date: the expectation under
    that date's forward measure, which discounts back on today's curve.
    """

    in_force: FloatArray
    """Policies at the end of the year, counting those that mature in it."""
    claims: FloatArray
    fees: FloatArray
    pv_claims: FloatArray
    pv_fees: FloatArray
    stderr: FloatArray
    """Of `pv_claims` less `pv_fees`; 0 for a formula."""

    def __add__(self, other: "CashFlows") -> "CashFlows":
        """The standard errors add too, which is exact if only one is simulated, and else a bound."""
        total = {name: np.zeros(max(self.claims.size, other.claims.size)) for name in vars(self)}
        for flows in (self, other):
            for name, values in vars(flows).items():
                total[name][: values.size] += values
        return CashFlows(**total)

    def columns(self) -> dict[str, FloatArray]:
        columns = {"year": np.arange(1.0, self.claims.size + 1), **vars(self)}
        stderr = columns.pop("stderr")
        return columns | {"pv_net": self.pv_claims - self.pv_fees, "stderr": stderr}
