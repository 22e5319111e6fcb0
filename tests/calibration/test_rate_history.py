"""`eta` from the history in a curve's file."""

import numpy as np
import pandas as pd
import pytest

from tests.cli.running import sheet_text, xlva
from xlvapricing.calibration.rate_history import YieldVolatility
from xlvapricing.inputs.files import import_file

ETA, LAMBDA = 0.008, 0.05
TERMS = np.array([1, 2, 5, 10, 30])
DATES = pd.date_range("2020-01-06", periods=105, freq="7D")
VALUE_ONLY = {"stresses": "none", "levels": "none", "instruments": "none"}


def discount(times):
    """Hull and White's bonds, with the short rate up and down by just one deviation each week."""
    shock = ETA * np.sqrt(7 / 365.25) * (np.arange(DATES.size) % 2)
    return np.exp(-0.04 * times + shock[:, None] * np.expm1(-LAMBDA * times) / LAMBDA)


def rates(kind):
    if kind == "par":
        annuities = [discount(np.arange(1, term + 1)).sum(axis=1) for term in TERMS]
        return (1 - discount(TERMS)) / np.column_stack(annuities)
    zero = -np.log(discount(TERMS)) / TERMS
    return {"zero": zero, "zero_annual": np.expm1(zero), "discount": discount(TERMS)}[kind]


def terms_across(values):
    table = pd.DataFrame(values, columns=[f"{term}Y" for term in TERMS])
    return table.assign(date=DATES)[["date", *table]][::-1]


def stacked(values, kind="zero"):
    return pd.DataFrame(
        {"date": DATES.repeat(TERMS.size), "term": np.tile(TERMS, DATES.size), kind: values.ravel()}
    )


def dates_across(values):
    return pd.DataFrame({"term": TERMS, **dict(zip(DATES.strftime("%F"), values, strict=True))})


def measured(tmp_path, table, **select):
    table.to_csv(tmp_path / "curve.csv", index=False)
    found = import_file("curve", tmp_path / "curve.csv", select).attrs.get("yield_volatility")
    return found and YieldVolatility(**found)


@pytest.mark.parametrize("kind", ["zero", "zero_annual", "discount", "par"])
def test_each_kind_of_rate_gives_the_models_eta(kind, tmp_path):
    eta = measured(tmp_path, stacked(rates(kind), kind)).eta(LAMBDA)
    assert eta == pytest.approx(ETA, rel=1e-3 if kind == "par" else 1e-9)


@pytest.mark.parametrize("layout", [terms_across, stacked, dates_across])
def test_each_layout_gives_it_and_nothing_after_the_chosen_date_counts(layout, tmp_path):
    percent = 100 * rates("zero")
    percent[61:] *= np.random.default_rng(1).uniform(0.9, 1.1, (44, 1))
    history = measured(tmp_path, layout(percent), date="2021-03-01", rates="zero")
    assert (history.changes, history.to_date) == (60, "2021-03-01")
    assert history.eta(LAMBDA) == pytest.approx(ETA)


def test_a_zero_for_a_holiday_is_no_move(tmp_path):
    values = rates("zero")
    values[50] = 0.0
    history = measured(tmp_path, stacked(values))
    assert history.spikes == 1
    assert history.eta(LAMBDA) == pytest.approx(ETA * np.sqrt(102 / 104))


@pytest.mark.parametrize("rows", [range(1), range(50, 52), range(30, 42)])
def test_zeros_in_a_row_or_at_the_start_are_no_moves(tmp_path, rows):
    values = rates("zero")
    values[list(rows)] = 0.0
    history = measured(tmp_path, stacked(values))
    assert history.spikes == len(rows)
    assert history.eta(LAMBDA) == pytest.approx(ETA, rel=0.07)


def test_a_move_over_a_long_gap_does_not_decide(tmp_path):
    values = rates("zero")
    values[30:80], values[80:] = np.nan, values[80:] + 0.02
    assert measured(tmp_path, stacked(values)).eta(LAMBDA) == pytest.approx(ETA)


def test_a_few_dates_are_no_history(tmp_path):
    assert measured(tmp_path, stacked(rates("zero"))[-100:]) is None


def test_the_run_takes_it_in_place_of_the_samples_but_not_of_the_users(tmp_path):
    def run(values, **sets):
        stacked(values).to_csv(tmp_path / "curve.csv", index=False)
        files = ("--curve", tmp_path / "curve.csv", "-o", tmp_path / "report.xlsx")
        return xlva("run", *files, "--json", **VALUE_ONLY, **sets).json

    result = run(rates("zero"))
    assert result["model"]["eta"] == pytest.approx(ETA)
    assert "eta is estimated as 0.008" in sheet_text(tmp_path / "report.xlsx", "Summary")
    assert "the model's held and starting values (lambda 0.05, rho_sr 0.3)" in result["from_sample"]
    slower = run(rates("zero"), **{"lambda": 0.025})
    assert result["sample_effects"][0]["net"] == pytest.approx(slower["net"] - result["net"])
    assert run(rates("zero"), eta=0.02)["model"]["eta"] == 0.02
    assert "eta" not in run(rates("zero"), model="bs")["model"]
    stale = run(0 * rates("zero") + 0.04)
    assert stale["model"]["eta"] == 0.02
    assert any("no plausible eta" in text for text in stale["notes"])


def test_the_treasurys_history(shared_data):
    path = shared_data / "curves/yield-curve-rates-1990-2024.csv"
    found = import_file("curve", path, {"date": "2022-02-04"}).attrs["yield_volatility"]
    table = pd.read_csv(path, index_col="Date", parse_dates=True, date_format="%m/%d/%y")
    percent = table["10 Yr"].sort_index()["2012-02-04":"2022-02-04"]
    daily = (2 * np.log(1 + percent / 200)).diff().std()
    assert found["volatility"] == pytest.approx(daily * np.sqrt(250), rel=0.005)
