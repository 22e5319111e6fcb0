"""The projection kernel: it carries out each policy's operations on a tile of scenarios.

A policy is a list of dated operations (see `events`), so one kernel serves every product, and each
operation is a short loop over scenarios that vectorises. Everything is in present values. With I the
deflated index and D the deflator over today's discount factor, both read from the scenarios,

    the fund      = units × I × the operation's FUND factor    (what fees have left)
    a guarantee   = its base × D × the operation's BASE factor (roll-up and today's discount factor)

so nothing has to be updated between events. A policy's funds are never rebalanced, and all payments
come from them in proportion, so for a policy with several, I is just their prices at today's shares.

A date between two scenario steps keeps its own factors and borrows I and D from one of the two. Tiles
take turns, in proportion to nearness, so that the error from this is of second order in the step.
"""

import numpy as np

from xlvapricing.guarantees.projection.layout import (
    AMOUNT,
    BALANCE,
    BASE,
    CAP,
    COUNT,
    DEATH_SLOT,
    DYNAMIC,
    EARNED,
    FLOOR,
    FUND,
    FUNDS,
    GUARANTEES,
    IN_FORCE,
    OP,
    PAID,
    POSITION,
    ROLLUP_BASES,
    ROLLUP_CAP,
    SLOT,
    SLOTS,
    START_BASES,
    START_FUND,
    THRESHOLD,
    TILE,
    WEIGHT,
    WHEN_EMPTY,
    Op,
    Trail,
)
from xlvapricing.numerics import simd
from xlvapricing.numerics.arrays import FloatArray, IntArray
from xlvapricing.numerics.jit import leaf
from xlvapricing.numerics.lanes import (
    ENTRY,
    constant,
    load,
    plus_scaled,
    positive_part,
    store,
    times,
)

_UNITS, _ALIVE, _BENEFIT, _FEES, _SCRATCH, _PENDING = (np.uint64(row * TILE) for row in range(6))
# The rows from _STAYING on are written before they are read, so they need no clearing.
_CLOSED, _STAYING, _LEAVING, _UNITS_BEFORE = (np.uint64(row * TILE) for row in range(7, 11))
_STATE = 11 * TILE
_TO_ROLLUP_BASE = np.uint64(ROLLUP_BASES * TILE)
_LONGEST_RUN = 24
WORK = _STATE + SLOTS * TILE + 4 * _LONGEST_RUN
_TILE, _ENTRIES = np.uint64(TILE), TILE // ENTRY
_ROW_OF_UNITS, _ROW_OF_ALIVE, _ROW_OF_BENEFIT, _ROW_OF_FEES = (row * _ENTRIES for row in range(4))
_TINY = 1e-280
_ABOVE = 1.0 + 1e-12  # a fund that was just topped up to its guarantee is no step-up
_TRAIL_INDEX, _TRAIL_DEFLATOR, _TRAIL_BASES = (
    int(Trail.INDEX),
    int(Trail.DEFLATOR),
    int(Trail.BASES),
)
MIXED_TOGETHER = 4


@leaf
def _rare(
    op: FloatArray,
    policy: FloatArray,
    step: np.uint64,
    index: FloatArray,
    deflator: FloatArray,
    state: FloatArray,
    bases: FloatArray,
) -> None:
    """The operations that most months do not have."""
    kind, slot = int(op[OP]), np.uint64(op[SLOT] * TILE)
    fund_factor, base_factor, weight, amount = op[FUND], op[BASE], op[WEIGHT], op[AMOUNT]
    if kind == Op.RATCHET:
        for s in range(_TILE):
            fund = state[_UNITS + s] * index[step + s] * fund_factor
            bases[slot + s] = max(bases[slot + s], fund / (deflator[step + s] * base_factor))
    elif kind == Op.CLAIM:
        for s in range(_TILE):
            fund = state[_UNITS + s] * index[step + s] * fund_factor
            short = max(bases[slot + s] * deflator[step + s] * base_factor - fund, 0.0)
            state[_BENEFIT + s] += weight * state[_ALIVE + s] * short
    elif kind == Op.PAY_FUND:
        for s in range(_TILE):
            fund = state[_UNITS + s] * index[step + s] * fund_factor
            state[_BENEFIT + s] += weight * state[_ALIVE + s] * fund
    elif kind == Op.ACCRUE:
        pending = _PENDING + np.uint64(amount * TILE)
        for s in range(_TILE):
            state[pending + s] += weight * state[_ALIVE + s]
    elif kind == Op.SETTLE:
        pending = _PENDING + np.uint64(amount * TILE)
        for s in range(_TILE):
            state[_SCRATCH + s], state[pending + s] = state[pending + s], 0.0
        for s in range(_TILE):
            fund = state[_UNITS + s] * index[step + s] * fund_factor
            short = max(bases[slot + s] * deflator[step + s] * base_factor - fund, 0.0)
            state[_BENEFIT + s] += weight * state[_SCRATCH + s] * short
    elif kind == Op.LAPSE:
        dynamic, threshold = policy[DYNAMIC], policy[THRESHOLD]
        floor, cap, when_empty = policy[FLOOR], policy[CAP], policy[WHEN_EMPTY]
        for s in range(_TILE):
            fund = state[_UNITS + s] * index[step + s] * fund_factor
            cover = bases[slot + s] * deflator[step + s] * base_factor / (fund + _TINY)
            multiplier = min(max(1.0 - dynamic * (min(cover, 1e100) - threshold), floor), cap)
            staying = simd.exp(-amount * (multiplier if fund > 0.0 else when_empty))
            leaving = weight * state[_ALIVE + s] * (1.0 - staying * staying)
            state[_PENDING + _TILE + s] += leaving
            state[_ALIVE + s] *= staying
            state[_STAYING + s], state[_LEAVING + s] = staying, leaving
    elif kind == Op.LAPSE_REST:
        for s in range(_TILE):
            state[_ALIVE + s] *= state[_STAYING + s]
    elif kind == Op.WITHDRAW:
        balance = np.uint64(BALANCE * TILE)
        for s in range(_TILE):
            state[_SCRATCH + s] = min(amount * bases[slot + s], bases[balance + s])
            state[_UNITS_BEFORE + s] = state[_UNITS + s]
        for s in range(_TILE):
            bases[balance + s] -= state[_SCRATCH + s]
            price = index[step + s] * fund_factor + _TINY
            left = (
                state[_UNITS + s] * price - state[_SCRATCH + s] * deflator[step + s] * base_factor
            )
            state[_BENEFIT + s] += weight * state[_ALIVE + s] * max(-left, 0.0)
            state[_UNITS + s] = max(left, 0.0) / price
    elif kind == Op.REDUCE:
        for s in range(_TILE):
            bases[slot + s] = max(bases[slot + s] - amount * state[_SCRATCH + s], 0.0)
    elif kind == Op.TOP_UP:
        for s in range(_TILE):
            needed = bases[slot + s] * deflator[step + s] * base_factor
            state[_UNITS + s] = max(
                state[_UNITS + s], needed / (index[step + s] * fund_factor + _TINY)
            )
    elif kind == Op.INVEST:
        for s in range(_TILE):
            premium = base_factor * deflator[step + s] * (1.0 - state[_CLOSED + s])
            state[_UNITS + s] += premium / (index[step + s] * fund_factor + _TINY)
    elif kind == Op.RAISE:
        for s in range(_TILE):
            bases[slot + s] += amount * (1.0 - state[_CLOSED + s])
    elif kind == Op.CHARGE:
        for s in range(_TILE):
            price = index[step + s] * fund_factor + _TINY
            fund = state[_UNITS + s] * price
            fee = min(amount * bases[slot + s] * deflator[step + s] * base_factor, fund)
            state[_FEES + s] += weight * state[_ALIVE + s] * fee
            state[_UNITS + s] = (fund - fee) / price if fee < fund else 0.0
    elif kind == Op.KEEP:
        for s in range(_TILE):
            fund = state[_UNITS + s] * index[step + s] * fund_factor
            state[_FEES + s] += weight * state[_LEAVING + s] * fund
    elif kind == Op.SPEND:
        for s in range(_TILE):
            state[_BENEFIT + s] += weight * state[_ALIVE + s] * deflator[step + s] * base_factor
    elif kind == Op.SCALE:
        for s in range(_TILE):
            left = state[_UNITS + s] / (state[_UNITS_BEFORE + s] + _TINY)
            bases[slot + s] *= left if state[_SCRATCH + s] > 0.0 else 1.0
    elif kind == Op.CLOSE:
        for s in range(_TILE):
            emptied = (state[_UNITS + s] == 0.0) & (state[_SCRATCH + s] > 0.0)
            state[_CLOSED + s] = 1.0 if emptied else state[_CLOSED + s]
    elif kind == Op.END:
        for s in range(_TILE):
            bases[slot + s] *= 1.0 - state[_CLOSED + s]
    elif kind == Op.SET:
        for s in range(_TILE):
            bases[slot + s] = amount
    elif kind == Op.REBASE:
        for s in range(_TILE):
            fund = state[_UNITS + s] * index[step + s] * fund_factor
            level, own = fund / (deflator[step + s] * base_factor), slot + _TO_ROLLUP_BASE + s
            bases[own] = level if level > bases[slot + s] * _ABOVE else bases[own]
    else:
        earning, most = slot if kind == Op.COMPOUND else slot + _TO_ROLLUP_BASE, policy[ROLLUP_CAP]
        for s in range(_TILE):
            grown = max(bases[slot + s] + amount * bases[earning + s], 0.0)
            bases[slot + s] = min(grown, max(bases[slot + s], most))


@leaf
def _record(
    at: np.uint64,
    scenario: int,
    index: FloatArray,
    deflator: FloatArray,
    state: FloatArray,
    bases: FloatArray,
    out: FloatArray,
) -> None:
    for row in range(_TRAIL_INDEX):  # the state's first rows are in the trail's order
        out[row] = state[row * TILE + scenario]
    out[_TRAIL_INDEX], out[_TRAIL_DEFLATOR] = index[at], deflator[at]
    for slot in range(BALANCE + 1):
        out[_TRAIL_BASES + slot] = bases[slot * TILE + scenario]


@leaf
def _annuitise(
    op: FloatArray,
    step: np.uint64,
    index: FloatArray,
    deflator: FloatArray,
    bonds: FloatArray,
    weights: FloatArray,
    state: FloatArray,
    bases: FloatArray,
) -> None:
    slot = np.uint64(op[SLOT] * TILE)
    for s in range(_TILE):
        state[_SCRATCH + s] = 0.0
    for node in range(weights.size):
        weight, bond = weights[node], bonds[node]
        for s in range(_TILE):
            state[_SCRATCH + s] += weight * bond[s]
    for s in range(_TILE):
        annuity = bases[slot + s] * deflator[step + s] * op[BASE] * state[_SCRATCH + s]
        fund = state[_UNITS + s] * index[step + s] * op[FUND]
        state[_BENEFIT + s] += op[WEIGHT] * state[_ALIVE + s] * max(annuity - fund, 0.0)


@leaf
def _mark(
    op: FloatArray,
    step: np.uint64,
    count: float,
    index: FloatArray,
    deflator: FloatArray,
    state: FloatArray,
    bases: FloatArray,
    totals: FloatArray,
) -> None:
    slot = np.uint64(op[SLOT] * TILE)
    for s in range(_TILE):
        in_force = count * op[WEIGHT] * state[_ALIVE + s]
        totals[IN_FORCE, s] += in_force
        totals[PAID, s] += count * state[_BENEFIT + s]
        totals[EARNED, s] += count * state[_FEES + s]
        totals[FUNDS, s] += in_force * state[_UNITS + s] * index[step + s] * op[FUND]
        totals[GUARANTEES, s] += in_force * bases[slot + s] * deflator[step + s] * op[BASE]
        state[_BENEFIT + s], state[_FEES + s] = 0.0, 0.0


@leaf
def _sole_fund(shares: FloatArray) -> int:
    """The one fund that a policy holds; -1 for none, and -2 for several."""
    found = -1
    for fund in range(shares.size):
        if shares[fund] != 0.0:
            found = fund if found == -1 else -2
    return found


@leaf
def _mix(shares: FloatArray, funds: FloatArray, steps: int, out: FloatArray) -> None:
    """The prices of up to four policies' holdings, one after another in `out`. The funds' prices do
    not fit the second cache, so each that is loaded serves all four."""
    last, length = shares.shape[0] - 1, funds.shape[1] // ENTRY
    a, b, c, d = shares[0], shares[min(1, last)], shares[min(2, last)], shares[min(3, last)]
    for entry in range(steps * _ENTRIES):
        first, second, third, fourth = constant(0.0), constant(0.0), constant(0.0), constant(0.0)
        for fund in range(np.uint64(funds.shape[0])):
            price = load(funds[fund], entry)
            first, second = plus_scaled(first, price, a[fund]), plus_scaled(second, price, b[fund])
            third, fourth = plus_scaled(third, price, c[fund]), plus_scaled(fourth, price, d[fund])
        store(out, entry, first)
        store(out, length + entry, second)
        store(out, 2 * length + entry, third)
        store(out, 3 * length + entry, fourth)


@leaf
def _months(
    events: FloatArray,
    first: int,
    last: int,
    turn: float,
    index: FloatArray,
    deflator: FloatArray,
    state: FloatArray,
    bases: FloatArray,
    run: FloatArray,
) -> int:
    """The lines of fees and death claims from `first` on, with the state held in registers throughout.
    This is where the time goes. Returns the next line."""
    length, pays = 0, False
    while (
        first + length < last
        and length < _LONGEST_RUN
        and int(events[first + length, OP]) <= Op.FEE_AND_CLAIM
    ):
        line, at = events[np.uint64(first + length)], np.uint64(4 * length)
        claims = int(line[OP]) == Op.FEE_AND_CLAIM
        run[at] = simd.from_bits(int(line[POSITION] + turn) * _ENTRIES)
        run[at + np.uint64(1)] = line[AMOUNT] * line[FUND]
        run[at + np.uint64(2)] = line[BASE] / (line[FUND] + _TINY)
        run[at + np.uint64(3)] = line[WEIGHT] * line[FUND] if claims else 0.0
        length, pays = length + 1, pays or claims
    for entry in range(_ENTRIES):
        units, base = load(state, _ROW_OF_UNITS + entry), load(bases, DEATH_SLOT * _ENTRIES + entry)
        fees, benefit = constant(0.0), constant(0.0)
        for month in range(length):
            at = np.uint64(4 * month)
            place = simd.bits_of(run[at]) + entry
            fund = times(units, load(index, place))
            fees = plus_scaled(fees, fund, run[at + np.uint64(1)])
            if pays:
                short = times(base, load(deflator, place)) * run[at + np.uint64(2)] - fund
                benefit = plus_scaled(benefit, positive_part(short), run[at + np.uint64(3)])
        alive = load(state, _ROW_OF_ALIVE + entry)
        store(
            state,
            _ROW_OF_BENEFIT + entry,
            load(state, _ROW_OF_BENEFIT + entry) + times(alive, benefit),
        )
        store(state, _ROW_OF_FEES + entry, load(state, _ROW_OF_FEES + entry) + times(alive, fees))
    return first + length


@leaf
def project(
    policies: FloatArray,
    shares: FloatArray,
    starts: IntArray,
    events: FloatArray,
    annuities: FloatArray,
    fund_scale: float,
    market: FloatArray,
    funds: FloatArray,
    bonds: FloatArray,
    bond_rows: IntArray,
    turn: float,
    totals: FloatArray,
    trail: FloatArray,
    traced: int,
    work: FloatArray,
    out: FloatArray,
) -> None:
    """Fill `out[policy, 0 or 1, scenario]` with the benefits and the fees since the last mark.

    `market` has flat rows of steps by scenarios, I and D, and `funds` one for each fund's own I.
    `bonds[bond_rows[step]]` prices annuities. `work` has `WORK` entries, and where there are several
    funds, `MIXED_TOGETHER` such rows. A `trail` with rows gets the state of the scenario `traced`.
    """
    state, bases = work[:_STATE], work[_STATE : _STATE + SLOTS * TILE]
    run, mixed = work[_STATE + SLOTS * TILE : WORK], work[WORK:]
    deflator, count, mixed_from = market[1], policies.shape[0], -MIXED_TOGETHER
    for number in range(count):
        policy, fund = policies[number], _sole_fund(shares[number])
        index = market[0] if fund < 0 else funds[fund]
        if fund == -2:
            if number >= mixed_from + MIXED_TOGETHER:
                mixed_from, end, steps = number, min(number + MIXED_TOGETHER, count), 0
                for other in range(number, end):
                    if starts[other + 1] > starts[other]:
                        steps = max(steps, int(events[starts[other + 1] - 1, POSITION] + turn) + 1)
                _mix(shares[number:end], funds, steps, mixed)
            index = mixed[(number - mixed_from) * deflator.size :]
        for at in range(_STAYING):
            state[at] = 0.0
        for s in range(_TILE):
            state[_UNITS + s], state[_ALIVE + s] = fund_scale * policy[START_FUND], 1.0
        for slot_number in range(BALANCE + 1):
            start = policy[START_BASES + slot_number]
            for s in range(_TILE):
                bases[np.uint64(slot_number * TILE) + s] = start
        line = starts[number]
        while line < starts[number + 1]:
            kind, whole_steps = int(events[line, OP]), int(events[line, POSITION] + turn)
            step = np.uint64(whole_steps * TILE)
            following = line + 1
            if kind <= Op.FEE_AND_CLAIM:
                last = following if trail.shape[0] else starts[number + 1]
                following = _months(events, line, last, turn, index, deflator, state, bases, run)
            elif kind == Op.ANNUITISE:
                weights, prices = (
                    annuities[int(events[line, AMOUNT])],
                    bonds[bond_rows[whole_steps]],
                )
                _annuitise(events[line], step, index, deflator, prices, weights, state, bases)
            elif kind == Op.MARK:
                at_mark = totals[int(events[line, AMOUNT])]
                _mark(events[line], step, policy[COUNT], index, deflator, state, bases, at_mark)
            else:
                _rare(events[line], policy, step, index, deflator, state, bases)
            if trail.shape[0]:
                _record(
                    step + np.uint64(traced), traced, index, deflator, state, bases, trail[line]
                )
            line = following
        for s in range(_TILE):
            out[number, 0, s], out[number, 1, s] = state[_BENEFIT + s], state[_FEES + s]
