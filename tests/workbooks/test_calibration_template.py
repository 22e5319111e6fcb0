"""The shipped workbook's inputs, read back from the file, give the results that it shows."""

import numpy as np
import pytest

from xlvapricing import udfs
from xlvapricing.inputs.workbook.named_ranges import read_named_ranges
from xlvapricing.notes import collect_notes
from xlvapricing.workbooks.templates import shipped_path

MODELS = ["bs", "heston", "hhw", "bates", "svjj", "vg", "regime"]
INPUTS = {"yields", "curve_settings", "swaptions", "rate_model_start", "quotes", "spot"}
INPUTS |= {"fit_settings", "terms", "mortality"}
RESULTS = {"curve", "rate_model", "model_names", "net_by_model", *(f"fit_{e}" for e in MODELS)}


@pytest.fixture(scope="module")
def cells():
    return read_named_ranges(shipped_path("calibration"), INPUTS | RESULTS)


def block(rows):
    return {label: value for label, value in rows if label}


def assert_shows(rows, result):
    numbers = {label: value for label, value in result.items() if isinstance(value, float)}
    assert list(block(rows)) == list(result)
    assert {label: block(rows)[label] for label in numbers} == pytest.approx(numbers, rel=1e-4)


def test_the_curve_and_the_short_rate_follow_from_their_quotes(cells):
    curve = udfs.CURVE_FIT(cells["yields"], "nelson_siegel", cells["curve_settings"])
    assert_shows(cells["curve"], curve)
    rates = udfs.HW_CALIBRATE(cells["swaptions"], cells["curve"], cells["rate_model_start"])
    assert_shows(cells["rate_model"], rates)


@pytest.mark.parametrize("name", MODELS)
def test_each_model_shows_its_own_fit_and_guarantee(cells, name):
    fit = cells[f"fit_{name}"]
    assert (block(fit)["model"], block(fit)["fit_converged"]) == (name, True)
    with collect_notes():
        report = udfs.FIT_REPORT(cells["quotes"], cells["spot"], fit, cells["curve"])
    assert np.sqrt(np.mean(report["error"] ** 2)) == pytest.approx(block(fit)["fit_rmse"], rel=1e-5)
    basis = (fit, cells["mortality"], cells["terms"], cells["curve"])
    net = cells["net_by_model"][cells["model_names"].index([name])][0]
    assert udfs.GMMB_PRICE(100_000, 100_000, 20, 45, "M", *basis) == pytest.approx(net, rel=1e-6)
