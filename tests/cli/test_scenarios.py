import json
import tracemalloc

import pandas as pd
import pyarrow.parquet
import pytest

from tests.cases import hhw
from tests.cli.running import named, sheet_text, xlva
from tests.scenarios.models import TWO_ASSETS
from xlvapricing import udfs
from xlvapricing.models.hhw.model import HestonHullWhite

SMALL = ("--horizon", 2, "--count", 101)


def read(path):
    if path.suffix == ".csv":
        return pd.read_csv(path, dtype=str).map(float)
    return pd.read_parquet(path)


def assert_same(path, expected):
    pd.testing.assert_frame_equal(read(path), expected, check_exact=True, check_dtype=False)


@pytest.mark.parametrize(("name", "has_pyarrow"), [("a.parquet", 1), ("a.csv", 1), ("a.csv", 0)])
def test_the_file_holds_the_functions_numbers_exactly(name, has_pyarrow, tmp_path, monkeypatch):
    monkeypatch.setattr("xlvapricing.scenarios.export.has_pyarrow", lambda: has_pyarrow)
    options = ("--horizon", 1, "--count", 2501, "--bond-terms", "6M,10")
    outcome = xlva("scenarios", "-o", tmp_path / name, *options, **hhw(), seed=5)
    assert outcome.status == 0
    assert "sample" not in outcome.err
    assert_same(tmp_path / name, udfs.SCENARIOS(hhw(), 1, 2501, None, {"seed": 5}, [0.5, 10]))


def test_parquet_records_what_made_it(tmp_path):
    xlva("scenarios", "-o", tmp_path / "a.parquet", *SMALL, **hhw(drift=0.08), measure="real_world")
    about = json.loads(pyarrow.parquet.read_schema(tmp_path / "a.parquet").metadata[b"xlvapricing"])
    assert (about["model"], about["measure"], about["seed"]) == (hhw(drift=0.08), "real_world", 1)


def test_memory_does_not_grow_with_the_count(tmp_path, monkeypatch):
    monkeypatch.setenv("XLVA_THREADS", "1")
    peaks = []
    for count in (10, 10_000, 50_000):
        tracemalloc.start()
        xlva("scenarios", "-o", tmp_path / "a.parquet", "--count", count, "--horizon", 5, **hhw())
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


def test_a_runs_report_or_json_gives_the_calibrated_model(tmp_path):
    report, printed, output = tmp_path / "report.xlsx", tmp_path / "run.json", tmp_path / "a.csv"
    run = xlva("run", "-o", report, "--json", model="heston", levels="none", instruments="none")
    curve = named(report, "curve")
    assert "the yield curve" in xlva("scenarios", report, "-o", output, *SMALL).err
    expected = udfs.SCENARIOS(run.json["model"], 2, 101, curve)
    pd.testing.assert_frame_equal(read(output), expected, rtol=1e-9, check_dtype=False)
    printed.write_text(run.out, encoding="utf-16")  # as PowerShell redirects it
    assert "--curve FILE" in xlva("scenarios", "--model", printed, "-o", output).refusal()
    xlva("scenarios", "--model", printed, "-o", output, *SMALL, rate=0.03)
    assert_same(output, udfs.SCENARIOS(run.json["model"], 2, 101, 0.03))


def test_a_model_as_a_spreadsheet_saves_it(tmp_path):
    (tmp_path / "m.csv").write_text("Our model;\n\nLabel;Value\nmodel;bs\nvol;20%\nrate;0,03\n")
    xlva("scenarios", "--model", tmp_path / "m.csv", "-o", tmp_path / "a.csv", *SMALL)
    assert_same(tmp_path / "a.csv", udfs.SCENARIOS({"model": "bs", "vol": 0.2}, 2, 101, 0.03))


def test_with_no_model_it_takes_the_sample_and_says_so(tmp_path):
    outcome = xlva("scenarios", "-o", tmp_path / "a.csv", *SMALL, eta=0.01, age=60, sex="F")
    listed = outcome.err.partition("Taken from the template's sample:")[2]
    assert all(each in listed for each in ("lambda 0.05", "the yield curve", "the life table"))
    assert "eta" not in listed


def test_stochastic_mortality_by_labels(tmp_path):
    law = {"mu0": 0.005, "a": 0.08, "sigma": 0.01}
    labels = {f"mortality__{label}": value for label, value in law.items()}
    xlva(
        "scenarios", "-o", tmp_path / "a.csv", *SMALL, **hhw(), age=50, mortality="feller", **labels
    )
    expected = udfs.SCENARIOS(hhw(), 2, 101, None, None, None, {"mortality": "feller", **law}, 50)
    assert_same(tmp_path / "a.csv", expected)


@pytest.mark.parametrize("model", [hhw(), TWO_ASSETS["hhw2"]], ids=["hhw", "hhw2"])
def test_the_validation_report_gives_the_verdict_first(model, tmp_path):
    outcome = xlva("scenarios", "--validate", tmp_path / "v.xlsx", "--count", 2000, **model)
    assert outcome.status == 0
    assert named(tmp_path / "v.xlsx", "verdict") == [["pass"]]
    count = len(udfs.MARTINGALE_TEST(model, 30, 2000))
    assert f"0 of {count} checks fail" in sheet_text(tmp_path / "v.xlsx", "Summary")
    assert "rho_" in sheet_text(tmp_path / "v.xlsx", "Correlations")


def test_a_failed_validation_has_its_own_status(tmp_path, monkeypatch):
    sound = HestonHullWhite.simulate
    monkeypatch.setattr(
        HestonHullWhite, "simulate", lambda model, *rest: sound(model.replace({"v0": 0.09}), *rest)
    )
    outcome = xlva("scenarios", "--validate", tmp_path / "v.xlsx", "--horizon", 2, **hhw())
    assert (outcome.status, "FAIL" in outcome.out) == (3, True)
    assert named(tmp_path / "v.xlsx", "verdict") == [["fail"]]


@pytest.mark.parametrize(
    ("arguments", "values", "message"),
    [
        ([], {}, "Say what to write"),
        (["-o", "a.txt"], {}, ".parquet or .csv"),
        (["-o", "a.csv", "--count", "0"], {}, "--count is 0"),
        (["-o", "a.csv"], {"kapa": 1}, "Did you mean 'kappa'"),
        (["-o", "a.csv"], {"model": "bs", "vol": 0.2}, "no interest rate"),
        (["-o", "a.csv"], {"mortality": 0.01}, "--set age="),
        (["-o", "a.csv"], hhw(measure="real_world"), "need a drift"),
        (["-o", "a.csv", "--validate", "v.xlsx"], {"measure": "real_world"}, "no martingale test"),
    ],
)
def test_a_failure_leaves_no_file(arguments, values, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert message in xlva("scenarios", *arguments, **values).refusal(tmp_path)
