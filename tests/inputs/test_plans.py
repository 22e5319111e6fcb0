"""Terms by plan, and which of several wins."""

import numpy as np
import pandas as pd
import pytest

from tests.inputs.books import cells, nets
from xlvapricing import InputError, udfs
from xlvapricing.notes import collect_notes


def test_columns_that_the_first_release_passed_over_still_are():
    others = {
        "plan": "X1",
        "birth_date": "who knows",
        "currency": "USD",
        "country": "ZA",
        "score": 3,
    }
    assert nets(cells(age=60, term=5, **others), None) == nets(cells(age=60, term=5), None)


PLANS = [
    ["plan", "product", "fee", "rollup", "description"],
    ["all", None, 0.02, 0.01, None],
    ["007", "gmdb", None, 0.05, "Closed to new business"],
    ["Flexi Save", "gmmb+gmdb", 0.01, None, None],
]


BY_PLAN = pd.DataFrame(
    {
        "plan": [7.0, "flexi save", "007"],
        "rollup": [None, None, 0.03],
        "product": [None, None, "gmmb"],
    }
).assign(fund=90, guarantee=100, term=8, age=60)


@pytest.mark.parametrize(
    "terms",
    [
        PLANS,
        [list(column) for column in zip(*PLANS, strict=True)],
        pd.DataFrame(PLANS[1:], columns=PLANS[0]),
    ],
)
def test_a_policy_wins_over_its_plan_and_that_over_all(terms):
    spelt_out = BY_PLAN.drop(columns="plan").assign(
        product=["gmdb", "gmmb+gmdb", "gmmb"], fee=[0.02, 0.01, 0.02], rollup=[0.05, 0.01, 0.03]
    )
    assert nets(BY_PLAN, terms) == nets(spelt_out, None)


def test_plan_terms_puts_a_block_under_the_plans():
    with collect_notes():
        both = udfs.PLAN_TERMS({"fee": 0.02, "rollup": 0.01}, [PLANS[0], *PLANS[2:]])
    assert nets(BY_PLAN, both) == nets(BY_PLAN, PLANS)
    assert udfs.PLAN_TERMS([["fee", 0.02]], [PLANS[0]]) == {"fee": 0.02}


@pytest.mark.parametrize(
    ("policies", "terms", "words"),
    [
        (BY_PLAN.assign(plan="Flexi Safe"), PLANS, "Did you mean 'Flexi Save'"),
        (BY_PLAN.drop(columns="plan"), PLANS, "needs a column plan"),
        (BY_PLAN, [*PLANS, PLANS[2]], "in an earlier row too"),
        (BY_PLAN, [["plan", "product", "rolup"], ["007", "gmdb", 0.05]], "Did you mean 'rollup'"),
        (BY_PLAN, [["plan", "fee"], ["007", 5], ["Flexi Save", 0]], "plan 007: fee is 5"),
        (BY_PLAN, {"fee": 0.02}, "product is blank"),
    ],
)
def test_a_slip_in_the_plans_is_refused(policies, terms, words):
    with pytest.raises(InputError, match=words):
        nets(policies, terms)


def test_a_policys_own_withdrawal_rate_wins_over_its_plans_rates_by_age():
    policies = pd.DataFrame({"withdrawal": [0.03, None]}).assign(
        fund=0, guarantee=100, term=1, age=70
    )
    found = nets(policies, {"product": "glwb", "withdrawal_65": 0.05}, 0)
    assert found == pytest.approx(np.exp(-0.03) * np.array([3, 5]))


def test_a_plans_own_withdrawal_rate_wins_over_the_shared_rates_by_age():
    plans = [
        ["plan", "withdrawal", "withdrawal_65"],
        ["all", None, 0.05],
        ["X", 0.03, None],
        ["Y", None, None],
    ]
    policies = pd.DataFrame({"plan": ["X", "Y"]}).assign(
        product="glwb", fund=0, guarantee=100, term=1, age=70
    )
    assert nets(policies, plans, 0) == pytest.approx(np.exp(-0.03) * np.array([3, 5]))


@pytest.mark.parametrize(
    ("column", "words"),
    [({"currency": ["USD", "JPY"]}, "JPY and USD"), ({"status": ["A", "leave_out"]}, "Delete")],
)
def test_rows_that_must_not_be_valued_together_are_refused(column, words):
    with pytest.raises(InputError, match=words):
        nets(pd.DataFrame(column).assign(product="gmmb", fund=1, guarantee=1, term=1, age=70), None)
