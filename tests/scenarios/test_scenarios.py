import numpy as np
import pandas as pd
import pytest

from tests.cases import MAKEHAM, hhw
from tests.scenarios.models import EVERY_MODEL, ONE_ASSET, TWO_ASSETS
from xlvapricing import InputError, udfs
from xlvapricing.models.registry import MODELS

CURVE = pd.DataFrame({"term": [1.0, 5.0, 30.0], "zero": [-0.004, 0.01, 0.03]})
FELLER = {"mortality": "feller", "mu0": 0.005, "a": 0.08, "sigma": 0.0105}
CIRPP = {"gamma": 0.9, "omega": 0.001, "xi": 0.01, "mu0": 0.001}


def assert_mean(values, expected):
    pairs = np.asarray(values).reshape(-1, 2).mean(axis=1)
    assert abs(pairs.mean() - expected) < 3.5 * pairs.std() / np.sqrt(pairs.size) + 1e-12


def test_every_family_is_among_the_cases():
    assert set(EVERY_MODEL) == set(MODELS)


@pytest.mark.parametrize("name", EVERY_MODEL)
def test_rows_run_by_scenario_and_time_from_todays_market(name):
    table = udfs.SCENARIOS(EVERY_MODEL[name], 2.5, 3, CURVE, None, 5)
    indices = ["index_1", "index_2"] if name in TWO_ASSETS else ["index"]
    variances = [index.replace("index", "variance") for index in indices]
    assert list(table) == [
        "scenario",
        "time",
        *indices,
        *variances,
        "short_rate",
        "deflator",
        "bond_5",
    ]
    assert list(table["scenario"]) == [1] * 4 + [2] * 4 + [3] * 4
    assert list(table["time"]) == [0.0, 1.0, 2.0, 2.5] * 3
    today = table[table["time"] == 0.0]
    assert today[[*indices, "deflator"]].to_numpy() == pytest.approx(1.0, abs=1e-14)
    assert today["short_rate"].to_numpy() == pytest.approx(-0.004)
    assert today["bond_5"].to_numpy() == pytest.approx(np.exp(-0.05))


@pytest.mark.parametrize("name", EVERY_MODEL)
def test_a_scenario_is_the_same_whatever_the_count_and_the_threads(name, monkeypatch):
    monkeypatch.setenv("XLVA_THREADS", "1")
    few = udfs.SCENARIOS(EVERY_MODEL[name], 1, 2101)
    monkeypatch.setenv("XLVA_THREADS", "3")
    many = udfs.SCENARIOS(EVERY_MODEL[name], 1, 5000)
    pd.testing.assert_frame_equal(few, many.head(len(few)), check_exact=True)
    assert not udfs.SCENARIOS(EVERY_MODEL[name], 1, 2101, None, {"seed": 2}).equals(few)


@pytest.mark.parametrize("name", ONE_ASSET)
def test_in_the_real_world_the_index_grows_at_the_drift(name):
    block = ONE_ASSET[name] | {"drift": 0.09, "dividend": 0.02}
    table = udfs.SCENARIOS(block, 3, 20_000, None, "real_world")
    assert_mean(table.query("time == 3")["index"], np.exp(0.27))


@pytest.mark.parametrize("name", TWO_ASSETS)
def test_in_the_real_world_each_of_two_assets_has_its_drift(name):
    block = TWO_ASSETS[name] | {"drift_1": 0.09, "drift_2": 0.05}
    last = udfs.SCENARIOS(block, 3, 20_000, None, "real_world").query("time == 3")
    assert_mean(last["index_1"], np.exp(0.27))
    assert_mean(last["index_2"], np.exp(0.15))


def test_the_short_rate_and_bonds_are_vasiceks():
    """With r0 and theta the model is Vasicek's (1977), whose law and bond prices are in closed form."""
    speed, vol, start, level = 0.05, 0.02, 0.04, 0.07
    last = udfs.SCENARIOS(hhw(), 10, 20_000, None, None, "7Y").query("time == 10")
    rate = last["short_rate"].to_numpy()
    assert_mean(rate, level + (start - level) * np.exp(-10 * speed))
    assert rate.var() == pytest.approx(vol**2 * -np.expm1(-20 * speed) / (2 * speed), rel=0.05)
    b = -np.expm1(-7 * speed) / speed
    a = (level - 0.5 * (vol / speed) ** 2) * (b - 7) - (vol * b) ** 2 / (4 * speed)
    assert last["bond_7"].to_numpy() == pytest.approx(np.exp(a - b * rate), rel=1e-10)


def test_the_deflator_accrues_the_short_rate():
    table = udfs.SCENARIOS(hhw(), 2, 1, None, {"output_step": 0.001})
    accrued = np.trapezoid(table["short_rate"], table["time"])
    assert table["deflator"].iloc[-1] == pytest.approx(np.exp(-accrued), abs=5e-5)


@pytest.mark.parametrize(("mortality", "params"), [(FELLER, None), (MAKEHAM, CIRPP)])
def test_stochastic_mortality_averages_to_the_curve_and_leaves_the_market_alone(mortality, params):
    table = udfs.SCENARIOS(hhw(), 20, 4000, None, None, None, mortality, 60, None, params)
    survival = table.query("time == 20")["survival"]
    assert survival.std() > 1e-3
    assert_mean(survival, udfs.SURVIVAL(60, 20, mortality))
    market = udfs.SCENARIOS(hhw(), 20, 4000)
    pd.testing.assert_frame_equal(table[market.columns], market, check_exact=True)


def test_a_law_of_mortality_is_the_same_in_every_scenario():
    last = udfs.SCENARIOS(hhw(), 10, 3, None, None, None, MAKEHAM, 50).query("time == 10")
    assert last["survival"].to_numpy() == pytest.approx(0.980297173, abs=1e-9)
    assert last["force_of_mortality"].to_numpy() == pytest.approx(0.00022 + 2.7e-6 * 1.124**60)


@pytest.mark.parametrize("step", [1 / 12, 0.0833, "0.083333"])
def test_a_rounded_twelfth_is_a_month(step):
    times = udfs.SCENARIOS(hhw(), 30, 1, None, {"output_step": step})["time"]
    assert list(times) == list(np.arange(361) / 12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((hhw(), 1, 2, None, "real_world"), "need a drift"),
        ((hhw(), 1, 2, None, "real"), "Did you mean 'real_world'"),
        ((hhw(), 0, 2), "horizon is 0"),
        ((hhw(), 1, 2.5), "count is 2.5"),
        ((hhw(), 100, 1e9), "xlva scenarios"),
        ((hhw(), 100, 2, None, {"output_step": 1e-9}), "output_step"),
        ((hhw(), 1, 2, None, None, "5, 5.0"), "twice"),
        ((hhw(), 1, 2, None, None, [1, -5]), "bond_terms is -5"),
        ((hhw(), 1, 2, None, None, None, MAKEHAM), "age is blank"),
        ((hhw(), 1, 2, None, None, None, None, 50), "mortality is blank"),
        (({"model": "bs", "vol": 0.2}, 1, 2), "no interest rate"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        udfs.SCENARIOS(*arguments)
