"""Real files, against figures that were read from them by other means."""

import io
import json
import math

import pandas as pd
import pytest

from tests.inputs.reading import read, refusal
from xlvapricing import InputError, udfs
from xlvapricing.cli.app import main
from xlvapricing.inputs.files import import_file, import_files

ONS = "life_tables/nationallifetables3yruk.xlsx"
EIOPA = "curves/EIOPA_RFR_20160331_Term_Structures.xlsx"
TREASURY = "curves/yield-curve-rates-1990-2024.csv"
ORE = "curves/market_20160205.txt"
EURO_PAR = "curves/derived/eur_2016-02-05_par_rates.csv"
BASE = {"sheet": "RFR_spot_no_VA"}
SCHOUTENS = {"maturities": "0.0361,0.2,1.1944,2.1916,4.2056,5.1639"}

# By kind: the file, the selection, and for rows that meet a condition, a column's value.
SPOT_VALUES = {
    "life_table": [
        ("life_tables/t993.xml", {}, [("age == 65", "q", 0.02421)]),
        ("life_tables/t995.xml", {}, [("age == 65", "q", 0.0244), ("age == 40", "q_1", 0.00278)]),
        ("life_tables/t1605.xml", {}, [("age == 65", "q", 0.01029)]),
        ("life_tables/t1606.xml", {}, [("age == 65", "q", 0.01696)]),
        (
            "life_tables/t2360.xml",
            {},
            [
                ("age == 65", "q", 0.014243),
                ("age == 40", "q_1", 0.000788),
                ("age == 40", "q_2", 0.000962),
            ],
        ),
        ("life_tables/t2360.xml", {"table": "ultimate"}, [("age == 65", "q", 0.014243)]),
        ("life_tables/t2581.xml", {}, [("age == 65", "q", 0.009007)]),
        ("life_tables/t2582.xml", {}, [("age == 65", "q", 0.006829)]),
        ("life_tables/t3265.xml", {}, [("age == 65", "q", 0.00688), ("age == 40", "q_1", 0.00017)]),
        ("life_tables/t1152.csv", {}, [("age == 65", "q", 0.00966), ("age == 65", "q_1", 0.00206)]),
        ("life_tables/1996iammale.csv", {}, [("age == 65", "q", 0.010564), ("age == 115", "q", 1)]),
        (
            ONS,
            {"year": "2010-2012"},
            [("age == 65", "male", 0.012442), ("age == 65", "female", 0.008139)],
        ),
        (ONS, {"sheet": "2010-2012", "sex": "F"}, [("age == 65", "q", 0.008139)]),
        (ONS, {"year": "2011", "sex": "male"}, [("age == 65", "q", 0.012442)]),
        ("life_tables/mltper_1x1.txt", {"year": "2010"}, [("age == 65", "q", 0.01309)]),
    ],
    "mortality_history": [
        ("life_tables/mltper_1x1.txt", {}, [("year == 2010 and age == 65", "mx", 0.01317)]),
        ("mortality_history/Mx_1x1.txt", {}, [("year == 2010 and age == 65", "male", 0.013173)]),
    ],
    "index_history": [
        ("index_history/^GSPC.csv", {}, [("date == '1987-10-19'", "close", 224.83999633789062)]),
        (
            "index_history/South Africa Top 40 Historical Data.csv",
            {},
            [("date == '2020-03-16'", "close", 36301.81)],
        ),
        ("index_history/VIX_History.csv", {}, [("date == '2020-03-16'", "close", 82.69)]),
        ("index_history/DTB3.csv", {}, [("date == '2020-03-16'", "close", 0.24)]),
    ],
    "option_quotes": [
        (
            "options/quotedata.dat",
            {},
            [
                ("expiry == '2019-12-20' and strike == 2900 and kind == 'call'", "bid", 109),
                ("expiry == '2019-12-20' and strike == 2900 and kind == 'put'", "ask", 151.2),
                ("expiry == '2019-12-20'", "maturity", 221 / 365),
                ("strike == 2900", "spot", 2881.4),
            ],
        ),
        (
            "options/spx_quotedata.csv",
            {},
            [
                ("expiry == '2022-12-16' and strike == 4500 and kind == 'call'", "ask", 344.5),
                ("strike == 4500", "spot", 4500.5298),
            ],
        ),
        (
            "options/spx_quotedata20220401_all.xlsx",
            {"date": "2022-04-01"},
            [("expiry == '2022-12-16' and strike == 4500 and kind == 'call'", "bid", 339.9)],
        ),
        (
            "options/datosSchoutens.txt",
            SCHOUTENS,
            [("strike == 2400 and maturity > 5", "vol", 0.2505)],
        ),
        (
            "options/derived/dax_2002-07-05_implied_vols.csv",
            {},
            [
                ("strike == 4400 and maturity == 13 / 365", "vol", 0.3726),
                ("strike > 0", "spot", 4468.17),
            ],
        ),
        (
            "options/derived/spx_implied_vol_history_2006-2009.csv",
            {"date": "2008-11-20"},
            [("moneyness == 1 and maturity == 1", "vol", 0.47518), ("vol > 0", "spot", 752.44)],
        ),
    ],
    "curve": [
        (
            TREASURY,
            {"date": "2020-03-16"},
            [("term == 10", "par", 0.0073), ("term == 10", "frequency", 2)],
        ),
        (TREASURY, {}, [("term == 10", "par", 0.0458)]),
        ("curves/daily-treasury-rates.csv", {}, [("term == 10", "par", 0.0423)]),
        (
            EIOPA,
            BASE | {"country": "Euro"},
            [("term == 1", "zero_annual", -0.00248), ("term == 10", "zero_annual", 0.00464)],
        ),
        (EIOPA, BASE | {"country": "south africa"}, [("term == 10", "zero_annual", 0.0872)]),
        (ORE, {"country": "EUR", "table": "6M"}, [("term == 10", "par", 0.006948)]),
        (EURO_PAR, {"table": "euribor6m"}, [("term == 10", "par", 0.006948)]),
        (EURO_PAR, {"table": "eonia"}, [("term == 10", "par", 0.003885)]),
        ("curves/ZC_SouthAfrica.txt", {}, [("term == 10", "zero", 0.087673)]),
        (
            "curves/zar_2025-10-02/expected_output.csv",
            {"date": "2025-10-02"},
            [("term == 3652 / 365", "discount", 0.42755)],
        ),
        (
            "options/derived/dax_2002-07-05_implied_vols.csv",
            {},
            [("term == 13 / 365", "zero", 0.0357)],
        ),
    ],
    "swaptions": [
        (ORE, {"country": "EUR"}, [("expiry == 10 and tenor == 10", "normal_vol", 0.007611)]),
        (
            "curves/derived/eur_2016-02-05_swaption_atm_normal_vols.csv",
            {},
            [("expiry == 1 and tenor == 10", "normal_vol", 0.006978)],
        ),
    ],
    "policies": [
        (
            "policies/inforce_test.csv",
            {},
            [
                ("id == 1", "guarantee", 87657.3686),
                ("id == 1", "term", 19.25),
                ("id == 1", "age", 47 + 4 / 12),
                ("id == 1", "fee", 0.02 + 0.005 + 0.008),
                ("id == 60001", "rollup", 0.05),
            ],
        ),
        (
            "policies/derived/VAPort.csv",
            {},
            [("id == 1", "rider_fee", 0.0025), ("id == 1", "guarantee", 8 * 54869.0952229663)],
        ),
        (
            "policies/model_point_10000.xlsx",
            {},
            [("id == 1", "age", 47), ("id == 1", "guarantee", 622000), ("id == 2", "term", 91)],
        ),
        (
            "policies/model_point_samples.xlsx",
            {},
            [("id == 3", "premium", 12000), ("id == 2", "count", 100)],
        ),
        ("policies/model_point_moneyness.xlsx", {}, [("id == 9", "fund", 300000)]),
    ],
}
CASES = [(kind, *case) for kind, cases in SPOT_VALUES.items() for case in cases]
REFUSALS = [
    ("life_table", "life_tables/t2583.xml", {}, "improvement scale"),
    ("life_table", "life_tables/t2584.xml", {}, "improvement scale"),
    (
        "life_table",
        "life_tables/t2581.xml",
        {"sex": "female"},
        "sex 'female' is not one of its own: male",
    ),
    ("mortality_history", "mortality_history/Deaths_1x1.txt", {}, "--select exposures=FILE"),
    ("mortality_history", "mortality_history/Exposures_1x1.txt", {}, "exposures, not death rates"),
    (
        "life_table",
        "mortality_history/Exposures_1x1_1922-2016.txt",
        {},
        "exposures, not death rates",
    ),
    ("option_quotes", "options/spx_quotedata20220401_all.xlsx", {}, "--select date="),
    ("option_quotes", "options/datosSchoutens.txt", {}, "--select maturities="),
    ("curve", EIOPA, {"country": "Euro"}, "RFR_spot_no_VA, RFR_spot_with_VA"),
    ("curve", EIOPA, BASE, "--select country=... from: Euro, Austria"),
    ("curve", "curves/EIOPA_RFR_20160331_Qb_SW.xlsx", {}, "Smith-Wilson calibration vectors"),
    ("curve", ORE, {}, "CHF, EUR, GBP"),
    ("curve", EURO_PAR, {}, "euribor6m, eonia"),
    ("curve", TREASURY, {"date": "2010-10-11"}, "2010-10-08, 2010-10-12"),
    ("curve", "curves/zar_2025-10-02/real_data.csv", {}, "FRAs"),
    ("curve", "curves/zar_2025-10-02/expected_output.csv", {}, "--select date="),
]


@pytest.mark.parametrize(
    ("kind", "name", "select", "values"), CASES, ids=[case[1] for case in CASES]
)
def test_spot_values_and_reading_back(shared_data, tmp_path, kind, name, select, values):
    table = import_file(kind, shared_data / name, select)
    for condition, column, expected in values:
        assert pytest.approx(expected, rel=1e-12) in table.query(condition)[column].tolist()
    table.to_csv(tmp_path / "again.csv", index=False)
    pd.testing.assert_frame_equal(
        import_file(kind, tmp_path / "again.csv"), table, check_dtype=False, check_exact=True
    )


@pytest.mark.parametrize(
    ("kind", "name", "select", "words"), REFUSALS, ids=[case[1] for case in REFUSALS]
)
def test_a_file_that_is_not_enough_is_refused_with_the_remedy(
    shared_data, kind, name, select, words
):
    assert words in refusal(kind, shared_data / name, **select)


def test_every_file_is_tried(shared_data):
    files = {path.relative_to(shared_data).as_posix() for path in shared_data.glob("*/**/*.*")}
    assert files == {case[1] for case in CASES + REFUSALS}


@pytest.mark.parametrize("kind", list(SPOT_VALUES))
def test_a_file_of_another_kind_is_refused(shared_data, kind):
    others = {
        "life_table": "life_tables/t1605.xml",
        "index_history": "index_history/South Africa Top 40 Historical Data.csv",
        "option_quotes": "options/datosSchoutens.txt",
        "curve": "curves/daily-treasury-rates.csv",
        "swaptions": "curves/derived/eur_2016-02-05_swaption_atm_normal_vols.csv",
        "policies": "policies/derived/VAPort.csv",
    }
    for name in (name for other, name in others.items() if other != kind):
        with pytest.raises(InputError):
            import_file(kind, shared_data / name)


def test_deaths_over_exposures(shared_data):
    folder = shared_data / "mortality_history"
    table, notes = read(
        "mortality_history", folder / "Deaths_1x1.txt", exposures=folder / "Exposures_1x1.txt"
    )
    assert table.set_index(["year", "age"])["male"][2020, 65] == 4494.00 / 335698.04
    assert table["male"].map(math.isinf).sum() == 0
    assert "no rate are left out" in notes


def test_the_curves_date_does_not_disturb_the_chain(shared_data):
    paths = {
        "option_quotes": shared_data / "options/spx_quotedata.csv",
        "curve": shared_data / TREASURY,
    }
    tables = import_files(paths, {"date": "2022-02-04"})
    assert tables["option_quotes"]["maturity"].min() == 2 / 365
    assert tables["curve"].set_index("term")["par"][10] == 0.0193


def test_the_command_prints_the_table_and_says_which_date_it_took(shared_data, capsys):
    with pytest.raises(SystemExit) as stop:
        main(["import", "curve", str(shared_data / "curves/daily-treasury-rates.csv")])
    output = capsys.readouterr()
    assert stop.value.code == 0
    assert list(pd.read_csv(io.StringIO(output.out))) == ["term", "par", "frequency"]
    assert "the latest, 2024-06-25" in output.err


@pytest.mark.parametrize(
    ("name", "count"), [("inforce_test.csv", 190), ("model_point_samples.xlsx", 4)]
)
def test_the_main_job_values_the_policy_files(shared_data, tmp_path, capsys, name, count):
    quick = [
        part
        for value in ("scenarios=500", "steps_per_year=1", "greeks=false")
        for part in ("--set", value)
    ]
    with pytest.raises(SystemExit) as stop:
        main(
            [
                "run",
                "--policies",
                str(shared_data / "policies" / name),
                "-o",
                str(tmp_path / "r.xlsx"),
                "--json",
                *quick,
            ]
        )
    assert stop.value.code == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["policies"] == count
    assert summary["benefit"] > 0
    assert summary["net"] == pytest.approx(summary["benefit"] - summary["fees"])


def test_ten_thousand_model_points_are_all_valued(shared_data):
    policies = import_file("policies", shared_data / "policies/model_point_10000.xlsx")
    settings = {"scenarios": 2, "steps_per_year": 1, "greeks": False}
    values = udfs.VALUE_BOOK(policies, {"model": "bs", "vol": 0.2}, 0.01, None, 0.03, settings)
    assert values["id"].tolist() == list(range(1, 10_001))
    assert ((values["benefit"] > 0) == (policies["count"] > 0))[policies["premium"] == 0].all()
    assert (values["benefit"] <= 1.5 * policies["guarantee"] * policies["count"]).all()
