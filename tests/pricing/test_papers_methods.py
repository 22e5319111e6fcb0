import numpy as np
import pytest
from scipy import optimize, special

from tests.models.examples import BATES, HU, VG, log_uniform, random_models
from tests.models.plain_vg import put_delta_gamma
from xlvapricing import InputError, NumericalError, udfs
from xlvapricing.inputs.arguments.models import read_index_model
from xlvapricing.pricing.fourier import gauss_laguerre
from xlvapricing.pricing.methods import deviations, unit_prices
from xlvapricing.pricing.settings import PricingSettings

each_method = pytest.mark.parametrize("method", ["carr_madan", "fst", "gauss_laguerre"])


def time_values(model, maturity, k, **settings):
    return unit_prices(model, np.full(k.size, maturity), k, PricingSettings(**settings)).time_value


@each_method
@pytest.mark.parametrize("name", ["bs", "heston", "hhw", "bates", "svjj", "vg", "regime"])
def test_methods_agree_with_the_default(name, method):
    generator = np.random.default_rng(2)
    for model in random_models(name, 4 if name == "hhw" else 15):
        maturity = log_uniform(generator, 0.2 if name == "vg" else 1 / 365, 60)
        spread = deviations(model, np.array([maturity]))[0]
        k = np.clip(spread * np.array([-5, -2, -0.5, 0, 0.3, 1, 4]), -5, 4)
        ours, expected = (
            time_values(model, maturity, k, method=method),
            time_values(model, maturity, k),
        )
        # The transform of hhw is solved for on each method's own line, with an error of its own.
        np.testing.assert_allclose(ours, expected, rtol=0, atol=1e-7 if name == "hhw" else 1e-9)


@each_method
@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-9, 1e-12])
@pytest.mark.parametrize("deviation", [1e-4, 0.2, 4.0])
def test_the_tolerance_is_met_against_blacks_formula(method, tolerance, deviation):
    model = read_index_model({"model": "bs", "vol": deviation / 2})
    for k in (deviation * np.linspace(-1.5, 1.5, 7), np.array([-3.0, 2.0]), np.array([0.5])):
        sign, d1 = np.where(k < 0, -1, 1), deviation / 2 - k / deviation
        black = sign * (special.ndtr(sign * d1) - np.exp(k) * special.ndtr(sign * (d1 - deviation)))
        ours = time_values(model, 4.0, k, method=method, tolerance=tolerance)
        np.testing.assert_allclose(ours, black, rtol=0, atol=tolerance)


@each_method
@pytest.mark.parametrize("maturity", [1 / 52, 0.1])
def test_a_slowly_decaying_transform(method, maturity):
    strikes = [90, 99, 105]
    expected = [put_delta_gamma(VG, strike, maturity)[0] for strike in strikes]
    ours = udfs.OPTION_PRICE("put", 100, strikes, maturity, VG, None, method)
    np.testing.assert_allclose(ours, expected, rtol=0, atol=1e-7)


def merton(jump_rate, jump_mean, vol, k):
    """A model with jumps of one size, and its time values at one year as a sum over their number."""
    block = BATES | {"v0": vol**2, "vbar": vol**2, "sigma": 0, "jump_vol": 0}
    counts = np.arange(400)[:, None]
    chances = np.exp(counts * np.log(jump_rate) - jump_rate - special.gammaln(counts + 1))
    moves = counts * jump_mean - jump_rate * np.expm1(jump_mean)
    d1 = (moves - k) / vol + vol / 2
    puts = np.exp(k) * special.ndtr(vol - d1) - np.exp(moves) * special.ndtr(-d1)
    model = read_index_model(block | {"jump_rate": jump_rate, "jump_mean": jump_mean})
    return model, (chances * puts).sum(axis=0) - np.maximum(np.expm1(k), 0)


REVIVALS = [(15, -0.035), (15, -0.13), (40, -0.035), (40, -0.07), (70, -0.05), (100, -0.035)]


@pytest.mark.parametrize("vol", [0.003, 0.015, 0.06])
@pytest.mark.parametrize("jump_mean", [-0.02, -0.035, -0.05, -0.07, -0.1, -0.13, -0.2])
def test_the_default_method_finds_the_revivals_of_twenty_jumps(jump_mean, vol):
    k = np.linspace(-0.3, 0.3, 7)
    model, expected = merton(20, jump_mean, vol, k)
    np.testing.assert_allclose(time_values(model, 1.0, k), expected, 0, 2e-9)


@each_method
@pytest.mark.parametrize(("jump_rate", "jump_mean"), REVIVALS)
def test_a_transform_that_revives(method, jump_rate, jump_mean):
    k = np.linspace(-0.3, 0.3, 7)
    model, expected = merton(jump_rate, jump_mean, 0.015, k)
    np.testing.assert_allclose(time_values(model, 1.0, k, method=method), expected, 0, 1e-9)


@each_method
@pytest.mark.parametrize("model", [BATES, HU, VG], ids=lambda model: model["model"])
def test_greeks_agree_with_the_default(method, model):
    exact = udfs.OPTION_GREEKS("call", 100, 104, 0.5, model)
    assert udfs.OPTION_GREEKS("call", 100, 104, 0.5, model, None, method) == pytest.approx(
        exact, 1e-4
    )


@each_method
def test_no_volatility_leaves_the_intrinsic_value(method):
    prices = udfs.OPTION_PRICE("put", 100, [90, 110], 1, {"model": "bs", "vol": 0}, 0, method)
    np.testing.assert_allclose(prices, [0, 10], atol=1e-12)


@each_method
def test_a_tolerance_out_of_reach_is_an_error(method):
    with pytest.raises(NumericalError, match=f"Rounding keeps the method {method}"):
        udfs.OPTION_PRICE("put", 100, 100, 1, HU, None, {"method": method, "tolerance": 1e-15})
    on_the_peak = {"model": "vg", "vg_sigma": 0.5, "vg_nu": 1, "vg_theta": -0.125, "rate": 0}
    with pytest.raises(NumericalError, match=f"{method} cannot reach a tolerance of 1e-09"):
        udfs.OPTION_PRICE("put", 100, 100, 0.01, on_the_peak, None, method)


def test_a_method_of_another_model_is_refused():
    with pytest.raises(InputError, match="model vg has no method 'h1hw'"):
        udfs.OPTION_PRICE("put", 100, 100, 1, VG, None, "h1hw")


@pytest.mark.parametrize("order", [32, 1024])
def test_the_laguerre_rule_integrates_beyond_the_range_of_its_weights(order):
    nodes, weights = gauss_laguerre.rule(order)
    assert weights @ np.exp(-60 * nodes) == pytest.approx(1 / 60, rel=1e-11)


def test_the_damping_is_the_best_to_within_a_rung_of_the_ladder():
    model = read_index_model({"model": "bs", "vol": 0.2})
    for k, bounds in ((0.5, (0.01, 100)), (-0.5, (-100, -1.01))):
        best = optimize.minimize_scalar(
            lambda g, k=k: 0.02 * g * (g + 1) - g * k - np.log(g * (g + 1)), bounds=bounds
        )
        ours = gauss_laguerre.optimal_dampings(model, 1.0, np.array([k]))[0]
        assert ours == pytest.approx(best.x, rel=0.1)
