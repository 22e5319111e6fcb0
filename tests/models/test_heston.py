import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from hypothesis import given
from scipy.integrate import solve_ivp

from tests.cases import HESTON_LABELS, heston
from tests.strategies import heston_models, maturities
from xlvapricing import udfs
from xlvapricing.inputs.arguments.models import read_index_model


@given(heston_models, maturities)
def test_transform_solves_its_riccati_equations(block, maturity):
    v0, kappa, vbar, sigma, rho = (block[label] for label in HESTON_LABELS)
    z = np.array([0.0, 0.7, 3.0, 11.0]) - 0.5j

    def change(_, both):
        slope = both[:4]
        pull = kappa - 1j * z * rho * sigma
        return np.append(0.5 * sigma**2 * slope**2 - pull * slope - 0.5 * z * (z + 1j), slope)

    end = solve_ivp(
        change, (0, maturity), np.zeros(8, complex), "DOP853", rtol=1e-12, atol=1e-13
    ).y[:, -1]
    ours = read_index_model(block).log_transform(z[None], np.array([maturity]))[0]
    np.testing.assert_allclose(ours, v0 * end[:4] + kappa * vbar * end[4:], rtol=1e-9, atol=1e-11)


def quantlib_calls(values, days, strikes, rate):
    today = ql.Settings.instance().evaluationDate = ql.Date(1, 1, 2020)
    curves = [
        ql.YieldTermStructureHandle(ql.FlatForward(today, r, ql.Actual365Fixed()))
        for r in (rate, 0.0)
    ]
    model = ql.HestonModel(ql.HestonProcess(*curves, ql.QuoteHandle(ql.SimpleQuote(100)), *values))
    integration = ql.FourierIntegration.gaussLobatto(1e-13, 1e-13, 1_000_000)
    engine = ql.AnalyticHestonEngine(
        model, ql.AnalyticHestonEngine.AngledContour, integration, 1e-30
    )
    prices = []
    for strike in strikes:
        option = ql.VanillaOption(
            ql.PlainVanillaPayoff(ql.Option.Call, strike), ql.EuropeanExercise(today + days)
        )
        option.setPricingEngine(engine)
        prices.append(option.NPV())
    return prices


@pytest.mark.parametrize("days", [1, 30, 365, 21_900])
@pytest.mark.parametrize(
    "values",
    [(0.19, 15.6, 0.075, 3.3, -0.51), (0.002, 0.3, 0.09, 2.0, -0.98), (0.04, 0.1, 0.3, 1.5, 0.6)],
    ids=["DAX fit", "little variance now", "exploding moments"],
)
def test_prices_match_quantlib_from_a_day_to_sixty_years(values, days):
    strikes = [50.0, 95.0, 100.0, 103.0, 200.0]
    ours = udfs.OPTION_PRICE("call", 100, strikes, days / 365, heston(*values), 0.02)
    np.testing.assert_allclose(ours, quantlib_calls(values, days, strikes, 0.02), rtol=0, atol=1e-8)


@pytest.mark.parametrize("kappa", [0.0, 1e-10, 2.0])
@pytest.mark.parametrize("sigma", [0.0, 1e-10])
def test_without_vol_of_variance_it_is_black_scholes(kappa, sigma):
    years = 7.0
    share = -np.expm1(-kappa * years) / (kappa * years) if kappa else 1.0
    vols = udfs.MODEL_VOL(100, [60, 100, 170], years, heston(0.09, kappa, 0.04, sigma, -0.7), 0.03)
    np.testing.assert_allclose(vols, np.sqrt(0.04 + 0.05 * share), rtol=1e-9)


@pytest.mark.parametrize("rho", [-1.0, 1.0])
def test_perfect_correlation_is_the_limit_of_near_perfect(rho):
    def prices(correlation):
        return udfs.OPTION_PRICE(
            "put", 100, [70, 100, 130], 2, heston(0.04, 1, 0.05, 0.9, correlation), 0
        )

    np.testing.assert_allclose(prices(rho), prices(rho * (1 - 1e-9)), atol=1e-6)
