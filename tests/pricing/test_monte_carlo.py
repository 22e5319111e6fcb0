import tracemalloc

import numpy as np
import pytest

from tests.cases import hhw
from tests.scenarios.models import FELLER_BROKEN, ONE_ASSET
from xlvapricing import udfs
from xlvapricing.inputs.arguments.models import read_index_model
from xlvapricing.pricing.methods import unit_prices
from xlvapricing.pricing.settings import PricingSettings

MATURITIES = np.repeat([0.05, 1.0, 10.0], 3)
LOG_STRIKES = np.tile([-0.15, 0.0, 0.08], 3) * np.sqrt(MATURITIES)


def prices(block, maturities=MATURITIES, log_strikes=LOG_STRIKES, **settings):
    model = read_index_model(block)
    return unit_prices(model, maturities, log_strikes, PricingSettings(**settings))


@pytest.mark.parametrize("name", ONE_ASSET)
def test_monthly_steps_agree_with_the_transform(name):
    simulated = prices(ONE_ASSET[name], method="mc", scenarios=40_000)
    gaps = simulated.time_value - prices(ONE_ASSET[name]).time_value
    assert np.abs(gaps / simulated.error).max() < 3.5
    assert simulated.error.max() < 1.5e-3


@pytest.mark.parametrize("name", ["bs", "heston", "hhw"])
def test_about_95_percent_of_intervals_cover_the_price(name):
    exact = prices(ONE_ASSET[name]).time_value
    runs = [prices(ONE_ASSET[name], method="mc", scenarios=2000, seed=seed) for seed in range(150)]
    covered = [np.abs(run.time_value - exact) < 1.96 * run.error for run in runs]
    assert 0.92 < np.mean(covered) < 0.975


def test_the_controls_beat_antithetic_pairs_alone():
    paths = udfs.SCENARIOS(hhw(), 10, 10_000, 0.0, {"output_step": 10}).query("time == 10")
    puts = np.maximum(1.0 - paths["index"], 0.0) * paths["deflator"]
    plain = puts.to_numpy().reshape(-1, 2).mean(axis=1).std() / np.sqrt(5000)
    assert prices(hhw(), np.array([10.0]), np.zeros(1), method="mc").error[0] < 0.8 * plain


def test_an_option_that_no_path_reaches_does_not_claim_an_exact_price():
    far = (ONE_ASSET["bs"], np.array([1.0]), np.array([-0.9]))
    simulated = prices(*far, method="mc")
    assert simulated.time_value[0] == 0.0
    assert 0.0 < prices(*far).time_value[0] < 2 * simulated.error[0] < 1e-4


def test_an_index_of_infinite_variance_is_still_priced_within_its_error():
    case = (FELLER_BROKEN | {"rho_sv": 0.5}, np.full(3, 10.0), np.array([-0.3, 0.0, 0.3]))
    simulated = prices(*case, method="mc", scenarios=40_000)
    assert np.abs((simulated.time_value - prices(*case).time_value) / simulated.error).max() < 3.5


def test_no_volatility_leaves_no_time_value():
    simulated = prices({"model": "bs", "vol": 0.0}, method="mc")
    assert simulated.time_value == pytest.approx(0.0, abs=1e-13)
    assert simulated.error == pytest.approx(0.0, abs=1e-9)


def test_greeks_use_common_random_numbers():
    settings = {"method": "mc", "scenarios": 40_000}
    simulated = udfs.OPTION_GREEKS("put", 100, 100, 2, hhw(), None, settings)
    exact = udfs.OPTION_GREEKS("put", 100, 100, 2, hhw())
    for name, share in {"delta": 0.02, "gamma": 0.08, "vega": 0.03, "rho": 0.02}.items():
        assert simulated[name] == pytest.approx(exact[name], rel=share)


def test_threads_do_not_change_a_digit(monkeypatch):
    results = []
    for threads in ("1", "3"):
        monkeypatch.setenv("XLVA_THREADS", threads)
        results.append(prices(hhw(), method="mc").time_value.tolist())
    assert results[0] == results[1]


def test_thousands_of_maturities_are_not_held_for_a_whole_block(monkeypatch):
    monkeypatch.setenv("XLVA_THREADS", "1")
    prices(ONE_ASSET["bs"], method="mc", scenarios=2)
    tracemalloc.start()
    prices(hhw(), np.linspace(1, 10, 4000), np.zeros(4000), method="mc", scenarios=2048)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4000 * 2048 * 8
