import numpy as np
import pytest

from tests.cases import hhw
from tests.scenarios.models import EVERY_MODEL, TWO_ASSETS
from tests.scenarios.test_scenarios import CURVE, FELLER
from xlvapricing import InputError, udfs
from xlvapricing.models.base import ACCRUAL_ROW
from xlvapricing.models.black_scholes import BlackScholes
from xlvapricing.models.hhw.model import HestonHullWhite
from xlvapricing.mortality.affine import Feller
from xlvapricing.notes import collect_notes

# The log of its deflator has a variance of 16 at 30 years.
WILD_RATES = {
    "model": "hhw",
    "v0": 0.04,
    "kappa": 1,
    "vbar": 0.04,
    "sigma": 0.3,
    "rho_sv": -0.5,
    "rho_sr": 0,
    "lambda": 0.1,
    "eta": 0.1,
}
WILD_INDEX = {"model": "bs", "vol": 0.6}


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


def _drifting(model, factors, times):
    factors[0] += 0.01 * times[:, None]


def _without_convexity(model, factors, times):
    factors[ACCRUAL_ROW] -= factors[ACCRUAL_ROW].mean(axis=1, keepdims=True)


@pytest.mark.parametrize(
    ("spoil", "test"), [(_drifting, "index"), (_without_convexity, "deflator")]
)
def test_a_biased_generator_fails(spoil, test, monkeypatch):
    sound = HestonHullWhite.simulate

    def biased(model, steps, stream):
        factors = sound(model, steps, stream)
        spoil(model, factors, steps.kept_times)
        return factors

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


def by_decades(block, count, seed=1):
    return udfs.MARTINGALE_TEST(block, 30, count, 0.05, {"output_step": 10, "seed": seed})


@pytest.mark.parametrize(
    ("block", "count"),
    [(WILD_RATES, 5000), (WILD_RATES | {"rho_vr": 0.6}, 200), (WILD_INDEX, 500)],
)
def test_skewed_means_raise_no_false_alarms(block, count):
    assert sum(bool(failed(by_decades(block, count, seed))) for seed in range(1, 21)) <= 1


def test_a_note_names_the_means_that_are_too_skewed():
    with collect_notes() as notes:
        udfs.MARTINGALE_TEST(hhw(), 10, 1000)
        assert not notes
        by_decades(WILD_RATES, 5000)
    assert "deflator from year 20, bond_10 from year 10." in notes[0]


def _rates_too_high(model, factors, times):
    factors[ACCRUAL_ROW] += 0.05 * times[:, None]


def _rates_too_calm(model, factors, times):
    middle = factors[ACCRUAL_ROW].mean(axis=1, keepdims=True)
    factors[ACCRUAL_ROW] = middle + 0.9 * (factors[ACCRUAL_ROW] - middle)


def _sinking(model, factors, times):
    factors[0] -= 0.03 * times[:, None]


@pytest.mark.parametrize(
    ("block", "spoil", "tests"),
    [
        (WILD_RATES, _without_convexity, {"deflator", "bond_10", "vol"}),
        (WILD_RATES, _rates_too_high, {"deflator", "vol"}),
        (WILD_RATES, _rates_too_calm, {"deflator", "bond_10"}),
        (WILD_INDEX, _sinking, {"index", "vol"}),
    ],
)
def test_a_biased_generator_fails_where_the_means_are_skewed(block, spoil, tests, monkeypatch):
    kind = HestonHullWhite if block["model"] == "hhw" else BlackScholes
    sound = kind.simulate

    def biased(model, steps, stream):
        factors = sound(model, steps, stream)
        spoil(model, factors, steps.kept_times)
        return factors

    monkeypatch.setattr(kind, "simulate", biased)
    assert tests <= failed(by_decades(block, 10_000).query("term == 30"))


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
