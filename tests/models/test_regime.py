import numpy as np
import pytest
from scipy.linalg import expm

from tests.models.examples import HU, THREE_REGIMES, random_models, without
from xlvapricing import InputError, udfs
from xlvapricing.inputs.arguments.models import read_index_model

STRIKES, MATURITIES = [[60.0], [100.0], [150.0]], [[0.02, 1.0, 40.0]]
NO_RATES = without(HU, "rate_1", "rate_2")
NO_START = without(HU, "start")


def puts(model, curve=None):
    return udfs.OPTION_PRICE("put", 100, STRIKES, MATURITIES, model, curve)


def assert_same(ours, expected):
    np.testing.assert_allclose(ours, expected, rtol=0, atol=2e-9)


@pytest.mark.parametrize("model", random_models("regime", 12))
def test_the_transform_is_the_matrix_exponential_of_hu(model):
    regimes = range(1, model.count + 1)
    vols, rates = (np.array([model[f"{stem}_{i}"] for i in regimes]) for stem in ("vol", "rate"))
    generator = np.array([[model.values.get(f"a_{i}{j}", 0) for j in regimes] for i in regimes])
    generator -= np.diag(generator.sum(axis=1))

    def discounted(z, time):
        exponents = 1j * z * (rates - vols**2 / 2) - (vols * z) ** 2 / 2 - rates
        return expm(time * (generator + np.diag(exponents)))[0].sum()

    for time in (0.01, 3.0, 60.0):
        bond = discounted(0, time).real
        assert model.own_curve().discount(time) == pytest.approx(bond, rel=1e-11)
        forward = np.log(discounted(0, time - 1e-5) / discounted(0, time + 1e-5)).real / 2e-5
        assert model.own_curve().forward_rate(time) == pytest.approx(forward, abs=1e-7)
        for height in (0.0, -0.5, -1.75):
            z = np.array([0, 0.7, 3, 20, 300]) + 1j * height
            expected = [discounted(each, time) * bond ** (1j * each - 1) for each in z]
            ours = np.exp(model.log_transform(z[None], np.array([time]))[0])
            np.testing.assert_allclose(ours, expected, rtol=1e-9, atol=1e-13)


@pytest.mark.parametrize(
    "model",
    [
        NO_RATES | {"vol_2": 0.1},
        NO_RATES | {"a_12": 0},
        NO_RATES | {"vol_1": 0.01, "vol_2": 0.1, "a_21": 0, "start": 2},
        {"model": "regime", "vol_1": 0.1},
        THREE_REGIMES | {f"{stem}_{n}": 0.1 for stem in ("vol", "rate") for n in (1, 2, 3)},
    ],
)
def test_one_vol_gives_black_scholes(model):
    assert_same(puts(model, 0.03), puts({"model": "bs", "vol": 0.1}, 0.03))


def test_eleven_regimes_of_two_kinds_are_two_regimes():
    """Regimes 2 to 11 are alike, and pass from one to the next."""
    model = {"model": "regime", "vol_1": 0.1, "rate_1": 0.04, "a_1_11": 0.3, "a_12": 0.1}
    for regime in range(2, 12):
        model |= {f"vol_{regime}": 0.2, f"rate_{regime}": 0.01}
        model[f"a_{regime}{'_' * (regime > 9)}1"] = 0.3
    assert_same(puts(model | {"a_23": 5, "a_9_10": 2, "a_11_10": 40}), puts(HU))


def test_chances_mix_the_prices_of_the_regimes():
    expected = 0.25 * puts(HU) + 0.75 * puts(HU | {"start": 2})
    for chances in ({"p_1": 0.25}, {"p_2": "75%"}, {"p_1": 0.25, "p_2": 0.75}):
        assert_same(puts(NO_START | chances), expected)


@pytest.mark.parametrize(
    "chances", [{"p_1": 0.25}, {"p_1": 0.25, "p_2": 0.75}, {"p_1": 1}, {"p_1": 0}]
)
def test_the_derivative_by_a_chance_is_the_gap_between_the_regimes(chances):
    first, second = (udfs.OPTION_PRICE("put", 100, 100, 5, HU | {"start": n}) for n in (1, 2))
    greeks = udfs.OPTION_GREEKS("put", 100, 100, 5, NO_START | chances)
    assert greeks["d_p_1"] == pytest.approx(first - second, rel=1e-6)
    assert greeks.get("d_p_2", second - first) == pytest.approx(second - first, rel=1e-6)


def test_the_other_regimes_give_way_in_proportion():
    known = without(THREE_REGIMES, "p_1", "p_2")
    first, second, third = (
        udfs.OPTION_PRICE("put", 100, 100, 1, known | {"start": n}) for n in (1, 2, 3)
    )
    greeks = udfs.OPTION_GREEKS("put", 100, 100, 1, THREE_REGIMES)
    assert greeks["d_p_1"] == pytest.approx(first - 0.6 * second - 0.4 * third, rel=1e-6)


def test_a_curve_shifts_the_rates_and_keeps_their_differences():
    higher = HU | {"rate_1": 0.06, "rate_2": 0.03}
    assert_same(puts(HU, higher), puts(higher))
    assert np.abs(puts(HU, higher) - puts(NO_RATES, higher)).max() > 0.1


def test_states_carry_over_by_rank_or_by_nearest_vol():
    model = read_index_model(HU)
    swapped = read_index_model(HU | {"vol_1": 0.5, "vol_2": 0.3})
    assert model.state_from(swapped, np.array([1.0, 2.0])).tolist() == [2, 1]
    three = read_index_model(THREE_REGIMES)
    assert model.state_from(three, np.array([1.0, 2.0, 3.0])).tolist() == [2, 1, 2]
    assert three.in_state(3.0).block() == without(THREE_REGIMES, "p_1", "p_2") | {"start": 3}


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (without(HU, "vol_2"), "needs a value for vol_2"),
        (without(HU, "a_21"), "needs a value for a_21, the intensity of leaving regime 2"),
        (without(HU, "rate_2"), "has rate_1, so it needs rate_2 too"),
        (HU | {"a_13": 1}, "needs a value for vol_3"),
        (HU | {"a_11": 1}, "'a_11' is not one of its labels"),
        (HU | {"a_12": -1}, "a_12 is -1, but it must be a number at least 0"),
        (HU | {"rate": 0.03}, "both rate and rate_1"),
        (HU | {"drift_2": 0.1}, "needs drift_1 too"),
        (HU | {"p_1": 1}, "both start and p_1"),
        (HU | {"start": 3}, "start is 3, but it must be a whole number at least 1 and at most 2"),
        (HU | {"vol_2020": 0.1}, "at most 50"),
        (NO_START | {"p_1": 0.5, "p_2": 0.4}, "add up to 0.9"),
        (without(THREE_REGIMES, "p_2"), "add up to 0.5"),
        (THREE_REGIMES | {"p_2": 0.6}, "add up to 1.1"),
    ],
)
def test_a_faulty_block_is_explained(model, message):
    with pytest.raises(InputError, match=message):
        puts(model)
