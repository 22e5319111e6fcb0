"""Policy files as administration systems export them, and the mappings that settle them."""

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
        {"Fund Value": None, "Fund US": 5000, "Fund A (cents)": 10_000_000, "Fund No": 7},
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
    assert "above its header" in refusal("policies", path)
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
