import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.cases import MAKEHAM, standard_table
from tests.mortality.test_stochastic import CIRPP, FELLER, LIFE, MODELS, OU, assert_mean, model
from xlvapricing import InputError, udfs
from xlvapricing.numerics.random import Stream

STANDARD, FIVE = standard_table(), {"rate_annual": 0.05}


def test_a_deferred_monthly_annuity_is_the_sum_of_its_payments():
    times = 7.5 + np.arange(123) / 12
    survival = np.exp(-0.00022 * times - 2.7e-6 * 1.124**57.3 * (1.124**times - 1) / np.log(1.124))
    expected = survival @ 1.05**-times / 12
    assert udfs.LIFE_ANNUITY(57.3, MAKEHAM, FIVE, None, 10.25, 7.5, 12) == pytest.approx(expected)


@given(st.floats(0, 125), st.integers(0, 60), st.floats(-0.02, 0.15))
def test_an_assurance_is_one_less_the_interest_on_its_annuity(age, term, interest):
    basis, discount = (age, STANDARD, {"rate_annual": interest}), interest / (1 + interest)
    whole, on_death, pure, endowment = udfs.LIFE_ASSURANCE(
        ["whole_life", "term", "pure_endowment", "endowment"], *basis, None, term
    )
    assert whole == pytest.approx(1 - discount * udfs.LIFE_ANNUITY(*basis))
    assert endowment == pytest.approx(1 - discount * udfs.LIFE_ANNUITY(*basis, None, term))
    assert endowment == pytest.approx(on_death + pure)
    assert udfs.LIFE_ANNUITY(*basis) == pytest.approx(
        udfs.LIFE_ANNUITY(*basis, None, term) + udfs.LIFE_ANNUITY(*basis, None, None, term)
    )


@pytest.mark.parametrize(("force", "rate"), [(0.02, 0.05), (0.001, 0.0), (0.0, 0.01)])
def test_a_constant_force_runs_on_for_ever(force, rate):
    kept = np.exp(-force - rate)
    monthly = 1 / 12 / (1 - kept ** (1 / 12))
    assert udfs.LIFE_ANNUITY(65, force, rate, payments=12) == pytest.approx(monthly)
    expected = (np.exp(-rate) - kept) / (1 - kept)
    assert udfs.LIFE_ASSURANCE("whole_life", 65, force, rate) == pytest.approx(expected, abs=1e-12)


def test_values_that_do_not_exist_are_refused():
    with pytest.raises(InputError, match="does not exist"):
        udfs.LIFE_ANNUITY(65, 0.0, -0.01)
    with pytest.raises(InputError, match="kind endowment needs one"):
        udfs.LIFE_ASSURANCE("endowment", 65, STANDARD, FIVE)
    with pytest.raises(InputError, match="starts to rise"):
        udfs.LIFE_ANNUITY(50, OU, FIVE)
    assert udfs.LIFE_ANNUITY(65, 0.0, 0.0, None, 10) == 10


def test_adjustments_rate_the_age_scale_the_force_and_end_the_select_period():
    heavier = {**MAKEHAM, "a": 2 * MAKEHAM["a"], "b": 2 * MAKEHAM["b"]}
    adjusted = udfs.LIFE_ANNUITY(
        60, MAKEHAM, FIVE, adjustments={"age_rating": 5, "mortality_scale": 2}
    )
    assert adjusted == pytest.approx(udfs.LIFE_ANNUITY(65, heavier, FIVE))
    select = STANDARD.assign(q_1=STANDARD.q / 2)
    assert udfs.SURVIVAL(
        60, 5, select, None, {"duration": 1, "mortality_scale": 2}
    ) == pytest.approx(udfs.SURVIVAL(60, 5, STANDARD) ** 2)
    with pytest.raises(InputError, match="age_rating makes an age -2"):
        udfs.SURVIVAL(3, 5, STANDARD, None, {"age_rating": -5})


@pytest.mark.parametrize("name", MODELS)
def test_survivor_bonds_and_q_forwards_agree_with_simulation(name):
    mortality, params = MODELS[name]
    before, after = (
        model(name).simulate(LIFE, np.array([19.0, 20.0]), Stream(5, 0, 20_000)).survivors
    )
    discount = np.exp(-0.03 * 20)
    assert_mean(discount * after, udfs.SURVIVOR_BOND_PRICE(50, 20, mortality, 0.03))
    rate = udfs.Q_FORWARD_RATE(50, 20, mortality, None, params)
    assert_mean(1 - after / before, rate)
    price = udfs.Q_FORWARD_PRICE(50, 20, 0.01, mortality, 0.03, None, params)
    assert price == pytest.approx(discount * (0.01 - rate))


def test_a_q_forward_on_a_table_is_the_tables_rate():
    assert udfs.Q_FORWARD_RATE(50, 11, STANDARD) == pytest.approx(STANDARD.q[60])


@pytest.mark.parametrize(("mortality", "params"), [(STANDARD, CIRPP), (FELLER, None)])
def test_the_fans_mean_is_the_closed_form(mortality, params):
    fan = udfs.MORTALITY_SIMULATE(50, 30.5, mortality, params)
    np.testing.assert_allclose(fan.survival, udfs.SURVIVAL(50, fan.time.to_numpy(), mortality))
    assert (abs(fan.survival_mean - fan.survival) <= 4 * fan.stderr + 1e-15).all()
    assert ((fan.survival_lower < fan.survival) & (fan.survival < fan.survival_upper))[1:].all()
    assert (fan.negative_share.max() > 0.2) == (params is not None)


def test_the_fan_of_a_gaussian_force_has_the_normal_quantiles():
    fan = udfs.MORTALITY_SIMULATE(50, 10, OU, settings={"level": 0.9, "scenarios": 40_000})
    deviation = OU["sigma"] * np.sqrt(np.expm1(20 * OU["a"]) / (2 * OU["a"]))
    expected = OU["mu0"] * np.exp(10 * OU["a"]) + 1.644854 * deviation
    assert fan.force_upper.iloc[-1] == pytest.approx(expected, abs=0.04 * deviation)
