from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.calibration.test_mortality_history import CBD, LEE_CARTER, B, K, history
from tests.cases import standard_table
from tests.mortality.test_stochastic import CIRPP, FELLER, OU
from xlvapricing import InputError, udfs
from xlvapricing.guarantees.valuation import Basis, value_book
from xlvapricing.inputs.arguments.models import read_index_model
from xlvapricing.inputs.arguments.policies import book_from
from xlvapricing.inputs.arguments.terms import read_terms
from xlvapricing.inputs.cells.tables import Table
from xlvapricing.inputs.lives.mortality import read_cirpp, read_mortality
from xlvapricing.models.economy import Economy
from xlvapricing.mortality.base import Lives
from xlvapricing.numerics import decay
from xlvapricing.numerics.random import Stream
from xlvapricing.reserving import longevity

BS, STANDARD = {"model": "bs", "vol": 0.2, "rate": 0.03}, standard_table()
Z_995 = 2.575829


def policies(product="gmmb", age=65.0, term=10.0, sex="M", **more):
    columns = {"product": product, "age": age, "term": term, "sex": sex, **more}
    return pd.DataFrame({"fund": [100.0] * np.size(product), "guarantee": 110.0, **columns})


@pytest.mark.parametrize("horizon", [1, 10])
def test_a_maturity_guarantee_under_a_gaussian_force_is_lognormal(horizon):
    settings = {"horizon": horizon, "draws": 100_000}
    risk = udfs.LONGEVITY_VAR(policies(), BS, OU, None, None, settings)
    squares = decay.squared_annuity_integral(-OU["a"], [10.0, 10.0 - horizon])
    deviation = OU["sigma"] * np.sqrt(squares[0] - squares[1])
    assert risk["var"] == pytest.approx(
        risk["net"] * np.expm1(Z_995 * deviation - deviation**2 / 2), rel=0.02
    )
    assert risk["stdev"] == pytest.approx(risk["net"] * deviation, rel=0.01)


@pytest.mark.parametrize("product", ["gmdb", "pension", "gmwb"])
def test_the_weighted_sum_is_a_full_revaluation_on_that_paths_own_table(product):
    terms = {"rider_fee": 0.01, "withdrawal": 0.08}
    model = read_cirpp({**CIRPP, "xi": 0.01}).over(read_mortality(STANDARD))
    settings = longevity.LongevitySettings(horizon=130, draws=4, scenarios=200)
    book = book_from(Table(policies(product, 70.0), "policies"), read_terms(terms))
    basis = Basis(Economy(read_index_model(BS)), model, settings)
    losses = longevity.losses_under_model(longevity.exposure_of(book, basis), model, settings)
    paths = model.simulate(Lives.one(70), np.arange(0.0, 56.0), Stream(1, 0, 4))
    nets = []
    for forces in np.diff(paths.cumulative_force, axis=0).T:
        table = pd.DataFrame({"age": np.arange(70, 125), "mx": forces})
        nets.append(value_book(book, replace(basis, mortality=read_mortality(table))).net[0])
    expected = np.array(nets) - value_book(book, basis).net[0]
    np.testing.assert_allclose(losses, expected, atol=0.003 * np.abs(expected).max())


def test_a_years_news_moves_a_lee_carter_forecast_by_its_level_and_its_drift():
    data, settings = history(mx=LEE_CARTER), {"draws": 40_000}
    risk = udfs.LONGEVITY_VAR(policies(), BS, STANDARD, None, None, settings, None, data)
    surprise = np.diff(K).std(ddof=1) * np.sqrt(1 + 1 / 49)
    forces = -np.log1p(-STANDARD.q[65:75].to_numpy())
    deviation = surprise * (forces * B[5:15]) @ (1 + np.arange(10) / 50)
    assert risk["stdev"] == pytest.approx(risk["net"] * deviation, rel=0.02)


def test_the_sexes_move_together_as_they_did_in_the_history():
    def deviation(female):
        book = policies(["gmmb", "gmmb"], sex=["M", "F"])
        data = history(male=LEE_CARTER, female=female)
        return udfs.LONGEVITY_VAR(book, BS, STANDARD, history=data)["stdev"]

    opposite = LEE_CARTER[:, :1] ** 2 / LEE_CARTER
    assert deviation(opposite) < 0.05 * deviation(LEE_CARTER)


def test_death_and_maturity_benefits_hedge_each_other():
    def risk(book):
        return udfs.LONGEVITY_VAR(book, BS, FELLER)["var"]

    assert risk(policies(["gmmb", "gmdb"])) < 0.3 * risk(policies("gmmb"))


def test_there_must_be_one_source_of_uncertainty():
    for sources in ({}, {"params": CIRPP, "history": history(mx=CBD)}):
        with pytest.raises(InputError, match="one source"):
            udfs.LONGEVITY_VAR(policies(), BS, STANDARD, **sources)


def test_each_stress_is_a_valuation_on_the_shocked_table():
    book = policies(["gmmb", "gmdb"])
    table = udfs.LONGEVITY_STRESS(book, BS, STANDARD, shocks={"improvement": 0.03}).set_index(
        "stress"
    )
    forces, years = -np.log1p(-STANDARD.q[65:80].to_numpy()), np.arange(15)
    shocked = {
        "longevity": 0.8 * forces,
        "mortality": 1.15 * forces,
        "catastrophe": forces + 0.0015 * (years == 0),
        "improvement": forces * 0.97**years,
    }
    base = udfs.VALUE_BOOK(book, BS, STANDARD).net
    for name, rates in shocked.items():
        change = (
            udfs.VALUE_BOOK(book, BS, pd.DataFrame({"age": 65 + years, "mx": rates})).net - base
        )
        assert table.change[name] == pytest.approx(change.sum(), abs=1e-8)
        assert table.loss[name] == pytest.approx(change.max(), abs=1e-8)
