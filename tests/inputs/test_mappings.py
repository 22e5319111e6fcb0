"""Mappings of an export, and the drafts of them."""

import datetime

import pytest

from tests.inputs.exports import HEADER, READ, ROW, SHEET, export, first, mapped
from tests.inputs.reading import save
from xlvapricing import InputError
from xlvapricing.inputs.files.layouts.policies.mapping import (
    NotUnderstoodError,
    read_mapping,
)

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


def test_codes_for_a_column_with_no_label_are_not_passed_over(tmp_path):
    with pytest.raises(InputError, match="gives St a unit or codes, but no label"):
        mapped(export(tmp_path, {"St": "L"}), ("St", None, None, "L", "leave_out"))
