"""What a valuation returns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from xlvapricing.numerics.arrays import FloatArray, IntArray

BATCHES = 32
_POWERS = {"delta": 1, "gamma": 2}


def per_unit_of_fund(greek: str, fund: FloatArray) -> FloatArray:
    """What turns a Greek in money into a row's own: `delta` and `gamma` are by its fund."""
    return np.divide(1.0, fund, out=np.zeros(fund.size), where=fund > 0.0) ** _POWERS.get(greek, 0)


def added(batches: Iterable[FloatArray]) -> FloatArray:
    """Errors by batch, added up. A formula has none, and so may have fewer."""
    total: FloatArray = np.zeros(BATCHES)
    for each in batches:
        total = np.pad(total, (0, max(each.size - total.size, 0)))
        total[: each.size] += each
    return total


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
    greek_batches: dict[str, FloatArray] = field(default_factory=dict)
    """The same for the Greeks' totals; empty if no row was simulated."""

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

    def error_of_change(self, other: "Valuation") -> float:
        """Both saw the same scenarios, so most of their error cancels. With few batches, its bound."""
        if np.count_nonzero(self.batch_errors + other.batch_errors) < BATCHES // 2:
            return self.total_stderr + other.total_stderr
        return float(np.linalg.norm(other.batch_errors - self.batch_errors))

    def total_greeks(self, fund: FloatArray) -> dict[str, tuple[float, float]]:
        """Each total and its standard error, in money: `delta` and `gamma` are by a relative move in
        every row's `fund`."""
        return {
            name: (
                float((greek * fund ** _POWERS.get(name, 0)).sum()),
                float(np.linalg.norm(self.greek_batches.get(name, 0.0))),
            )
            for name, greek in self.columns().items()
            if name in self.greeks
        }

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
            added(part.batch_errors for part in parts),
            {
                name: added(part.greek_batches[name] for part in parts if part.greek_batches)
                for name in (parts[0].greeks if simulated else ())
            },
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
