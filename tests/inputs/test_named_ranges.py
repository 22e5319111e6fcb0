"""A workbook as users edit it: nothing near an input is left out in silence, and nothing is refused
that the first release read whole."""

import tracemalloc
from copy import copy
from pathlib import Path

import openpyxl
import pytest
from openpyxl.worksheet.table import Table

from tests.cli.running import xlva
from xlvapricing import InputError
from xlvapricing.inputs.arguments.reserving import RANGES
from xlvapricing.inputs.workbook import file as workbook_file
from xlvapricing.inputs.workbook import named_ranges
from xlvapricing.inputs.workbook.named_ranges import read_named_ranges
from xlvapricing.notes import collect_notes
from xlvapricing.workbooks.templates import shipped_path

FIRST = Path(__file__).parents[1] / "release" / "format_1.xlsx"
TODAY = shipped_path("reserving")
POLICY = ["N1", "gmmb", 100_000, 150_000, 10, 50, "M", 1]


def paste(sheet, corner, rows):
    first = sheet[corner]
    for row, line in enumerate(rows, start=first.row):
        for column, cell in enumerate(line, start=first.column):
            sheet.cell(row, column, cell)


def paste_wider(book):
    """The same policies with one more column, so that `count` moves a column to the right."""
    rows = [[cell.value for cell in row] for row in book["Policies"]["B5:I29"]]
    wider = [[*row[:7], 0.04 if n else "rollup", row[7]] for n, row in enumerate(rows)]
    paste(book["Policies"], "B5", wider)


def pasting(sheet, corner, *rows):
    return lambda book: paste(book[sheet], corner, rows)


def pointing(name, reference):
    return lambda book: setattr(book.defined_names[name], "attr_text", reference)


def both(*edits):
    return lambda book: [edit(book) for edit in edits]


INDEX = pasting("Funds", "B8", ["top40"], ["bonds", None, None, 5])
LEFT_OUT = [
    ("terms", "above", pointing("terms", "Assumptions!$B$8:$C$19")),
    ("settings", "above", pointing("settings", "Assumptions!$B$23:$C$27")),
    ("risk_levels", "above", pointing("risk_levels", "Risk!$B$8:$B$12")),
    ("mortality", "beside", pasting("Assumptions", "I7", ["Improvement"], [0.02])),
    ("policies", "beside", pasting("Policies", "AI5", ["ratchet"], [1])),
    ("policies", "beside", both(INDEX, pasting("Policies", "AI5", ["fund_bonds"], [1]))),
    ("funds", "beside", both(INDEX, pasting("Funds", "T23", ["bonds"], [1]))),
    ("terms", "beside", pasting("Assumptions", "D15", ["ratchet"], [1])),
    ("hedge_settings", "below", pasting("Hedge", "B40", ["method", "exact"])),
    ("held_labels", "below", pasting("Model", "C19", ["kappa"], ["vbar"])),
    ("terms", "above", pasting("Assumptions", "B4", ["ratchet", 1])),
]
REMARKS = both(
    pasting("Market", "D5", ["close of 4 Feb", 51_000]),
    pasting("Market", "C6", ["Bloomberg"]),
    pasting("Market", "E12", ["stale"]),
    pasting("Risk", "C6", ["basis"], ["best estimate"], [], ["Solvency II"]),
    pasting("Policies", "A8", ["check"]),
    pasting("Policies", "K8", ["reinsured"]),
    pasting("Policies", "B2040", ["Signed"]),
    pasting("Assumptions", "I7", ["moneyness"], [1.1]),
)


def edited(source, edit, folder):
    book = openpyxl.load_workbook(source)
    edit(book)
    book.save(folder / "edited.xlsx")
    return folder / "edited.xlsx"


def read(path):
    with collect_notes() as notes:
        return read_named_ranges(path, {*RANGES, "model"}), notes


@pytest.mark.parametrize("source", [FIRST, TODAY])
def test_an_untouched_workbook_has_no_note(source):
    assert read(source)[1] == []


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (paste_wider, "headed 'count', at Policies!J5, lie beside the range policies"),
        (pasting("Policies", "J5", ["mine", "Fee"], [1, 0.01]), "headed 'Fee', at Policies!K5"),
        (pasting("Policies", "K5", ["ratchet"], [1]), "headed 'ratchet', at Policies!K5"),
        (pasting("Policies", "J5", ["Lapse rate"], [0.1]), "headed 'Lapse rate', at Policies!J5"),
        (pointing("terms", "Assumptions!$B$8:$C$19"), "'rider_fee', at Assumptions!B7, lie above"),
        (pasting("Policies", "A5", ["lapse"], [0.1]), "headed 'lapse', at Policies!A5"),
        (pasting("Policies", "B2031", POLICY), "from row 2,031 on lie below the range policies"),
        (pasting("Policies", "B9000", ["New business"], [], POLICY), "from row 9,002 on"),
        (pasting("Market", "E9", ["weight"], [2]), "beside the range quotes"),
        (pasting("Market", "F400", [40, 0.05]), "below the range curve"),
        (pasting("Hedge", "B60", ["lower", 0]), "below the range hedge_settings"),
    ],
)
def test_cells_that_carry_a_range_on_are_refused(edit, words, tmp_path):
    with pytest.raises(InputError, match=words):
        read(edited(FIRST, edit, tmp_path))


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (pasting("Policies", "J5", ["checked by"], ["AB"]), "Policies!J5 holds 'checked by'"),
        (pasting("Policies", "J5", ["moneyness"], [1.1]), "Policies!J5 holds 'moneyness'"),
        (pasting("Policies", "J5", ["fund_growth"], [1.1]), "Policies!J5 holds 'fund_growth'"),
        (pasting("Policies", "J5", ["maturity"], [2035]), "Policies!J5 holds 'maturity'"),
        (pasting("Policies", "P5", ["ratchet"], [1]), "Policies!P5 holds 'ratchet'"),
        (pasting("Market", "E9", ["moneyness"], [0.8]), "Market!E9 holds 'moneyness'"),
        (pasting("Market", "H9", ["discount"], [0.9]), "Market!H9 holds 'discount'"),
        (pasting("Policies", "J9", [1234]), "Policies!J9 holds 1234"),
        (pasting("Policies", "B2040", ["Total", None, 5e6, 6e6]), "Policies!B2040 holds 'Total'"),
        (pasting("Model", "D6", [0.015]), "beside the range model_start"),
    ],
)
def test_a_users_own_cells_get_a_note_and_change_nothing(edit, words, tmp_path):
    ranges, notes = read(edited(FIRST, edit, tmp_path))
    assert ranges == read(FIRST)[0]
    assert [words in text for text in notes] == [True]


@pytest.mark.parametrize(("name", "side", "edit"), LEFT_OUT)
def test_an_inputs_label_on_any_side_is_refused(name, side, edit, tmp_path):
    with pytest.raises(InputError, match=f"{side} the range {name} "):
        read(edited(TODAY, edit, tmp_path))


def test_remarks_are_not_refused(tmp_path):
    assert read(edited(TODAY, REMARKS, tmp_path))[0]["spot"] == [[52_000]]


def test_todays_template_takes_in_a_wider_paste(tmp_path):
    header, first, *_ = read(edited(TODAY, paste_wider, tmp_path))[0]["policies"]
    assert (header[-2:], first[-2:]) == (["rollup", "count"], [0.04, 10])


def test_a_column_with_no_heading_gets_a_note(tmp_path):
    _, notes = read(edited(TODAY, pasting("Policies", "J6", [0.04]), tmp_path))
    assert "Policies!J6 holds 0.04. It lies under no heading" in notes[0]


def test_todays_template_allows_no_column_beside_a_table_whatever_its_heading(tmp_path):
    with pytest.raises(InputError, match="beside the range stresses"):
        read(edited(TODAY, pasting("Stresses", "I6", ["credit"], [0.1]), tmp_path))


def deleting(name):
    return lambda book: book.defined_names.pop(name)


def test_deleted_terms_are_refused(tmp_path):
    path = edited(FIRST, deleting("terms"), tmp_path)
    assert "no range named terms" in xlva("run", path, "-o", tmp_path / "out.xlsx").refusal()


@pytest.mark.parametrize("name", ["stresses", "risk_levels", "instruments", "curve", "settings"])
def test_another_deleted_name_gets_a_note(name, tmp_path):
    _, notes = read(edited(FIRST, deleting(name), tmp_path))
    assert [f"no range named {name}" in text for text in notes] == [True]


def test_a_name_of_a_later_format_is_missing_only_from_workbooks_of_that_format(
    tmp_path, monkeypatch
):
    later = named_ranges.FORMAT_VERSION + 1
    monkeypatch.setattr(named_ranges, "FORMAT_VERSION", later)
    monkeypatch.setitem(RANGES, "novelty", "something new")
    assert read(FIRST)[1] == []

    def relabel(book):
        book.defined_names["xlva_format"].attr_text = str(later)

    with pytest.raises(InputError, match="no range named novelty"):
        read(edited(TODAY, relabel, tmp_path))


def giving_terms_to(*sheets):
    def edit(book):
        name = book.defined_names.pop("terms")
        for sheet in sheets:
            book[sheet].defined_names["terms"] = copy(name)

    return edit


def test_a_sheets_own_name_is_read_unless_two_sheets_have_it(tmp_path):
    assert read(edited(FIRST, giving_terms_to("Assumptions"), tmp_path)) == read(FIRST)
    with pytest.raises(InputError, match="Assumptions and Risk each have their own name terms"):
        read(edited(FIRST, giving_terms_to("Assumptions", "Risk"), tmp_path))


def test_a_name_may_refer_to_an_excel_table(tmp_path):
    def edit(book):
        book["Policies"].add_table(Table(displayName="InForce", ref="B5:I30"))
        book.defined_names["policies"].attr_text = "InForce[#All]"

    assert read(edited(FIRST, edit, tmp_path)) == read(FIRST)


def test_a_name_whose_sheet_is_gone_says_so(tmp_path):
    path = edited(FIRST, lambda book: setattr(book["Policies"], "title", "Book"), tmp_path)
    with pytest.raises(
        InputError, match="policies refers to the sheet Policies, which is not there"
    ):
        read(path)


@pytest.mark.parametrize("cell", ["Z1048576", "BZ1048576", "XFD3000", "XFD1048576"])
def test_a_stray_cell_far_away_takes_no_memory(cell, tmp_path):
    path = edited(FIRST, pasting("Policies", cell, ["x"]), tmp_path)
    tracemalloc.start()
    try:
        found, peak = read(path), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert found == read(FIRST)
    assert peak < 20e6  # the rectangle to the stray cell would take over 200e6


def test_a_scattered_sheet_is_read_as_a_compact_one(monkeypatch):
    def cells(book):
        rows = ((name, *each) for name in book.sheet_names for each in enumerate(book.rows(name)))
        return {(*at, n): c for *at, row in rows for n, c in enumerate(row) if c != ""}

    book = workbook_file.WorkbookFile(shipped_path("hedging").read_bytes(), "hedging")
    compact = cells(book)
    monkeypatch.setattr(workbook_file, "_is_compact", lambda xml: False)
    assert cells(book) == compact
