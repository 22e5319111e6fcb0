"""Each model with jumps or regimes, through the code that knows it only by the protocol."""

import numpy as np
import pandas as pd
import pytest

from tests.models.examples import BATES, HU, SVJJ, THREE_REGIMES, TYPICAL, without
from xlvapricing import udfs
from xlvapricing.inputs.arguments.models import read_index_model
from xlvapricing.models.economy import Economy
from xlvapricing.numerics.random import Stream
from xlvapricing.pricing.methods import unit_prices
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.scenarios.simulated import SimulatedScenarios, SimulationSettings, lay_steps

each_model = pytest.mark.parametrize("block", TYPICAL.values(), ids=TYPICAL)


def assert_mean(samples, expected):
    """To four standard errors, of antithetic pairs."""
    pairs = 0.5 * (samples[0::2] + samples[1::2])
    assert abs(pairs.mean() - expected) <= 4 * pairs.std() / np.sqrt(pairs.size) + 1e-12


def scenarios(block, times, real_world=False, count=40_000):
    economy = Economy(read_index_model(block))
    return SimulatedScenarios(
        economy, np.array(times), SimulationSettings(count), real_world
    ).whole()


@each_model
def test_simulation_agrees_with_the_transform(block):
    model = read_index_model(block)
    maturities, k = np.repeat([0.1, 1.0, 5.0], 3), np.tile([-0.15, 0.0, 0.1], 3)
    simulated = unit_prices(model, maturities, k, PricingSettings(100_000, method="mc"))
    exact = unit_prices(model, maturities, k, PricingSettings())
    assert (np.abs(simulated.time_value - exact.time_value) < 4 * simulated.error).all()


def test_variance_jumps_keep_their_means_over_long_steps():
    block = SVJJ | {"sigma": 0.01, "kappa": 12, "jump_rate": 2, "vjump_mean": 0.3}
    paths = scenarios(block, [2.0], count=100_000)
    level = 0.04 + 2 * 0.3 / 12
    assert_mean(paths.state[0], level)
    integral = 2 * level + (0.03 - level) / 12
    jump = -0.15 - 0.6 * 0.3 - (np.exp(-0.15 + 0.12**2 / 2) / 1.18 - 1)
    assert_mean(paths.deflated[0, 0], -0.5 * integral + 2 * 2 * jump)


@each_model
def test_deflated_prices_are_martingales(block):
    paths = scenarios(block, [0.0, 3.0])
    deflator, curve = np.exp(paths.log_deflator[1]), paths.economy.curve
    assert_mean(deflator * np.exp(paths.log_index()[1]), 1.0)
    assert_mean(deflator, curve.discount(3.0))
    assert_mean(deflator * np.exp(paths.log_bond(np.array([1]), 7.0)[0]), curve.discount(10.0))
    assert_mean(deflator * paths.short_rate[1], curve.discount(3.0) * curve.forward_rate(3.0))


@each_model
def test_an_option_repriced_in_each_later_state_is_a_martingale(block):
    paths = scenarios(block, [1.0], count=10_000)
    model, state = paths.economy.model, paths.state[0]
    nodes, weights = model.state_interpolation(model.state_from(model, state))
    index = np.exp(paths.log_index()[0])
    k = paths.log_bond(np.array([0]), 2.0)[0] - paths.log_index()[0]
    by_state = [
        unit_prices(model.in_state(node), np.full(k.size, 2.0), k, PricingSettings()).time_value
        for node in nodes
    ]
    puts = index * ((weights * np.transpose(by_state)).sum(axis=1) + np.maximum(np.expm1(k), 0))
    assert_mean(puts * np.exp(paths.log_deflator[0]), udfs.OPTION_PRICE("put", 1, 1, 3, block))


@each_model
def test_the_real_world_index_grows_at_its_drift(block):
    assert_mean(
        np.exp(scenarios(block | {"drift": 0.09}, [2.0], True).log_index()[0]), np.exp(0.18)
    )


def test_each_regime_has_its_own_drift():
    paths = scenarios(HU | {"drift_1": 0.12, "drift_2": -0.2}, [4.0], True)
    in_second = 0.4 / 0.7 * (4 - (1 - np.exp(-0.7 * 4)) / 0.7)
    assert_mean(paths.log_index()[0], (0.12 - 0.005) * (4 - in_second) + (-0.2 - 0.02) * in_second)


@each_model
def test_a_scenario_does_not_depend_on_its_block(block):
    model, steps = read_index_model(block), lay_steps(np.array([0.0, 0.4, 3.0]), 12)
    whole, part = (model.simulate(steps, Stream(5, *each)) for each in ((0, 40), (30, 10)))
    np.testing.assert_allclose(part, whole[..., 30:], rtol=0, atol=1e-13)


def difference(value, step):
    return (8 * (value(step) - value(-step)) - value(2 * step) + value(-2 * step)) / (12 * step)


@each_model
def test_greeks_agree_with_differences_of_prices(block):
    def put(spot=100.0, **changes):
        return udfs.OPTION_PRICE("put", spot, 105, 2, block | changes)

    greeks = udfs.OPTION_GREEKS("put", 100, 105, 2, block)
    expected = {
        "delta": difference(lambda h: put(100 + h), 0.1),
        "gamma": (put(100.05) - 2 * put() + put(99.95)) / 0.05**2,
        "rho": difference(
            lambda h: put(**{e: block[e] + h for e in block if e[:4] == "rate"}), 1e-3
        ),
    }
    levels = [label for label in block if label.startswith(("vol", "vg_sigma"))]
    roots = [label for label in block if label in ("v0", "vbar")]
    expected["vega"] = difference(
        lambda h: put(
            **{e: block[e] + h for e in levels}, **{e: (block[e] ** 0.5 + h) ** 2 for e in roots}
        ),
        1e-3,
    )
    for label in block.keys() - {"model", "start", "p_1", "p_2"}:
        expected[f"d_{label}"] = difference(lambda h, e=label: put(**{e: block[e] + h}), 1e-3)
    assert {label: greeks[label] for label in expected} == pytest.approx(expected, rel=3e-5)


@each_model
def test_simulated_greeks_agree_with_the_exact(block):
    exact = pd.Series(udfs.OPTION_GREEKS("put", 100, 105, 1, block))
    runs = pd.DataFrame(
        udfs.OPTION_GREEKS(
            "put", 100, 105, 1, block, None, {"method": "mc", "scenarios": 3000, "seed": n}
        )
        for n in range(16)
    )[exact.index]
    assert ((runs.mean() - exact).abs() < 4 * runs.sem()).all()
    # No derivative is so noisy as to be of no use: doubling a parameter is priced to 3%.
    for label in block.keys() - {"model", "start"}:
        assert runs[f"d_{label}"].sem() * abs(block[label]) < 0.03 * exact["price"], label


@each_model
def test_a_guarantee_is_its_puts(block):
    force, times = 0.02, np.arange(1.0, 9.0)
    puts = udfs.OPTION_PRICE("put", 90, 100, times, block).ravel()
    alive = np.exp(-force * np.append(0, times))
    ours = udfs.GUARANTEE_PRICE(
        "gmmb+gmdb", 90, 100, 8, 50, "M", block, force, {"claim_timing": "year_end"}
    )
    assert ours == pytest.approx(alive[-1] * puts[-1] - np.diff(alive) @ puts, abs=4e-5)


@each_model
def test_each_sensitivity_changes_a_long_put(block):
    model = read_index_model(block)
    base = udfs.OPTION_PRICE("put", 100, 100, 10, block)
    assert model.sensitivities()
    for changes in model.sensitivities().values():
        assert abs(udfs.OPTION_PRICE("put", 100, 100, 10, block | changes, block) - base) > 0.01


def quotes_of(block):
    maturity, strike = np.repeat([0.25, 1, 3, 8], 5), np.tile([80, 90, 100, 110, 120], 4)
    vol = udfs.MODEL_VOL(100, strike, maturity, block).ravel()
    return pd.DataFrame({"maturity": maturity, "strike": strike, "vol": vol})


@pytest.mark.filterwarnings("ignore::xlvapricing.notes.ResultWarning")
@each_model
def test_a_fit_recovers_the_model_that_made_the_quotes(block):
    start = {e: block[e] for e in block if e == "model" or e.startswith(("rate_", "p_"))}
    fit = udfs.CALIBRATE(quotes_of(block), 100, start, block)
    assert fit["fit_rmse"] < 1e-5
    if block is not THREE_REGIMES:  # twenty quotes do not settle its nine parameters
        expected = without(block, "model", "rate")
        assert {label: fit[label] for label in expected} == pytest.approx(expected, rel=0.01)


def test_a_fit_follows_the_curve_of_the_regimes_own_rates():
    fit = udfs.CALIBRATE(quotes_of(HU), 100, {"model": "regime", "rate_1": 0.04, "rate_2": 0.01})
    expected = without(HU, "model")
    assert {label: fit[label] for label in expected} == pytest.approx(expected, rel=1e-4)


def test_changing_the_model_label_is_enough_to_refit():
    quotes = quotes_of(BATES)
    heston = udfs.CALIBRATE(quotes, 100, {"model": "heston", "rate": 0.03})
    assert heston["fit_rmse"] > 1e-3
    assert (
        udfs.CALIBRATE(quotes, 100, udfs.WITH_PARAMS(heston, "model", "bates"))["fit_rmse"] < 1e-6
    )


def test_regime_alone_means_two_regimes_and_a_chance_can_be_freed():
    block = without(HU, "rate_1", "rate_2", "start") | {"p_1": 0.3, "rate": 0.03}
    fit = udfs.CALIBRATE(quotes_of(block), 100, "regime", 0.03, None, {"free": "p_1"})
    calm = (fit["vol_1"], fit["p_1"]) if fit["vol_1"] < 0.15 else (fit["vol_2"], 1 - fit["p_1"])
    assert calm == pytest.approx((0.1, 0.3), rel=1e-4)
    assert "vol_3" not in fit
