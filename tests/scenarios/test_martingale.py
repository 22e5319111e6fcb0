import numpy as np
import pytest

from tests.cases import hhw
from tests.scenarios.models import EVERY_MODEL, TWO_ASSETS
from tests.scenarios.test_scenarios import CURVE, FELLER
from xlvapricing import InputError, udfs
from xlvapricing.models.heston_hull_white import HestonHullWhite
from xlvapricing.mortality.affine import Feller


def failed(table):
    return set(table.query("verdict != 'pass'")["test"])


@pytest.mark.parametrize("name", EVERY_MODEL)
def test_every_model_passes_to_thirty_years(name):
    block = EVERY_MODEL[name]
    table = udfs.MARTINGALE_TEST(block, 30, 10_000, CURVE)
    assert failed(table) == set()
    assets = ("_1", "_2") if name in TWO_ASSETS else ("",)
    dated = {
        "deflator",
        "bond_10",
        *(kind + asset for kind in ("index", "vol") for asset in assets),
    }
    assert set(table.query("term == 30")["test"]) == dated
    assert set(table["test"]) - dated == {label for label in block if label.startswith("rho_")}


def test_it_tests_the_scenarios_that_are_given_out():
    arguments = (hhw(), 10, 1000, None, {"seed": 7, "output_step": 0.5}, 3)
    last = udfs.SCENARIOS(*arguments).query("time == 10")
    rows = udfs.MARTINGALE_TEST(*arguments).query("term == 10").set_index("test")
    for test, values in (("deflator", 1.0), ("index", last["index"]), ("bond_3", last["bond_3"])):
        pairs = (last["deflator"] * values).to_numpy().reshape(-1, 2).mean(axis=1)
        assert rows.loc[test, "simulated"] == pytest.approx(pairs.mean(), rel=1e-12)
        assert rows.loc[test, "stderr"] == pytest.approx(pairs.std(ddof=1) / np.sqrt(500))
    assert rows.loc["deflator", "expected"] == pytest.approx(0.6588075387)
    put = rows.loc["vol"].iloc[0]
    strike = put["moneyness"] / 0.6588075387
    price = (last["deflator"] * np.maximum(strike - last["index"], 0.0)).mean()
    assert put["simulated"] == pytest.approx(udfs.IMPLIED_VOL("put", price, 1, strike, 10, hhw()))
    assert put["expected"] == pytest.approx(udfs.MODEL_VOL(1, strike, 10, hhw()))


def _drifting(model, noise, times):
    noise.equity[...] += 0.01 * times[:, None]


def _without_convexity(model, noise, times):
    noise.accrual[...] -= noise.accrual.mean(axis=1, keepdims=True)


@pytest.mark.parametrize(
    ("spoil", "test"), [(_drifting, "index"), (_without_convexity, "deflator")]
)
def test_a_biased_generator_fails(spoil, test, monkeypatch):
    sound = HestonHullWhite.simulate

    def biased(model, steps, stream):
        noise = sound(model, steps, stream)
        spoil(model, noise, steps.kept_times)
        return noise

    monkeypatch.setattr(HestonHullWhite, "simulate", biased)
    assert test in failed(udfs.MARTINGALE_TEST(hhw(), 10, 10_000))


@pytest.mark.parametrize(
    ("changes", "tests"),
    [({"vbar": 0.065}, {"vol"}), ({"rho_sr": 0.27}, {"rho_sr"}), ({"rho_sv": -0.9}, {"rho_sv"})],
)
def test_a_generator_with_a_wrong_parameter_fails_just_there(changes, tests, monkeypatch):
    sound = HestonHullWhite.simulate
    monkeypatch.setattr(
        HestonHullWhite, "simulate", lambda model, *rest: sound(model.replace(changes), *rest)
    )
    assert failed(udfs.MARTINGALE_TEST(hhw(), 10, 10_000)) == tests


def test_survival_is_tested_too(monkeypatch):
    arguments = (hhw(), 20, 2000, None, None, None, FELLER, 50)
    table = udfs.MARTINGALE_TEST(*arguments)
    assert "survival" in set(table["test"]) - failed(table)
    sound, heavier = Feller.simulate, Feller({"mu0": 0.0051, "a": 0.08, "sigma": 0.0105})
    monkeypatch.setattr(Feller, "simulate", lambda _, *rest: sound(heavier, *rest))
    assert failed(udfs.MARTINGALE_TEST(*arguments)) == {"survival"}


def test_false_alarms_are_no_more_frequent_than_stated():
    settings = ({"seed": seed, "confidence": 0.9} for seed in range(60))
    tables = [udfs.MARTINGALE_TEST(hhw(), 10, 1000, None, each) for each in settings]
    assert sum(bool(failed(table)) for table in tables) <= 8


def test_factors_that_do_not_move_have_no_correlation_to_test():
    table = udfs.MARTINGALE_TEST(hhw(eta=0.0), 0.1, 1000)
    assert set(table["test"]) == {"deflator", "bond_10", "index", "vol", "rho_sv"}
    assert failed(table) == set()
    assert failed(udfs.MARTINGALE_TEST({"model": "bs", "vol": 0.0}, 5, 100, 0.03)) == set()


def test_real_world_scenarios_and_too_few_are_refused():
    with pytest.raises(InputError, match="risk_neutral"):
        udfs.MARTINGALE_TEST(hhw(drift=0.08), 5, 1000, None, "real_world")
    with pytest.raises(InputError, match="at least 100"):
        udfs.MARTINGALE_TEST(hhw(), 5, 20)
