import numpy as np
import pandas as pd
import pytest
import QuantLib as ql  # noqa: N813
from scipy import integrate, optimize

from tests.cases import heston, hhw
from xlvapricing import InputError, udfs
from xlvapricing.notes import collect_notes

CURVE = pd.DataFrame({"term": [1, 2, 5, 10, 30], "zero": [0.02, 0.024, 0.03, 0.035, 0.037]})
NEGATIVE = CURVE.assign(zero=CURVE.zero - 0.04)
EXPIRY, TENOR = (each.ravel() for each in np.meshgrid([1.0, 5.0, 10.0], [2.0, 5.0, 20.0]))
TRUTH = {"lambda": 0.07, "eta": 0.009}


def annuity_and_rate(expiry, tenor, curve):
    bonds = udfs.DISCOUNT_FACTOR(expiry + np.arange(tenor + 1), curve)
    return bonds[1:].sum(), (bonds[0] - bonds[-1]) / bonds[1:].sum()


def quantlib_price(expiry, tenor, strike, payer, months, reversion, volatility):
    today, days = ql.Date(15, 1, 2020), ql.Thirty360(ql.Thirty360.BondBasis)
    ql.Settings.instance().evaluationDate = today
    calendar, years = ql.NullCalendar(), np.arange(61)
    dates = [today + ql.Period(int(year), ql.Years) for year in years]
    curve = ql.YieldTermStructureHandle(
        ql.DiscountCurve(dates, udfs.DISCOUNT_FACTOR(years, CURVE).tolist(), days)
    )
    period = ql.Period(months, ql.Months)
    schedule = ql.MakeSchedule(dates[expiry], dates[expiry + tenor], period, calendar=calendar)
    index = ql.IborIndex(
        "", period, 0, ql.EURCurrency(), calendar, ql.Unadjusted, False, days, curve
    )
    side = ql.Swap.Payer if payer else ql.Swap.Receiver
    swap = ql.VanillaSwap(side, 1.0, schedule, strike, days, schedule, index, 0.0, days)
    swaption = ql.Swaption(swap, ql.EuropeanExercise(dates[expiry]))
    swaption.setPricingEngine(
        ql.JamshidianSwaptionEngine(ql.HullWhite(curve, reversion, volatility))
    )
    return swaption.NPV()


@pytest.mark.parametrize("seed", range(12))
def test_prices_match_quantlib(seed):
    random = np.random.default_rng(seed)
    expiry, tenor = random.integers(1, 25, 2).tolist()
    strike, reversion, volatility = random.uniform([0.02, 0.005, 0.003], [0.06, 0.3, 0.02])
    kind, frequency = ["payer", "receiver"][seed % 2], [1, 2, 4][seed % 3]
    model = {"lambda": reversion, "eta": volatility}
    ours = udfs.SWAPTION_PRICE(expiry, tenor, strike, model, CURVE, kind, frequency)
    theirs = quantlib_price(
        expiry, tenor, strike, kind == "payer", 12 // frequency, reversion, volatility
    )
    assert ours == pytest.approx(theirs, abs=2e-8)  # QuantLib finds its root to 1e-8


@pytest.mark.parametrize("strike", [-0.03, -0.005, 0.0, 0.01])
def test_negative_rates_a_stub_and_no_reversion_match_quadrature(strike):
    delays, accruals = np.array([0.5, 1.5, 2.5, 3.5]), np.array([0.5, 1, 1, 1])
    payments = (strike * accruals + [0, 0, 0, 1]) * udfs.DISCOUNT_FACTOR(4 + delays, NEGATIVE)
    spread, start = 0.01 * 2 * delays, udfs.DISCOUNT_FACTOR(4, NEGATIVE)

    def swap(z):
        return start - payments @ np.exp(-spread * (z + spread / 2))

    expected = integrate.quad(
        lambda z: swap(z) * np.exp(-z * z / 2) / np.sqrt(2 * np.pi),
        optimize.brentq(swap, -9, 9),
        12,
    )[0]
    ours = udfs.SWAPTION_PRICE(4, 3.5, strike, {"lambda": 0, "eta": 0.01}, NEGATIVE)
    assert ours == pytest.approx(expected, abs=1e-12)


def test_blank_strike_is_at_the_money_and_no_risk_leaves_the_swap():
    annuity, rate = annuity_and_rate(5, 10, CURVE)
    prices = udfs.SWAPTION_PRICE(5, 10, [None, rate, None], hhw(), CURVE, ["payer", "", "receiver"])
    np.testing.assert_allclose(prices, prices[0], rtol=1e-12)
    riskless = udfs.SWAPTION_PRICE(5, 10, [0.01, 0.09], hhw(eta=0), CURVE)
    np.testing.assert_allclose(riskless, [annuity * (rate - 0.01), 0], atol=1e-15)


@pytest.mark.parametrize("kind", ["price", "normal_vol", "vol", "shifted"])
def test_each_kind_of_quote_returns_the_parameters(kind):
    curve, shift = (NEGATIVE, 0.05) if kind == "shifted" else (CURVE, 0.0)
    rows = []
    for row, (expiry, tenor) in enumerate(zip(EXPIRY, TENOR, strict=True)):
        annuity, rate = annuity_and_rate(expiry, tenor, curve)
        strike = rate + 0.002 * (row - 4)
        quote = udfs.SWAPTION_PRICE(expiry, tenor, strike, TRUTH, curve)
        if kind == "normal_vol":
            quote = ql.bachelierBlackFormulaImpliedVol(
                ql.Option.Call, strike, rate, expiry, quote, annuity
            )
        elif kind != "price":
            quote = ql.blackFormulaImpliedStdDev(
                ql.Option.Call, strike, rate, quote, annuity, shift, 0.3, 1e-13
            ) / np.sqrt(expiry)
        rows.append([expiry, tenor, strike, shift, quote])
    header = ["expiry", "tenor", "strike", "shift", "vol" if kind == "shifted" else kind]
    fit = udfs.HW_CALIBRATE([header, *rows], curve)
    assert {label: fit[label] for label in TRUTH} == pytest.approx(TRUTH, rel=1e-6)
    assert fit["fit_rmse"] < 1e-9
    assert fit["fit_converged"]


def test_the_result_is_the_given_model_with_its_rate_replaced():
    prices = udfs.SWAPTION_PRICE(EXPIRY, TENOR, None, TRUTH, CURVE)
    quotes = {"expiry": EXPIRY, "tenor": TENOR, "price": prices}
    fit = udfs.HW_CALIBRATE(quotes, CURVE, hhw())
    assert udfs.HHW_PUT(100, 100, 5, fit, CURVE) == pytest.approx(
        udfs.HHW_PUT(100, 100, 5, hhw(**TRUTH), CURVE), abs=1e-5
    )
    held = udfs.HW_CALIBRATE(quotes, CURVE, hhw(), "lambda, kappa")
    assert held["lambda"] == 0.05
    assert held["eta"] < TRUTH["eta"]
    assert "fit_stderr_lambda" not in held
    assert udfs.HW_CALIBRATE(quotes, CURVE, TRUTH, "lambda eta")["fit_rmse"] < 1e-12


def test_a_grid_is_the_same_as_a_table_and_blank_quotes_are_counted():
    grid = [["Normal vol", "2Y", "10Y"], ["6M", "0.9%", 0.008], ["5Y", None, 0.007]]
    table = [["expiry", "tenor", "normal_vol"], [0.5, 2, 0.009], [0.5, 10, 0.008], [5, 10, 0.007]]
    assert udfs.HW_CALIBRATE(grid, CURVE) == pytest.approx(udfs.HW_CALIBRATE(table, CURVE))
    with collect_notes() as notes:
        assert udfs.HW_CALIBRATE([*table, [5, 2, None]], CURVE)["fit_dropped"] == 1
    assert "dropped" in notes[0]


@pytest.mark.parametrize(
    ("column", "quotes", "more", "message"),
    [
        ("vol", [0.3, 0.3], (NEGATIVE,), "Give normal_vol, or a column shift"),
        ("normal_vol", [70, 0.007], (CURVE,), "row 1: normal_vol is 70"),
        ("price", [2.5, 0.03], (CURVE,), "notional of 1"),
        ("normal_vol", [0.007, None], (CURVE,), "cannot settle both"),
        ("normal_vol", [0.007, 0.006], (CURVE, None, "lambda"), "gives it no value"),
        ("normal_vol", [0.007, 0.006], (CURVE, heston(0.04, 1, 0.04, 0.3, 0)), "no Hull-White"),
        ("volatility", [0.007, 0.006], (CURVE,), "normal_vol, vol or price"),
    ],
)
def test_bad_quotes_are_explained(column, quotes, more, message):
    with pytest.raises(InputError, match=message):
        udfs.HW_CALIBRATE({"expiry": [1, 5], "tenor": [2, 5], column: quotes}, *more)


def test_real_euro_swaptions_reach_the_minimum_that_scipy_finds(shared_data):
    folder = shared_data / "curves" / "derived"
    rates = pd.read_csv(folder / "eur_2016-02-05_par_rates.csv").query("curve == 'euribor6m'")
    curve = {"term": rates.tenor_years, "par": rates.par_rate}
    quotes = pd.read_csv(folder / "eur_2016-02-05_swaption_atm_normal_vols.csv")
    for chosen, rmse in ((quotes, 12.1), (quotes.query("expiry_years >= 5"), 3.1)):
        fit = udfs.HW_CALIBRATE(chosen, curve)
        expiry, tenor = chosen.expiry_years.to_numpy(), chosen.tenor_years.to_numpy()
        annuity = [annuity_and_rate(*each, curve)[0] for each in zip(expiry, tenor, strict=True)]

        def vols(contracts, reversion, volatility, annuity=annuity):
            model = {"lambda": reversion, "eta": volatility}
            prices = udfs.SWAPTION_PRICE(*contracts, None, model, curve)
            return prices / annuity * np.sqrt(2 * np.pi / contracts[0])

        best, covariance = optimize.curve_fit(
            vols, (expiry, tenor), chosen.normal_vol, (0.02, 0.01), bounds=(0, 0.2), gtol=1e-15
        )
        np.testing.assert_allclose([fit["lambda"], fit["eta"]], best, atol=2e-6)
        errors = [fit["fit_stderr_lambda"], fit["fit_stderr_eta"]]
        np.testing.assert_allclose(errors, np.sqrt(np.diag(covariance)), rtol=1e-3)
        assert round(1e4 * fit["fit_rmse"], 1) == rmse  # as docs/curves.md states it
        report = udfs.SWAPTION_REPORT(chosen, fit, curve)
        np.testing.assert_allclose(report.market_vol, chosen.normal_vol)
        assert report.vol_error.abs().max() == pytest.approx(fit["fit_max_error"])
