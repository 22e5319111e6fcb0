import mpmath
import numpy as np
import pytest

from xlvapricing import InputError, NumericalError, udfs
from xlvapricing.market import black


def _time_value(log_strike, deviation):
    with mpmath.workdps(60):
        k, s, sign = mpmath.mpf(log_strike), mpmath.mpf(deviation), 1 if log_strike >= 0 else -1
        near, far = mpmath.ncdf(sign * (-k / s + s / 2)), mpmath.ncdf(sign * (-k / s - s / 2))
        return float(sign * (near - mpmath.exp(k) * far))


def test_implied_deviation_is_good_to_machine_precision():
    rng = np.random.default_rng(1)
    deviation = 10 ** rng.uniform(-4, 0.5, 400)
    log_strike = deviation * rng.choice([-1, 1], 400) * 10 ** rng.uniform(-3, 1.4, 400)
    values = np.array([_time_value(*pair) for pair in zip(log_strike, deviation, strict=True)])
    np.testing.assert_allclose(black.implied_deviation(log_strike, values), deviation, rtol=5e-15)
    np.testing.assert_allclose(black.time_value(log_strike, deviation), values, rtol=2e-13)


def test_hulls_example():
    # Hull, Options, Futures and Other Derivatives: spot 42, strike 40, 10%, six months, vol 20%.
    prices = udfs.OPTION_PRICE(["call", "put"], 42, 40, 0.5, {"model": "bs", "vol": "20%"}, 0.1)
    assert prices.round(2).tolist() == [4.76, 0.81]
    np.testing.assert_allclose(
        udfs.IMPLIED_VOL(["call", "put"], prices, 42, 40, 0.5, 0.1), 0.2, rtol=1e-14
    )


@pytest.mark.parametrize("price", [19.0, 100.0])
def test_a_price_outside_its_bounds_is_refused(price):
    with pytest.raises(InputError, match="at least 20 and below 100"):
        udfs.IMPLIED_VOL("call", price, 100, 80, 1, 0)


def test_a_price_that_is_all_intrinsic_value_fixes_no_vol():
    with pytest.raises(NumericalError, match="within rounding"):
        udfs.IMPLIED_VOL("call", 80 + 1e-13, 100, 20, 0.1, 0)


@pytest.mark.parametrize("deviation", [0.3, 0.5, 0.51, 1.0, 2.5, 6.0])
def test_both_ways_on_each_side_of_where_the_formula_changes_form(deviation):
    distances = np.append(np.linspace(0, 6, 25), 0.5 * deviation)
    log_strike = deviation * np.append(distances, -distances)
    values = np.array([_time_value(k, deviation) for k in log_strike])
    np.testing.assert_allclose(black.time_value(log_strike, deviation), values, rtol=2e-14)
    np.testing.assert_allclose(black.implied_deviation(log_strike, values), deviation, rtol=2e-14)


def test_a_deviation_depends_on_neither_its_neighbours_nor_a_poor_guess():
    rng = np.random.default_rng(2)
    deviation = 10 ** rng.uniform(-3, 0.5, 75)
    log_strike = deviation * rng.uniform(-8, 8, 75)
    values = np.array([_time_value(*pair) for pair in zip(log_strike, deviation, strict=True)])
    values[[3, 40]], deviation[[3, 40]] = (0.0, 2.0), (0.0, np.nan)
    alone = [black.implied_deviation(*pair) for pair in zip(log_strike, values, strict=True)]
    np.testing.assert_array_equal(black.implied_deviation(log_strike, values), alone)
    for guess in (1e-6, 0.2, 45.0):
        found = np.full(75, guess)
        black.fill_deviations(log_strike, values, found)
        np.testing.assert_allclose(found, deviation, rtol=5e-15)
