"""Policies with calendar dates, in cells."""

import datetime

import numpy as np
import pandas as pd
import pytest
from dateutil.relativedelta import relativedelta
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.inputs.books import BS, cells
from xlvapricing import InputError, udfs
from xlvapricing.guarantees.contracts.calendar import years_between
from xlvapricing.inputs.arguments.policies import book_from
from xlvapricing.inputs.arguments.terms import read_terms
from xlvapricing.inputs.cells.tables import Table
from xlvapricing.notes import collect_notes

TODAY = {"valuation_date": "2025-12-31"}


DATES = {"birth_date": "1965-03-14", "issue_date": "2015-06-01", "maturity_date": "2035-06-01"}


DAYS = st.dates(datetime.date(1930, 1, 1), datetime.date(2080, 1, 1))


def book(terms=TODAY, **columns):
    return book_from(Table(cells(**columns), "policies"), read_terms(terms))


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


@given(st.integers(0, 4000), st.integers(-3, 3), st.sampled_from([1, 2, 4, 12]), st.integers(0, 11))
@settings(max_examples=150)
def test_withdrawals_begin_and_take_their_rate_as_a_calendar_says(day, offset, payments, months):
    """Issue is at a month's end, and the birthday within days of one."""
    issued = datetime.date(2010, 1, 1) + relativedelta(days=day) + relativedelta(day=31 - day % 4)
    born = issued + relativedelta(years=-48, months=months, days=offset)
    dates = [issued + relativedelta(months=n * 12 // payments) for n in range(1, 22 * payments + 1)]
    paid = [date for date in dates if date >= born + relativedelta(years=65)]
    rate = 0.05 if paid[0] >= born + relativedelta(years=66) else 0.04
    policy = cells(
        product="glwb", fund=0.0, birth_date=born, issue_date=issued, maturity_date=dates[-1]
    )
    terms = {"valuation_date": "2021-03-31", "payments": payments, "withdrawal_age": 65}
    terms |= {"withdrawal_65": 0.04, "withdrawal_66": 0.05}
    with collect_notes():
        value = udfs.VALUE_BOOK(
            policy, BS | {"rate": 0.0}, 0, terms, None, {"scenarios": 2, "greeks": False}
        )
    assert value["net"][0] == pytest.approx(100 * rate * len(paid) / payments)


def test_a_leap_days_anniversary_is_at_the_age_of_a_birthday_on_28_february():
    policy = cells(
        fund=0.0, birth_date="1946-02-28", issue_date="2016-02-29", maturity_date="2030-02-28"
    )
    terms = {"valuation_date": "2025-03-31", "rollup": 0.05, "rollup_end_age": 80}
    value = udfs.VALUE_BOOK(
        policy, BS | {"rate": 0.0}, 0, terms | {"rollup_compounding": "anniversary"}
    )
    assert value["net"][0] == pytest.approx(105)
