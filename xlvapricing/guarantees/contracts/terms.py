"""The labels that describe a policy, and those of its `terms`."""

from dataclasses import replace

from xlvapricing.guarantees.contracts.products import RIDERS
from xlvapricing.mortality.base import OLDEST_AGE
from xlvapricing.parameters import Parameter

LONGEST_TERM = 130.0
_LARGEST_AMOUNT = 1e18

FUND = Parameter("fund", "Today's value of the fund.", 0.0, _LARGEST_AMOUNT)
GUARANTEE = Parameter("guarantee", "Today's guaranteed amount.", 0.0, _LARGEST_AMOUNT)
TERM = Parameter("term", "The years left to maturity.", 0.0, LONGEST_TERM)
AGE = Parameter("age", "Today's age in years, which need not be whole.", 0.0, OLDEST_AGE)
COUNT = Parameter("count", "How many such policies the row stands for.", 0.0, 1e12, default=1.0)


def _yearly_rate(
    label: str, help: str, low: float, high: float, default: float | None
) -> Parameter:
    return Parameter(label, help, low, high, default, fraction=True)


def _choice(label: str, help: str, *choices: str) -> Parameter:
    return Parameter(label, help, default=choices[0], kind="text", choices=choices)


ROLLUP = _yearly_rate("rollup", "The yearly growth of the guarantee.", -0.5, 0.5, 0.0)

RATCHET = Parameter(
    "ratchet",
    "Years between step-ups of the guarantee to the fund, from issue; 0 for none.",
    0,
    130,
    0.0,
)
LAPSE = _yearly_rate("lapse", "The yearly probability of surrender.", 0.0, 0.99, 0.0)
LAPSE_YEARS = tuple(f"lapse_{year}" for year in range(1, 31))
"""The probability of surrender in that policy year. Other years have `lapse`."""

RIDER_TERMS = (GUARANTEE, ROLLUP, RATCHET)
"""What one rider of a sum can have of its own, under a label such as `gmdb_rollup`."""

_TERMS = (
    _yearly_rate(
        "rider_fee", "The part of the charge that pays for the guarantee.", 0.0, 0.24, 0.0
    ),
    _yearly_rate("fee", "The whole yearly charge on the fund; else rider_fee.", 0.0, 0.24, None),
    _choice(
        "fee_timing",
        "annual: the rider fee is earned yearly in advance. arrears: all of fee is taken at the end of "
        "each period.",
        "continuous",
        "annual",
        "arrears",
    ),
    Parameter(
        "fee_frequency", "The periods in a year, for fees in arrears.", 1, 12, 1.0, kind="whole"
    ),
    ROLLUP,
    _choice(
        "rollup_compounding",
        "How the roll-up compounds. anniversary: it is added on anniversaries only.",
        "annual",
        "continuous",
        "anniversary",
    ),
    _choice(
        "claim_timing", "When death and surrender claims are settled.", "immediate", "year_end"
    ),
    LAPSE,
    Parameter(
        "lapse_scale",
        "Multiplies every yearly probability of surrender.",
        0.0,
        20.0,
        1.0,
        fraction=True,
    ),
    Parameter(
        "mortality_scale", "Multiplies the force of mortality.", 0.0, 20.0, 1.0, fraction=True
    ),
    Parameter("duration", "The years since issue.", 0.0, LONGEST_TERM, 0.0),
    Parameter("age_rating", "Years added to the age for mortality.", -50.0, 50.0, 0.0),
    RATCHET,
    _yearly_rate(
        "withdrawal",
        "The yearly share of the guarantee that a gmwb, glwb or pension pays.",
        0.0,
        1.0,
        0.0,
    ),
    Parameter(
        "payments",
        "The parts a year in which that, or a gmib's annuity, is paid.",
        1,
        12,
        1.0,
        kind="whole",
    ),
    replace(
        GUARANTEE,
        label="withdrawal_balance",
        help="What is left to withdraw under a gmwb; else the guarantee.",
    ),
    Parameter(
        "deferral", "Years from today in which nothing is withdrawn yet.", 0.0, LONGEST_TERM, 0.0
    ),
    replace(FUND, label="premium", help="A premium paid on each later anniversary.", default=0.0),
    Parameter(
        "premium_guarantee",
        "The share of each premium that is added to the guarantee.",
        0.0,
        2.0,
        1.0,
        fraction=True,
    ),
    Parameter(
        "renewal",
        "The years for which a gmab renews at maturity; 0 for none.",
        0.0,
        LONGEST_TERM,
        0.0,
    ),
    Parameter("renewals", "How many times it renews.", 0, 130, 1.0, kind="whole"),
    _yearly_rate(
        "annuity_rate", "The yearly annuity that a gmib pays for 1 of guarantee.", 0.0, 1.0, None
    ),
    Parameter(
        "dynamic_lapse",
        "Lapses are multiplied by 1 - this × (guarantee / fund - 1), or by 0.",
        0.0,
        20.0,
        0.0,
    ),
    Parameter(
        "equity_share",
        "The share of the fund in the index; with vol_target, the most.",
        0.0,
        1.0,
        1.0,
        fraction=True,
    ),
    Parameter(
        "bond_term", "The term of the bonds that the rest is in; 0 for cash.", 0.0, 50.0, 0.0
    ),
    _yearly_rate(
        "vol_target", "The volatility that the fund is managed to; 0 for none.", 0.0, 1.0, 0.0
    ),
    Parameter(
        "rebalances", "How many times a year such a fund is rebalanced.", 1, 366, 52.0, kind="whole"
    ),
    Parameter(
        "settle_after",
        "Years from today at which a policy that still runs is settled, as at maturity.",
        0.0,
        LONGEST_TERM,
    ),
    *(
        replace(
            term,
            label=f"{rider.name}_{term.label}",
            help=f"The {rider.name}'s own {term.label}, in a sum of riders.",
            default=None,
        )
        for rider in RIDERS
        if rider.name != "pension"
        for term in RIDER_TERMS
    ),
    *(
        replace(LAPSE, label=label, help=f"That probability in policy year {year}.", default=None)
        for year, label in enumerate(LAPSE_YEARS, start=1)
    ),
)
TERMS = {term.label: term for term in _TERMS}
RATCHETS = tuple(label for label in TERMS if label.endswith("ratchet"))
