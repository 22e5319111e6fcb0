"""Dates that are not the time steps: rebalancing, charges, roll-ups, and a policy's last days."""

import numpy as np
import pytest

from tests.cases import MAKEHAM, heston
from tests.guarantees.funds import BS, INDICES, black_put, policies, value
from tests.guarantees.test_projection import (
    ON_DATES,
)
from xlvapricing import udfs


def test_a_managed_fund_keeps_its_own_schedule_whatever_the_step():
    model = heston(0.04, 5, 0.05, 1.2, -0.7)

    def price(steps, **terms):
        terms, settings = {"vol_target": 0.1} | terms, {"steps_per_year": steps, "greeks": False}
        return udfs.GUARANTEE_DETAIL("gmmb", 100, 100, 3, 60, None, model, 0, terms, 0.03, settings)

    coarse, fine, monthly = price(12), price(252), price(252, rebalances=12)
    assert price(1) == coarse
    assert coarse["net"] == pytest.approx(
        fine["net"], abs=3 * np.hypot(coarse["stderr"], fine["stderr"])
    )
    assert monthly["net"] > fine["net"] + 6 * fine["stderr"]


@pytest.mark.parametrize("method", ["exact", "mc"])
def test_fees_in_arrears_and_roll_ups_on_anniversaries_by_hand(method):
    # Fees fall at 0.5, 1.5 and 2.5 years, and so do the roll-ups. 10% die each year.
    terms = ON_DATES | {"fee": 0.02, "rider_fee": 0.005, "rollup": 0.05, "duration": 0.5}
    still, force = {"model": "bs", "vol": 0, "rate": 0}, -np.log(0.9)
    detail = udfs.GUARANTEE_DETAIL(
        "gmmb+gmdb", 100, 110, 2.5, 60, None, still, force, terms, None, method
    )
    alive, short = (
        0.9 ** np.array([0, 0.5, 1.5, 2.5]),
        110 * 1.05 ** np.arange(4) - 100 * 0.98 ** np.arange(4),
    )
    assert detail["fees"] == pytest.approx(0.5 * alive[1:] @ 0.98 ** np.arange(3))
    assert detail["benefit"] == pytest.approx(-np.diff(alive) @ short[:3] + alive[3] * short[3])


def test_settle_after_ends_a_renewing_guarantee_early():
    # Topped up to 100 at 4 years; fees then take 10% a year for the 2 years that are left.
    terms = {"renewal": 4, "renewals": 5, "settle_after": 6, "fee": 0.1}
    price = udfs.GMAB_PRICE(100, 100, 4, 60, None, {"model": "bs", "vol": 0, "rate": 0}, 0, terms)
    assert price == pytest.approx(200 - 100 * np.exp(-0.4) - 100 * np.exp(-0.2))


@pytest.mark.parametrize("term", [0.02, 0.04, 0.13, 0.3])
def test_a_fund_in_its_last_weeks_is_worth_blacks_put(term):
    row = value(policies("gmmb", fund_world=100.0, term=term), terms=None, scenarios=20_000)
    alive = udfs.SURVIVAL(60, term, MAKEHAM)
    assert row["net"][0] == pytest.approx(alive * black_put(100, 100, term, 0.15), rel=0.03)


@pytest.mark.parametrize("term", [0.005, 0.02, 0.06])
def test_any_projected_policy_in_its_last_days_is_worth_blacks_put(term):
    settings = {"method": "mc", "scenarios": 20_000}
    price = udfs.GMMB_PRICE(100, 100, term, 60, None, BS, 0, None, 0.03, settings)
    assert price == pytest.approx(black_put(100, 100, term, 0.2), rel=0.03)


@pytest.mark.parametrize("others", [0, 40])
def test_the_losses_of_a_policy_in_its_last_days_are_its_payoffs(others):
    term = 7 / 365
    book = policies("gmmb", fund_world=100.0, term=term).iloc[[0] * (others + 1)]
    book = book.assign(term=term + 0.007 * np.arange(len(book)), count=[1.0] + [1e-9] * others)
    losses = udfs.BOOK_LOSSES(book, BS, 0, None, 0.03, indices=INDICES)
    worst = 100 * (1 - np.exp((0.03 - 0.15**2 / 2) * term - 2.054 * 0.15 * term**0.5))
    paid = losses + black_put(100, 100, term, 0.15)
    assert paid.mean() == pytest.approx(black_put(100, 100, term, 0.15), rel=0.05)
    assert np.quantile(paid, 0.98) == pytest.approx(worst, rel=0.05)
