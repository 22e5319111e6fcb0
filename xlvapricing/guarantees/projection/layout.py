"""What `events` writes and `kernel` reads: the operations, and the columns of their tables."""

from enum import IntEnum

from xlvapricing.guarantees.contracts.products import RIDERS

TILE = 128
"""Scenarios that are projected together: their state stays in the first cache."""


class Op(IntEnum):
    FEE = 0
    """Earn AMOUNT of the fund."""
    FEE_AND_CLAIM = 1
    """That and the death benefit's `CLAIM`, in one pass."""
    CLAIM = 2
    """Pay WEIGHT times what the fund lacks of the guarantee."""
    PAY_FUND = 3
    """Pay WEIGHT times the fund."""
    ACCRUE = 4
    """Add WEIGHT of those in force to the claims of kind AMOUNT that await settlement."""
    SETTLE = 5
    """Pay those claims."""
    LAPSE = 6
    """Lose half a step's lapses, whose force is AMOUNT before the DYNAMIC multiplier."""
    LAPSE_REST = 7
    """Lose the other half."""
    WITHDRAW = 8
    """Pay AMOUNT of the base, up to the balance: from the fund, and what that lacks as a claim."""
    REDUCE = 9
    """Lower a base by AMOUNT times that withdrawal."""
    RATCHET = 10
    TOP_UP = 11
    """Raise the fund to the guarantee."""
    INVEST = 12
    """Add BASE to the fund."""
    RAISE = 13
    """Add AMOUNT to a base."""
    ANNUITISE = 14
    """`CLAIM`, with the guarantee times the price of annuity number AMOUNT."""
    MARK = 15
    """Add the policy's state to the book's totals at mark number AMOUNT."""


# The columns of the events.
OP, POSITION, SLOT, FUND, BASE, WEIGHT, AMOUNT, DYNAMIC, COLUMNS = range(9)
# A base for each rider, and one for what is left to withdraw.
BALANCE = len(RIDERS)
SLOTS = BALANCE + 1
DEATH_SLOT = [rider.name for rider in RIDERS].index("gmdb")
# The columns of a table of policies, which go on with the starting value of each base.
START_FUND, COUNT, START_BASES = range(3)
# The rows of the totals at a mark.
IN_FORCE, PAID, EARNED, FUNDS, GUARANTEES, TOTALS = range(6)
DEATHS, SURRENDERS = 0, 1
