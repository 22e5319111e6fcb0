"""Policies with calendar dates, plans and named life tables, in cells."""

import datetime

import numpy as np
import pandas as pd
import pytest
from dateutil.relativedelta import relativedelta
from hypothesis import given
from hypothesis import strategies as st

from xlvapricing import InputError, udfs
from xlvapricing.guarantees.contracts.calendar import years_between
from xlvapricing.inputs.arguments.policies import book_from
from xlvapricing.inputs.arguments.terms import read_terms
from xlvapricing.inputs.cells.tables import Table
from xlvapricing.notes import collect_notes

BS = {"model": "bs", "vol": 0.2, "rate": 0.03}
TODAY = {"valuation_date": "2025-12-31"}
DATES = {"birth_date": "1965-03-14", "issue_date": "2015-06-01", "maturity_date": "2035-06-01"}
DAYS = st.dates(datetime.date(1930, 1, 1), datetime.date(2080, 1, 1))


def cells(**columns):
    row = {"product": "gmmb", "fund": 90.0, "guarantee": 100.0} | columns
    return [list(row), list(row.values())]


def book(terms=TODAY, **columns):
    return book_from(Table(cells(**columns), "policies"), read_terms(terms))


def nets(policies, terms, mortality=0.02):
    with collect_notes():
        return udfs.VALUE_BOOK(policies, BS, mortality, terms, None, {"scenarios": 256})[
            "net"
        ].tolist()


@given(DAYS, DAYS)
def test_years_are_the_whole_ones_and_the_share_of_the_current_one(one, other):
    start, end = sorted((one, other))
    whole = relativedelta(end, start).years
    last, following = (start + relativedelta(years=whole + more) for more in (0, 1))
    ours = years_between(*(np.array([each], "datetime64[D]") for each in (start, end)))
    assert ours[0] == pytest.approx(whole + (end - last) / (following - last), abs=1e-12)


@pytest.mark.parametrize(
    "dates",
    [
        DATES,
        {label: datetime.date.fromisoformat(text) for label, text in DATES.items()},
        {label: pd.Timestamp(text) for label, text in DATES.items()},
        {"birth_date": 23815.0, "issue_date": 42156.0, "maturity_date": 49461.0},
        {"birth_date": "14/03/1965", "issue_date": "01/06/2015", "maturity_date": "01/06/2035"},
    ],
)
def test_dates_give_the_age_duration_and_term(dates):
    for found in (book(**dates), book({}, **dates, **TODAY)):
        years = (found.age[0], found.get("duration")[0], found.term[0])
        assert years == pytest.approx((60 + 292 / 365, 10 + 213 / 365, 9 + 152 / 365), abs=1e-12)


def test_an_issue_age_and_an_original_term_count_from_issue():
    found = book({}, issue_age=40, original_term=20, duration=15.5)
    assert (found.age[0], found.term[0]) == (55.5, 4.5)


@pytest.mark.parametrize(
    ("issued", "today", "payments"),
    [
        ("2020-01-01", "2025-03-31", 4),
        ("2020-01-01", "2025-04-01", 3),
        ("2020-08-31", "2025-02-28", 2),
    ],
)
def test_a_quarterly_payment_falls_on_the_right_side_of_the_valuation_date(issued, today, payments):
    ends = issued.replace("2020-01", "2026-01").replace("2020", "2025")
    policy = cells(product="glwb", fund=0.0, age=60, issue_date=issued, maturity_date=ends)
    terms = {"valuation_date": today, "withdrawal": 0.04, "payments": 4}
    with collect_notes() as notes:
        value = udfs.VALUE_BOOK(policy, BS | {"rate": 0.0}, 0, terms, None, {"scenarios": 256})
    assert value["net"][0] == pytest.approx(payments)
    assert [text for text in notes if "rounded" in text] == []


@pytest.mark.parametrize(
    "end", [{}, {"term": None}, {"maturity_date": "9999-12-31"}, {"maturity_date": 2958465.0}]
)
def test_a_death_benefit_with_no_term_is_for_life(end):
    assert book(product="gmdb", age=60, **end).term[0] == 70


@pytest.mark.parametrize(
    ("terms", "columns", "words"),
    [
        ({}, DATES, "birth_date needs a valuation date"),
        (TODAY, {"age": 60}, "a gmmb needs one"),
        (TODAY, DATES | {"maturity_date": "2025-06-01"}, "matured before the valuation date"),
        (TODAY, DATES | {"issue_date": "2026-06-01"}, "issued after the valuation date"),
        (TODAY, DATES | {"issue_date": "1960-06-01"}, "before birth_date"),
        (TODAY, DATES | {"term": 20}, "term is 20, but maturity_date makes it 9.416"),
        (TODAY, DATES | {"birth_date": 1965.0}, "birth_date is 1965, which is not a date"),
        (TODAY, {"issue_age": 40, "term": 5}, "issue_age needs duration"),
        ({"valuation_date": "01/02/2025"}, DATES, "day or the month first"),
        (
            TODAY,
            {"product": "gmdb", "age": 60, "Expiry date": "2030-01-01"},
            "means 'maturity_date'",
        ),
    ],
)
def test_dates_that_cannot_be_right_are_refused(terms, columns, words):
    with pytest.raises(InputError, match=words):
        book(terms, **columns)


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


def life_table(q, **columns):
    return pd.DataFrame({"age": np.arange(50.0, 131), **(columns or {"q": q})})


TABLES = pd.concat(
    [
        life_table(0.5).assign(life_table="Smokers"),
        life_table(None, male=0.1, female=0.2).assign(life_table="others"),
    ]
)


def test_each_life_has_the_table_that_it_names():
    policies = pd.DataFrame(
        {
            "life_table": ["smokers", None, "smokers"],
            "age_2": [None, None, 60],
            "sex": ["M", "M", "M"],
        }
    ).assign(fund=0, guarantee=100 * np.exp(0.03), term=1, age=60, product="gmmb")
    terms = {"life_table": "others", "life_table_2": "others", "sex_2": "F"}
    assert nets(policies, terms, TABLES) == pytest.approx([50, 90, 100 - 50 * 0.2])
    stresses = pd.DataFrame({"stress": ["twice"], "mortality": [1.0]})
    with collect_notes():
        stressed = udfs.STRESS_BOOK(stresses, policies, BS, TABLES, terms)["net"][0]
    assert stressed == pytest.approx(25 + 81 + 100 - 75 * 0.36)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({}, "Name one with the term life_table"),
        ({"life_table": "smoker"}, "Did you mean 'smokers'"),
        ({"life_table": "others"}, "on others, sex is blank"),
        ({"life_table": "smokers", "age_2": 40}, "for the second life, on smokers, age is 40"),
    ],
)
def test_a_life_that_no_table_serves_is_refused(columns, words):
    with pytest.raises(InputError, match=words):
        nets(cells(age=60, term=5, **columns), None, TABLES)


@pytest.mark.parametrize("today", ["2025-03-31", "2025-06-30", "2025-09-30", "2025-12-31"])
@pytest.mark.parametrize("life", [{"issue_age": 65}, {"birth_date": "1950-03-15"}])
def test_an_age_limit_on_an_anniversary_holds_whatever_the_fees_frequency(today, life):
    """She is 80 on the anniversary of 2030, which is the fifth to come."""
    policy = cells(fund=0.0, issue_date="2015-03-15", maturity_date="2035-03-15", **life)
    terms = {
        "valuation_date": today,
        "fee_timing": "arrears",
        "fee_frequency": 4,
        "rollup_end_age": 80,
    }
    terms |= {"rollup": 0.05, "rollup_compounding": "anniversary"}
    with collect_notes():
        value = udfs.VALUE_BOOK(policy, BS | {"rate": 0.0}, 0, terms)["net"][0]
    assert value == pytest.approx(100 * 1.05**5)


@pytest.mark.parametrize(
    ("born", "payments"), [("1961-04-15", 4), ("1961-04-16", 3), ("1961-01-15", 5)]
)
def test_withdrawals_begin_on_the_first_quarter_day_at_or_past_the_birthday(born, payments):
    policy = cells(
        product="glwb",
        fund=0.0,
        birth_date=born,
        issue_date="2015-01-15",
        maturity_date="2027-01-15",
    )
    terms = {
        "valuation_date": "2025-02-28",
        "withdrawal": 0.04,
        "payments": 4,
        "withdrawal_age": 65,
    }
    with collect_notes():
        value = udfs.VALUE_BOOK(policy, BS | {"rate": 0.0}, 0, terms, None, {"scenarios": 256})
    assert value["net"][0] == pytest.approx(payments)
