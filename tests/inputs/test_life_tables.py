"""Life tables and mortality histories in other layouts. The figures are made up."""

import gzip
import math
from pathlib import Path

import pytest

from tests.inputs.reading import assert_table, read, refusal, save

AGES, MALE, FEMALE = [60, 61, 62], [0.0105, 0.0116, 0.0128], [0.0062, 0.0068, 0.0075]
CLEAN = "age,male,female\n60,0.0105,0.0062\n61,0.0116,0.0068\n62,0.0128,0.0075\n"
GERMAN = (
    "Sterbetafel 2020/2022\nMusterland\n\n;männlich;;weiblich;\n"
    "Vollendetes Alter;Sterbewahrscheinlichkeit [q(x)];Überlebende [l(x)];"
    "Sterbewahrscheinlichkeit [q(x)];Überlebende [l(x)]\n1;2;3;4;5\n"
    "60 Jahre;0,0105;90.000;0,0062;94.000\n61 Jahre;0,0116;89.055;0,0068;93.417\n"
    "62 Jahre;0,0128;88.022;0,0075;92.782\n__________\n© Statistisches Amt, 2023\n"
)
BOTH_SEXES = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "pipes": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "   "),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "stated separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "German": GERMAN.encode("cp1252"),
    "French, per 100,000": "Âge;Quotient de mortalité pour 100 000 Hommes;"
    "Quotient de mortalité pour 100 000 Femmes\n"
    "60 ans;1 050;620\n61 ans;1 160;680\n62 ans et plus;1 280;750\n",
    "per cent signs": "Age,Men,Women\n60,1.05%,0.62%\n61,1.16%,0.68%\n62+,1.28%,0.75%\n",
    "per thousand in the title": "Deaths per 1,000 lives\nAge,M,F\n60,10.5,6.2\n61,11.6,6.8\n62,12.8,7.5\n",
    "suffixed": "x,qx_f,qx_m\n62,0.0075,0.0128\n61,0.0068,0.0116\n60,0.0062,0.0105\n",
    "a column of sexes": "Sexo,Edad,Riesgo de muerte\n"
    + "".join(
        f"{s},{a},{q}\n"
        for s, qs in (("Total", MALE), ("Hombres", MALE), ("Mujeres", FEMALE))
        for a, q in zip(AGES, qs, strict=True)
    ),
    "stacked": "Males\nage,qx\n60,0.0105\n61,0.0116\n62,0.0128\n\n"
    "Females\nage,qx\n60,0.0062\n61,0.0068\n62,0.0075\n",
    "numbered footnotes": CLEAN + "\nNotes\n1,Rates are graduated\n",
    "lettered footnotes": "Exact age,Male,,Female,\n,Death probability a,Number of lives b,"
    "Death probability a,Number of lives b\n"
    + "".join(f"{a},{m},900,{f},950\n" for a, m, f in zip(AGES, MALE, FEMALE, strict=True)),
    "a column of measures": "REF_DATE,Age group,Sex,Element,VALUE\n"
    + "".join(
        f"2020,{a} years,{s},Life expectancy (ex),20\n2020,{a} years,{s},Risk of dying (qx),{q}\n"
        for s, qs in (("Males", MALE), ("Females", FEMALE))
        for a, q in zip(AGES, qs, strict=True)
    ),
    "page break": CLEAN.replace("62,", "age,male,female\n62,"),
    "across": "age,60,61,62\nmale,0.0105,0.0116,0.0128\nfemale,0.0062,0.0068,0.0075\n",
    "two header rows": {
        "Notes": [["Read me"], ["Age", "exact age in years"]],
        "Table": [
            ["Life tables, males and females"],
            [],
            [None, "Age", "Males", None, "Females"],
            [None, "x", "lx", "qx", "lx", "qx"],
            *(
                [None, a, 9e4 - a, m, 9e4 - a, f]
                for a, m, f in zip(AGES, MALE, FEMALE, strict=True)
            ),
            [None, "Source: made up"],
        ],
    },
    "a sheet for each sex": {
        name: [["Age", "q(x)"], *zip(AGES, rates, strict=True)]
        for name, rates in (("Female", FEMALE), ("Male", MALE))
    },
}


@pytest.mark.parametrize("layout", BOTH_SEXES)
def test_every_layout_gives_the_same_table(tmp_path, layout):
    table, _ = read("life_table", save(tmp_path, BOTH_SEXES[layout]))
    assert_table(table, age=AGES, male=MALE, female=FEMALE)


def test_an_excel_97_workbook():
    table, _ = read("life_table", Path(__file__).with_name("life_table.xls"))
    assert_table(table, age=AGES, male=MALE, female=FEMALE)


def test_ages_as_intervals_of_a_year(tmp_path):
    text = "Age (years),Probability of dying between ages x and x + 1\n0–1,0.005\n1–2,0.0004\n2 and over,1\n"
    assert_table(read("life_table", save(tmp_path, text))[0], age=[0, 1, 2], q=[0.005, 0.0004, 1])


def test_survivors_and_central_rates_become_probabilities(tmp_path):
    table, notes = read(
        "life_table", save(tmp_path, 'age,lx\n60,"100,000"\n61,"99,000"\n62,"97,020"\n')
    )
    assert_table(table, age=[60, 61], q=[0.01, 0.02])
    assert "survivors" in notes
    table, _ = read("life_table", save(tmp_path, "age,mx\n60,0.01\n61,0.02\n"))
    assert_table(table, age=[60, 61], q=[1 - math.exp(-0.01), 1 - math.exp(-0.02)])


@pytest.mark.parametrize(
    "header",
    [
        "age,q,q_1,q_2,improvement",
        "age,male,male_1,female,female_1",
        "age,male,female,male_improvement,female_improvement",
        "age,q,improvement_1,improvement_2,improvement_3",
    ],
)
def test_our_own_optional_columns_pass_through(tmp_path, header):
    rows = [
        [60, 0.01, 0.008, 0.009, 0.007],
        [61, 0.011, 0.0088, 0.0099, 0.0077],
        [62, 0.012, 0.0096, 0.0108, 0.008],
    ]
    text = "\n".join([header, *(",".join(map(str, row)) for row in rows)])
    assert_table(
        read("life_table", save(tmp_path, text))[0],
        **dict(zip(header.split(","), zip(*rows, strict=True), strict=True)),
    )


def test_a_saved_block_passes_through(tmp_path):
    table, _ = read(
        "life_table", save(tmp_path, "mortality;makeham\na;0,00022\nb;2,7e-6\nc;1,1245\n")
    )
    assert dict(table.to_numpy()) == {
        "mortality": "makeham",
        "a": 0.00022,
        "b": 2.7e-6,
        "c": 1.1245,
    }


def test_unusual_headings_can_be_named(tmp_path):
    path = save(tmp_path, "Wiek,A,B\n60,0.5,0.0105\n61,0.6,0.0116\n62,0.7,0.0128\n")
    assert "--select column=... from: A, B" in refusal("life_table", path)
    for select in ({"column": "B"}, {"age_column": "Wiek", "q_column": "3"}):
        assert_table(read("life_table", path, **select)[0], age=AGES, q=MALE)


def test_unlabelled_rates_per_thousand_need_their_units(tmp_path):
    path = save(tmp_path, "age,q\n60,10.5\n61,11.6\n62,12.8\n")
    assert "--select units=per_thousand" in refusal("life_table", path)
    assert_table(read("life_table", path, units="per_thousand")[0], age=AGES, q=MALE)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "age,q\n"
            + "".join(f"{age},{min(0.015, (105 - age) / 2000)}\n" for age in range(20, 105)),
            "improvement scale",
        ),
        ("age,deaths\n60,120\n61,130\n", "without their exposures"),
        ("age,q\n0,0.004\n1-4,0.001\n5-9,0.0005\n", "in bands, such as 1-4"),
        ("age,q\n60,0.01\n61,0.02\n61,0.03\n", "age 61 has more than one q, the second in row 4"),
        ("age,q\n60,0.01\n62,0.02\n", "no q for age 61"),
        ("age,q\n6O,0.01\n61,0.02\n62,0.03\n", "row 2: its age"),
        ("60,O.01\n61,0.02\n62,0.03\n63,0.04\n", "row 1: column 2 is 'O.01'"),
        ("age,q\n60,0,01\n61,0,02\n62,0,03\n", "row 2: it has 3 cells, not 2"),
        (
            "age male female\n60 0.01 0.005\n61 0.006\n62 0.03 0.007\n",
            "row 3: it has 2 cells, not 3",
        ),
        (
            "Smokers\nage,q\n60,0.02\n61,0.03\nOthers\nage,q\n60,0.01\n61,0.02\n",
            "1 (Smokers), 2 (Others)",
        ),
    ],
)
def test_what_cannot_be_read_safely_is_refused(tmp_path, text, words):
    assert words in refusal("life_table", save(tmp_path, text))


@pytest.mark.parametrize(
    "content",
    [
        "year,age,mx\n2020,60,0.01\n2020,61,0.02\n2021,60,0.009\n2021,61,0.018\n",
        "Age,2021,2020\n60,0.009,0.01\n61,0.018,0.02\n",
        "Jahr;Alter;Sterberate\n2020;60;0,01\n;61;0,02\n2021;60;0,009\n;61;0,018\n",
        "Year,Age,Deaths,Exposure\n2020,60,10,1000\n2020,61,10,500\n2021,60,9,1000\n2021,61,9,500\n",
        {
            "2020": [["age", "mx"], [60, 0.01], [61, 0.02]],
            "2021": [["age", "mx"], [60, 0.009], [61, 0.018]],
        },
    ],
)
def test_histories(tmp_path, content):
    path = save(tmp_path, content)
    table, _ = read("mortality_history", path)
    assert_table(
        table, year=[2020, 2020, 2021, 2021], age=[60, 61, 60, 61], mx=[0.01, 0.02, 0.009, 0.018]
    )
    assert "the latest, 2021" in read("life_table", path)[1]


def test_the_m_of_a_central_rate_is_not_a_sex(tmp_path):
    text = ",,Females,Males\nYear,Age,m(x),m(x)\n2020,60,0.005,0.01\n2020,61,0.006,0.02\n"
    table, _ = read("mortality_history", save(tmp_path, text))
    assert_table(table, year=2020, age=[60, 61], male=[0.01, 0.02], female=[0.005, 0.006])


def test_fractions_under_a_heading_of_per_cent_are_caught(tmp_path):
    rates = [0.002 * 1.1**year for year in range(50)]
    path = save(tmp_path, {"Table": [["Age", "qx (%)"], *enumerate(rates, start=50)]})
    assert "far below any population's" in refusal("life_table", path)
    assert_table(read("life_table", path, units="fraction")[0], age=range(50, 100), q=rates)
