"""Every model on the real surfaces, to the errors that docs/models.md states."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from xlvapricing import udfs
from xlvapricing.inputs.files import import_file
from xlvapricing.notes import collect_notes

SURFACES = ("DAX", "quotedata.dat 2019-05-10", "spx_quotedata.csv 2022-02-04")
PAGE = (Path(__file__).parents[2] / "docs" / "models.md").read_text(encoding="utf-8")
STATED = re.findall(
    r"^\| `(\w+)` \| ([\d.]+) .*\| ([\d.]+) .*\| ([\d.]+) .*\|$", PAGE, re.MULTILINE
)


@cache
def market(folder, surface):
    """Quotes, spot, curve and settings."""
    if surface == "DAX":
        rows = pd.read_csv(folder / "options/derived/dax_2002-07-05_implied_vols.csv")
        rows["maturity"], rows["vol"] = rows["days"] / 365, rows["implied_vol"]
        dates = rows.drop_duplicates("days")
        curve = pd.DataFrame({"term": dates["maturity"], "zero": dates["zero_rate"]})
        return rows[["maturity", "strike", "vol"]], rows["spot"][0], curve, None
    name, date = surface.split()
    quotes = import_file("option_quotes", folder / "options" / name)
    curve = import_file("curve", folder / "curves/yield-curve-rates-1990-2024.csv", {"date": date})
    return quotes, quotes["spot"][0], curve, {"min_maturity": 0.08}


def test_the_page_states_every_model():
    assert [row[0] for row in STATED] == ["bs", "heston", "bates", "svjj", "vg", "regime"]


@pytest.mark.parametrize("surface", SURFACES)
@pytest.mark.parametrize("row", STATED, ids=lambda row: row[0])
def test_the_fit_is_as_good_as_stated(shared_data, row, surface):
    with collect_notes():
        quotes, spot, curve, settings = market(shared_data, surface)
        fit = udfs.CALIBRATE(quotes, spot, row[0], curve, None, settings)
        report = udfs.FIT_REPORT(quotes, spot, fit, curve, settings)
    assert fit["fit_converged"]
    assert 100 * fit["fit_rmse"] == pytest.approx(
        float(row[1 + SURFACES.index(surface)]), abs=0.006
    )
    assert np.sqrt(np.mean(report["error"] ** 2)) == pytest.approx(fit["fit_rmse"], rel=1e-6)
