"""HISTORY_FIT, RETURN_STATS and xlva fit, as a user meets them."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.calibration.history.histories import BS, HESTON, REGIME, simulate
from xlvapricing import InputError, udfs
from xlvapricing.calibration.history.estimate import HistorySettings
from xlvapricing.calibration.history.fit import ESTIMATORS, fit_history
from xlvapricing.cli.app import main
from xlvapricing.inputs.files import import_file
from xlvapricing.inputs.market.history import read_history
from xlvapricing.notes import collect_notes

THESIS_PERIOD = {"from_date": 1953, "to_date": 1996}


def weekly(model, count=1500):
    (closes,), _ = simulate(model, count, 365.25 / 7, 1)
    dates = pd.date_range("1990-01-05", periods=count + 1, freq="7D")
    return pd.DataFrame({"date": dates, "close": closes})


@pytest.fixture(scope="module")
def prices():
    return weekly(HESTON)


@pytest.fixture(scope="module")
def sp500(shared_data):
    return import_file("index_history", shared_data / "index_history" / "^GSPC.csv")


def test_bs_is_the_closed_form():
    prices = weekly(BS)
    returns, per_year = np.diff(np.log(prices["close"])), 365.25 / 7
    fit, vol = udfs.HISTORY_FIT(prices, "BS"), returns.std() * per_year**0.5
    assert fit["vol"] == pytest.approx(vol, rel=1e-12)
    assert fit["drift"] == pytest.approx(returns.mean() * per_year + vol**2 / 2, rel=1e-12)
    assert fit["fit_stderr_vol"] == pytest.approx(vol / np.sqrt(2 * 1500), rel=0.15)
    likelihood = stats.norm.logpdf(returns, returns.mean(), returns.std()).sum()
    assert fit["fit_log_likelihood"] == pytest.approx(likelihood)


@pytest.mark.parametrize("family", [family for family in ESTIMATORS if family != "garch"])
def test_a_fit_is_a_model_that_other_functions_take(prices, family):
    fit = udfs.HISTORY_FIT(prices, family, {"simulated_years": 200})
    vol = udfs.RETURN_STATS(prices, fit, {"scenarios": 40}).set_index("statistic").loc["annual_vol"]
    assert vol["model"] == pytest.approx(vol["history"], rel=0.1)
    assert udfs.MODEL_VOL(100, 100, 10, fit, 0.0) == pytest.approx(vol["history"], rel=0.15)


def test_three_regimes_fit_better_and_come_calmest_first(prices):
    two, three = (udfs.HISTORY_FIT(prices, "regime", {"regimes": count}) for count in (2, 3))
    assert three["fit_log_likelihood"] > two["fit_log_likelihood"]
    assert three["vol_1"] < three["vol_2"] < three["vol_3"]


def test_todays_regime_follows_the_last_returns():
    prices = weekly(REGIME)
    prices.loc[1497:, "close"] *= [0.9, 1.0, 0.88, 0.97]
    assert udfs.HISTORY_FIT(prices, "regime")["p_1"] < 0.05


def test_a_dividend_adds_to_the_drift_and_its_absence_is_noted(prices):
    with collect_notes() as notes:
        plain = udfs.HISTORY_FIT(prices, "bs")
    assert "dividends" in notes[0]
    with collect_notes() as notes:
        total = udfs.HISTORY_FIT(prices, "bs", {"dividend": "3%"})
    assert (total["drift"] - plain["drift"], total["dividend"]) == pytest.approx((0.03, 0.03))
    assert not notes
    means = [udfs.RETURN_STATS(prices, fit)["model"][0] for fit in (plain, total)]
    assert means[0] == pytest.approx(means[1])


def test_emm_gives_the_same_answer_twice(prices):
    history, settings = read_history(prices), HistorySettings(simulated_years=200)
    assert fit_history(history, "bates", settings) == fit_history(history, "bates", settings)


def test_what_the_history_cannot_settle_is_said(prices):
    thin_tailed = 0.04 * stats.norm.ppf(np.linspace(0.01, 0.99, 300))
    with collect_notes() as notes:
        fit = udfs.HISTORY_FIT(prices, "svjj", {"simulated_years": 200})
        normal = udfs.HISTORY_FIT(np.exp(thin_tailed.cumsum()), "vg", {"periods_per_year": 12})
    assert "jump_rate" in fit["fit_weakly_identified"]
    assert "vg_nu" in normal["fit_at_bound"]
    assert any("says little of" in text for text in notes)
    assert any("on a bound of" in text for text in notes)


@pytest.mark.parametrize(
    ("family", "settings", "message"),
    [
        ("hhw", None, "cannot settle"),
        ("hestn", None, "Did you mean 'heston'"),
        ("heston", "moments", "heston is fitted by emm"),
        ("heston", {"free": "jump_mean"}, "holds nothing"),
        ("svjj", {"hermite_order": 6}, "too few"),
        ("heston", {"to_date": "1991-06"}, "gives 77 returns, but heston needs 200"),
        ("bs", {"from_date": 2030}, "holds 0 of the prices"),
        ("bs", {"from_date": "soon"}, "from_date is 'soon'"),
        ("bs", {"dividend": 2.5}, "write 0.025"),
    ],
)
def test_bad_requests_are_named(prices, family, settings, message):
    with pytest.raises(InputError, match=message):
        udfs.HISTORY_FIT(prices, family, settings)


def test_unchanging_prices_are_refused(prices):
    with pytest.raises(InputError, match=r"volatility of 0\.00%"):
        udfs.HISTORY_FIT(prices.assign(close=1.0), "heston")
    with pytest.raises(InputError, match="not all of one size"):
        udfs.RETURN_STATS(prices.assign(close=1.0))


def test_the_band_of_a_normal_models_statistics(prices):
    table = udfs.RETURN_STATS(prices, BS, {"scenarios": 2000}).set_index("statistic")
    band = table.loc["annual_vol", ["model_low", "model", "model_high"]]
    assert band.to_numpy() == pytest.approx(
        0.2 + np.array([-1.96, 0, 1.96]) * 0.2 / 3000**0.5, abs=1e-3
    )
    assert table.loc["annual_mean", "model"] == pytest.approx(0.07 - 0.02)
    assert table.loc["kurtosis", "history"] > table.loc["kurtosis", "model_high"]


def test_the_sp500_has_the_reference_moments(sp500):
    mean, deviation, *shape = udfs.RETURN_STATS(sp500, None, THESIS_PERIOD)["history"][:4]
    assert (mean, deviation) == pytest.approx((0.000301, 0.008378), abs=5e-7)
    assert shape == pytest.approx([-1.991, 59.18], rel=3e-4)


def test_the_sp500_fits_are_near_those_of_the_thesis(sp500):
    """Levendis (2023), Tables 5.1 and 5.5. docs/real-world.md explains Heston's larger sigma."""
    heston, bates = (udfs.HISTORY_FIT(sp500, name, THESIS_PERIOD) for name in ("heston", "bates"))
    tables = (
        (
            heston,
            {"drift": 0.0768, "kappa": 4.2142, "vbar": 0.0485 / 4.2142, "rho_sv": -0.4323},
            2.5,
        ),
        (bates, {"drift": 0.0815, "kappa": 3.6782, "vbar": 0.0481 / 3.6782, "rho_sv": -0.4926}, 1),
        (bates, {"sigma": 0.2133, "jump_rate": 4.0147, "jump_vol": 0.0151}, 1),
    )
    for fit, published, errors in tables:
        for label, value in published.items():
            assert fit[label] == pytest.approx(value, abs=errors * fit[f"fit_stderr_{label}"]), (
                label
            )
            assert fit[label] == pytest.approx(value, rel=0.5), label
    assert 0.1768 < heston["sigma"] < 2 * 0.1768
    assert heston["fit_returns"] == 11_076
    assert heston["fit_p_value"] < 0.01 < 0.05 < bates["fit_p_value"]


def test_the_command_fits_the_top40_file(shared_data, capsys):
    path = shared_data / "index_history" / "South Africa Top 40 Historical Data.csv"
    main_ok(["fit", str(path), "heston", "--json"])
    fit = json.loads(capsys.readouterr().out)
    # The thesis, on 1995 to 2022 (Table 5.7): vbar .0337, sigma .478 and a strongly negative rho.
    assert (fit["vbar"], fit["sigma"]) == pytest.approx((0.0337, 0.478), rel=0.25)
    assert fit["rho_sv"] < -0.6


def main_ok(arguments):
    with pytest.raises(SystemExit) as stopped:
        main(arguments)
    assert stopped.value.code == 0


def test_the_command_shows_progress_and_saves_the_block(prices, tmp_path, capsys):
    source, saved = tmp_path / "index.csv", tmp_path / "model.csv"
    prices.to_csv(source, index=False)
    main_ok(["fit", str(source), "vg", "--set", "from_date=2000", "-o", str(saved)])
    printed = capsys.readouterr()
    assert "Fitting vg to" in printed.err
    assert "standard error" in printed.out
    expected = udfs.HISTORY_FIT(prices, "vg", {"from_date": "2000-01-01"})
    price = udfs.OPTION_PRICE("put", 100, 100, 1, pd.read_csv(saved), 0.03)
    assert price == pytest.approx(udfs.OPTION_PRICE("put", 100, 100, 1, expected, 0.03))
    before = source.read_bytes()
    with pytest.raises(SystemExit, match="1"):
        main(["fit", str(source), "bs", "-o", str(source)])
    assert source.read_bytes() == before
