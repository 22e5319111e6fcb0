"""A case worked by hand for each term of a contract.

The index has no volatility and, unless a case says otherwise, no interest, and nobody dies. So the
fund changes only by what the contract does to it.
"""

import math

import pytest

from xlvapricing import udfs
from xlvapricing.notes import collect_notes

STILL = {"model": "bs", "vol": 1e-9}
YEARLY_FEES = {"fee_timing": "arrears"}
BY_AGE = {"withdrawal_55": 0.04, "withdrawal_65": 0.05, "withdrawal_75": 0.06}
LN2 = math.log(2)  # the force of a lapse of 50%


def case(name, product, fund, term, terms, benefit, fees=0.0, age=60, force=0.0, rate=0.0):
    """The guarantee is 100."""
    arguments = (product, fund, 100, term, age, None, STILL, force, terms, rate)
    return pytest.param(arguments, benefit, fees, id=name)


ON_GUARANTEE = {"fee_base": "guarantee", "rider_fee": 0.02}
STEPPED = {"rollup": 0.1, "rollup_compounding": "anniversary"}
SIMPLE = {"rollup": 0.1, "rollup_compounding": "simple"}
BESIDE = {"withdrawal": 0.1, "withdrawal_balance": 20}
HALVING = {"lapse": 0.5, "dynamic_lapse": 0.5}
CASES = [
    # 2 a year for three years leave 44.
    case("fee_base", "gmmb", 50, 3, ON_GUARANTEE, 56, 6),
    case("a fee stops when the fund is empty", "gmmb", 5, 3, ON_GUARANTEE | YEARLY_FEES, 100, 5),
    # 10% of the fund goes first: 50, 45, 43; 38.7, 36.7.
    case("the rest of fee", "gmmb", 50, 2, ON_GUARANTEE | YEARLY_FEES | {"fee": 0.12}, 63.3, 4),
    # Each half year takes 5% of 100 and of 95, of which 2 in 5 are earned.
    case(
        "fee_frequency",
        *("gmmb", 100, 1, YEARLY_FEES | {"fee": 0.1, "rider_fee": 0.04, "fee_frequency": 2}),
        *(9.75, 3.9),
    ),
    # The fees are on 100 and 110, and the guarantee ends at 121.
    case("the fee comes first", "gmmb", 50, 2, ON_GUARANTEE | YEARLY_FEES | STEPPED, 75.2, 4.2),
    case("anniversary", "gmmb", 0, 2.5, STEPPED, 121),
    case("simple", "gmmb", 0, 2.5, SIMPLE, 125),
    # It was 80 at issue, so it earns 8 a year.
    case("simple, in force", "gmmb", 0, 3, SIMPLE | {"duration": 2.5}, 124),
    case("rollup_base", "gmmb", 0, 3, SIMPLE | {"rollup_base": 50}, 115),
    # 110 steps up to 200, which earns 20 a year.
    case("simple, after a step-up", "gmmb", 200, 3, SIMPLE | {"ratchet": 1}, 40),
    case("rollup_end_age", "gmmb", 0, 5, {"rollup": 0.1, "rollup_end_age": 62}, 121),
    case("an anniversary at that age", "gmmb", 0, 5, STEPPED | {"rollup_end_age": 62}, 121),
    case("one just past it", "gmmb", 0, 5, STEPPED | {"rollup_end_age": 62}, 110, age=60.1),
    case("rollup_cap", "gmmb", 0, 5, {"rollup": 0.1, "rollup_cap": 115}, 115),
    case("a cap that is passed", "gmmb", 0, 5, {"rollup": 0.1, "rollup_cap": 90}, 100),
    # The fund falls by a tenth a year from 200, and the one step-up is to 180.
    case(
        "ratchet_end_age",
        *("gmmb", 200, 3, YEARLY_FEES | {"fee": 0.1, "ratchet": 1, "ratchet_end_age": 61}, 34.2),
    ),
    case(
        "no step-up past it",
        *("gmmb", 200, 3, YEARLY_FEES | {"fee": 0.1, "ratchet": 1, "ratchet_end_age": 60.9}, 0),
    ),
    # Three withdrawals of 5% of 121.
    case(
        "rollup_stops",
        *(
            "glwb",
            0,
            4,
            STEPPED | {"withdrawal": 0.05, "deferral": 1, "rollup_stops": "withdrawal"},
        ),
        18.15,
    ),
    case("withdrawal_age", "glwb", 0, 10, {"withdrawal": 0.05, "withdrawal_age": 67}, 20),
    # At 64.5 and 65.5: the first date past 65 has its rate.
    case("by age", "glwb", 0, 3, BY_AGE | {"withdrawal_age": 65}, 10, age=63.5),
    case("the rate stays", "glwb", 0, 3, BY_AGE, 12, age=63.5),
    case("begun", "glwb", 0, 3, BY_AGE | {"withdrawal_age": 65, "duration": 20}, 15, age=80),
    case("not begun", "glwb", 0, 3, BY_AGE | {"duration": 20}, 18, age=80),
    case("utilisation", "glwb", 6, 4, {"withdrawal": 0.05, "utilisation": 0.8}, 10),
    # Two withdrawals of 10 leave a fund of 30, and a guarantee of 80 or of 100 × 30 / 50.
    case("by amount", "gmwb+gmmb", 50, 3, BESIDE, 50),
    case("in proportion", "gmwb+gmmb", 50, 3, BESIDE | {"withdrawal_reduces": "proportion"}, 30),
    # The insurer pays 5 of the second withdrawal, and then 80 or nothing.
    case("going on when empty", "gmwb+gmmb", 15, 3, BESIDE, 85),
    case("ends_when_empty", "gmwb+gmmb", 15, 3, BESIDE | {"ends_when_empty": True}, 5),
    # Each life survives with a half, so one of two with three quarters.
    case("age_2", "gmmb", 0, 1, {"age_2": 70}, 75, force=LN2),
    case("the last death", "gmdb", 0, 1, {"age_2": 70}, 25, force=LN2),
    # A half surrender in the first year, for 100 − 45, and a quarter in the second, for 100 − 50.
    case("surrender_charge", "gmsb", 50, 2, {"lapse": 0.5, "surrender_charge_1": 0.1}, 40),
    case(
        "surrender charges as income",
        *("gmmb", 200, 2, {"scope": "contract", "lapse": 0.5, "surrender_charge_2": 0.1}, 0, 5),
    ),
    case("scope", "gmmb", 200, 2, YEARLY_FEES | {"scope": "contract", "fee": 0.1}, 0, 38),
    case("expense", "gmmb", 200, 3, {"scope": "contract", "expense": 7}, 21),
    # Inflation and interest cancel.
    case(
        "expense_inflation",
        *("gmmb", 200, 3, {"scope": "contract", "expense": 7, "expense_inflation": 0.05}, 21),
        rate=math.log(1.05),
    ),
    # G / F is 2, so the force is multiplied by 1 − 0.5 (2 − threshold), and 50 goes to those who stay.
    case("dynamic_lapse", "gmmb", 50, 2, HALVING, 25),
    case("lapse_threshold", "gmmb", 50, 2, HALVING | {"lapse_threshold": 2}, 12.5),
    case("lapse_floor", "gmmb", 50, 4, HALVING | {"lapse_floor": 0.75}, 6.25),
    case("lapse_cap", "gmmb", 50, 4, HALVING | {"lapse_cap": 0.25}, 25),
    case("for life", "glwb", 0, None, {"withdrawal": 0.05}, 5, force=LN2),
]


@pytest.mark.parametrize("method", ["exact", "mc"])
@pytest.mark.parametrize(("arguments", "benefit", "fees"), CASES)
def test_a_term_gives_the_value_that_was_worked_by_hand(arguments, benefit, fees, method):
    with collect_notes():
        found = udfs.GUARANTEE_DETAIL(
            *arguments, {"method": method, "scenarios": 256, "greeks": False}
        )
    assert (found["benefit"], found["fees"]) == pytest.approx((benefit, fees), abs=1e-5)
