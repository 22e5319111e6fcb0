"""Policy files. The policies are made up."""

import numpy as np
import pytest

from tests.inputs.reading import assert_table, read, refusal, save
from xlvapricing import InputError, udfs
from xlvapricing.cli.app import main
from xlvapricing.inputs.files.layouts.policies.gan_valdez import annuity_rate
from xlvapricing.notes import collect_notes

HEADER = "id,product,fund,guarantee,term,age,sex,rollup\n"
CLEAN = HEADER + "007,gmmb,1200.5,1500,10,55,M,0.03\nB2,gmmb+gmdb,90000,80000,7.5,60,F,\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        "Bestand\n\nVertragsnummer;Produkt;Fondswert;Garantiesumme;Restlaufzeit;"
        "Alter;Geschlecht;Roll-up (%)\n"
        "007;GMMB;1.200,50 €;1.500;10;55;männlich;3\n\n"
        "B2;GMMB + GMDB;90.000;80.000;7,5;60;weiblich;\nSumme;;91.200,50;81.500\n",
        "Policy No,Account Value,Benefit Base,Gender,Age,Term (months),Product,rollup,Branch\n"
        '007,"$1,200.50","$1,500",male,55,120,gmmb,3%,North\nB2,"$90,000","$80,000",female,60,90,gmmb+gmdb,,South\n',
    ],
)
def test_every_layout_gives_the_same_policies(tmp_path, content):
    assert_table(
        read("policies", save(tmp_path, content))[0],
        id=["007", "B2"],
        product=["gmmb", "gmmb+gmdb"],
        fund=[1200.5, 90000],
        guarantee=[1500, 80000],
        term=[10, 7.5],
        age=[55, 60],
        sex=["M", "F"],
        rollup=[0.03, np.nan],
    )


def test_all_bad_rows_are_named_at_once(tmp_path):
    rows = [
        "A,gmmb,,100,10,55,M,0",
        "B,gmmb,100,100,2035-06-30,55,M,0",
        "C,gmxb,100,100,10,55,M,0",
        "D,gmmb,100,100,10,55,M,7.25",
        "E,gmmb,100,100,10,55,M,0",
        "E,gmmb,100,100,10,55,X,0",
        "F,gmmb,1,000,100,10,55,M,0",
        "G,gmmb,100,100,10,55,M,#N/A",
        ",gmmb,100,100,10,55,M,0",
        "H,gmmb,lapsed",
    ]
    message = refusal("policies", save(tmp_path, HEADER + "\n".join(rows)))
    assert "has 9 bad rows" in message
    for words in (
        "row 2 (id A): fund is blank",
        "row 3 (id B): term is '2035-06-30'",
        "row 4 (id C): product is 'gmxb'",
        "row 5 (id D): rollup is 7.25",
        "row 7 (id E): id E is in an earlier row too",
        "row 7 (id E): sex is 'X'",
        "row 8 (id F): it has 9 cells, not 8",
        "row 9 (id G): rollup is '#N/A'",
        "row 10 (id blank): id is blank",
        "row 11 (id H): fund is 'lapsed'",
    ):
        assert words in message


def test_what_is_passed_over_is_reported_and_loses_no_policy(tmp_path):
    text = CLEAN.replace("B2", "Product,pensions\nB2") + "Total,,91200.5\nChecked in March\n"
    table, notes = read("policies", save(tmp_path, text))
    assert table["id"].tolist() == ["007", "B2"]
    assert "totals are left out: row 5" in notes
    assert "lines of text are left out: rows 3, 6" in notes


@pytest.mark.parametrize(
    ("heading", "words"),
    [("rolup", "If it means 'rollup'"), ("premium (000s)", "a single premium")],
)
def test_a_heading_that_would_mislead_is_refused(tmp_path, heading, words):
    assert words in refusal("policies", save(tmp_path, CLEAN.replace("rollup", heading)))


def test_an_error_in_a_workbook_is_not_a_blank(tmp_path):
    import xlsxwriter

    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_row(0, 0, HEADER.strip().split(","))
        sheet.write_row(1, 0, [1, "gmmb", 100, 100, 10, 55, "M"])
        sheet.write_formula(1, 7, "=1/0", None, "#DIV/0!")
    assert "row 2 (id 1): rollup is #DIV/0!" in refusal("policies", tmp_path / "book.xlsx")


def test_a_formula_that_was_never_calculated_is_not_a_blank(tmp_path):
    import openpyxl

    workbook = openpyxl.Workbook()
    for row in (HEADER.strip().split(","), [1, "gmmb", 100, 100, 10, 55, "M", "=3/100"]):
        workbook.active.append(row)
    workbook.save(tmp_path / "book.xlsx")
    assert "never calculated" in refusal("policies", tmp_path / "book.xlsx")


def test_an_id_like_a_formula_stays_text_and_reads_back(tmp_path):
    source, copy = save(tmp_path, CLEAN.replace("B2", "=1+1")), tmp_path / "copy.csv"
    with pytest.raises(SystemExit):
        main(["import", "policies", str(source), "-o", str(copy)])
    assert "\n'=1+1," in copy.read_text()
    assert read("policies", copy)[0]["id"].tolist() == ["007", "=1+1"]


def gan_valdez(*codes):
    header = (
        "recordID,survivorShip,gender,productType,issueDate,matDate,birthDate,currentDate,baseFee,riderFee,"
        "rollUpRate,gbAmt,gmwbBalance,wbWithdrawalRate,withdrawal,FundValue1,FundValue2,FundFee1,FundFee2\n"
    )
    rest = "2010-03-01,2030-03-01,1965-03-01,2014-06-01,0.02,0.005,0.04,500,400,0.05,100,300,100,0.004,0.008"
    return header + "".join(f"{code},0.9,F,{code},{rest}\n" for code in codes)


def test_gan_and_valdezs_products(tmp_path):
    table, notes = read("policies", save(tmp_path, gan_valdez("DBRP", "ABRU", "IBSU", "DBWB")))
    blank = np.nan
    assert_table(
        table.drop(columns="annuity_rate"),
        id=["DBRP", "ABRU", "IBSU", "DBWB"],
        product=["gmdb", "gmab", "gmib", "gmdb+gmwb"],
        fund=400,
        guarantee=500,
        term=15.75,
        age=49.25,
        sex="F",
        count=0.9,
        rider_fee=0.005,
        fee=0.03,
        rollup=[0, 0.04, 0, 0],
        duration=4.25,
        ratchet=[0, 0, 1, 1],
        withdrawal=[blank, blank, blank, 0.05],
        withdrawal_balance=[blank, blank, blank, 400],
        renewal=[blank, 20, blank, blank],
    )
    assert table["annuity_rate"][2] == annuity_rate(np.array([65.0]))[0]
    assert all(
        words in notes for words in ("funds are summed", "renews at maturity", "priced at 5%")
    )


def test_the_guaranteed_annuity_is_the_standard_tables():
    # Dickson, Hardy and Waters: the standard ultimate life table at 5%.
    assert 1 / annuity_rate(np.array([60.0, 65.0])) == pytest.approx([14.9041, 13.5498], abs=5e-5)


@pytest.mark.parametrize("months", [0, 30])
def test_a_model_points_sum_assured_does_not_grow_with_its_premiums(tmp_path, months):
    text = (
        "point_id,spec_id,age_at_entry,sex,policy_term,policy_count,sum_assured,duration_mth,premium_pp,av_pp_init\n"
        f"1,C,40,M,10,1,100000,{months},250,0\n"
    )
    policies, _ = read("policies", save(tmp_path, text))
    model, force = {"model": "bs", "vol": 1e-6, "rate": 0.0}, 0.02
    value = udfs.VALUE_BOOK(policies, model, force, None, None, {"scenarios": 2, "greeks": False})

    # With no growth, the fund is the premiums paid, and each claim is the rest of the sum assured.
    start, expected = months / 12, 0.0
    for year in range(int(start), 10):
        fund = 3000 * (year + 1 - start)
        dying = np.exp(-force * max(year - start, 0)) - np.exp(-force * (year + 1 - start))
        expected += dying * (100_000 - fund)
    expected += np.exp(-force * (10 - start)) * (100_000 - fund)
    assert value["benefit"][0] == pytest.approx(expected, rel=1e-6)


def test_the_first_rows_are_never_taken_for_header(tmp_path):
    rows = "".join(f"{name},gmmb,100,100,10,55,M,0\n" for name in ("A:", "# B", "C"))
    table, notes = read("policies", save(tmp_path, HEADER + rows))
    assert table["id"].tolist() == ["A:", "C"]
    assert "left out: row 3" in notes


def test_a_row_of_units_is_header_and_a_row_without_a_policy_is_refused(tmp_path):
    units = CLEAN.replace("007", "-,-,EUR,EUR,years,years,-,-\n007")
    assert read("policies", save(tmp_path, units))[0]["id"].tolist() == ["007", "B2"]
    assert "row 4 (id blank): none of" in refusal(
        "policies", save(tmp_path, CLEAN + ",,-,-,-,,,\n")
    )


SURNAMES = "Surname,Policy No,Product,Age,Sex,Term,Fund Value,Guarantee\n" + "".join(
    f"{name},{number},GMMB,40,M,10,105,100\n"
    for number, name in enumerate(["Total", "Aaa", "Sum", "Mean"], start=1)
)


@pytest.mark.parametrize(
    "total",
    ["", "Total,4,,,,,420,400", "Mean,,GMMB,40,,10,105,100", "Total,4,All,160,All,40,420,400"],
)
def test_a_row_with_a_policys_particulars_is_no_total(tmp_path, total):
    policies, notes = read("policies", save(tmp_path, SURNAMES + total))
    assert policies["id"].tolist() == [1, 2, 3, 4]
    assert ("totals are left out: row 6." in notes) == bool(total)


def value_with(**columns):
    policy = {"product": "gmmb", "fund": 100, "guarantee": 100, "term": 10, "age": 50} | columns
    with collect_notes():
        cells = [list(policy), list(policy.values())]
        return udfs.VALUE_BOOK(cells, {"model": "bs", "vol": 0.2, "rate": 0.03}, 0.01)["net"][0]


@pytest.mark.parametrize(
    ("heading", "cell", "label"),
    [("Lapse rate", 0.1, "lapse"), ("Roll-up (%)", "3%", "rollup"), ("Anzahl", 2, "count")],
)
def test_a_heading_that_a_file_reads_is_not_passed_over_in_cells(tmp_path, heading, cell, label):
    text = f"product,fund,guarantee,term,age,{heading}\ngmmb,100,100,10,50,{cell}\n"
    assert label in read("policies", save(tmp_path, text))[0]
    with pytest.raises(InputError, match=f"If it means '{label}', write that"):
        value_with(**{heading: cell})


def test_a_heading_that_could_change_no_value_is_not_refused_in_cells():
    own = {"Policy No": 7, "Gender": "M", "Maturity": 2035, "Lapse (Y/N)": "N", "Policies": None}
    assert value_with(**own) == value_with()


@pytest.mark.parametrize("word", ["Total", "Sum", "Total gmmb", "gmmb total", "Grand Total"])
def test_a_total_with_every_cell_filled_is_no_policy(tmp_path, word):
    policies, notes = read(
        "policies", save(tmp_path, CLEAN + f"{word},gmmb,91200.5,81500,8,58,M,0")
    )
    assert len(policies) == 2
    assert "totals are left out: row 4." in notes


def test_excels_subtotals_are_left_out_and_an_id_with_that_word_is_not(tmp_path):
    rows = "TOTAL 1,gmmb,5,5,8,58,M,0\n,gmmb Total,91205.5,81505,,,,\n"
    assert read("policies", save(tmp_path, CLEAN + rows))[0]["id"].tolist() == [
        "007",
        "B2",
        "TOTAL 1",
    ]
