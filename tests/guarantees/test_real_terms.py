"""The further terms by formula, against a plain integration; and where they meet the rest."""

import math
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

from tests.cases import hhw
from tests.guarantees.funds import BS, black_put
from xlvapricing import InputError, udfs
from xlvapricing.notes import collect_notes

A, B, C = 0.00022, 2.7e-6, 1.124
LAW = {"mortality": "makeham", "a": A, "b": B, "c": C}
FEES = {"fee": 0.02, "rider_fee": 0.006, "lapse": 0.06, "duration": 1.5}
WHOLE = {"scope": "contract", "expense": 0.4, "expense_inflation": 0.04}
WHOLE |= {"surrender_charge_2": 0.06, "surrender_charge_3": 0.04}
TERMS = [
    {"rollup": 0.05, "rollup_cap": 131},
    {"rollup": 0.05, "rollup_end_age": 83.9},
    {"rollup": 0.06, "rollup_compounding": "simple", "rollup_cap": 140},
    {"rollup": 0.05, "rollup_compounding": "anniversary", "rollup_end_age": 85, "rollup_cap": 118},
    {"age_2": 71.7},
    WHOLE,
    WHOLE | {"age_2": 92.1, "rollup": -0.1, "rollup_compounding": "simple"},
]
AGE, TERM = 78.3, 14.5


def plain(terms):
    """The benefit and fees of gmmb+gmdb+gmsb, with a fund of 90 and a guarantee of 100."""
    get, lapsing = terms.get, -math.log1p(-0.06)

    def alive(age, t):
        return math.exp(-A * t - B * C**age * (C**t - 1) / math.log(C))

    def lives(t):
        """The survival of the last life, and the density of its death."""
        p, q = alive(AGE, t), alive(terms["age_2"], t) if "age_2" in terms else 0.0
        first, second = (A + B * C ** (age + t) for age in (AGE, get("age_2", 0)))
        return p + q - p * q, p * first * (1 - q) + q * second * (1 - p)

    def guarantee(t):
        t, rate = min(t, get("rollup_end_age", 200) - AGE), get("rollup", 0)
        grown = {
            "annual": (1 + rate) ** t,
            "simple": (1 + rate * (1.5 + t)) / (1 + rate * 1.5),
            "anniversary": (1 + rate) ** math.floor(t + 0.5),
        }[get("rollup_compounding", "annual")]
        return min(max(100 * grown, 1e-9), get("rollup_cap", math.inf))

    def flows(t):
        (surviving, dying), staying = lives(t), math.exp(-lapsing * t)
        fund, charge = 90 * math.exp(-0.02 * t), get(f"surrender_charge_{int(1.5 + t) + 1}", 0)
        claims = dying * black_put(fund, guarantee(t), t, 0.2)
        claims += surviving * lapsing * black_put(fund * (1 - charge), guarantee(t), t, 0.2)
        claims += surviving * get("expense", 0) * 1.04**t * math.exp(-0.03 * t)
        rate = 0.02 + charge * lapsing if "scope" in terms else 0.006
        return staying * claims, staying * surviving * rate * fund

    edges = [0, *np.arange(0.5, TERM + 0.1)]
    benefit, fees = (
        sum(quad(lambda t, k=k: flows(t)[k], a, b)[0] for a, b in pairwise(edges)) for k in (0, 1)
    )
    at_end = black_put(90 * math.exp(-0.02 * TERM), guarantee(TERM), TERM, 0.2)
    return benefit + lives(TERM)[0] * math.exp(-lapsing * TERM) * at_end, fees


def detail(terms, model=BS, fund=90, rate=0.03, **settings):
    policy = ("gmmb+gmdb+gmsb", fund, 100, TERM, AGE, None, model, LAW, FEES | terms, rate)
    return udfs.GUARANTEE_DETAIL(*policy, settings)


@pytest.mark.parametrize("terms", TERMS, ids=str)
def test_the_formula_is_within_a_millionth_of_the_fund_of_a_plain_integration(terms):
    found = detail(terms, greeks=False)
    assert found["stderr"] == 0
    assert (found["benefit"], found["fees"]) == pytest.approx(plain(terms), abs=9e-5)


@pytest.mark.parametrize(
    "timing",
    [
        {},
        {"fee_timing": "annual"},
        {"fee_timing": "arrears", "fee_frequency": 4},
        {"claim_timing": "year_end"},
    ],
    ids=str,
)
def test_the_projection_agrees_with_the_formula_year_by_year(timing):
    terms = FEES | WHOLE | TERMS[2] | {"age_2": 71.7} | timing
    policy = (
        "gmmb+gmdb+gmsb",
        90,
        100,
        TERM,
        AGE,
        None,
        {"model": "bs", "vol": 1e-4},
        LAW,
        terms,
        0.03,
    )
    exact, projected = (
        udfs.GUARANTEE_CASHFLOWS(*policy, {"method": m, "scenarios": 256}) for m in ("exact", "mc")
    )
    for column in ("in_force", "claims", "fees", "pv_claims", "pv_fees"):
        np.testing.assert_allclose(exact[column], projected[column], rtol=3e-4, atol=1e-5)
    assert exact["pv_net"].sum() == pytest.approx(udfs.GUARANTEE_PRICE(*policy), abs=1e-4)


def test_a_whole_contracts_greeks_are_its_differences():
    def net(**changes):
        return detail(WHOLE, greeks=False, **changes)["net"]

    found = detail(WHOLE, key_rates="2, 10")
    assert found["delta"] == pytest.approx((net(fund=90.01) - net(fund=89.99)) / 0.02, rel=1e-4)
    assert found["rho"] == pytest.approx((net(rate=0.0301) - net(rate=0.0299)) / 2e-4, rel=1e-4)
    assert found["rho_2"] + found["rho_10"] == pytest.approx(found["rho"])


def test_expenses_are_revalued_at_a_horizon_as_the_bonds_that_they_are():
    """A worthless guarantee with no fees leaves only an annuity of 1 for five years."""
    book = pd.DataFrame({"product": ["gmmb"], "fund": 100, "guarantee": 0, "term": 5, "age": 60})
    terms, risk = {"scope": "contract", "expense": 1}, {"scenarios": 4000}
    with collect_notes():
        still = udfs.BOOK_LOSSES(book, BS, 0, terms, 0.03, None, risk)
        moving = udfs.BOOK_LOSSES(
            book, hhw(eta=0.01, **{"lambda": 1e-4}), 0, terms, 0.0, None, risk
        )
    assert np.abs(still).max() < 1e-4
    # Under Ho and Lee's model at rates of 0, a shock at time s moves it by eta (5 − s)² / 2.
    assert moving.std() == pytest.approx(0.005 * math.sqrt((5**5 - 4**5) / 5), rel=0.04)


def test_a_joint_gmib_is_valued_for_each_set_of_survivors():
    """With no interest and a force of ln 2, an annuity-due is 2 on one life and 8/3 on two."""
    terms = {"annuity_rate": 0.5, "age_2": 60}
    policy = ("gmib", 110, 100, 1, 60, None, {"model": "bs", "vol": 1e-9}, math.log(2), terms, 0.0)
    assert udfs.GUARANTEE_PRICE(*policy, {"scenarios": 256}) == pytest.approx((400 / 3 - 110) / 4)


@pytest.mark.parametrize(
    ("product", "terms", "words"),
    [
        ("gmmb", {"rollup_cap": 2}, "an amount, not a multiple"),
        ("gmmb", {"lapse_floor": 0.8, "lapse_cap": 0.5}, "above lapse_cap"),
        ("gmmb", {"scope": "contract", "expense": "0.5%"}, "not a share of the fund"),
        ("gmmb", {"age_2": 0}, "For none, leave it blank"),
        ("glwb", {"withdrawal_65": 0.05}, "begin at age 61, for which it has no rate"),
        ("pension", {"withdrawal": 0.05, "scope": "contract"}, "no scope or fee_base"),
        ("gmmb", {"life_table": "smokers"}, "mortality has only one"),
    ],
)
def test_terms_that_cannot_be_meant_are_refused(product, terms, words):
    with pytest.raises(InputError, match=words):
        udfs.GUARANTEE_PRICE(product, 100, 100, 10, 60, None, BS, 0.01, terms, 0.03)


@pytest.mark.parametrize(
    "terms",
    [
        {"expense": 5},
        {"surrender_charge_1": 0.05},
        {"lapse_floor": 0.5},
        {"sex_2": "F"},
        {"utilisation": 0.5},
    ],
    ids=str,
)
def test_a_term_with_no_effect_gets_a_note(terms):
    with collect_notes() as notes:
        udfs.GMMB_PRICE(100, 100, 10, 60, None, BS, 0.01, terms, 0.03)
    assert [text.startswith(f"{next(iter(terms))} has no effect") for text in notes] == [True]
