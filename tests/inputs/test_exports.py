"""Policy files as administration systems export them, and the mappings that settle them."""

import datetime

import pandas as pd
import pytest

from tests.inputs.reading import read, refusal, save
from xlvapricing import InputError
from xlvapricing.inputs.arguments.terms import read_terms
from xlvapricing.inputs.files import import_file
from xlvapricing.inputs.files.layouts.policies.columns import Setting
from xlvapricing.inputs.files.layouts.policies.mapping import (
    COLUMNS,
    NotUnderstoodError,
    read_mapping,
)
from xlvapricing.notes import collect_notes

PLAIN = {"Policy No": 1, "Product": "GMMB", "Age": 55, "Sex": "M", "Term": 5}
PLAIN |= {"Fund Value": 105_000, "Guarantee": 100_000}
READ = {
    "id": 1,
    "product": "gmmb",
    "age": 55,
    "sex": "M",
    "term": 5,
    "fund": 105_000,
    "guarantee": 100_000,
}


def export(folder, changes, below=""):
    """One policy. A heading with None is left out."""
    row = {heading: cell for heading, cell in (PLAIN | changes).items() if cell is not None}
    return save(folder, pd.DataFrame([row]).to_csv(index=False) + below)


def mapped(path, *rows, terms=None, **select):
    mapping = [COLUMNS, *([*row, *[None] * (len(COLUMNS) - len(row))] for row in rows)]
    with collect_notes():
        return import_file(
            "policies", path, select, Setting(read_mapping(mapping), read_terms(terms))
        )


def first(table, labels=READ):
    return {label: table[label][0] for label in labels}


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


QUESTIONS = [
    (
        {"Fund": 101},
        "(Fund Value) and 8 (Fund) could both be fund",
        {"Fund": "ignore", "Fund Value": "fund"},
    ),
    ({"Attained Age": 56}, "could both be age", {"Age": "age", "Attained Age": "ignore"}),
    ({"Remaining Term": 4}, "could both be term", {"Term": "term", "Remaining Term": "ignore"}),
    ({"Premium": 100_000}, "a single premium", {"Premium": "ignore"}),
    ({"Issue Date": "2020-01-01"}, "from today or from the issue date", {"Term": "term"}),
    (
        {"Fund Value": None, "Fund Value (net of loans)": 105_000},
        "'net of loans'",
        {"Fund Value (net of loans)": "fund"},
    ),
    ({"Age": None, "Age (next birthday)": 55}, "'next birthday'", {"Age (next birthday)": "age"}),
    ({"Entry Age": 55, "Duration": 0}, "from today or from the issue date", {"Term": "term"}),
    (
        {"Issue Date": "2020-01-01", "Term": None, "Term (months)": 60},
        "from today or from the issue date",
        {"Term (months)": "term"},
    ),
    (
        {"Fund Value": None, "Fund Value BOY": 95_000, "Fund Value EOY": 105_000},
        "no column is headed as fund",
        {"Fund Value BOY": "ignore", "Fund Value EOY": "fund"},
    ),
    ({"Sex": 1}, "Sex holds '1'", {"1": "M"}),
    ({"Product": "FlexiSave Plus"}, "If they are plans", {"FlexiSave Plus": "gmmb"}),
    ({"Rolup": 0.03}, "If it means 'rollup'", {"Rolup": "ignore"}),
]


@pytest.mark.parametrize(("changes", "words", "answers"), QUESTIONS, ids=str)
def test_a_doubt_stops_the_reading_and_its_corrected_draft_settles_it(
    tmp_path, changes, words, answers
):
    path = export(tmp_path, changes)
    with pytest.raises(NotUnderstoodError) as stopped:
        mapped(path)
    assert words in str(stopped.value)
    draft = stopped.value.draft
    with pytest.raises(InputError, match=r"still has a \?"):
        read_mapping(draft)
    for asked, by in (("label", "column"), ("meaning", "code")):
        draft.loc[draft[asked] == "?", asked] = draft[by].map(answers)
    assert first(mapped(path, *draft.to_numpy().tolist())) == READ


def test_a_file_with_no_known_heading_gets_a_draft_too(tmp_path):
    path = save(tmp_path, "Extract\nK1,K2,K3,K4,K5\ngmmb,105000,100000,5,55\n")
    with pytest.raises(NotUnderstoodError) as stopped:
        mapped(path)
    labels = ["product", "fund", "guarantee", "term", "age"]
    table = mapped(path, *stopped.value.draft.assign(label=labels).to_numpy().tolist())
    assert first(table, labels) == {label: READ[label] for label in labels}


def test_a_title_that_gives_a_scale_is_not_passed_over(tmp_path):
    path = save(tmp_path, "In force, R'000\n\nProduct,Age,Term,Fund,Guarantee\ngmmb,55,5,105,100\n")
    assert "Give the unit of Fund, Guarantee" in refusal("policies", path)
    table = mapped(path, ("Fund", None, "thousands"), ("Guarantee", "guarantee", "thousands"))
    assert first(table, ("fund", "guarantee")) == {"fund": 105_000, "guarantee": 100_000}


@pytest.mark.parametrize(("kind", "premium"), [("single", None), ("yearly", 100_000)])
def test_the_advice_on_a_premium_leads_on(tmp_path, kind, premium):
    table, _ = read("policies", export(tmp_path, {"Premium": 100_000}), premium=kind)
    assert table.iloc[0].get("premium") == premium


def test_a_mapping_gives_units_codes_and_a_status(tmp_path):
    text = "Nr;St;Produkt;Alter;Rest;Wert;Garantie;Freq;Kosten;Ende\n"
    text += "1;A;gmmb;55;60;10500000;100000;Q;150;01/02/2030\n2;L;x;x;x;x;x;x;x;x\n"
    table = mapped(
        save(tmp_path, text),
        *[
            ("Nr", "id"),
            ("rest", "term", "months"),
            (6.0, "fund", "cents"),
            ("Kosten", "fee", "bp"),
        ],
        *[("St", "status", None, "a", "in force"), (None, None, None, "L", "leave_out")],
        *[("Freq", "payments", None, "Q", 4), ("Ende", "maturity_date", "dmy"), ("Gone", "ignore")],
    )
    expected = {"id": 1, "term": 5, "fund": 105_000, "fee": 0.015, "payments": 4}
    assert first(table, expected) == expected
    assert (len(table), table["maturity_date"][0], table.attrs["passed_over"]) == (
        1,
        "2030-02-01",
        1,
    )


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([("Acct Val", "fund")], "a column Acct Val, which the file lacks"),
        ([("Age", "aeg")], "Did you mean 'age'"),
        ([("Age", "age", "cents")], "no unit 'cents'"),
        ([("Age", "age"), ("Age", "term")], "another label in an earlier row"),
        ([("Age", "fund"), ("Fund Value", "fund")], "could both be fund"),
        ([("Sex", "status", None, "F", "leave_out")], "Sex holds 'M'"),
    ],
)
def test_a_slip_in_a_mapping_is_refused(tmp_path, rows, words):
    with pytest.raises(InputError, match=words):
        mapped(export(tmp_path, {}), *rows)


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


HEADER, ROW = "id,product,age,sex,term,fund,guarantee\n", "gmmb,50,M,10,100,100\n"
SHEET = [HEADER.strip().split(","), [1, "gmmb", 50, "M", 10, 100, 100]]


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


def test_a_blank_status_must_be_given_a_meaning(tmp_path):
    path, codes = (
        save(tmp_path, f"St,{HEADER}A,1,{ROW},2,{ROW}"),
        [("St", "status", None, "A", "in_force")],
    )
    with pytest.raises(InputError, match="St holds blanks"):
        mapped(path, *codes)
    assert mapped(path, *codes, ("St", None, None, "(blank)", "leave_out"))["id"].tolist() == [1]


def test_a_sheets_own_per_cents_and_dates_meet_a_mapping_rightly(tmp_path):
    rows = [[*SHEET[0], "Charge", "Jt"], [*SHEET[1], 0.015, datetime.date(1901, 1, 1)]]
    path, second = save(tmp_path, {"Book": rows}), ("Jt", "birth_date_2", None, "01/01/1901")
    with pytest.raises(InputError, match="could be fractions"):
        mapped(path, ("Charge", "fee", "percent"), second)
    table = mapped(path, ("Charge", "fee", "fraction"), second)
    assert (table["fee"][0], table["birth_date_2"][0]) == (0.015, "")


def test_a_repeated_heading_is_named_so_that_a_new_column_does_not_shift_it(tmp_path):
    path = save(tmp_path, "product,age,term,Loan,Value,Value\ngmmb,50,10,7,90,100\n")
    table = mapped(path, ("Value #1", "fund"), ("Value #2", "guarantee"))
    assert (table["fund"][0], table["guarantee"][0]) == (90, 100)


def test_one_draft_asks_everything(tmp_path):
    changes = {"Fund": 101, "Sex": 1, "Status": "A", "DOB": "01/02/1970", "As at": "03/04/2025"}
    with pytest.raises(NotUnderstoodError) as stopped:
        mapped(export(tmp_path, changes, "2,GMMB,55,2,5,1,1,102,L,01/02/1970,03/04/2025\n"))
    asked = stopped.value.draft.query("label == '?' or unit == '?' or meaning == '?'")
    assert set(asked["column"]) == {"Fund", "Fund Value", "Sex", "Status", "DOB"}


def test_amounts_in_several_currencies_get_a_note(tmp_path):
    assert (
        "currencies"
        not in read("policies", export(tmp_path, {"Guarantee": "$1", "Fund Value": "USD 1"}))[1]
    )
    assert (
        "several currencies: $, EUR"
        in read("policies", export(tmp_path, {"Guarantee": "$1", "Fund Value": "€1"}))[1]
    )


def test_codes_for_a_column_with_no_label_are_not_passed_over(tmp_path):
    with pytest.raises(InputError, match="gives St a unit or codes, but no label"):
        mapped(export(tmp_path, {"St": "L"}), ("St", None, None, "L", "leave_out"))
