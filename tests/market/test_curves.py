import numpy as np
import pandas as pd
import pytest
import QuantLib as ql  # noqa: N813
from hypothesis import given
from hypothesis import strategies as st

from tests.cases import MAKEHAM, hhw
from xlvapricing import InputError, udfs

TERMS = np.array([0.5, 1.0, 2.0, 5.0, 10.0, 30.0])
ZEROS = np.array([-0.004, -0.002, 0.003, 0.012, 0.02, 0.024])
NELSON_SIEGEL = {"beta0": 0.044, "beta1": -0.012, "beta2": -0.005, "lambda": 0.98}
SVENSSON = {**NELSON_SIEGEL, "beta3": 0.02, "lambda2": 0.11}
SMITH_WILSON = {"ufr": 0.04, "alpha": 0.12, "term_1": 10, "qb_1": 0.3, "term_2": 2.5, "qb_2": -0.4}
FORMS = {
    "flat": 0.03,
    "annual": {"rate_annual": -0.005},
    "zero": {"term": TERMS, "zero": ZEROS},
    "par": {"term": TERMS, "par": ZEROS},
    "nelson_siegel": {"curve": "nelson_siegel", **NELSON_SIEGEL},
    "svensson": {"curve": "svensson", **SVENSSON},
    "smith_wilson": {"curve": "smith_wilson", **SMITH_WILSON},
    "model": hhw(),
}


@pytest.mark.parametrize("curve", FORMS.values(), ids=FORMS)
def test_the_three_functions_describe_one_curve(curve):
    terms = np.array([0.1, 0.7, 3.3, 9.0, 17.0, 120.0, 999.0])
    logs = np.log(udfs.DISCOUNT_FACTOR(terms, curve))
    assert udfs.DISCOUNT_FACTOR(0, curve) == pytest.approx(1, abs=1e-15)
    np.testing.assert_allclose(udfs.ZERO_RATE(terms, curve), -logs / terms, atol=1e-13)
    forwards = udfs.FORWARD_RATE(terms[:-1], terms[1:], curve)
    np.testing.assert_allclose(forwards, -np.diff(logs) / np.diff(terms), atol=1e-13)
    nearly = udfs.FORWARD_RATE(terms - 1e-4, terms + 1e-4, curve)
    np.testing.assert_allclose(udfs.FORWARD_RATE(terms, terms, curve), nearly, atol=1e-9)
    assert udfs.ZERO_RATE(0, curve) == pytest.approx(udfs.ZERO_RATE(1e-6, curve), abs=1e-7)


def test_flat_rates_compound_as_they_say():
    assert udfs.DISCOUNT_FACTOR(10, "5%") == pytest.approx(np.exp(-0.5))
    assert udfs.DISCOUNT_FACTOR(10, [["rate_annual", 0.05]]) == pytest.approx(1.05**-10)


@pytest.mark.parametrize(
    "column",
    [{"zero": ZEROS}, {"zero_annual": np.expm1(ZEROS)}, {"discount": np.exp(-ZEROS * TERMS)}],
)
def test_tables_are_log_linear_with_the_last_forward_carried_on(column):
    table = pd.DataFrame({"term": TERMS, **column})[::-1]
    logs = [-0.25 * -0.004, -(0.06 + 0.2) / 2, -0.72 - 10 * (0.72 - 0.2) / 20]
    np.testing.assert_allclose(udfs.DISCOUNT_FACTOR([0.25, 7.5, 40], table), np.exp(logs))


@given(st.floats(-0.01, 0.12), st.floats(-0.004, 0.004), st.sampled_from([1, 2, 4]))
def test_a_bootstrapped_curve_prices_its_bonds_at_par(level, slope, frequency):
    terms = np.array([1.0, 2.0, 3.0, 5.0, 10.0, 20.0])
    rates = level + slope * np.log(terms)
    curve = pd.DataFrame({"term": terms, "par": rates, "frequency": frequency})
    for term, rate in zip(terms, rates, strict=True):
        bonds = udfs.DISCOUNT_FACTOR(np.arange(term * frequency + 1) / frequency, curve)
        assert rate / frequency * bonds[1:].sum() + bonds[-1] == pytest.approx(1, abs=1e-13)


def test_a_par_rate_within_one_period_is_a_deposit():
    curve = [["term", "par"], ["3M", 0.04], ["1Y", 0.05]]
    np.testing.assert_allclose(udfs.DISCOUNT_FACTOR([0.25, 1], curve), [1 / 1.01, 1 / 1.05])


@pytest.mark.parametrize(
    ("form", "method", "labels"),
    [
        ("nelson_siegel", ql.NelsonSiegelFitting, ["beta0", "beta1", "beta2", "lambda"]),
        ("svensson", ql.SvenssonFitting, ["beta0", "beta1", "beta2", "beta3", "lambda", "lambda2"]),
    ],
)
def test_parametric_curves_match_quantlib(form, method, labels):
    today, values = ql.Date(15, 1, 2020), ql.Array([SVENSSON[label] for label in labels])
    theirs = ql.FittedBondDiscountCurve(
        today, method(), values, today + 20_000, ql.Actual365Fixed()
    )
    expected = [theirs.discount(term) for term in TERMS]
    np.testing.assert_allclose(udfs.DISCOUNT_FACTOR(TERMS, FORMS[form]), expected, rtol=1e-12)


def test_smith_wilson_is_its_formula_and_tends_to_the_ultimate_rate():
    def heart(u):
        low, high = np.minimum(TERMS, u), np.maximum(TERMS, u)
        return 0.12 * low - np.exp(-0.12 * high) * np.sinh(0.12 * low)

    curve, expected = FORMS["smith_wilson"], 1.04**-TERMS * (1 + 0.3 * heart(10) - 0.4 * heart(2.5))
    np.testing.assert_allclose(udfs.DISCOUNT_FACTOR(TERMS, curve), expected, rtol=1e-13)
    assert udfs.FORWARD_RATE(300, 301, curve) == pytest.approx(np.log(1.04), abs=1e-12)


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        ({**FORMS["smith_wilson"], "term_3": 12}, "needs a value for qb_3"),
        ({**FORMS["smith_wilson"], "qb_1": -3}, "negative discount factors"),
        ({**FORMS["smith_wilson"], "ufr": 4.2}, r"write 0.042 or 4.2%"),
        ({**FORMS["svensson"], "tau1": 2}, "'tau1' is not one of its labels"),
        ({"term": [1, 1], "zero": [0.01, 0.02]}, "earlier row"),
        ({"term": [29, 30], "par": [0.001, 0.2]}, "par rate|forward rate"),
    ],
)
def test_bad_curves_are_explained(curve, message):
    with pytest.raises(InputError, match=message):
        udfs.DISCOUNT_FACTOR(1, curve)


@pytest.mark.parametrize(
    "curve", [FORMS["smith_wilson"], {**FORMS["svensson"], "lambda": 2.5, "lambda2": 12}]
)
def test_a_guarantee_follows_a_smooth_curve_between_its_knots(curve):
    times = np.linspace(0, 12, 1201)[1:]
    dense = {"term": times, "zero": udfs.ZERO_RATE(times, curve)}
    contract = (100, 120, 12, 75, "M", {"model": "bs", "vol": 0.2}, MAKEHAM, {"fee": 0.01})
    assert udfs.GMDB_PRICE(*contract, curve) == pytest.approx(
        udfs.GMDB_PRICE(*contract, dense), abs=1e-5
    )
