import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tests.cases import standard_table
from xlvapricing import InputError, udfs
from xlvapricing.inputs.lives.mortality import read_cirpp, read_mortality, stochastic_mortality
from xlvapricing.mortality.base import Lives
from xlvapricing.notes import collect_notes
from xlvapricing.numerics.random import Stream

OU = {"mortality": "ou", "mu0": 0.004952, "a": 0.0793, "sigma": 0.0012}
FELLER = {"mortality": "feller", "mu0": 0.004952, "a": 0.08, "sigma": 0.0105}
TWO_FACTOR = {"mortality": "two_factor", "mu0_1": 0.003, "a_1": 0.1, "sigma_1": 0.0005}
TWO_FACTOR |= {"mu0_2": 0.002, "a_2": -0.05, "sigma_2": 0.002}
CIRPP = {"gamma": 0.9, "omega": 0.05, "xi": 0.03, "mu0": 0.02}
MODELS = {
    "ou": (OU, None),
    "feller": (FELLER, None),
    "feller, often absorbed": ({**FELLER, "sigma": 0.08}, None),
    "two_factor": (TWO_FACTOR, None),
    "cirpp": (standard_table(), CIRPP),
    "cirpp, outside Feller's condition": (standard_table(), {**CIRPP, "gamma": 0.1, "xi": 0.2}),
}
LIFE = Lives.one(50)


def model(name):
    mortality, params = MODELS[name]
    return stochastic_mortality(read_mortality(mortality), params and read_cirpp(params))


def assert_mean(samples, expected):
    pairs = 0.5 * (samples[..., ::2] + samples[..., 1::2])
    error = pairs.std(axis=-1) / np.sqrt(pairs.shape[-1])
    assert (np.abs(pairs.mean(axis=-1) - expected) <= 4 * error + 1e-12).all()


@pytest.mark.parametrize("block", [OU, FELLER, {**FELLER, "a": -0.1}, {**FELLER, "sigma": 0.0}])
def test_closed_forms_solve_their_riccati_equations(block):
    a, variance, gaussian = block["a"], block["sigma"] ** 2, block["mortality"] == "ou"

    def slopes(_, y):
        convexity = 0.5 * variance * y[1] ** 2
        return [-convexity * gaussian, 1 + a * y[1] - convexity * (not gaussian)]

    times = [1.0, 10.0, 40.0]
    level, slope = solve_ivp(slopes, (0, 40), [0, 0], t_eval=times, rtol=1e-12, atol=1e-14).y
    expected = np.exp(-level - slope * block["mu0"])
    np.testing.assert_allclose(udfs.SURVIVAL(50, times, block), expected, rtol=1e-9)


@pytest.mark.parametrize("name", MODELS)
def test_paths_return_the_survival_curve_and_its_force(name):
    mortality, times = model(name), np.array([0.0, 0.3, 5.0, 25.0])
    paths = mortality.simulate(LIFE, times, Stream(1, 0, 20_000))
    lives = LIFE.repeated(4)
    survival = np.exp(-mortality.cumulative_force(lives, times))
    assert_mean(paths.survivors, survival)
    assert_mean(paths.survivors * paths.force, survival * mortality.force(lives, times))


@pytest.mark.parametrize("name", MODELS)
def test_conditional_survival_is_what_the_paths_go_on_to_do(name):
    mortality = model(name)
    paths = mortality.simulate(LIFE, np.array([5.0, 20.0]), Stream(2, 0, 20_000))
    (onward,) = mortality.survival_from(LIFE, 5.0, paths.state[0], np.array([20.0]))
    surprise = paths.survivors[1] / paths.survivors[0] - onward
    assert_mean(surprise, 0.0)
    assert_mean(surprise * (paths.force[0] - paths.force[0].mean()), 0.0)
    later = mortality.seen_from(5.0, paths.state[0][:, 7])
    assert later.survival(Lives.one(55, duration=5), np.array([15.0])) == pytest.approx(onward[7])
    assert later.force(Lives.one(55, duration=5), np.zeros(1)) == pytest.approx(
        paths.force[0, 7], abs=1e-7
    )


@pytest.mark.parametrize("name", ["two_factor", "cirpp"])
def test_a_scenario_does_not_depend_on_its_block(name):
    times = np.array([1.0, 2.5])
    whole = model(name).simulate(LIFE, times, Stream(3, 0, 8))
    part = model(name).simulate(LIFE, times, Stream(3, 4, 4))
    np.testing.assert_array_equal(whole.force[:, 4:], part.force)


def test_the_chance_of_a_negative_force_is_told_and_is_that_of_the_paths():
    with collect_notes() as notes:
        model("cirpp").survival(LIFE, np.array([20.0]))
    assert "can be negative" in notes[0]
    mortality, times = model("cirpp"), np.array([3.0])
    chance = mortality.model.chance_below(-mortality.model.shift(mortality, LIFE, times), times)
    assert chance > 0.2
    assert_mean(1.0 * (mortality.simulate(LIFE, times, Stream(4, 0, 20_000)).force < 0), chance)
    with collect_notes() as notes:
        model("cirpp").survival(Lives.one(90), np.array([20.0]))
    assert not notes


def test_a_cohort_model_serves_one_age():
    assert udfs.SURVIVAL(70, 10, FELLER) == udfs.SURVIVAL(50, 10, {**FELLER, "base_age": 50})
    with pytest.raises(InputError, match=r"age is 51.*base_age is 50"):
        udfs.SURVIVAL(51, 10, {**FELLER, "base_age": 50})
    with pytest.raises(InputError, match="one cohort"):
        udfs.SURVIVAL([50, 51], 10, FELLER)
    ages = np.repeat([50.0, 60.0], 256)
    with pytest.raises(InputError, match="one cohort"):
        udfs.GMMB_PRICE(100, 100, 5, ages, None, {"model": "bs", "vol": 0.2, "rate": 0.03}, FELLER)


def test_a_gaussian_model_is_refused_where_survival_would_rise():
    assert np.diff(udfs.SURVIVAL(50, [47, 47.9], OU)) < 0
    with pytest.raises(InputError, match=r"starts to rise after 48\.1"):
        udfs.SURVIVAL(50, 60, OU)


def test_cirpp_is_not_laid_over_a_stochastic_model():
    assert stochastic_mortality(read_mortality(0.01), None) is None
    with pytest.raises(InputError, match="stochastic already"):
        stochastic_mortality(read_mortality(OU), read_cirpp(CIRPP))
