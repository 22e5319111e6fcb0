"""Made-up sets in each generator's layout must all give the set that they were written from."""

import gc
import gzip
import tempfile
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from tests.cli.running import xlva
from xlvapricing import InputError, udfs
from xlvapricing.inputs.files.scenarios import read_scenario_file

COUNT, MONTHS = 12, 24
_rng = np.random.default_rng(2)
RETURNS = {
    name: np.column_stack([np.zeros(COUNT), _rng.normal(mean, spread, (COUNT, MONTHS)).round(6)])
    for name, mean, spread in (
        ("large", 0.006, 0.045),
        ("small", 0.007, 0.06),
        ("money", 0.002, 0.0003),
    )
}
WEALTH = {name: np.cumprod(1 + each, axis=1) for name, each in RETURNS.items()}
KEYS = np.repeat(np.arange(1, COUNT + 1), MONTHS + 1), np.tile(np.arange(MONTHS + 1), COUNT)
OURS = pd.DataFrame(
    {
        "scenario": KEYS[0],
        "time": KEYS[1] / 12,
        "index": WEALTH["large"].ravel(),
        "deflator": 1 / WEALTH["money"].ravel(),
    }
)


def imported(path, **select):
    choices = [f"--select={label}={value}" for label, value in select.items()]
    with tempfile.TemporaryDirectory() as folder:
        outcome = xlva("import", "scenarios", path, *choices, "-o", f"{folder}/out.csv")
        assert outcome.status == 0, outcome.err
        return pd.read_csv(f"{folder}/out.csv")


def assert_is_the_set(table, first, second=None):
    np.testing.assert_allclose(table["time"], OURS["time"], atol=1e-12)
    np.testing.assert_allclose(table["deflator"], OURS["deflator"], rtol=1e-9)
    assert table.columns[2] == first
    np.testing.assert_allclose(table[first], OURS["index"], rtol=1e-9)
    if second:
        np.testing.assert_allclose(table[second], WEALTH["small"].ravel(), rtol=1e-9)


WRITERS = {
    "set.csv": lambda path: OURS.to_csv(path, index=False),
    "by time.csv": lambda path: OURS.sort_values("time").to_csv(path, index=False),
    "remarks.csv": lambda path: OURS.assign(status="checked").to_csv(path, index=False),
    "remarks.parquet": lambda path: OURS.assign(status="checked").to_parquet(path),
    "german.csv": lambda path: OURS.to_csv(path, index=False, sep=";", decimal=","),
    "unicode.txt": lambda path: OURS.to_csv(path, index=False, sep="\t", encoding="utf-16"),
    "titled.csv": lambda path: path.write_text(
        f"My set\n\n{OURS.to_csv(index=False)}\nEnd of file\n"
    ),
    "set.csv.gz": lambda path: path.write_bytes(gzip.compress(OURS.to_csv(index=False).encode())),
    "set.parquet": lambda path: OURS.to_parquet(path),
    "set.xlsx": lambda path: OURS.to_excel(path, index=False),
}


@pytest.mark.parametrize("name", WRITERS)
def test_our_own_layout_in_any_format(name, tmp_path):
    WRITERS[name](tmp_path / name)
    assert_is_the_set(imported(tmp_path / name), "index")


def write_matrix(path, values):
    path.write_text(
        "\n".join(",".join(repr(x).removeprefix("0") for x in row) for row in values.tolist())
    )


@pytest.mark.parametrize(
    "figures",
    [WEALTH, {name: 1 + each for name, each in RETURNS.items()}],
    ids=["wealth", "factors"],
)
def test_the_academys_folder_in_both_conventions(figures, tmp_path):
    for file, name in {"US": "large", "SMALL": "small", "MONEY": "money"}.items():
        write_matrix(tmp_path / f"{file}.csv", figures[name])
    for file, rate in {"UST_3m": 0.02, "UST_6m": 0.02, "UST_1y": 0.04}.items():
        write_matrix(tmp_path / f"{file}.csv", np.full((COUNT, MONTHS + 1), rate))
    table = imported(tmp_path)
    assert_is_the_set(table, "us", "small")
    np.testing.assert_allclose(table["bond_0.25"], 1.01**-0.5)
    np.testing.assert_allclose(table["bond_1"], (1 - 0.02 / 1.01) / 1.02)


def test_the_academys_yearly_steps_are_told_by_the_size_of_the_moves(tmp_path):
    for file, name in {"US": "large", "MONEY": "money"}.items():
        write_matrix(tmp_path / f"{file}.csv", WEALTH[name] ** 4)
    assert imported(tmp_path)["time"].max() == MONTHS
    assert imported(tmp_path, step="quarter")["time"].max() == MONTHS / 4


def test_the_academys_own_files(shared_data):
    folder = shared_data.parent / "valuation_data" / "airg_2013-12"
    table = imported(folder)
    assert (len(table), table["us"][12]) == (200 * 361, pytest.approx(1.12535))
    assert table.query("time == 10")["small"].mean() == pytest.approx(2.503063)
    assert table["deflator"][12] == pytest.approx(1 / 0.99855)
    # FIXED is 65% INTGOV and 35% LTCORP, month by month.
    mixed = udfs.SCENARIOS(table, funds={"fund": ["mix"], "intgov": [0.65], "ltcorp": [0.35]})
    np.testing.assert_allclose(mixed["fund_mix"], table["fixed"], rtol=2e-4)


def test_gan_and_valdezs_folder(tmp_path):
    (tmp_path / "indexMap.csv").write_text("indexNum,indexFile\n2,B.csv\n1,Z.csv\n")
    (tmp_path / "ForwardCurve.csv").write_text("base\n11Jun2014\n" + "0.012\n" * MONTHS)
    write_matrix(tmp_path / "Z.csv", 1 + RETURNS["large"])
    write_matrix(tmp_path / "B.csv", 1 + RETURNS["small"])
    table = imported(tmp_path)
    assert list(table)[2:] == ["z", "b", "deflator"]
    np.testing.assert_allclose(table["z"], OURS["index"])
    np.testing.assert_allclose(table["deflator"], np.exp(-0.012 * OURS["time"]))


def test_a_goes_table(tmp_path):
    columns = {
        "Scen": KEYS[0],
        "TIME": KEYS[1],
        "US Treasury 10 Year Yield - Spot": 0.04,
        "US Treasury 10 Year Yield - Coupon": 0.05,
    }
    for fund, name in {"Money Market": "money", "Small Cap": "small", "Large Cap": "large"}.items():
        columns |= {f"{fund} Price": RETURNS[name].ravel() - 0.001, f"{fund} Income ": 0.001}
    pd.DataFrame(columns).to_csv(tmp_path / "goes.csv", index=False)
    table = imported(tmp_path / "goes.csv")
    assert_is_the_set(table, "large_cap", "small_cap")
    np.testing.assert_allclose(table["bond_10"], 1.02**-20)
    table = imported(tmp_path / "goes.csv", us_column="Large Cap Price", yields="continuous")
    assert_is_the_set(table, "us")
    np.testing.assert_allclose(table["bond_10"], np.exp(-0.4))


def test_a_moodys_table(tmp_path):
    columns = {
        "Trial": KEYS[0],
        "Timestep": KEYS[1],
        "ESG.Economies.EUR.Deflator": OURS["deflator"],
        "ESG.Economies.USD.Deflator": 1.0,
        "ESG.Economies.EUR.NominalZCBP(Govt, 10, 3)": 0.7,
        "ESG.Economies.USD.NominalZCBP(Govt, 10, 3)": 0.6,
        "ESG.Economies.EUR.NominalSpotRate(Govt, 5, 3)": 0.03,
        "ESG.Assets.EquityAssets.E_EUR.TotalReturn": RETURNS["large"].ravel(),
        "ESG.Assets.EquityAssets.Small.TotalReturnIndex": 100 * WEALTH["small"].ravel(),
    }
    path = tmp_path / "moodys.csv"
    pd.DataFrame(columns).to_csv(path, index=False)
    assert "deflator_column" in xlva("import", "scenarios", path).refusal()
    assert (
        "step=month"
        in xlva("import", "scenarios", path, "--select=deflator_column=EUR.Deflator").refusal()
    )
    table = imported(path, deflator_column="EUR.Deflator", step="month")
    assert_is_the_set(table, "e_eur", "small")
    np.testing.assert_allclose(
        table[["bond_5", "bond_10"]], np.tile([1.03**-5, 0.7], (len(table), 1))
    )


@pytest.mark.parametrize(
    "figures", [WEALTH, RETURNS, {name: 1 + each for name, each in RETURNS.items()}]
)
def test_any_long_table_whose_columns_are_named(figures, tmp_path):
    columns = {
        "Run": KEYS[0],
        "t": KEYS[1],
        "CPI": 2.0,
        "EQ": figures["large"].ravel(),
        "MM": figures["money"].ravel(),
    }
    pd.DataFrame(columns).to_csv(tmp_path / "own.csv", index=False)
    named = {
        "scenario_column": "Run",
        "time_column": "t",
        "top40_column": "EQ",
        "cash_column": "MM",
    }
    assert_is_the_set(imported(tmp_path / "own.csv", step="1M", **named), "top40")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda lines: [*lines[:9], "1,0.7,abc,1", *lines[10:]], "row 10: column 3 is 'abc'"),
        (lambda lines: lines[:-1], "0 rows for scenario 12 at time 2"),
        (lambda lines: [*lines[:9], f"{lines[9]},5", *lines[10:]], "row 10: it has more cells"),
        (lambda lines: lines[1:], "scenario_column"),
        (lambda lines: [], "is empty"),
    ],
)
def test_a_damaged_file_is_refused(spoil, message, tmp_path):
    (tmp_path / "set.csv").write_text("\n".join(spoil(OURS.to_csv(index=False).splitlines())))
    with pytest.raises(InputError, match=message):
        read_scenario_file(tmp_path / "set.csv", {})


def test_a_set_is_kept_on_disk_and_cleared_up(tmp_path, monkeypatch):
    udfs.SCENARIOS({"model": "bs", "vol": 0.2}, 30, 3000, 0.03, {"output_step": 1 / 12}).to_parquet(
        tmp_path / "set.parquet"
    )
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    read_scenario_file(tmp_path / "set.parquet", {})  # so that its imports are done
    tracemalloc.start()
    supplied = read_scenario_file(tmp_path / "set.parquet", {})
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert (supplied.count, supplied.block(5).size) == (3000, 440)
    assert held < 0.05 * 8 * 3000 * 361
    del supplied
    gc.collect()
    assert not list(scratch.iterdir())


@pytest.mark.parametrize(
    ("table", "label", "choice"),
    [
        (OURS.assign(time=KEYS[1]), "step", "month"),
        (OURS.assign(index=1 + RETURNS["large"].ravel()), "returns", "factors"),
    ],
)
def test_our_headings_over_other_units_are_asked_about(table, label, choice, tmp_path):
    table.to_csv(tmp_path / "set.csv", index=False)
    with pytest.raises(InputError, match=f"{label}={choice}"):
        read_scenario_file(tmp_path / "set.csv", {})
    assert_is_the_set(imported(tmp_path / "set.csv", **{label: choice}), "index")


def test_a_folders_series_can_be_given_the_names_that_funds_use(tmp_path):
    for file, name in {"US": "large", "SMALL": "small", "MONEY": "money"}.items():
        write_matrix(tmp_path / f"{file}.csv", WEALTH[name])
    assert_is_the_set(imported(tmp_path, large_column="US"), "large", "small")
    with pytest.raises(InputError, match="two of its series the same"):
        read_scenario_file(tmp_path, {"small_column": "US"})
    assert read_scenario_file(tmp_path, {"tiny_column": "SMA"}).columns == ("us", "tiny", "money")
    for label in ("cash_column", "deflator_column"):
        with pytest.raises(InputError, match="layout settles its deflator"):
            read_scenario_file(tmp_path, {label: "SMALL"})
