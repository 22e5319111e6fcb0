import numpy as np
import pandas as pd
import pytest

from tests.cli.running import named_table, xlva
from xlvapricing import udfs
from xlvapricing.inputs.arguments.reserving import read_market
from xlvapricing.inputs.files import import_file
from xlvapricing.workbooks.templates.reserving_sample import reserving_sample

BY_MATURITY = {"weights": "maturity"}
VALUE_ONLY = {"stresses": "none", "levels": "none", "instruments": "none"}


def flat_smiles(*expiries):
    """Each is a maturity, a number of quotes and their vol."""
    return pd.concat(
        pd.DataFrame({"maturity": maturity, "strike": np.linspace(95, 105, count), "vol": vol})
        for maturity, count, vol in expiries
    )


CHAIN = flat_smiles((0.25, 360, 0.3), (4.0, 40, 0.2))


@pytest.mark.parametrize(
    ("quotes", "settings", "vol"),
    [
        (CHAIN, None, (360 * 0.3 + 40 * 0.2) / 400),
        (CHAIN, BY_MATURITY, (0.25 * 0.3 + 4 * 0.2) / 4.25),
        (CHAIN.assign(weight=[2] * 360 + [1] * 40), BY_MATURITY, (0.5 * 0.3 + 4 * 0.2) / 4.5),
        # Dropped quotes take no share, and 15 quotes are half an expiry.
        (CHAIN.assign(weight=[1] * 375 + [0] * 25), BY_MATURITY, (0.25 * 0.3 + 2 * 0.2) / 2.25),
    ],
)
def test_a_flat_vol_is_the_weighted_mean_of_the_quotes(quotes, settings, vol):
    assert udfs.CALIBRATE(quotes, 100, "bs", 0.0, None, settings)["vol"] == pytest.approx(vol)


def test_an_anchor_counts_as_one_expiry_of_its_maturity():
    anchor = pd.DataFrame({"maturity": [10], "strike": [100], "vol": [0.25]})
    ranges = {
        "spot": 100,
        "quotes": CHAIN,
        "vol_anchors": anchor,
        "model_start": "bs",
        "curve": 0.0,
    }
    fit = read_market(ranges | {"fit_settings": BY_MATURITY}).calibrate()
    assert fit.model["vol"] == pytest.approx((0.25 * 0.3 + 4 * 0.2 + 10 * 0.25) / 14.25)


def test_errors_by_maturity():
    quotes = flat_smiles((0.25, 30, 0.3), (0.5, 30, 0.21), (4.0, 60, 0.2))
    table = udfs.FIT_BY_MATURITY(quotes, 100, {"model": "bs", "vol": 0.25}, 0.0, BY_MATURITY)
    assert list(table.pop("maturities")) == ["up to 6 months", "18 months to 5 years"]
    assert table.to_dict("list") == {
        "quotes": [60, 60],
        "weight_share": pytest.approx([0.75 / 4.75, 4 / 4.75]),
        "mean_error": pytest.approx([-0.005, 0.05]),
        "rms_error": pytest.approx([np.sqrt(0.00205), 0.05]),
        "max_error": pytest.approx([0.05, 0.05]),
    }


def test_the_run_weights_by_maturity_and_warns_where_short_quotes_decide(tmp_path):
    CHAIN.to_csv(tmp_path / "chain.csv", index=False)
    options = ("run", "--quotes", tmp_path / "chain.csv", "-o", tmp_path / "r.xlsx", "--json")
    result = xlva(*options, model="bs", spot=100, **VALUE_ONLY).json
    errors = [0.1 * 4 / 4.25, 0.1 * 0.25 / 4.25]
    assert [row["rms_error"] for row in result["fit_by_maturity"]] == pytest.approx(errors)
    shown = named_table(tmp_path / "r.xlsx", "fit_by_maturity")
    assert list(shown["rms_error"]) == pytest.approx(errors)
    assert not any("add weights" in text for text in result["notes"])
    notes = xlva(*options, model="bs", spot=100, weights="equal", **VALUE_ONLY).json["notes"]
    assert any("have 10% of the fit's weight, and are missed by 9.0" in text for text in notes)


def test_the_templates_settings_fit_the_long_options_of_the_cboe_chain(shared_data):
    quotes = import_file("option_quotes", shared_data / "options/spx_quotedata.csv")
    treasury = shared_data / "curves/yield-curve-rates-1990-2024.csv"
    curve, spot = import_file("curve", treasury, {"date": "2022-02-04"}), quotes["spot"][0]
    start, settings = (reserving_sample()[name] for name in ("model_start", "fit_settings"))
    model = udfs.CALIBRATE(quotes, spot, start, curve, None, settings)
    errors = udfs.FIT_REPORT(quotes, spot, model, curve, settings).query("maturity > 1.5")["error"]
    assert len(errors) == 200
    assert np.sqrt(np.mean(errors**2)) < 0.012
