"""One policy in one scenario, event by event and in money, read from the kernel's own state."""

from typing import Any

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.guarantees.basis import Basis
from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.contracts.dates import Dates
from xlvapricing.guarantees.projection import layout
from xlvapricing.guarantees.projection.decrements import step_ends
from xlvapricing.guarantees.projection.events import NO_MARKS, Events, events_from
from xlvapricing.guarantees.projection.layout import BALANCE, SURRENDERS, Op, Trail
from xlvapricing.guarantees.projection.parts import steps_on
from xlvapricing.guarantees.projection.tiles import Hands, Run
from xlvapricing.guarantees.projection.writer import SLOT_OF, Order, Writer
from xlvapricing.numerics.arrays import BoolArray, FloatArray
from xlvapricing.numerics.times import SAME_TIME
from xlvapricing.scenarios.source import ScenarioSource

_EVENTS = {
    Order.SMOOTH_ROLLUP: "today",
    Order.DECREMENTS: "step",
    Order.FEE_IN_ARREARS: "fee",
    Order.ROLLUP: "roll-up",
    Order.SETTLEMENT: "settlement",
    Order.WITHDRAWAL: "withdrawal",
    Order.MATURITY: "maturity",
    Order.RATCHET: "ratchet",
    Order.PREMIUM: "premium",
    Order.FEE_IN_ADVANCE: "fee",
}
_ANNUITIES = ("annuity", "annuity_2", "annuity_joint")


def _states(source: ScenarioSource, events: Events, scenario: int) -> FloatArray:
    """After each line. `scenario` counts from 0."""
    block = source.block(0)
    block = source.block(min(scenario // block.size, source.block_count - 1))
    if not block.first <= scenario < block.first + block.size:
        raise InputError(
            f"scenario is {scenario + 1:,}, but there are {block.first + block.size:,}."
        )
    states = np.empty((len(events.lines), Trail.BASES + BALANCE + 1))
    tile, place = divmod(scenario - block.first, layout.TILE)
    hand = Hands(np.zeros(1, dtype=np.int64), np.array([tile]))
    Run(block, events).project(events, hand, trail=states, traced=place)
    return states


def _ratio(above: FloatArray, below: FloatArray) -> FloatArray:
    return np.divide(above, below, out=np.zeros(above.size), where=below > 0.0)


def audit_trail(book: Book, basis: Basis, scenario: int) -> dict[str, Any]:
    """Columns, for a book of one row. They leave out its count."""
    per_year = int(steps_on(book, basis)[0])
    source = basis.source(float(book.horizon[0]), per_year)
    writer = Writer(book, basis.mortality, basis.curve, source.times, per_year)
    writer.write(Op.FEE, Order.SMOOTH_ROLLUP, Dates(np.zeros(1, np.int64), np.zeros(1)))
    events = events_from(writer, every_step=True)
    states, time, order = _states(source, events, scenario), events.times, events.orders
    op, weight, amount = events.lines[:, [layout.OP, layout.WEIGHT, layout.AMOUNT]].T

    # A row is the lines of one date and kind. A smooth roll-up is no event.
    is_shown = (order != Order.SMOOTH_ROLLUP) | (np.arange(time.size) == 0)
    is_last = (np.diff(time, append=np.inf) > SAME_TIME) | (np.diff(order, append=0) != 0)
    last = np.flatnonzero(is_shown & (is_last | (order == Order.SMOOTH_ROLLUP)))
    row = np.minimum(np.searchsorted(last, np.arange(time.size)), last.size - 1)
    dates, is_step = (
        Dates(np.zeros(last.size, np.int64), time[last]),
        order[last] == Order.DECREMENTS,
    )

    def total(values: FloatArray, lines: BoolArray | bool = True) -> FloatArray:
        return np.bincount(row, np.where(lines, values, 0.0), last.size).astype(np.float64)

    def change(column: int) -> FloatArray:
        return np.diff(states[:, column], prepend=states[0, column])

    deflator = states[:, Trail.DEFLATOR] * basis.curve.discount(time)
    price, alive = states[:, Trail.INDEX] / deflator, states[:, Trail.ALIVE]
    left = np.exp(book.log_left_after_fees(np.zeros(time.size, np.int64), time))
    units, bought = states[last, Trail.UNITS], change(Trail.UNITS) * left * price
    charged = np.append(0.0, units[:-1] * -np.diff(left[last])) * price[last]
    paid, earned = change(Trail.BENEFIT) / deflator, change(Trail.FEES) / deflator

    ends = dates.time.copy()
    ends[is_step] = step_ends(writer, NO_MARKS).time
    in_force = writer.in_force(Dates(dates.owner, ends)) * alive[last]
    is_fee = (op <= Op.FEE_AND_CLAIM) & (order == Order.DECREMENTS)
    deaths = total(weight * alive, is_fee)
    surrenders: FloatArray = np.zeros(last.size)
    if writer.path_lapses[0]:
        before = np.append(1.0, alive[:-1])
        surrenders = total(weight * (before - _ratio(alive**2, before)), op == Op.LAPSE)
    elif book.cumulative_lapse(dates.owner[:1], book.horizon)[0] > 0.0:
        surrenders[is_step] = -np.diff(in_force[is_step], prepend=1.0) - deaths[is_step]

    claimants = np.select(
        [
            op == Op.SETTLE,
            op == Op.ANNUITISE,
            np.isin(op, (Op.FEE_AND_CLAIM, Op.CLAIM, Op.WITHDRAW)),
        ],
        [states[:, Trail.LAST], in_force[row], weight * alive],
    )
    claim, on_surrender = _ratio(paid, claimants), (op == Op.SETTLE) & (amount == SURRENDERS)
    seen = writer.seen_by(order[last], dates)
    guarantees = {
        f"{name}_guarantee": states[last, Trail.BASES + slot] * writer.grown(seen, slot)
        for name, slot in SLOT_OF.items()
        if book.has(name)[0]
    }
    if book.has("gmwb")[0]:
        guarantees["withdrawal_balance"] = states[last, Trail.BASES + BALANCE]
    claims, expenses, fees = total(paid, op != Op.SPEND), total(paid, op == Op.SPEND), total(earned)
    columns = {
        "time": dates.time,
        "age": book.age[0] + dates.time,
        "event": [_EVENTS[each] for each in order[last].tolist()],
        "price": price[last],
        "charges": charged - total(bought, op == Op.CHARGE) + 0.0,  # not -0
        "withdrawal": total(states[:, Trail.LAST], op == Op.WITHDRAW),
        "premium": total(bought, op == Op.INVEST),
        "fund": units * (left * price)[last],
        **guarantees,
        "claim": total(claim, ~on_surrender),
        **({"surrender_claim": total(claim, on_surrender)} if book.has("gmsb")[0] else {}),
        **{
            name: total(states[:, Trail.LAST], (op == Op.ANNUITISE) & (amount == number))
            for number, name in enumerate(_ANNUITIES[: len(events.annuity_weights)])
        },
        "deaths": deaths,
        "surrenders": surrenders,
        "in_force": in_force,
        "claims": claims,
        "expenses": expenses,
        "fees": fees,
        "deflator": deflator[last],
    }
    return columns | {"pv_net": (claims + expenses - fees) * deflator[last]}
