"""The labels that describe a policy, and those of its `terms`."""

from dataclasses import replace

from xlvapricing.guarantees.products import RIDERS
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

RIDER_TERMS = (GUARANTEE, ROLLUP)
"""What one rider of a sum can have of its own, under a label such as `gmdb_rollup`."""

_TERMS = (
    _yearly_rate(
        "rider_fee", "The part of the charge that pays for the guarantee.", 0.0, 0.24, 0.0
    ),
    _yearly_rate(
        "fee", "The whole charge on the fund, continuous; else rider_fee.", 0.0, 0.24, None
    ),
    _choice(
        "fee_timing", "Whether the rider fee is earned yearly in advance.", "continuous", "annual"
    ),
    ROLLUP,
    _choice("rollup_compounding", "How the roll-up compounds.", "annual", "continuous"),
    _choice(
        "claim_timing", "When death and surrender claims are settled.", "immediate", "year_end"
    ),
    _yearly_rate("lapse", "The yearly probability of surrender.", 0.0, 0.99, 0.0),
    Parameter(
        "mortality_scale", "Multiplies the force of mortality.", 0.0, 20.0, 1.0, fraction=True
    ),
    Parameter("duration", "The years since issue.", 0.0, LONGEST_TERM, 0.0),
    *(
        replace(
            term,
            label=f"{rider.name}_{term.label}",
            help=f"The {rider.name}'s own {term.label}, in a sum of riders.",
            default=None,
        )
        for rider in RIDERS
        for term in RIDER_TERMS
    ),
)
TERMS = {term.label: term for term in _TERMS}
