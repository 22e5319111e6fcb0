import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.cases import MAKEHAM
from xlvapricing import InputError, udfs
from xlvapricing.inputs.arguments.covariance import read_covariance
from xlvapricing.notes import collect_notes
from xlvapricing.reserving.parameter_risk import covariance_root
from xlvapricing.workbooks.templates.pension_study import COVARIANCE

BS = {"model": "bs", "vol": 0.2}
CURVE = {"curve": "nelson_siegel", "beta0": 0.04, "beta1": -0.01, "beta2": 0.01, "lambda": 0.5}
POLICY = ("gmmb", 100, 110, 10, 60, None)


def covariance(labels, matrix):
    return pd.DataFrame(np.atleast_2d(matrix), index=labels, columns=labels)


def risk(labels, matrix, **settings):
    table = covariance(labels, matrix)
    return udfs.PARAMETER_RISK(*POLICY, BS, MAKEHAM, table, {"lapse": 0.05}, CURVE, settings)


@pytest.mark.parametrize(
    ("label", "deviation"),
    [
        ("model.vol", 0.02),
        ("curve.beta0", -0.005),
        ("curve.rate", -0.005),
        ("curve.zero_7", -0.005),
        ("mortality.c", -0.002),
        ("terms.lapse", -0.01),
        ("terms.mortality_scale", -0.1),
    ],
)
def test_one_parameters_risk_is_that_of_the_price_at_its_quantiles(label, deviation):
    def price(z):
        owner, name = label.split(".")
        terms = {"lapse": 0.05, "mortality_scale": 1.0}
        blocks = {"model": BS, "curve": CURVE, "mortality": MAKEHAM, "terms": terms}
        name = "beta0" if owner == "curve" else name
        blocks[owner] = {**blocks[owner], name: blocks[owner][name] + z * deviation}
        return udfs.GUARANTEE_PRICE(*POLICY, **blocks)

    result = risk([label], deviation**2)
    nodes, weights = np.polynomial.hermite_e.hermegauss(5)
    prices, weights = np.array([price(z) for z in nodes]), weights / weights.sum()
    spread = np.sqrt(weights @ (prices - weights @ prices) ** 2)
    assert result["net"] == price(0.0)
    assert result["stdev"] == pytest.approx(spread, rel=0.03)
    assert result["mean"] == pytest.approx(weights @ prices, abs=0.01 * spread)
    assert result["var"] == pytest.approx(price(stats.norm.ppf(0.95)), abs=0.07 * spread)
    tail = np.mean([price(z) for z in stats.norm.ppf(0.95 + (np.arange(20) + 0.5) / 400)])
    assert result["cte"] == pytest.approx(tail, abs=0.1 * spread)


def test_the_polynomial_gives_what_full_revaluation_does():
    labels = ["curve.beta0", "model.vol", "terms.lapse"]
    matrix = np.outer([0.005, 0.02, 0.01], [0.005, 0.02, 0.01]) * (0.5 + 0.5 * np.eye(3))
    quick, full = (risk(labels, matrix, draws=200, revaluation=r) for r in ("polynomial", "full"))
    assert quick["fit_error"] > full["fit_error"] == 0.0
    for label in ("mean", "stdev", "var", "cte"):
        assert quick[label] == pytest.approx(full[label], abs=0.005 * full["stdev"])


def test_a_price_with_a_kink_is_valued_in_full():
    certain = {"model": "bs", "vol": 0.0001, "rate": 0.0}
    table = covariance(["curve.rate"], 1e-4)
    with collect_notes() as notes:
        result = udfs.PARAMETER_RISK("gmmb", 100, 100, 1, 60, None, certain, 0, table)
    assert "valued in full" in notes[0]
    assert (result["draws"], result["fit_error"]) == (1000, 0.0)
    error = np.sqrt(1 - 2 / np.pi) / 2 / np.sqrt(500)  # each antithetic pair averages |z| / 2
    assert result["mean"] == pytest.approx(1 / np.sqrt(2 * np.pi), abs=4 * error)


def test_errors_that_cancel_leave_no_risk():
    result = risk(["curve.beta0", "curve.rate"], [[1e-4, -1e-4], [-1e-4, 1e-4]], draws=200)
    assert result["stdev"] < 1e-9


def test_hanssons_rounded_covariance_is_mended_and_that_is_told():
    _, printed = read_covariance(COVARIANCE)
    assert np.linalg.eigvalsh(printed)[0] < 0
    with collect_notes() as notes:
        root = covariance_root(printed)
    assert "mended" in notes[0]
    np.testing.assert_allclose(np.diag(root @ root.T), np.diag(printed))
    np.testing.assert_allclose(root @ root.T, printed, rtol=0.01)


def test_draws_outside_a_parameters_range_are_left_out_and_counted():
    with collect_notes() as notes:
        result = risk(["terms.lapse"], 0.025**2)
    assert result["draws"] == pytest.approx(10_000 * stats.norm.cdf(2), abs=50)
    assert "left out" in notes[0]


def test_a_covariance_may_be_a_triangle_with_its_rows_in_any_order():
    cells = [[None, "Model.Vol", "curve.beta0"], ["curve.beta0", 1, 9], ["model.vol", 4, None]]
    labels, matrix = read_covariance(cells)
    assert (labels, matrix.tolist()) == (["model.vol", "curve.beta0"], [[4, 1], [1, 9]])


@pytest.mark.parametrize(
    ("labels", "matrix", "message"),
    [
        (["model.vols"], 1e-4, "Did you mean 'model.vol'"),
        (["model.vol"], -1e-4, "at least 0"),
        (["model.vol"], 0.0, "nothing is uncertain"),
        (["model.vol"], 1.0, "too wide"),
        (["model.vol", "curve.rate"], [[1e-4, 2e-4], [2e-4, 1e-4]], "far from positive definite"),
        (["model.vol", "curve.rate"], [[1e-4, 1e-5], [2e-5, 1e-4]], "on one side of the diagonal"),
        (["model.vol", "model.vol"], np.eye(2), "twice"),
    ],
)
def test_a_wrong_covariance_is_refused(labels, matrix, message):
    with pytest.raises(InputError, match=message):
        risk(labels, matrix, draws=100)
