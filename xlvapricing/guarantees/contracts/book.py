"""A book of policies, as columns."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from xlvapricing.guarantees.contracts.products import BITS, RIDERS, product_name
from xlvapricing.guarantees.contracts.terms import LAPSE, LAPSE_YEARS, LONGEST_TERM, TERMS
from xlvapricing.mortality.base import OLDEST_AGE, Lives, Mortality
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import BoolArray, FloatArray, IntArray, ObjectArray
from xlvapricing.numerics.times import SAME_TIME
from xlvapricing.rows import RowProblems
from xlvapricing.scenarios.funds import Fund

Terms = Mapping[str, FloatArray | float]
"""By label, a value for all policies or one for each. NaN is "not given", and a choice is its index."""

_MANY_ALIVE = 0.01
_CONDITIONAL_TERMS = frozenset({"fee_frequency", "rebalances", "bond_term"})
_NEED_TERMS = BITS["gmwb"] | BITS["glwb"] | BITS["gmib"] | BITS["pension"]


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
    funds: tuple[Fund, ...] = ()
    holdings: FloatArray | None = None
    """By row and fund, its share of the row's `fund`. A row with no share in any follows the first
    index, as its `equity_share` and `vol_target` say."""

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
    def holds_funds(self) -> BoolArray:
        if self.holdings is None:
            return np.zeros(len(self), dtype=np.bool_)
        return np.asarray(self.holdings.any(axis=1))

    @property
    def fee_periods(self) -> FloatArray:
        """How many times a year the fee is taken, or 0 where it is continuous."""
        return self.chooses("fee_timing", "arrears") * self.get("fee_frequency")

    def dates_passed(self, per_year: FloatArray, rows: IntArray, time: FloatArray) -> FloatArray:
        """How many of those rows' dates, `per_year` from issue, fall after today and by each `time`."""
        duration = self.get("duration")[rows] + SAME_TIME
        return np.floor((duration + time) * per_year) - np.floor(duration * per_year)

    def log_left_after_fees(self, rows: IntArray, time: FloatArray) -> FloatArray:
        """The log of the share of the fund that `fee` leaves by each `time`, that date's included."""
        fee, periods = self.fee[rows], self.fee_periods
        if not periods.any():
            return -fee * time
        periods = periods[rows]
        each = np.log1p(-np.minimum(fee / np.maximum(periods, 1.0), 1.0 - 1e-9))
        return np.where(periods > 0.0, each * self.dates_passed(periods, rows, time), -fee * time)

    def years_rolled(self, rows: IntArray, time: FloatArray) -> FloatArray:
        """The years of roll-up that the guarantee has been credited by each `time`."""
        stepped = self.chooses("rollup_compounding", "anniversary")
        if not stepped.any():
            return time
        return np.where(stepped[rows], self.dates_passed(np.ones(rows.size), rows, time), time)

    @property
    def lives(self) -> Lives:
        age = self.age + self.get("age_rating") if "age_rating" in self.terms else self.age
        return Lives(age, self.sex, self.get("duration"))

    def guarantee_of(self, rider: str) -> FloatArray:
        return self.get(f"{rider}_guarantee", self.guarantee)

    def growth_of(self, rider: str) -> FloatArray:
        """The log of what a year of roll-up multiplies that rider's guarantee by."""
        rollup = self.get(f"{rider}_rollup", self.get("rollup"))
        return np.where(self.chooses("rollup_compounding", "continuous"), rollup, np.log1p(rollup))

    def ratchet_of(self, rider: str) -> FloatArray:
        return self.get(f"{rider}_ratchet", self.get("ratchet"))

    @property
    def ratchet_periods(self) -> FloatArray:
        """A row for each rider: the years between its step-ups, or 0."""
        return np.array([self.has(rider.name) * self.ratchet_of(rider.name) for rider in RIDERS])

    @property
    def withdraws(self) -> BoolArray:
        return self.has("gmwb") | self.has("glwb")

    @property
    def horizon(self) -> FloatArray:
        """When the policy's last payment can fall."""
        horizon = self.term
        if "renewal" in self.terms:
            horizon = horizon + self.has("gmab") * self.get("renewal") * self.get("renewals")
        if "settle_after" in self.terms:
            horizon = np.fmin(horizon, self.get("settle_after"))
        for_life = self.has("pension")
        if for_life.any():
            horizon = np.where(
                for_life, np.maximum(OLDEST_AGE - self.lives.age, self.term), horizon
            )
        return horizon

    @property
    def lapses_vary(self) -> bool:
        """Whether they differ by policy year."""
        return not self.terms.keys().isdisjoint(LAPSE_YEARS)

    def cumulative_lapse(self, rows: IntArray, time: FloatArray) -> FloatArray:
        """The force of lapse of those rows, integrated from today to each `time`."""
        level, scale = self.get("lapse"), self.get("lapse_scale")
        if not self.lapses_vary:
            return -np.log1p(-np.minimum(level * scale, LAPSE.high))[rows] * time
        yearly = np.column_stack([*(self.get(label, level) for label in LAPSE_YEARS), level])
        forces = -np.log1p(-np.minimum(yearly * scale[:, None], LAPSE.high))
        before = np.cumsum(forces, axis=1) - forces

        def since_issue(years: FloatArray) -> FloatArray:
            year = np.minimum(years.astype(np.int64), len(LAPSE_YEARS))
            return before[rows, year] + (years - year) * forces[rows, year]

        duration = self.get("duration")[rows]
        return since_issue(duration + time) - since_issue(duration)

    def cumulative_mortality(
        self, mortality: Mortality, rows: IntArray, time: FloatArray
    ) -> FloatArray:
        """The same for the force of mortality, scaled."""
        force = mortality.cumulative_force(self.lives.take(rows), time)
        return (
            force * self.get("mortality_scale")[rows] if "mortality_scale" in self.terms else force
        )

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
        fee, rider_fee, lives, horizon = self.fee, self.get("rider_fee"), self.lives, self.horizon
        problems.add(
            rider_fee > fee + 1e-12,
            lambda row: (
                f"rider_fee is {rider_fee[row]:g}, but it is a part of the whole charge, fee, which "
                f"is {fee[row]:g}."
            ),
        )
        if "age_rating" in self.terms or "renewal" in self.terms:
            problems.add(
                (lives.age < 0.0) | (lives.age > OLDEST_AGE) | (horizon > LONGEST_TERM),
                lambda row: (
                    f"with age_rating and renewals, the age is {lives.age[row]:g} and the term "
                    f"{horizon[row]:g}, but each must be from 0 to {OLDEST_AGE:g}."
                ),
            )
            problems.raise_if_any()
        if self.holdings is not None:
            problems.add(
                self.holds_funds
                & ((self.get("equity_share") < 1.0) | (self.get("vol_target") > 0.0)),
                lambda _: (
                    "its fund_ columns say what it holds, so it can have no equity_share or vol_target."
                ),
            )
        if np.bitwise_or.reduce(self.riders) & _NEED_TERMS:
            self._check_payouts(problems)
            horizon = np.where(
                self.has("gmib"), np.maximum(OLDEST_AGE - lives.age, horizon), horizon
            )
        mortality.check(lives, horizon, problems)
        problems.raise_if_any()
        if self.has("glwb").any():
            self._note_lives_cut_short(mortality)
        if not _CONDITIONAL_TERMS.isdisjoint(self.terms) or self.funds:
            self._note_idle_terms()

    def _note_idle_terms(self) -> None:
        for label, needs, applies in (
            ("fee_frequency", "fee_timing is arrears", self.fee_periods > 0.0),
            ("rebalances", "there is a vol_target", self.get("vol_target") > 0.0),
            ("bond_term", "no fund_ column is filled", ~self.holds_funds),
        ):
            if (self.get(label) != TERMS[label].default)[~applies].any():
                note(f"{label} has no effect on some policies: it counts only where {needs}.")
        if self.funds and ((self.fund == 0.0) & (self.get("premium") > 0.0)).any():
            note(
                "A policy with premiums and an empty fund puts them into the first index. To choose, give "
                "it token amounts in the funds that they should go to."
            )

    def _note_lives_cut_short(self, mortality: Mortality) -> None:
        rows = np.flatnonzero(self.has("glwb"))
        alive = np.exp(-self.cumulative_mortality(mortality, rows, self.horizon[rows]))
        if alive.max() > _MANY_ALIVE:
            # No figures: each part of a book, and each stress, would add a note of its own.
            note(
                f"A glwb stops paying at its term, when over {_MANY_ALIVE:.0%} of such lives are still "
                "alive. Those years hold most of its claims, so its net liability may even have the "
                "wrong sign. If it pays for life, set term to reach the end of the life table."
            )

    def _check_payouts(self, problems: RowProblems) -> None:
        pension = self.has("pension")
        problems.add(
            (self.withdraws | pension) & (self.get("withdrawal") == 0.0),
            lambda row: (
                f"a {product_name(self.riders[row])} needs the term withdrawal: the share of the "
                "guarantee that it pays each year."
            ),
        )
        problems.add(
            self.has("gmib") & np.isnan(self.get("annuity_rate")),
            lambda _: "a gmib needs the term annuity_rate: the yearly annuity for 1 of guarantee.",
        )
        problems.add(
            pension & (self.get("premium") + self.get("dynamic_lapse") > 0.0),
            lambda _: "a pension has a single premium and no dynamic_lapse: set both terms to 0.",
        )
        problems.add(
            pension & ~np.isnan(self.get("settle_after")),
            lambda _: "a pension pays for life, so it can have no settle_after.",
        )
