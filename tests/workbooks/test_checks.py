"""Each template's own formulas, calculated by Calc, flag what is pasted around any of its inputs."""

import openpyxl
import pytest
from openpyxl.worksheet.formula import ArrayFormula

from tests.excel.calc import office  # noqa: F401
from tests.inputs.test_named_ranges import (
    FIRST,
    LEFT_OUT,
    POLICY,
    REMARKS,
    TODAY,
    edited,
    paste_wider,
    pasting,
)
from xlvapricing import InputError
from xlvapricing.excel.calc.named_inputs import check_inputs
from xlvapricing.excel.calc.recalc import recalculate
from xlvapricing.excel.calc.workbook_xml import WorkbookXml
from xlvapricing.inputs.workbook.surroundings import Rectangle
from xlvapricing.notes import collect_notes
from xlvapricing.workbooks.templates import TEMPLATES, shipped_path


@pytest.fixture
def recalculated(office, tmp_path):  # noqa: F811
    def run(source, edit, with_functions=False):
        def edit_all(book):
            edit(book)
            for sheet in () if with_functions else book:
                for cell in (c for row in sheet.iter_rows() for c in row):
                    if isinstance(cell.value, ArrayFormula):
                        cell.value = 0

        with collect_notes():
            book = WorkbookXml(edited(source, edit_all, tmp_path))
            outcome = recalculate(office, book, tmp_path / "out.xlsx")
        return openpyxl.load_workbook(tmp_path / "out.xlsx", data_only=True), outcome

    return run


def counts(book):
    rows = book["Checks"].iter_rows(min_row=8, min_col=2, max_col=5, values_only=True)
    return {name: (beside, below) for name, _, beside, below in rows}


def first_sheet(book):
    return " ".join(str(cell) for row in book.worksheets[0].values for cell in row if cell)


@pytest.mark.parametrize("name", TEMPLATES)
def test_an_untouched_template_has_no_note(name):
    with collect_notes() as notes:
        check_inputs(WorkbookXml(shipped_path(name)))
    assert notes == []


@pytest.mark.parametrize("name", sorted(set(TEMPLATES) - {"functions"}))
def test_a_number_beside_or_below_any_input_is_counted(name, recalculated):
    expected = {}

    def surround(book):
        for label in counts(book):
            defined = book.defined_names.get(label)
            at = Rectangle.parse(defined.attr_text if defined else label)
            beside = book[at.sheet].cell(at.bottom, at.right + 1)
            if at.bottom - at.top > 1 and not isinstance(beside.value, int | float):
                beside.value = 1
                book[at.sheet].cell(at.bottom + 1, at.right, 1)
                expected[label] = (1, 1)

    book, _ = recalculated(shipped_path(name), surround)
    found = counts(book)
    assert len(expected) >= 5
    assert {label: found[label] for label in expected} == expected
    assert "INPUTS ARE LEFT OUT" in first_sheet(book)


def test_a_wider_paste_of_the_policies_is_taken_in(recalculated):
    book, outcome = recalculated(TODAY, paste_wider, with_functions=True)
    sample = openpyxl.load_workbook(TODAY, data_only=True)["Summary"]["C4"].value
    assert book["Summary"]["C4"].value == pytest.approx(sample, rel=1e-9)
    assert outcome.errors == {}


def test_rows_beyond_the_name_turn_the_reserve_into_an_error(recalculated):
    book, outcome = recalculated(TODAY, pasting("Policies", "B2500", POLICY))
    assert book["Summary"]["C4"].value == "#N/A"
    assert "8 cell(s), just outside policies" in first_sheet(book)
    assert "Summary!C4" in outcome.errors


def test_a_column_with_no_heading_is_counted(recalculated):
    book, _ = recalculated(TODAY, pasting("Policies", "K6", [0.04], [0.03]))
    assert counts(book)["policies"] == (2, 0)


def test_the_check_follows_a_name_that_is_extended_moved_or_deleted(recalculated):
    def edit(book):
        names = book.defined_names
        pasting("Policies", "B2500", POLICY)(book)
        names["policies"].attr_text = "Policies!$B$5:$AG$1048576"
        pasting("Market", "E9", ["weight"], [2])(book)
        names["quotes"].attr_text = names["quotes"].attr_text.replace("$D$", "$E$")
        book.create_sheet("Mine")
        pasting("Mine", "A1", ["age", "q"], [50, 0.01], [], [51, 0.02])(book)
        names["mortality"].attr_text = "Mine!$A$1:$B$2"
        del names["swaptions"]

    found = counts(recalculated(TODAY, edit)[0])
    flagged = {name: each for name, each in found.items() if each != (0, 0)}
    assert flagged == {"mortality": (0, 2), "swaptions": ("gone", "gone")}


@pytest.mark.parametrize("edit", [paste_wider, pasting("Policies", "B2030", POLICY)])
def test_a_first_release_workbook_has_no_check_and_so_is_refused(edit, tmp_path):
    with pytest.raises(InputError, match=r"the range policies .* would be left out"):
        check_inputs(WorkbookXml(edited(FIRST, edit, tmp_path)))


def flagged(book):
    rows = book["Checks"].iter_rows(min_row=8, min_col=2, max_col=6, values_only=True)
    sides = ("beside", "below", "above")
    return {(row[0], side) for row in rows for side, n in zip(sides, row[2:], strict=True) if n}


@pytest.mark.parametrize("cases", [LEFT_OUT[:5], LEFT_OUT[5:]])
def test_the_sheet_flags_what_the_commands_refuse(cases, recalculated):
    book, _ = recalculated(TODAY, lambda book: [edit(book) for *_, edit in cases])
    assert flagged(book) == {(name, side) for name, side, _ in cases}


def test_the_sheet_accepts_the_remarks_that_the_commands_accept(recalculated):
    assert flagged(recalculated(TODAY, REMARKS)[0]) == set()


def test_the_first_sheet_names_the_terms_that_are_given_nowhere(recalculated):
    edit = pasting("Assumptions", "B6", ["fee", ""], ["Rider fee", 0], ["ratchet", 0], ["lapse", 0])
    text = first_sheet(recalculated(TODAY, edit)[0])
    assert "nor a column of policies: fee, rollup, equity_share." in text


@pytest.mark.parametrize("across", [False, True])
def test_the_first_sheet_sees_the_terms_and_the_currency_in_the_plans(recalculated, across):
    rows = [["plan", "currency", "ratchet"], ["all", "USD", None], ["X", None, 1]]

    def edit(book):
        at = Rectangle.parse(book.defined_names["plans"].attr_text)
        for row, line in enumerate(zip(*rows, strict=True) if across else rows, start=at.top + 1):
            for column, cell in enumerate([*line, *[None] * 5], start=at.left + 1):
                book["Plans"].cell(row, column).value = cell

    text = first_sheet(recalculated(TODAY, edit)[0])
    assert "Currency USD" in text
    assert "a column of policies: equity_share." in text
