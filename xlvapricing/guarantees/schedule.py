"""A book as a weighted sum of puts, less a stream of fees.

Mortality and lapses are independent of the market. So a rider that tops the fund up on some event
is a put for each time at which that can happen, weighted by its probability.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from xlvapricing.guarantees.book import Book
from xlvapricing.guarantees.pension import pension_payments
from xlvapricing.guarantees.products import BITS, RIDERS, Trigger
from xlvapricing.guarantees.timeline import Timeline, lay_out
from xlvapricing.market.curves import Curve
from xlvapricing.mortality.base import Mortality
from xlvapricing.numerics import simd
from xlvapricing.numerics.arrays import BoolArray, FloatArray, IntArray
from xlvapricing.numerics.jit import inline, kernel

# Gauss's three points on (0, 1).
_NODES = (0.5 - math.sqrt(0.15), 0.5, 0.5 + math.sqrt(0.15))
_WEIGHTS = (5 / 18, 8 / 18, 5 / 18)
# A put near the money grows as the root of time, so the first pieces are short.
_EARLY_BREAKS = np.array([1 / 64, 1 / 8, 0.6])
_MOST_PARTS = 64
_ALL_GONE = 32.0  # an integrated force that leaves 1e-14 in force
_TINY = 1e-100

# The columns of a table of contracts. An absent rider has a log moneyness of -inf.
_FEE, _ANNUAL_FEE, _YEAR_END, _MONEYNESS, _GROWTH = 0, 1, 2, 3, 6
_MATURITY, _DEATH, _SURRENDER = (int(trigger) for trigger in Trigger)


@dataclass(frozen=True)
class Schedule:
    timeline: Timeline
    starts: IntArray
    """Policy n has the puts from `starts[n]` up to `starts[n + 1]`."""
    time: FloatArray
    log_strike: FloatArray
    """ln(guarantee / the fund's forward), both at `time`."""
    weight: FloatArray
    """The put's probability, times the share of the fund that fees leave by then."""
    fee_base: FloatArray
    """At the middle point of each piece: the value of a rider fee of 100% a year on a fund of 1."""
    payouts: FloatArray = field(default_factory=lambda: np.empty((3, 0)))
    """Payments of the fund itself, which only a pension has. Rows: the policy, the time, and the
    share of today's fund. The fund that the insurer keeps for them is a share of -1 at time infinity."""

    def with_pensions(self, book: Book, mortality: Mortality, curve: Curve) -> "Schedule":
        paid = pension_payments(book, mortality)
        fee = book.fee[paid.owner]
        growth = (book.growth_of("pension")[paid.owner] + fee) * paid.time
        log_strike = np.log(book.guarantee / fund_of(book) + _TINY)[paid.owner] + growth
        left = np.exp(-fee * paid.time)
        puts = np.array(
            [paid.time, log_strike + curve.log_discount(paid.time), paid.guaranteed * left]
        )
        owner = np.append(np.repeat(np.arange(len(book)), np.diff(self.starts)), paid.owner)
        order = np.argsort(owner, kind="stable")
        time, log_strike, weight = np.hstack([[self.time, self.log_strike, self.weight], puts])[
            :, order
        ].copy()
        rows = np.flatnonzero(book.has("pension"))
        kept = [rows, np.full(rows.size, math.inf), np.full(rows.size, -1.0)]
        return Schedule(
            self.timeline,
            np.searchsorted(owner[order], np.arange(len(book) + 1)),
            time,
            log_strike,
            weight,
            np.where(book.has("pension")[self.timeline.owner], 0.0, self.fee_base),
            np.hstack([[paid.owner, paid.time, (paid.guaranteed + paid.surrendered) * left], kept]),
        )


@inline
def _parabola(values: FloatArray, point: int) -> tuple[float, float, float]:
    """Coefficients in the share of a piece, through its start at `point`, its middle and its end."""
    start, middle, end = values[point], values[point + 1], values[point + 2]
    bend = 2.0 * (start + end) - 4.0 * middle
    return start, end - start - bend, bend


@inline
def _parts(
    contract: FloatArray, start: float, end: float, force: float, interest: float, vol: float
) -> int:
    """How many Gauss rules a piece needs: more where lives go fast, or the put nearly has a kink."""
    needed = 1.5 * force
    for trigger in (_DEATH, _SURRENDER):
        if contract[_MONEYNESS + trigger] > -math.inf:
            drift = (contract[_GROWTH + trigger] + contract[_FEE]) * (end - start) + interest
            needed = max(needed, abs(drift) / (vol * math.sqrt(end) + _TINY))
    return int(min(needed, _MOST_PARTS - 1.0)) + 1


@inline
def _add_put(
    puts: FloatArray,
    count: int,
    contract: FloatArray,
    trigger: int,
    time: float,
    log_discount: float,
    weight: float,
) -> int:
    if contract[_MONEYNESS + trigger] == -math.inf or weight == 0.0:
        return count
    if count < puts.shape[1]:
        growth = (contract[_GROWTH + trigger] + contract[_FEE]) * time
        puts[0, count], puts[2, count] = time, weight
        puts[1, count] = contract[_MONEYNESS + trigger] + growth + log_discount
    return count + 1


@kernel
def _walk(
    contracts: FloatArray,
    points: IntArray,
    times: FloatArray,
    on_anniversary: BoolArray,
    mortality: FloatArray,
    lapse: FloatArray,
    log_discount: FloatArray,
    vol: float,
    starts: IntArray,
    puts: FloatArray,
    fee_base: FloatArray,
) -> int:
    """Fill the last three arguments. Returns the number of puts, which may be more than fitted."""
    count = 0
    for policy in range(contracts.shape[0]):
        contract, last = contracts[policy], points[policy + 1] - 1
        fee, deferred = contract[_FEE], contract[_YEAR_END] > 0.0
        starts[policy], deaths, surrenders = count, 0.0, 0.0
        for point in range(points[policy], last, 2):
            start, end = times[point], times[point + 2]
            dead, dying, dying_more = _parabola(mortality, point)
            lapsed, lapsing = lapse[point], lapse[point + 2] - lapse[point]
            bond, accruing, accruing_more = _parabola(log_discount, point)
            parts = _parts(contract, start, end, abs(dying + dying_more) + lapsing, accruing, vol)
            earned = 0.0
            for part in range(parts if dead + lapsed < _ALL_GONE else 0):
                for node in range(3):
                    share = (part + _NODES[node]) / parts
                    time = start + share * (end - start)
                    gone = dead + lapsed + share * (dying + lapsing + share * dying_more)
                    weight = _WEIGHTS[node] / parts * simd.exp(-gone - fee * time)
                    earned += weight * (end - start)
                    by_death = weight * (dying + 2.0 * share * dying_more)
                    if deferred:
                        deaths += by_death * simd.exp(fee * time)
                        surrenders += weight * lapsing * simd.exp(fee * time)
                    else:
                        discount = bond + share * (accruing + share * accruing_more)
                        count = _add_put(puts, count, contract, _DEATH, time, discount, by_death)
                        count = _add_put(
                            puts, count, contract, _SURRENDER, time, discount, weight * lapsing
                        )
            if contract[_ANNUAL_FEE] > 0.0:
                years = min(times[last] - start, 1.0) if on_anniversary[point] else 0.0
                earned = years * simd.exp(-dead - lapsed - fee * start)
            fee_base[point + 1] = earned
            if deferred and (on_anniversary[point + 2] or point + 2 == last):
                left, discount = simd.exp(-fee * end), log_discount[point + 2]
                count = _add_put(puts, count, contract, _DEATH, end, discount, deaths * left)
                count = _add_put(
                    puts, count, contract, _SURRENDER, end, discount, surrenders * left
                )
                deaths, surrenders = 0.0, 0.0
        left = simd.exp(-mortality[last] - lapse[last] - fee * times[last])
        count = _add_put(puts, count, contract, _MATURITY, times[last], log_discount[last], left)
    starts[contracts.shape[0]] = count
    return count


def _contracts(book: Book) -> FloatArray:
    contracts = np.zeros((len(book), _GROWTH + len(Trigger)))
    contracts[:, _FEE] = book.fee
    contracts[:, _ANNUAL_FEE] = book.chooses("fee_timing", "annual")
    contracts[:, _YEAR_END] = book.chooses("claim_timing", "year_end")
    contracts[:, _MONEYNESS:_GROWTH] = -math.inf
    in_book = int(np.bitwise_or.reduce(book.riders))
    for rider in RIDERS:
        if rider.trigger is not None and in_book & BITS[rider.name]:
            present = book.has(rider.name)
            moneyness = np.log(book.guarantee_of(rider.name) / fund_of(book) + _TINY)
            contracts[present, _MONEYNESS + rider.trigger] = moneyness[present]
            contracts[present, _GROWTH + rider.trigger] = book.growth_of(rider.name)[present]
    return contracts


def fund_of(book: Book) -> FloatArray:
    """The fund, kept above zero: puts are measured against it."""
    return np.maximum(book.fund, _TINY)


def build_schedule(
    book: Book, mortality: Mortality, curve: Curve, vol: float, breaks: FloatArray | None = None
) -> Schedule:
    """`vol` is about the index's, and says how smooth a put is. No piece crosses `breaks`."""
    contracts = _contracts(book)
    wanted = [np.empty(0) if breaks is None else breaks, _EARLY_BREAKS, curve.knots]
    line = lay_out(book, mortality, curve, np.concatenate(wanted))
    starts, fee_base = np.empty(len(book) + 1, dtype=np.int64), np.zeros(line.time.size)
    columns = (line.starts, line.time, line.on_anniversary, line.mortality, line.lapse)
    room = 2 * line.time.size
    while True:
        puts = np.empty((3, room))
        count = _walk(contracts, *columns, line.log_discount, vol, starts, puts, fee_base)
        if count <= room:
            break
        room = count
    schedule = Schedule(line, starts, puts[0, :count], puts[1, :count], puts[2, :count], fee_base)
    return schedule.with_pensions(book, mortality, curve) if book.has("pension").any() else schedule
