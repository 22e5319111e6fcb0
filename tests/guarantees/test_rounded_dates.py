import datetime

import numpy as np
import pandas as pd
import pytest

from xlvapricing import udfs
from xlvapricing.notes import collect_notes

STILL = {"model": "bs", "vol": 0.0, "rate": 0.0}
BS = {"model": "bs", "vol": 0.2, "rate": 0.03}


def withdrawals(duration, term, **terms):
    """With an empty fund and no interest, a glwb is worth 1 for each withdrawal to come."""
    terms = {"withdrawal": 0.01 * terms.get("payments", 1), "duration": duration} | terms
    return udfs.GLWB_PRICE(0, 100, term, 60, None, STILL, 0, terms, None, {"scenarios": 2})


@pytest.mark.parametrize(
    ("duration", "term", "terms", "count"),
    [
        (2.3333, 7.6666, {}, 8),
        (2.33, 7.66, {}, 8),
        (0, 9.975, {}, 10),
        (0, 9.95, {}, 9),
        (2.9999, 7.0001, {}, 7),
        (2.999, 7, {}, 7),
        (3, 7.02, {}, 7),
        (1096 / 365, 2557 / 365, {}, 7),
        (2.99, 7.01, {}, 8),
        (6935 / 365, 4023 / 365, {}, 12),
        (19, 4018 / 365, {}, 11),
        (3 - 1 / 365, 7 + 1 / 365, {}, 8),
        (9.9999, 0.0001, {}, 1),
        (3650 / 365, 3 / 365, {}, 1),
        (2.33, 7.67, {"payments": 12}, 92),
        (2.2499, 7.74, {"payments": 4}, 31),
        (2.3333, 7.6667, {"deferral": 2.6666}, 5),
        (2.3333, 7.6667, {"deferral": 2.5}, 6),
    ],
)
def test_rounding_neither_adds_a_withdrawal_nor_loses_one(duration, term, terms, count):
    assert withdrawals(duration, term, **terms) == pytest.approx(count)


@pytest.mark.parametrize("days_in_year", [365, 365.25])
def test_counts_of_days_give_the_calendars_own_anniversaries(days_in_year):
    rng, rows = np.random.default_rng(3), []
    for _ in range(400):
        issue = datetime.date(rng.integers(1995, 2020), rng.integers(1, 13), rng.integers(1, 29))
        years = int(rng.integers(5, 45))
        dates = [issue.replace(year=issue.year + n) for n in range(1, years + 1)]
        days = int(rng.choice([-9, -5, -3, -2, 0, 0, 1, 4, 9, 100]))
        today = dates[rng.integers(0, years - 1)] + datetime.timedelta(days)
        elapsed, left = (today - issue).days, (dates[-1] - today).days
        if elapsed % 365 or elapsed > 7 * 365:  # a short whole duration is taken at its word
            rows.append(
                (elapsed / days_in_year, left / days_in_year, sum(d > today for d in dates))
            )
    duration, term, count = np.transpose(rows)
    policies = pd.DataFrame({"term": term, "duration": duration}).assign(
        product="glwb", fund=0, guarantee=100, age=50
    )
    settings = {"scenarios": 2, "greeks": False}
    values = udfs.VALUE_BOOK(policies, STILL, 0, {"withdrawal": 0.01}, None, settings)
    np.testing.assert_allclose(values["net"], count)


@pytest.mark.parametrize(
    ("product", "terms"),
    [
        ("gmib", {"ratchet": 1, "annuity_rate": 0.08}),
        ("gmmb", {"premium": 20_000}),
        ("gmwb", {"withdrawal": 0.1, "ratchet": 1}),
    ],
)
@pytest.mark.parametrize("rounded", [(2.3333, 7.6668), (852 / 365, 2801 / 365)])
def test_rounded_thirds_give_the_value_of_exact_ones(product, terms, rounded):
    def price(duration, term):
        terms_then = terms | {"duration": duration}
        return udfs.GUARANTEE_PRICE(product, 1e5, 1e5, term, 60, None, BS, 0.02, terms_then)

    assert price(*rounded) == pytest.approx(price(7 / 3, 23 / 3), rel=1e-3)


@pytest.mark.parametrize("renewal", [10, 9.999, 10.001, 3652 / 365.25, 3653 / 365])
@pytest.mark.parametrize("renewals", [1, 3])
def test_a_rounded_renewal_keeps_the_last_withdrawal(renewal, renewals):
    terms = {"withdrawal": 0.01, "gmab_guarantee": 0, "renewal": renewal, "renewals": renewals}
    price = udfs.GUARANTEE_PRICE("gmab+glwb", 0, 100, 5, 60, None, STILL, 0, terms)
    assert price == pytest.approx(5 + 10 * renewals)


def test_a_rounded_period_is_a_whole_part_of_a_year():
    def price(ratchet):
        return udfs.GMIB_PRICE(
            1, 1, 3, 60, None, BS, 0.02, {"ratchet": ratchet, "annuity_rate": 0.08}
        )

    assert price(0.33) == price(1 / 3)


@pytest.mark.parametrize("duration", [2.9999, 3.0001, 1096 / 365])
def test_todays_fee_in_advance_is_earned_once(duration):
    terms = {"rider_fee": 0.01, "fee_timing": "annual", "duration": duration}
    term = 2557 / 365 if duration == 1096 / 365 else 10 - duration
    fees = -udfs.GMMB_PRICE(100, 0, term, 60, None, STILL, 0, terms)
    assert fees == pytest.approx(np.exp(-0.01 * np.arange(7)).sum())


def test_a_move_of_days_is_told_and_a_policy_with_no_dates_is_left_alone():
    with collect_notes() as notes:
        plain = udfs.GMMB_PRICE(100, 100, 10.02, 60, None, BS, 0, {"ratchet": 0})
    assert plain == pytest.approx(udfs.OPTION_PRICE("put", 100, 100, 10.02, BS))
    assert not notes
    with collect_notes() as notes:
        udfs.GMMB_PRICE(100, 100, 10.02, 60, None, BS, 0, {"ratchet": 1})
    assert "by up to 7 days" in notes[0]
