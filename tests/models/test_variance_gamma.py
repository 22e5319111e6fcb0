import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from scipy import stats

from tests.models.examples import VG, random_block
from tests.models.plain_vg import put_delta_gamma
from xlvapricing import InputError, NumericalError, udfs
from xlvapricing.inputs.arguments.models import read_index_model
from xlvapricing.models.gamma_clock import unit_gammas


@pytest.mark.parametrize("seed", range(8))
def test_prices_hold_from_an_hour_to_decades(seed):
    model = random_block("vg", np.random.default_rng(seed)) | {"rate": 0.03}
    for maturity in (1e-4, 1 / 365, 1 / 52, 0.1, 1.0, 30 * model["vg_nu"]):
        strikes = [70, 99, 100, 100.1, 120]
        expected = [put_delta_gamma(model, strike, maturity)[0] for strike in strikes]
        ours = udfs.OPTION_PRICE("put", 100, strikes, maturity, model)
        np.testing.assert_allclose(ours, expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("maturity", [1 / 365, 1 / 52, 0.1, 0.2, 0.5, 1.19, 1.21, 5])
@pytest.mark.parametrize("strike", [90, 100, 104])
def test_delta_and_gamma_hold_where_the_density_has_a_peak(maturity, strike):
    greeks = udfs.OPTION_GREEKS("put", 100, strike, maturity, VG)
    expected = put_delta_gamma(VG, strike, maturity)
    np.testing.assert_allclose([greeks[e] for e in ("price", "delta", "gamma")], expected, 1e-6)


@pytest.mark.parametrize("term", [1 / 52, 0.3, 0.9])
def test_a_short_guarantee_has_the_greeks_of_its_put(term):
    model = VG | {"vg_nu": 1.0}
    detail = udfs.GUARANTEE_DETAIL("gmmb", 100, 101, term, 50, "M", model, 0)
    expected = put_delta_gamma(model, 101, term)
    np.testing.assert_allclose([detail[e] for e in ("net", "delta", "gamma")], expected, 2e-5)


def test_the_density_holds_without_a_brownian_motion():
    model = read_index_model(VG | {"vg_sigma": 0})
    k, maturity = np.array([-0.3, -0.05, 0.2]), 0.3
    expected = stats.gamma.pdf(model.correction * maturity - k, maturity / 0.4, scale=0.4 * 0.18)
    ours = model.peaked_density(np.full(3, maturity), k)
    np.testing.assert_allclose(ours, np.exp(k) * expected, rtol=1e-7)


def test_an_infinite_gamma_is_an_error():
    symmetric = {"model": "vg", "vg_sigma": 0.5, "vg_nu": 1, "vg_theta": -0.125, "rate": 0}
    with pytest.raises(NumericalError, match="Gamma is infinite"):
        udfs.OPTION_GREEKS("put", 100, 100, 0.4, symmetric)


@pytest.mark.parametrize("seed", range(6))
def test_prices_agree_with_quantlib(seed):
    generator = np.random.default_rng(seed)
    sigma, nu, theta = generator.uniform([0.1, 0.05, -0.3], [0.3, 0.4, 0.05])
    days, strike = int(generator.integers(200, 1000)), generator.uniform(80, 120)
    today, count = ql.Date(1, 1, 2026), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    curves = [ql.YieldTermStructureHandle(ql.FlatForward(today, r, count)) for r in (0.01, 0.03)]
    spot = ql.QuoteHandle(ql.SimpleQuote(100))
    process = ql.VarianceGammaProcess(spot, *curves, sigma, nu, theta)
    payoff = ql.PlainVanillaPayoff(ql.Option.Put, strike)
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(today + days))
    option.setPricingEngine(ql.VarianceGammaEngine(process))
    model = VG | {"vg_sigma": sigma, "vg_nu": nu, "vg_theta": theta, "dividend": 0.01}
    ours = udfs.OPTION_PRICE("put", 100, strike, days / 365, model)
    assert ours == pytest.approx(option.NPV(), abs=1e-4)  # QuantLib integrates to 1e-5


@pytest.mark.parametrize("nu", [0, 1e-12])
def test_a_steady_clock_gives_black_scholes(nu):
    black = {"model": "bs", "vol": 0.17, "rate": 0.03}
    for settings in (None, {"method": "mc", "scenarios": 500}):
        ours, expected = (
            udfs.OPTION_PRICE("put", 100, [80, 110], 3, model, None, settings)
            for model in (VG | {"vg_nu": nu}, black)
        )
        np.testing.assert_allclose(ours, expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize("shape", [1e-3, 0.03, 0.4, 1.0, 25.0, 9e5, 2e6])
def test_the_clock_has_the_quantiles_of_a_gamma_variate(shape):
    normals = np.random.default_rng(1).uniform(-5, 5, 200)
    expected = stats.gamma.isf(stats.norm.sf(normals), shape) / shape
    np.testing.assert_allclose(unit_gammas(shape, normals), expected, rtol=2e-5, atol=1e-7)


def test_an_index_without_a_mean_is_refused():
    with pytest.raises(InputError, match="must be below 1"):
        udfs.OPTION_PRICE("put", 100, 100, 1, VG | {"vg_nu": 5, "vg_theta": 0.3})
