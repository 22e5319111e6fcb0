"""Hansson's (2016) chapter 5, on the data that he used."""

import numpy as np
import pandas as pd
import pytest

from xlvapricing import udfs
from xlvapricing.inputs.files import import_file
from xlvapricing.workbooks.templates import pension_study as study

POLICIES = ("pension", 100, 100, 65 - study.AGES, study.AGES, "M", study.MODEL)


@pytest.fixture(scope="module")
def ons(shared_data):
    path = shared_data / "life_tables" / "nationallifetables3yruk.xlsx"
    return import_file("life_table", path, {"sheet": "2010-2012"})


def test_his_parameters_give_back_the_yields_of_1_april_2016():
    treasury = [0.0124, 0.0179, 0.0220, 0.0262]
    np.testing.assert_allclose(study.zero_rates(np.array([5.0, 10, 20, 30])), treasury, atol=0.0015)


def test_the_fair_rates_on_the_treasury_curve_are_within_a_tenth_of_a_point(shared_data, ons):
    path = shared_data / "curves" / "yield-curve-rates-1990-2024.csv"
    treasury = import_file("curve", path, {"date": "2016-04-01"})
    held_level = pd.concat([treasury, treasury.tail(1).assign(term=100.0)])
    rates = udfs.FAIR_ROLLUP(*POLICIES, ons, study.TERMS, held_level)
    np.testing.assert_allclose(rates, study.PUBLISHED_RATES, atol=0.001)


def test_his_own_curve_gives_his_rates_and_his_death_benefits(ons):
    rates = udfs.FAIR_ROLLUP(*POLICIES, ons, study.TERMS, study.normal_curve())
    np.testing.assert_allclose(rates, study.PUBLISHED_RATES, atol=0.002)
    for age, rate, published in zip(study.AGES, rates, (24.23, 20.47, 10.66), strict=True):
        terms = {**study.TERMS, "rollup": rate, "withdrawal": 1e-12}
        policy = "pension", 100, 100, 65 - age, age, "M", study.MODEL
        net = udfs.GUARANTEE_PRICE(*policy, ons, terms, study.normal_curve())
        assert 100 + net == pytest.approx(published, rel=0.035)


@pytest.mark.parametrize(("label", "published"), [("curve.beta0", 4.55), ("model.eta", 7.19)])
def test_the_two_parameters_that_matter_have_the_risk_of_his_tables(ons, label, published):
    policy = "pension", 100, 100, 30, 35, "M", study.MODEL, ons
    terms = {**study.TERMS, "rollup": udfs.FAIR_ROLLUP(*policy, study.TERMS, study.normal_curve())}
    risk = udfs.PARAMETER_RISK(
        *policy, study.key_rate_covariance(label), terms, study.normal_curve()
    )
    assert risk["stdev"] == pytest.approx(published, rel=0.1)
