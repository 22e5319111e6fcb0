"""Each policy's remaining term, cut into pieces within which nothing jumps."""

import math
from dataclasses import dataclass

import numpy as np

from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.terms import CHARGE_YEARS
from xlvapricing.market.curves import Curve
from xlvapricing.mortality.base import Mortality
from xlvapricing.numerics.arrays import BoolArray, FloatArray, IntArray
from xlvapricing.numerics.jit import kernel
from xlvapricing.numerics.times import SAME_TIME

_NOBODY_LEFT = 80.0  # an integrated force; the cap bounds the work that a piece can ask for


@dataclass(frozen=True)
class Timeline:
    """Points in time: for each policy 0, then the middle and the end of each piece in turn."""

    starts: IntArray
    """Policy n has the points from `starts[n]` up to `starts[n + 1]`."""
    owner: IntArray
    time: FloatArray
    on_anniversary: BoolArray
    mortality: FloatArray
    """The force of mortality, scaled and integrated from today."""
    lapse: FloatArray
    """The force of lapse, likewise."""
    log_discount: FloatArray


@kernel
def _cut(
    term: FloatArray,
    ages: FloatArray,
    duration: FloatArray,
    dates_a_year: FloatArray,
    breaks: FloatArray,
    own_breaks: FloatArray,
) -> tuple[IntArray, IntArray, FloatArray, BoolArray]:
    """Cut at the birthdays of a policy's two `ages`, at `breaks` (which end with infinity), at its row
    of `own_breaks`, and at so many dates a year from issue."""
    most = 0
    for policy in range(term.size):
        a_year = 1 + (ages[0, policy] != ages[1, policy]) + int(dates_a_year[policy])
        most += 2 * (a_year * (int(term[policy]) + 2) + breaks.size + own_breaks.shape[1])
    starts, owner = np.empty(term.size + 1, dtype=np.int64), np.empty(most, dtype=np.int64)
    time, on_anniversary = np.empty(most), np.zeros(most, dtype=np.bool_)
    count = 0
    for policy in range(term.size):
        starts[policy], owner[count], time[count] = count, policy, 0.0
        birthday = np.ceil(ages[0, policy] - SAME_TIME) - ages[0, policy]
        other = np.ceil(ages[1, policy] - SAME_TIME) - ages[1, policy]
        per_year = dates_a_year[policy]
        number = np.ceil((duration[policy] - SAME_TIME) * per_year)
        date = number / per_year - duration[policy] if per_year else math.inf
        now, following = 0.0, 0
        while True:
            on_date = date <= now + SAME_TIME
            on_anniversary[count] = on_date and number % per_year == 0.0
            count += 1
            if now >= term[policy]:
                break
            if on_date:
                number += 1.0
                date = number / per_year - duration[policy]
            birthday += 1.0 if birthday <= now + SAME_TIME else 0.0
            other += 1.0 if other <= now + SAME_TIME else 0.0
            while breaks[following] <= now + SAME_TIME:
                following += 1
            end = min(birthday, other, date, breaks[following])
            for column in range(own_breaks.shape[1]):
                if own_breaks[policy, column] > now + SAME_TIME:
                    end = min(end, own_breaks[policy, column])
            end = term[policy] if end > term[policy] - SAME_TIME else end
            owner[count], time[count] = policy, 0.5 * (now + end)
            owner[count + 1], time[count + 1] = policy, end
            now, count = end, count + 1
    starts[term.size] = count
    return starts, owner[:count], time[:count], on_anniversary[:count]


def lay_out(
    book: Book, mortality: Mortality, curve: Curve, breaks: FloatArray, own_breaks: FloatArray
) -> Timeline:
    """The timeline, cut at `breaks` as well, and at each policy's row of `own_breaks`."""
    if mortality.jumps_each_year:
        breaks = np.append(breaks, np.arange(1.0, book.term.max()))
    breaks = np.sort(np.append(breaks[breaks < book.term.max()], math.inf))
    by_anniversary = book.chooses("fee_timing", "annual") | book.chooses("claim_timing", "year_end")
    by_anniversary |= mortality.jumps_on_anniversaries or book.lapses_vary
    by_anniversary |= book.chooses("rollup_compounding", "anniversary") | book.is_given(
        *CHARGE_YEARS
    )
    dates_a_year = np.maximum(by_anniversary, book.fee_periods)
    ages = np.array([book.lives.age] * 2)
    if "age_2" in book.terms:
        ages[1] = np.where(book.is_joint, book.second_lives.age, ages[0])
    starts, owner, time, on_anniversary = _cut(
        book.term, ages, book.get("duration"), dates_a_year, breaks, own_breaks
    )
    force = np.minimum(book.cumulative_mortality(mortality, owner, time), _NOBODY_LEFT)
    lapse = book.cumulative_lapse(owner, time)
    return Timeline(starts, owner, time, on_anniversary, force, lapse, curve.log_discount(time))
