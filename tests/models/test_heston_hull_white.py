import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special
from scipy.integrate import quad

from tests.cases import heston, hhw
from tests.models.plain_hhw import plain_puts
from tests.strategies import hhw_models, maturities
from xlvapricing import InputError, NumericalError, udfs
from xlvapricing.models.heston.mean_volatility import mean_volatility
from xlvapricing.models.heston.transform import Variance

ACCURACY = 1e-4  # 1e-6 of a spot of 100
STRIKES = np.array([60.0, 100.0, 160.0])


@pytest.mark.parametrize(
    ("model", "maturity", "top", "u_end"),
    [
        (hhw(v0=0.19, kappa=15.6, vbar=0.075, sigma=3.3, rho_sv=-0.51), 10, 3.0, 12),
        (
            hhw(v0=0.19, kappa=15.6, vbar=0.075, sigma=3.3, rho_sv=-0.51, rho_sr=-0.5, rho_vr=0.3),
            60,
            3.0,
            4,
        ),
        (hhw(rho_sv=-0.6, rho_sr=-0.4, rho_vr=-0.3, sigma=0.5), 20, 1.5, 10),
        (hhw(kappa=0.2, vbar=0.2, rho_sv=-0.7, rho_sr=-0.7, lambda_=0.01), 30, 2.6, 10),
    ],
    ids=["DAX fit", "sixty years, both correlations", "negative correlations", "weak reversion"],
)
def test_puts_match_a_plain_solution_of_the_equation(model, maturity, top, u_end):
    expected = plain_puts(model, maturity, STRIKES, top, u_end)
    np.testing.assert_allclose(
        udfs.HHW_PUT(100, STRIKES, maturity, model, 0), expected, rtol=0, atol=ACCURACY
    )


@given(hhw_models(), maturities, st.sampled_from([0.0, 1e-9]))
def test_without_vol_of_variance_the_forward_is_lognormal(model, maturity, sigma):
    v0, kappa, vbar, speed, eta = (
        model[label] for label in ("v0", "kappa", "vbar", "lambda", "eta")
    )

    def forward_variance(time):
        variance = vbar + (v0 - vbar) * np.exp(-kappa * time)
        bond_vol = eta * (maturity - time) * special.exprel(-speed * (maturity - time))
        return variance + 2 * model["rho_sr"] * bond_vol * np.sqrt(variance) + bond_vol**2

    total = quad(
        forward_variance, 0, maturity, points=[maturity / 100, maturity / 10], epsabs=1e-12
    )[0]
    black = {"model": "bs", "vol": np.sqrt(total / maturity)}
    expected = udfs.OPTION_PRICE("put", 100, STRIKES, maturity, black, 0.02)
    ours = udfs.HHW_PUT(100, STRIKES, maturity, model | {"sigma": sigma}, 0.02)
    np.testing.assert_allclose(ours, expected, rtol=0, atol=ACCURACY)


@pytest.mark.parametrize("eta", [0.0, 1e-10])
def test_without_rate_volatility_it_is_heston(eta):
    expected = udfs.OPTION_PRICE("call", 100, STRIKES, 30, heston(0.04, 1, 0.05, 0.38, -0.92), 0.03)
    np.testing.assert_allclose(
        udfs.HHW_CALL(100, STRIKES, 30, hhw(eta=eta), 0.03), expected, rtol=0, atol=1e-6
    )


@pytest.mark.parametrize("label", ["kappa", "lambda"])
@pytest.mark.parametrize("rho_sr", [-0.3, 0.3])
def test_prices_are_continuous_as_a_reversion_goes_to_zero(label, rho_sr):
    def puts(speed):
        return udfs.HHW_PUT(100, 100, [1 / 365, 10, 60], hhw(rho_sr=rho_sr) | {label: speed}, 0.03)

    np.testing.assert_allclose(puts(0.0), puts(1e-9), rtol=0, atol=ACCURACY)


@pytest.mark.parametrize("method", ["carr_madan", "mc"])
def test_other_methods_agree_with_the_default(method):
    model = hhw(rho_sv=-0.5, rho_sr=-0.3, rho_vr=0.4)
    exact = udfs.HHW_PUT(100, 130, 10, model)
    other = udfs.OPTION_GREEKS(
        "put", 100, 130, 10, model, None, {"method": method, "scenarios": 4000}
    )
    assert other["price"] == pytest.approx(exact, abs=ACCURACY + 3 * other.get("stderr", 0))


def test_mean_volatility_without_noise_is_the_root_of_the_mean():
    time = np.array([0.0, 0.01, 1.0, 30.0])
    for v0, kappa, vbar in (
        (0.04, 1.0, 0.09),
        (0.0, 2.0, 0.04),
        (0.04, 0.0, 0.09),
        (0.0, 1.0, 0.0),
    ):
        expected = np.sqrt(v0 + (v0 - vbar) * np.expm1(-kappa * time))
        found = mean_volatility(Variance(v0, kappa, vbar, 0.0, 0.0), time)
        np.testing.assert_allclose(found, expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("v0", "kappa", "vbar", "sigma"),
    [
        (0.04, 1.0, 0.05, 0.9),
        (0.0, 0.01, 0.001, 8.0),
        (2.0, 20.0, 0.01, 0.2),
        (1e-6, 0.5, 1.0, 3.0),
    ],
)
def test_mean_volatility_is_the_confluent_hypergeometric_function(v0, kappa, vbar, sigma):
    time = np.array([0.01, 1.0, 30.0])
    scale, half_dimension = (
        sigma**2 * -np.expm1(-kappa * time) / (2 * kappa),
        2 * kappa * vbar / sigma**2,
    )
    series = special.hyp1f1(-0.5, half_dimension, -v0 * np.exp(-kappa * time) / scale)
    expected = np.sqrt(scale) * special.poch(half_dimension, 0.5) * series
    np.testing.assert_allclose(
        mean_volatility(Variance(v0, kappa, vbar, sigma, 0), time), expected, rtol=1e-11
    )


def test_h1hw_refuses_where_its_transform_diverges():
    with pytest.raises(NumericalError, match="diverges"):
        udfs.HHW_PUT(100, 100, 1, hhw(rho_sr=-0.3), None, "h1hw")


def test_an_impossible_correlation_matrix_is_refused():
    with pytest.raises(InputError, match="rho_vr must lie between"):
        udfs.HHW_PUT(100, 100, 1, hhw(rho_sr=0.6))
