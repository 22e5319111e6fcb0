"""A book of policies, as columns."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from xlvapricing.guarantees.products import BITS
from xlvapricing.guarantees.terms import TERMS
from xlvapricing.mortality.base import Lives, Mortality
from xlvapricing.numerics.arrays import BoolArray, FloatArray, IntArray, ObjectArray
from xlvapricing.rows import RowProblems

Terms = Mapping[str, FloatArray | float]
"""By label, a value for all policies or one for each. NaN is "not given", and a choice is its index."""


@dataclass(frozen=True)
class Book:
    """Vectors with one entry for each row. Amounts are per policy, and `count` scales results."""

    riders: IntArray
    fund: FloatArray
    guarantee: FloatArray
    term: FloatArray
    age: FloatArray
    sex: IntArray
    count: FloatArray
    terms: Terms
    ids: ObjectArray | None = None
    row_numbers: IntArray | None = None
    """Where each stood in the user's table, for messages."""

    def __len__(self) -> int:
        return self.fund.size

    def take(self, rows: IntArray | slice) -> "Book":
        columns = {
            name: value[rows] for name, value in vars(self).items() if hasattr(value, "ndim")
        }
        terms = {
            label: value if isinstance(value, float) else value[rows]
            for label, value in self.terms.items()
        }
        return replace(self, **columns, terms=terms)

    def parts(self, size: int) -> Iterator["Book"]:
        if len(self) <= size:
            yield self
        else:
            yield from (
                self.take(slice(first, first + size)) for first in range(0, len(self), size)
            )

    def with_terms(self, changes: Terms) -> "Book":
        return replace(self, terms={**self.terms, **changes})

    def get(self, label: str, otherwise: FloatArray | None = None) -> FloatArray:
        """A term for each policy. Where it is not given: `otherwise`, its default, or NaN."""
        given = self.terms.get(label)
        if isinstance(given, float):
            return np.full(len(self), given)
        if otherwise is None:
            term = TERMS[label]
            default = 0.0 if term.choices else term.default
            otherwise = np.full(len(self), np.nan if default is None else default)
        return otherwise if given is None else np.where(np.isnan(given), otherwise, given)

    def chooses(self, label: str, choice: str) -> BoolArray:
        chosen: BoolArray = self.get(label) == TERMS[label].choices.index(choice)
        return chosen

    def has(self, rider: str) -> BoolArray:
        return np.asarray(self.riders & BITS[rider] != 0)

    @property
    def fee(self) -> FloatArray:
        return self.get("fee", self.get("rider_fee"))

    @property
    def lives(self) -> Lives:
        return Lives(self.age, self.sex, self.get("duration"))

    def guarantee_of(self, rider: str) -> FloatArray:
        return self.get(f"{rider}_guarantee", self.guarantee)

    def growth_of(self, rider: str) -> FloatArray:
        """The continuous rate at which that rider's guarantee rolls up."""
        rollup = self.get(f"{rider}_rollup", self.get("rollup"))
        return np.where(self.chooses("rollup_compounding", "annual"), np.log1p(rollup), rollup)

    def cumulative_lapse(self, rows: IntArray, time: FloatArray) -> FloatArray:
        """The force of lapse of those rows, integrated from today to each `time`."""
        return -np.log1p(-self.get("lapse"))[rows] * time

    def problems(self) -> RowProblems:
        """An empty list of problems that names rows as the user knows them."""
        ids, numbers = self.ids, self.row_numbers
        name_row: Callable[[int], str] | None = None
        if ids is not None and numbers is not None:
            name_row = lambda row: f"row {numbers[row]} (id {ids[row]})"  # noqa: E731
        return RowProblems("policies", name_row)

    def check(self, mortality: Mortality) -> None:
        """Refuse policies whose terms contradict each other or that `mortality` cannot serve."""
        problems = self.problems()
        fee, rider_fee = self.fee, self.get("rider_fee")
        problems.add(
            rider_fee > fee + 1e-12,
            lambda row: (
                f"rider_fee is {rider_fee[row]:g}, but it is a part of the whole charge, fee, which "
                f"is {fee[row]:g}."
            ),
        )
        mortality.check(self.lives, self.term, problems)
        problems.raise_if_any()
