"""A policy's audit trail adds up as the manual says, and to the policy's value."""

import numpy as np
import pandas as pd
import pytest

from tests.cases import MAKEHAM, hhw
from xlvapricing import InputError, udfs
from xlvapricing.notes import collect_notes

FEES = {"fee": 0.025, "rider_fee": 0.01, "lapse": 0.05, "duration": 0.25}
CONTRACTS = {
    "gmmb+gmdb+gmsb": {"rollup": 0.03, "premium": 4, "scope": "contract", "expense": 0.2},
    "glwb+gmdb": {"withdrawal": 0.2, "payments": 4, "fee_base": "guarantee", "ratchet": 1}
    | {"fee_timing": "arrears", "rollup": 0.05, "rollup_compounding": "anniversary"},
    "gmwb+gmdb": {"withdrawal": 0.15, "dynamic_lapse": 1, "fee_base": "guarantee"}
    | {"rollup": 0.05, "rollup_compounding": "simple", "claim_timing": "year_end"},
    "gmib": {"annuity_rate": 0.1, "age_2": 65, "fee_timing": "annual"},
    "pension": {"withdrawal": 0.08, "rider_fee": 0},
}


def policies(product):
    rows = {"id": ["006", "007"], "product": product, "fund": [1.0, 80.0], "guarantee": 100.0}
    return pd.DataFrame(
        rows | {"term": 5.75, "age": 124.25 if product == "pension" else 70, "count": 3}
    )


def trail_of(product, model, scenario=2, curve=0.03):
    with collect_notes():
        terms = FEES | CONTRACTS[product]
        return udfs.POLICY_TRAIL(7, scenario, policies(product), model, MAKEHAM, terms, curve)


@pytest.mark.parametrize("product", list(CONTRACTS)[:4])
def test_each_row_follows_from_the_one_above(product):
    trail = trail_of(product, hhw())
    rows, above = trail[1:], trail.shift()[1:]
    carried = above["fund"] * rows["price"] / above["price"] - rows["charges"]
    paid_in = rows["premium"] + rows["claim"] * (rows["event"] == "withdrawal")
    np.testing.assert_allclose(rows["fund"], carried - rows["withdrawal"] + paid_in, atol=1e-9)
    left = above["in_force"] - rows["deaths"] - rows["surrenders"]
    np.testing.assert_allclose(rows["in_force"], left, atol=1e-8)
    dated = rows[rows["event"].isin(["withdrawal", "maturity"])]
    np.testing.assert_allclose(dated["claims"], dated["claim"] * dated["in_force"], atol=1e-12)
    assert trail["claims"].sum() > 0.1


def test_a_steps_claims_are_its_deaths_and_surrenders_times_their_shortfalls():
    steps = trail_of("gmmb+gmdb+gmsb", hhw()).query("event == 'step'")
    short = np.maximum(steps["gmdb_guarantee"] - steps["fund"], 0)
    np.testing.assert_allclose(steps[["claim", "surrender_claim"]].T, [short, short], atol=1e-9)
    np.testing.assert_allclose(
        steps["claims"], (steps["deaths"] + steps["surrenders"]) * short, atol=1e-9
    )


def test_a_fee_on_the_guarantee_is_on_that_before_its_roll_up():
    trail = trail_of("glwb+gmdb", hhw())
    fee, withdrawal = trail[trail["time"] == 0.75].to_dict("records")[:2]
    assert (fee["glwb_guarantee"], withdrawal["glwb_guarantee"]) == pytest.approx((100, 105))
    assert withdrawal["withdrawal"] == pytest.approx(5.25)


@pytest.mark.parametrize("product", CONTRACTS)
def test_the_trails_of_supplied_scenarios_average_to_the_value(product):
    supplied = udfs.SCENARIOS(hhw(), 6, 4, 0.03, {"steps_per_year": 12}, 10)
    sums = [trail_of(product, supplied, number, None)["pv_net"].sum() for number in range(1, 5)]
    with collect_notes():
        value = udfs.VALUE_BOOK(policies(product), supplied, MAKEHAM, FEES | CONTRACTS[product])
    assert 3 * np.mean(sums) == pytest.approx(value["net"][1], rel=1e-10)


def test_anniversaries_fall_on_their_calendar_days():
    book = policies("glwb").drop(columns="term").assign(issue_date="2020-02-29")
    terms = {"valuation_date": "2022-12-31", "withdrawal": 0.05}
    trail = udfs.POLICY_TRAIL(None, 1, book, hhw(), MAKEHAM, terms)
    assert trail["date"][0] == "2022-12-31"
    dates = trail.query("event == 'withdrawal'")["date"][:3].tolist()
    assert dates == ["2023-02-28", "2024-02-29", "2025-02-28"]


@pytest.mark.parametrize(
    ("id", "scenario", "words"), [("8", 1, "lacks"), ("007", 10_001, "there are 10,000")]
)
def test_a_policy_or_scenario_that_is_not_there_is_refused(id, scenario, words):
    with pytest.raises(InputError, match=words):
        udfs.POLICY_TRAIL(id, scenario, policies("gmmb"), hhw(), MAKEHAM)
