import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.cases import standard_table
from xlvapricing import InputError, udfs
from xlvapricing.inputs.lives.mortality import read_mortality
from xlvapricing.mortality.base import Lives
from xlvapricing.notes import collect_notes

STANDARD = standard_table()
Q = STANDARD.q.to_numpy()
SELECT = STANDARD.assign(q_1=0.5 * STANDARD.q, q_2=0.8 * STANDARD.q.shift(-1))
SCALE = np.interp(STANDARD.age, [60, 110], [0.02, 0.0])
BS = {"model": "bs", "vol": 0.2, "rate": 0.03}


def test_a_select_life_moves_along_its_row_and_then_down_the_ultimate_column():
    expected = np.cumprod(1 - np.array([0.5 * Q[60], 0.8 * Q[61], Q[62], Q[63]]))
    np.testing.assert_allclose(udfs.SURVIVAL(60, [1, 2, 3, 4], SELECT), expected, rtol=1e-13)


def test_a_generational_table_improves_each_year_from_today():
    years = np.arange(30)
    expected = np.prod(1 - Q[60:90] * (1 - SCALE[60:90]) ** years)
    assert udfs.SURVIVAL(60, 30, STANDARD.assign(improvement=SCALE)) == pytest.approx(expected)
    by_year = STANDARD.assign(improvement_1=0.1, improvement_2=0.02)
    expected = np.prod(1 - Q[60:64] * [1, 0.9, 0.9 * 0.98, 0.9 * 0.98**2])
    assert udfs.SURVIVAL(60, 4, by_year) == pytest.approx(expected, rel=1e-13)


def test_each_sex_has_its_own_select_rates_and_scale():
    table = pd.DataFrame({"age": STANDARD.age, "male": Q, "male_1": 0.5 * Q, "female": 0.9 * Q})
    table["female_improvement"] = 0.1
    expected = [(1 - 0.5 * Q[70]) * (1 - Q[71]), (1 - 0.9 * Q[70]) * (1 - 0.81 * Q[71])]
    np.testing.assert_allclose(udfs.SURVIVAL(70, 2, table, ["M", "F"]), expected, rtol=1e-13)


@given(st.integers(400, 1600), st.integers(0, 60), st.lists(st.integers(0, 400), min_size=1))
def test_the_walk_is_the_sum_over_twentieths_of_a_year(age, duration, steps):
    middles = (np.arange(400) + 0.5) / 20
    attained, policy_year = (age / 20 + middles).astype(int), (duration / 20 + middles).astype(int)
    q = Q[attained] * np.array([0.5, 0.8, 1.0])[np.minimum(policy_year, 2)]
    forces = -np.log1p(-q * (1 - SCALE[attained]) ** middles.astype(int))
    table = read_mortality(SELECT.assign(improvement=SCALE))
    lives, steps = Lives.one(age / 20, duration=duration / 20).repeated(len(steps)), np.array(steps)
    totals = np.append(0.0, np.cumsum(forces) / 20)
    np.testing.assert_allclose(table.cumulative_force(lives, steps / 20), totals[steps], atol=1e-11)
    steps = np.minimum(steps, 399)
    np.testing.assert_allclose(table.force(lives, steps / 20), forces[steps], rtol=1e-11)


def test_duration_places_a_guarantee_in_the_select_period():
    def price(table, duration):
        return udfs.GMMB_PRICE(100, 100, 10, 60, None, BS, table, {"duration": duration})

    assert price(SELECT, 2) == pytest.approx(price(STANDARD, 2), rel=1e-12)
    assert price(SELECT, 1) / price(STANDARD, 1) == pytest.approx((1 - 0.8 * Q[60]) / (1 - Q[60]))


def test_select_rates_may_start_below_the_ultimate_ones_and_end_early():
    table = SELECT[17:].copy()
    table.loc[:18, "q"] = table.loc[81:, ["q_1", "q_2"]] = np.nan
    assert udfs.SURVIVAL(17, 3, table) == udfs.SURVIVAL(17, 3, SELECT)
    with collect_notes() as notes:
        assert udfs.SURVIVAL(85, 3, table) == pytest.approx(udfs.SURVIVAL(85, 3, STANDARD))
    assert "no select rates" in notes[0]
    with pytest.raises(InputError, match="runs from 17"):
        udfs.SURVIVAL(16, 3, table)
    table.loc[19, "q"] = np.nan
    with pytest.raises(InputError, match="no rate for its next year, at 19"):
        udfs.SURVIVAL(17, 3, table)


@pytest.mark.parametrize(
    ("table", "remedy"),
    [
        (STANDARD.assign(q=1000 * Q), "per thousand, divide it by 1,000"),
        (STANDARD.assign(q=100 * Q)[:90], "per cent, by 100"),
        (STANDARD.assign(q=SCALE), "improvement scale"),
        (STANDARD.assign(q=SCALE - 0.001), "improvement scale"),
        (STANDARD[["age"]].assign(improvement=SCALE), "no death rates"),
        (STANDARD.assign(q=1 - Q), "give 1 - p"),
        (STANDARD.assign(q=1e5 * np.cumprod(1 - Q)), "named lx"),
        (STANDARD.assign(improvement=100 * SCALE), "For 2%, write 0.02"),
        (STANDARD.assign(q_2=Q), "without gaps"),
        (STANDARD.assign(q_0=Q, q_1=Q), "from the first year"),
        (STANDARD.assign(male_1=Q), "goes with none"),
        (STANDARD.assign(improvements=SCALE), "goes with none"),
        (STANDARD.assign(q=np.where(STANDARD.age == 40, 1.5, Q)), "row 41: q is 1.5"),
    ],
)
def test_a_slip_is_refused_with_its_remedy(table, remedy):
    with pytest.raises(InputError, match=remedy):
        udfs.SURVIVAL(50, 10, table)


def test_per_cent_that_stays_below_one_is_pointed_out():
    with collect_notes() as notes:
        udfs.SURVIVAL(40, 10, STANDARD.assign(q=100 * Q)[20:60])
    assert "divide it by 100" in notes[0]


def test_an_open_table_is_continued_by_kannistos_law():
    ages = np.arange(60.0, 130.0)
    force = 1 / (1 + np.exp(11 - 0.11 * ages))
    table = pd.DataFrame({"age": ages, "mx": force})[:41]
    with collect_notes() as notes:
        assert udfs.SURVIVAL(90, 25, table) == pytest.approx(np.exp(-force[30:55].sum()))
    assert "Kannisto" in notes[0]
