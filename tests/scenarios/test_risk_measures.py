import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from xlvapricing import udfs
from xlvapricing.errors import InputError
from xlvapricing.scenarios.risk_measures import risk_table, tail_expectation, value_at_risk

ONE_TO_A_HUNDRED = np.random.default_rng(0).permutation(np.arange(1.0, 101.0))


@pytest.mark.parametrize("percent", range(1, 100))
def test_whole_percentiles_of_one_to_a_hundred(percent):
    assert value_at_risk(ONE_TO_A_HUNDRED, percent / 100) == percent
    assert tail_expectation(ONE_TO_A_HUNDRED, percent / 100) == pytest.approx((percent + 101) / 2)


def test_a_scenario_that_straddles_the_level_counts_in_part():
    assert value_at_risk(ONE_TO_A_HUNDRED, 0.985) == 99
    assert tail_expectation(ONE_TO_A_HUNDRED, 0.985) == pytest.approx((100 + 0.5 * 99) / 1.5)


def test_the_tail_expectation_at_level_zero_is_the_mean():
    assert tail_expectation(ONE_TO_A_HUNDRED, 0.0) == pytest.approx(50.5)


@pytest.mark.parametrize("level", [1.0, 99.5, -0.1])
def test_a_level_outside_zero_to_one_is_refused(level):
    with pytest.raises(InputError, match="level"):
        value_at_risk(ONE_TO_A_HUNDRED, level)


@given(
    st.lists(st.tuples(st.floats(-1e6, 1e6), st.floats(-1e6, 1e6)), min_size=1, max_size=60),
    st.floats(0.0, 0.999),
)
def test_the_tail_expectation_is_subadditive_and_lies_beyond_the_value_at_risk(pairs, level):
    first, second = np.array(pairs).T
    alone = tail_expectation(first, level)
    assert value_at_risk(first, level) <= alone <= first.max() + 1e-6
    assert tail_expectation(first + second, level) <= alone + tail_expectation(second, level) + 1e-6


def test_normal_losses_give_the_closed_forms():
    losses = norm.ppf((np.arange(200_000) + 0.5) / 200_000)
    table = udfs.RISK_MEASURES(losses)
    levels = np.array([0.7, 0.98, 0.995])
    assert list(table["level"]) == list(levels)
    assert table["var"].to_numpy() == pytest.approx(norm.ppf(levels), abs=3e-4)
    assert table["cte"].to_numpy() == pytest.approx(
        norm.pdf(norm.ppf(levels)) / (1 - levels), abs=3e-4
    )


@pytest.mark.parametrize("antithetic", [False, True])
def test_about_95_percent_of_intervals_cover_both_measures(antithetic):
    generator, levels = np.random.default_rng(5), np.array([0.7, 0.98])
    exact = {"var": norm.ppf(levels), "cte": norm.pdf(norm.ppf(levels)) / (1 - levels)}
    tables = []
    for _ in range(500):
        losses = generator.standard_normal(6000)
        if antithetic:
            losses[1::2] = -losses[0::2]
        tables.append(risk_table(losses, levels.tolist(), antithetic))
    for name, values in exact.items():
        covered = [abs(t[name] - values) < 1.96 * np.array(t[f"{name}_stderr"]) for t in tables]
        assert np.mean(covered, axis=0) == pytest.approx(0.945, abs=0.03)


@pytest.mark.parametrize(
    "losses",
    [
        [1, 2, 3, 4],
        [["Loss"], [4.0], ["3"], [1.0], [2.0], [None], [""]],
        pd.Series([4, 3, 2, 1]),
        pd.DataFrame({"loss": [4, 3, 2, 1]}),
    ],
)
@pytest.mark.parametrize("levels", [0.5, "50%", [["level"], [0.5], [None]]])
def test_ranges_as_people_select_them(losses, levels):
    assert udfs.RISK_MEASURES(losses, levels).to_numpy().tolist() == [[0.5, 2.0, 3.5, None, None]]


@pytest.mark.parametrize(
    ("losses", "levels", "message"),
    [
        ([1, 2], 99.5, r"For 99.5%, write 0.995"),
        ([[1], [None], [2]], None, "losses, row 2, is blank"),
        ([["#N/A"], [1], [2]], None, "holds the error #N/A"),
        ([[1, 2], [3, 4]], None, "must be one column"),
        (None, None, "losses is empty"),
    ],
)
def test_bad_losses_and_levels_are_refused(losses, levels, message):
    with pytest.raises(InputError, match=message):
        udfs.RISK_MEASURES(losses, levels)
