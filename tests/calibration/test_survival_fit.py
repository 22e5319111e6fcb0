import numpy as np
import pandas as pd
import pytest

from tests.cases import MAKEHAM, standard_table
from tests.mortality.test_stochastic import FELLER, OU, TWO_FACTOR
from xlvapricing import InputError, udfs

TERMS = np.arange(1.0, 41.0)


def curve_of(block):
    return pd.DataFrame({"term": TERMS, "survival": udfs.SURVIVAL(50, TERMS, block)})


@pytest.mark.parametrize("block", [OU, FELLER, TWO_FACTOR, MAKEHAM], ids=lambda b: b["mortality"])
def test_a_fit_recovers_the_parameters_that_made_its_curve(block):
    fitted = udfs.MORTALITY_FIT(curve_of(block), block["mortality"], {"age": 50})
    for label in block.keys() - {"mortality"}:
        assert fitted[label] == pytest.approx(block[label], rel=1e-4)
    assert udfs.SURVIVAL(50, 20, fitted) == pytest.approx(udfs.SURVIVAL(50, 20, block))


def test_a_fit_to_a_table_serves_that_cohort_alone():
    table = standard_table()
    fitted = udfs.MORTALITY_FIT(table, "feller", {"age": 60})
    errors = udfs.SURVIVAL(60, np.arange(1, 51), fitted) - udfs.SURVIVAL(
        60, np.arange(1, 51), table
    )
    assert (fitted["base_age"], fitted["fit_points"]) == (60, 50)
    assert fitted["fit_sse"] == pytest.approx(errors @ errors)
    assert fitted["fit_max_error"] < 0.002
    with pytest.raises(InputError, match="base_age is 60"):
        udfs.SURVIVAL(61, 5, fitted)


def test_the_criteria_choose_the_family_that_made_the_data():
    curve = curve_of({**FELLER, "sigma": 0.03})
    curve["survival"] += np.random.default_rng(1).normal(0, 2e-6, len(curve))
    table = udfs.MORTALITY_FIT(curve, "affine").set_index("family")
    assert table.aic.idxmin() == table.bic.idxmin() == table.index[0] == "feller"
    assert table.sse["two_factor"] <= table.sse["ou"]


def test_survival_may_be_by_age_and_mu0_may_be_held():
    ages = np.arange(50.0, 91.0)
    by_age = pd.DataFrame({"age": ages, "survival": udfs.SURVIVAL(50, ages - 50, FELLER)})
    fitted = udfs.MORTALITY_FIT(by_age, "feller", {"mu0": FELLER["mu0"]})
    assert (fitted["base_age"], fitted["fit_parameters"], fitted["mu0"]) == (50, 2, FELLER["mu0"])
    assert fitted["sigma"] == pytest.approx(FELLER["sigma"], rel=1e-5)


@pytest.mark.parametrize(
    ("data", "settings", "message"),
    [
        (standard_table(), None, "setting age"),
        (standard_table(), {"age": 50, "from_year": 1990}, "from_year does not apply to ou"),
        (standard_table(), {"age": 50, "horizon": 3}, "needs over 3"),
        (
            pd.DataFrame({"term": [1, 2, 3, 4], "survival": [0.9, 0.8, 0.85, 0.7]}),
            None,
            "rises at 3",
        ),
        (pd.DataFrame({"year": [2000], "age": [50], "mx": [0.01]}), None, "is a history"),
    ],
)
def test_data_that_cannot_be_fitted_is_refused(data, settings, message):
    with pytest.raises(InputError, match=message):
        udfs.MORTALITY_FIT(data, "ou", settings)
