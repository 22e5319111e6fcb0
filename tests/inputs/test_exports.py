"""Policy files as administration systems export them."""

import pandas as pd
import pytest

from tests.inputs.exports import HEADER, READ, ROW, SHEET, export, first, mapped
from tests.inputs.reading import read, refusal, save
from xlvapricing.inputs.files.layouts.policies.mapping import (
    NotUnderstoodError,
)


@pytest.mark.parametrize(
    "changes",
    [
        {"Age": None, "Age (at issue)": 40, "Term": None, "Term (original)": 20, "Duration": 15},
        {"Age": None, "Entry Age": 40, "Term": None, "Policy Term": 20, "Duration (months)": 180},
        {
            "Fund Value": None,
            "Fund Value (cents)": 10_500_000,
            "Guarantee": None,
            "Guarantee (R000)": 100,
        },
        {"Fund Value": None, "AV ($m)": 0.105, "Guarantee": None, "Ben Base $'000": 100},
        {"Fund Value": None, "Total Acct Val": "$105,000.00", "Fund Code": 101},
        {"Fund US": 5000, "Fund A (cents)": 10_000_000, "Fund No": 7},
        {"Fund": 105_000},
        {"Product": "FlexiSave", "Rider": "gmmb"},
        {"Product": None, "Product Code": "gmmb"},
        {"Age": None, "Date of Birth": "31/12/1970", "Term": None, "Maturity": "31/12/2030"}
        | {"As at date": "31/12/2025"},
    ],
    ids=str,
)
def test_a_heading_is_read_with_its_qualifier(tmp_path, changes):
    assert first(read("policies", export(tmp_path, changes))[0]) == pytest.approx(READ)


@pytest.mark.parametrize(
    "other",
    [
        {"Country": "ZA"},
        {"County": 12},
        {"Account": 5501},
        {"Fees": 0.02},
        {"Lapsed": 0},
        {"Premiums": 900},
    ],
)
def test_a_word_of_its_own_is_no_slip_for_a_label(tmp_path, other):
    table, notes = read("policies", export(tmp_path, other))
    assert set(table) == set(READ)
    assert f"not used: {next(iter(other))}." in notes


def test_an_accountants_dash_is_zero(tmp_path):
    assert read("policies", export(tmp_path, {"Guarantee": " $ -   "}))[0]["guarantee"][0] == 0


def test_a_title_that_gives_a_scale_is_not_passed_over(tmp_path):
    path = save(tmp_path, "In force, R'000\n\nProduct,Age,Term,Fund,Guarantee\ngmmb,55,5,105,100\n")
    assert "Give the unit of Fund, Guarantee" in refusal("policies", path)
    table = mapped(path, ("Fund", None, "thousands"), ("Guarantee", "guarantee", "thousands"))
    assert first(table, ("fund", "guarantee")) == {"fund": 105_000, "guarantee": 100_000}


@pytest.mark.parametrize(("kind", "premium"), [("single", None), ("yearly", 100_000)])
def test_the_advice_on_a_premium_leads_on(tmp_path, kind, premium):
    table, _ = read("policies", export(tmp_path, {"Premium": 100_000}), premium=kind)
    assert table.iloc[0].get("premium") == premium


@pytest.mark.parametrize(
    "terms", [{"product": "gmmb"}, [["plan", "product"], ["FlexiSave Plus", "gmmb"]]]
)
def test_a_product_that_is_a_name_is_a_plan_where_the_terms_can_say_what_it_is(tmp_path, terms):
    table = mapped(export(tmp_path, {"Product": "FlexiSave Plus"}), terms=terms)
    assert ("product" in table, table["plan"][0]) == (False, "FlexiSave Plus")


def test_a_repeated_policy_number_is_named(tmp_path):
    path = export(tmp_path, {"Policy No": None, "PolNo": "0123"}, "GMMB,55,M,5,1,1,0123\n")
    assert "id 0123 is in an earlier row too" in refusal("policies", path)


def test_a_total_with_no_word_is_left_out_if_it_is_the_total(tmp_path):
    second = "2,GMDB,67,F,6,98000,120000\n"
    table, notes = read("policies", export(tmp_path, {}, f"{second},,,,,203000,220000\n"))
    assert (len(table), "row 4 is the total" in notes) == (2, True)
    message = refusal("policies", export(tmp_path, {}, f"{second},,,,,303000,220000\n"))
    assert "Fund Value is 303,000, but the rows that were read add up to 203,000" in message


def test_a_title_with_another_date_gets_a_note(tmp_path):
    path = save(tmp_path, "As at 30/09/2025\nProduct,Age,Term,Fund,Guarantee\ngmmb,55,5,105,100\n")
    assert "As at" not in read("policies", path, valuation_date="2025-09-30")[1]
    assert (
        "but the valuation date is 2025-12-31"
        in read("policies", path, valuation_date="2025-12-31")[1]
    )


IN_FORCE = """\
point_id,product_id,plan_id,entry_date,age_at_entry,sex,policy_term,fund_index,policy_count,\
sum_assured,duration_mth,premium_pp,av_pp_init,accum_prem_init_pp
1,GMDB,PLAN_A,2020/07/15,60,M,10,FUND1,10,100000,0,90000,95000,90000
2,GMAB,PLAN_A,2019/01/20,55,F,10,FUND2,10,100000,0,80000,85000,80000
"""


def test_lifelibs_points_in_force_hold_their_premium_already(tmp_path):
    path = save(tmp_path, IN_FORCE)
    assert "need a valuation date" in refusal("policies", path)
    durations = pd.Series([3 + 170 / 366, 4 + 346 / 365])
    for table in (
        mapped(path, valuation_date="2024-01-01"),
        mapped(path, terms={"valuation_date": "2024-01-01"}),
    ):
        assert (table["fund"].tolist(), table["product"].tolist()) == (
            [95_000, 85_000],
            ["gmdb", "gmab"],
        )
        for label, years in (
            ("duration", durations),
            ("age", durations.add([60, 55])),
            ("term", 10 - durations),
        ):
            assert table[label].tolist() == pytest.approx(years.tolist())


@pytest.mark.parametrize(
    "line",
    [
        *("Amounts in $m", "USD m", "Values in 1000s", "Amounts in K", "in k€", "Amounts in pence"),
        *("Beträge in TEUR", "in Tsd. EUR", "Montants en milliers d'euros", "Terms in months"),
    ],
)
def test_a_unit_in_a_title_or_a_footer_is_asked_about(tmp_path, line):
    for text in (f"{line}\n{HEADER}1,{ROW}", f"{HEADER}1,{ROW}{line}\n"):
        assert "Give the unit of" in refusal("policies", save(tmp_path, text))


def test_a_title_with_no_unit_raises_no_question(tmp_path):
    text = f"Extract of 5 000 policies, 100 per cent of the book, from Mr M Rand\n{HEADER}1,{ROW}"
    assert len(read("policies", save(tmp_path, text))[0]) == 1


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (f",,At issue,,Original,,\n{HEADER}1,{ROW}", "age stands under 'At issue'"),
        (f"{HEADER}1,{ROW}2,gmmb,50,H,10,90,100\n", "holds 'H', 'M'"),
        (f"{HEADER}1,{ROW}2,{ROW}All policies,gmmb,50,M,10,200,200\n", "sum of the rows above"),
        ("product,age,fund,guarantee,Yrs\ngmdb,60,100,100,5\n", "would be for life"),
        ({"Part 1": SHEET, "Part 2": SHEET[1:]}, "Part 2 seems to go on with policies"),
        (f"valuation_date,dob_2,{HEADER}2025-12-31,1900-01-01,1,{ROW}", "mark for none"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, content, words):
    assert words in refusal("policies", save(tmp_path, content))


def test_amounts_in_several_currencies_get_a_note(tmp_path):
    assert (
        "currencies"
        not in read("policies", export(tmp_path, {"Guarantee": "$1", "Fund Value": "USD 1"}))[1]
    )
    assert (
        "several currencies: $, EUR"
        in read("policies", export(tmp_path, {"Guarantee": "$1", "Fund Value": "€1"}))[1]
    )


@pytest.mark.parametrize(
    "other",
    [
        {"Spouse DOB": "1958-04-01"},
        {"Surrender charge (%)": 3},
        {"Rider": "gmmb"},
        {"Extract date": "2026-01-15"},
    ],
    ids=str,
)
def test_a_column_that_may_mean_nothing_here_changes_nothing(tmp_path, other):
    table, notes = read("policies", export(tmp_path, other))
    assert (set(table), first(table)) == (set(READ), READ)
    assert ("valued on one life" in notes) == ("Spouse DOB" in other)


def test_an_issue_date_that_can_give_nothing_need_not_be_readable(tmp_path):
    table, notes = read("policies", export(tmp_path, {"Term": 5.5, "Issue Date": "01/02/2020"}))
    assert ("issue_date" in table, "not used: Issue Date" in notes) == (False, True)


def test_a_column_does_not_overrule_the_users_valuation_date_by_a_guess(tmp_path):
    path = export(tmp_path, {"As at": "2026-01-15"})
    with pytest.raises(NotUnderstoodError, match="but the valuation date is 2025-12-31"):
        mapped(path, terms={"valuation_date": "2025-12-31"})


def test_a_trailer_record_is_a_total(tmp_path):
    assert len(read("policies", export(tmp_path, {}, "TRAILER,1,105000,,,,\n"))[0]) == 1
