import numpy as np
import pytest

from xlvapricing.errors import InputError
from xlvapricing.scenarios.risk_measures import tail_expectation, value_at_risk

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
