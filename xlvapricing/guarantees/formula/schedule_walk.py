"""The kernel that walks each policy's timeline and lists its puts and fees."""

import math

import numpy as np

from xlvapricing.guarantees.contracts.products import Trigger
from xlvapricing.numerics import simd
from xlvapricing.numerics.arrays import BoolArray, FloatArray, IntArray
from xlvapricing.numerics.jit import inline, leaf

# The columns of a table of contracts. An absent rider has a log moneyness of -inf.
# LATER_GROWTH is the pace of a roll-up that is added after the walk.
FEE, ANNUAL_FEE, YEAR_END, STEPPED, LATER_GROWTH, MONEYNESS = range(6)
GROWTH = MONEYNESS + len(Trigger)
_MATURITY, _DEATH, _SURRENDER = (int(trigger) for trigger in Trigger)

# Gauss's rules on (0, 1), of two points and of three.
_NODES = np.array(
    [
        [0.5 - math.sqrt(1 / 12), 0.5 + math.sqrt(1 / 12), 0.0],
        [0.5 - math.sqrt(0.15), 0.5, 0.5 + math.sqrt(0.15)],
    ]
)
_WEIGHTS = np.array([[0.5, 0.5, 0.0], [5 / 18, 8 / 18, 5 / 18]])
# Two points serve where what the integrand changes by, in logs, is below this: their error is its
# fourth power over 4320.
_GENTLE = 0.2
_MOST_PARTS, _MOST_FOR_A_KINK = 2048.0, 63.0
_ALL_GONE = 1e-14


@inline
def _parabola(start: float, middle: float, end: float) -> tuple[float, float]:
    """The coefficients of the share of a piece and of its square."""
    bend = 2.0 * (start + end) - 4.0 * middle
    return end - start - bend, bend


@inline
def _small_exp(x: float) -> float:
    """To 1e-9, for x within 0.35 of zero."""
    return simd.polynomial(x, (1 / 40320, 1 / 5040, 1 / 720, 1 / 120, 1 / 24, 1 / 6, 0.5, 1.0, 1.0))


@leaf
def walk(
    contracts: FloatArray,
    points: IntArray,
    times: FloatArray,
    on_anniversary: BoolArray,
    mortality: FloatArray,
    lapse: FloatArray,
    log_discount: FloatArray,
    rolled: FloatArray,
    vol: float,
    starts: IntArray,
    puts: FloatArray,
    left: FloatArray,
    fee_base: FloatArray,
    exposure: FloatArray,
) -> int:
    """Fill the last five arguments. A put is its time, log strike, weight and trigger. `left` is the
    share of the fund that is in force at each point, and `exposure` its integral over each piece.
    `rolled` is the years of roll-up by each point: within a piece they stand still if it is `STEPPED`.

    Returns the number of puts. If they do not fit, the later ones overwrite the last column.
    """
    count, room = 0, puts.shape[1] - 1
    for policy in range(contracts.shape[0]):
        first, last = points[policy], points[policy + 1] - 1
        fee, deferred = contracts[policy, FEE], contracts[policy, YEAR_END] > 0.0
        for point in range(np.uint64(first), np.uint64(last + 1)):
            left[point] = simd.exp(-mortality[point] - lapse[point] - fee * times[point])
        on_death, on_lapse = (
            contracts[policy, MONEYNESS + _DEATH],
            contracts[policy, MONEYNESS + _SURRENDER],
        )
        death_rollup, lapse_rollup = (
            contracts[policy, GROWTH + _DEATH],
            contracts[policy, GROWTH + _SURRENDER],
        )
        stepped = contracts[policy, STEPPED]
        death_growth = (1.0 - stepped) * death_rollup + fee
        lapse_growth = (1.0 - stepped) * lapse_rollup + fee
        pays_death, pays_lapse = on_death > -math.inf, on_lapse > -math.inf
        starts[policy], deaths, surrenders = count, 0.0, 0.0
        for point in range(first, last, 2):
            start, end = times[point], times[point + 2]
            steps = stepped * rolled[point]
            length, lapsing = end - start, lapse[point + 2] - lapse[point]
            dying, dying_more = _parabola(
                mortality[point], mortality[point + 1], mortality[point + 2]
            )
            bond = log_discount[point]
            accruing, accruing_more = _parabola(
                bond, log_discount[point + 1], log_discount[point + 2]
            )
            # More points where lives go fast, or where the put nearly has a kink or is still young.
            roughness = abs(dying) + 2.0 * abs(dying_more) + lapsing + fee * length
            parts = 1.5 * roughness
            if (pays_death or pays_lapse) and not deferred:
                drift = abs(death_growth * length + accruing) if pays_death else 0.0
                drift = max(drift, abs(lapse_growth * length + accruing) if pays_lapse else 0.0)
                drift += contracts[policy, LATER_GROWTH] * length
                sharpness = drift / (vol * math.sqrt(end) + 1e-100)
                parts, roughness = (
                    max(parts, min(sharpness, _MOST_FOR_A_KINK)),
                    max(roughness, sharpness, 0.6 * length / end),
                )
            parts = np.floor(min(parts, _MOST_PARTS - 1.0)) + 1.0
            rule, width, earned = int(roughness > _GENTLE), 1.0 / parts, 0.0
            for part in range(int(parts) if left[point] > _ALL_GONE else 0):
                centre = (part + 0.5) * width
                leaving = dying + lapsing + 2.0 * centre * dying_more
                at_centre = left[point + 1]
                if parts > 1.0:
                    gone = centre * (dying + lapsing + centre * dying_more + fee * length)
                    at_centre = left[point] * simd.exp(-gone)
                    if at_centre < _ALL_GONE:
                        break
                for node in range(2 + rule):
                    off = (_NODES[rule, node] - 0.5) * width
                    share, exponent = centre + off, -off * (leaving + off * dying_more)
                    weight = _WEIGHTS[rule, node] * width * at_centre
                    with_fee = weight * _small_exp(exponent - fee * length * off)
                    earned += with_fee * length
                    force = dying + 2.0 * share * dying_more
                    if deferred:
                        to_end = (
                            with_fee * (_small_exp(-0.25 * fee * length * (1.0 - share)) ** 2) ** 2
                        )
                        deaths, surrenders = deaths + to_end * force, surrenders + to_end * lapsing
                        continue
                    time = start + share * length
                    discount = bond + share * (accruing + share * accruing_more)
                    if pays_death:
                        at = min(count, room)
                        puts[0, at], puts[2, at], puts[3, at] = time, with_fee * force, _DEATH
                        puts[1, at] = (
                            on_death + death_rollup * steps + death_growth * time + discount
                        )
                        count += force != 0.0
                    if pays_lapse:
                        at = min(count, room)
                        puts[0, at], puts[2, at], puts[3, at] = time, with_fee * lapsing, _SURRENDER
                        puts[1, at] = (
                            on_lapse + lapse_rollup * steps + lapse_growth * time + discount
                        )
                        count += lapsing != 0.0
            exposure[point + 1] = earned
            if contracts[policy, ANNUAL_FEE] > 0.0:
                earned = (
                    min(times[last] - start, 1.0) * left[point] if on_anniversary[point] else 0.0
                )
            fee_base[point + 1] = earned
            if not deferred:
                continue
            if point + 2 < last and not on_anniversary[point + 2]:
                kept = (_small_exp(-0.25 * fee * (times[point + 4] - end)) ** 2) ** 2
                deaths, surrenders = deaths * kept, surrenders * kept
                continue
            for trigger, moneyness, rollup, weight in (
                (_DEATH, on_death, death_rollup, deaths),
                (_SURRENDER, on_lapse, lapse_rollup, surrenders),
            ):
                at = min(count, room)
                puts[0, at], puts[2, at], puts[3, at] = end, weight, trigger
                puts[1, at] = (
                    moneyness + rollup * rolled[point + 2] + fee * end + log_discount[point + 2]
                )
                count += moneyness > -math.inf and weight != 0.0
            deaths, surrenders = 0.0, 0.0
        at, moneyness = min(count, room), contracts[policy, MONEYNESS + _MATURITY]
        puts[0, at], puts[2, at], puts[3, at] = times[last], left[last], _MATURITY
        puts[1, at] = (
            moneyness
            + contracts[policy, GROWTH + _MATURITY] * rolled[last]
            + fee * times[last]
            + log_discount[last]
        )
        count += moneyness > -math.inf
    starts[contracts.shape[0]] = count
    return count
