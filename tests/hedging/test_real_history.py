"""The shares of variance that docs/hedging.md states, loosely: refits differ a little by processor."""

import pytest

from tests.hedging import real_history


@pytest.mark.parametrize(
    ("option_maturity", "expected"),
    [(1, [0.45, 0.71, 0.70, 0.92]), (5, [0.45, 0.86, 0.70, 0.99])],
)
def test_the_sp500_through_2008_with_weekly_refits(shared_data, option_maturity, expected):
    table = real_history.sp500(shared_data, option_maturity=option_maturity)
    assert table["variance_removed"][1:].tolist() == pytest.approx(expected, abs=0.02)
    assert abs(table["unexplained"]["unhedged"]) < 0.1 * abs(table["profit"]["unhedged"])


def test_the_top40_through_2020(shared_data):
    weekly, daily = (real_history.top40(shared_data, rebalance_days=days) for days in (7, 1))
    assert weekly.index.tolist() == ["unhedged", "delta"]
    assert weekly["variance_removed"]["delta"] == pytest.approx(0.993, abs=0.002)
    assert daily["variance_removed"]["delta"] == pytest.approx(0.999, abs=0.001)
