"""Workbooks recalculated in LibreOffice Calc, through the add-in's wrappers."""

import math
import socketserver
import threading
import zipfile
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter
from pyopenvba import ExcelFile

from xlvapricing import InputError, udfs
from xlvapricing.cli.app import main
from xlvapricing.excel import known_values
from xlvapricing.excel.calc.formulas import for_calc, is_one_call
from xlvapricing.excel.calc.recalc import recalculate
from xlvapricing.excel.calc.workbook_xml import WorkbookXml
from xlvapricing.excel.packages import read_parts, replace_in, write_parts
from xlvapricing.inputs.cells import limits
from xlvapricing.inputs.workbook.named_ranges import read_named_ranges
from xlvapricing.udfs.declaration import FUNCTIONS
from xlvapricing.workbooks.templates import shipped_path

CALL = 10.450583572
PRICE = 'OPTION_PRICE("call",100,100,1,A1:B3'


def write(path, formulas, spills=None, cells=None):
    """Each formula has the stale value -1."""
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet("It's mine")
        sheet.protect("secret")
        for row, pair in enumerate([("model", "bs"), ("vol", 0.2), ("rate", 0.05)]):
            sheet.write_row(row, 0, pair)
        for address, formula in formulas.items():
            sheet.write_formula(address, formula, None, -1)
        for address, formula in (spills or {}).items():
            sheet.write_dynamic_array_formula(address, formula, None, -1)
        for address, text in (cells or {}).items():
            sheet.write_string(address, text)
    return path


def recalculated(office, path):
    output = path.with_stem("out")
    outcome = recalculate(office, WorkbookXml(path), output)
    return openpyxl.load_workbook(output, data_only=True).active, outcome


@pytest.mark.parametrize(
    ("stored", "given"),
    [
        ("ZERO_RATE(,1)", 'ZERO_RATE("",1)'),
        ("[1]!zero_rate(1, )", 'ZERO_RATE(1, "")'),
        ("'C:\\a b\\xlvapricing.xlam'!ZERO_RATE({1,2})", 'ZERO_RATE({1,2},"")'),
        ('ZERO_RATE(IF(A1,,2),"a,,)")', 'ZERO_RATE(IF(A1,,2),"a,,)")'),
        ("ZERO_RATE('a,,b'!A1,Table1[x,,y])", "ZERO_RATE('a,,b'!A1,Table1[x,,y])"),
        ("ZERO_RATE()&XLVA_VERSION()", 'ZERO_RATE("","")&XLVA_VERSION()'),
        ("ZERO_RATE(1,2,3)", "ZERO_RATE(1,2,3)+#VALUE!"),
        ("MY_ZERO_RATE(,1)", "MY_ZERO_RATE(,1)"),
    ],
)
def test_formulas_are_rewritten_for_calc(stored, given):
    assert for_calc(stored) == given


def test_one_call_is_told_from_an_expression():
    formulas = ["ZERO_RATE(1,(2))", "ZERO_RATE(1,2)*2", "SUM(ZERO_RATE(1,2))", ""]
    assert [is_one_call(each) for each in formulas] == [True, False, False, False]


def test_values_errors_and_their_reasons(office, tmp_path):
    formulas = {
        "D1": f'={PRICE},,"exact")',
        "D2": f"=[1]!{PRICE},Z99)*2",
        "D4": '=OPTION_PRICE("call",-1,100,1,A1:B3)',
        "D5": f"={PRICE},D4)",
        "D6": "=WHY_ERROR(D4)",
        "D7": "=WHY_ERROR(D5)",
        "D8": "=IFERROR(D4,7)",
        "D9": "=ZERO_RATE(1,0.05,3)",
        "D3": '=OPTION_PRICE("call",100,100,1,WITH_PARAMS(A:B,"dividend",0,"vol",0.2))',
    }
    sheet, outcome = recalculated(office, write(tmp_path / "é in.xlsx", formulas))
    values = [sheet[f"D{row}"].value for row in (1, 2, 3, 4, 5, 8, 9)]
    assert values == pytest.approx([CALL, 2 * CALL, CALL, "#VALUE!", "#VALUE!", 7, "#VALUE!"])
    assert sheet["D4"].data_type == "e"
    assert "spot is -1" in sheet["D6"].value
    assert "curve holds the error #VALUE!" in sheet["D7"].value
    assert "spot is -1" in outcome.errors["'It''s mine'!D4"]


def test_results_spill_to_their_size_and_text_stays_text(office, tmp_path):
    policies = '{"id","product","fund","guarantee","term","age";"=1+1","gmmb",1,1,1,50}'
    spills = {
        "D1:D1": "=DISCOUNT_FACTOR({1;2;3},0.05)",
        "F1:G4": "=DISCOUNT_FACTOR({1,2},0.05)",
        "H1:H2": "=ZERO_RATE(1,0.05)",
        "I1:I1": "=SUM(_xlfn.ANCHORARRAY(D1))",
        "K1:K1": f"=VALUE_BOOK({policies},A1:B3,0)",
    }
    path = write(tmp_path / "in.xlsx", {}, spills)
    sheet, _ = recalculated(office, path)
    factors = [math.exp(-0.05 * years) for years in (1, 2, 3)]
    assert [cell.value for cell in sheet["D"][:4]] == pytest.approx([*factors, None])
    assert [sheet[at].value for at in ("F1", "G1", "F2")] == pytest.approx([*factors[:2], None])
    assert sheet["I1"].value == pytest.approx(sum(factors))
    assert [sheet["H1"].value, sheet["H2"].value] == [pytest.approx(0.05), None]
    assert sheet.protection.sheet
    saved = openpyxl.load_workbook(tmp_path / "out.xlsx").active
    assert (saved["D1"].value.ref, saved["F1"].value.ref) == ("D1:D3", "F1:G1")
    assert (saved["K2"].value, saved["K2"].data_type) == ("=1+1", "s")


def test_a_filled_down_column_as_excel_stores_it(office, tmp_path):
    parts = read_parts(write(tmp_path / "in.xlsx", {"D2": "=X2", "D3": "=X3", "E2": "=D2>0"}))
    part, first = "xl/worksheets/sheet1.xml", "[1]!DISCOUNT_FACTOR(1,B2)"
    replace_in(parts, part, "<f>X2</f>", f'<f t="shared" ref="D2:D3" si="0">{first}</f>')
    replace_in(parts, part, "<f>X3</f>", '<f t="shared" si="0"/>')
    replace_in(parts, part, '"E2"><f>D2&gt;0</f><v>-1', '"E2" t="b"><f>D2&gt;0</f><v>0')
    write_parts(tmp_path / "in.xlsx", parts)
    sheet, _ = recalculated(office, tmp_path / "in.xlsx")
    assert [sheet["D2"].value, sheet["D3"].value] == pytest.approx(
        [math.exp(-0.2), math.exp(-0.05)]
    )
    assert sheet["E2"].value is True
    assert first.encode() in read_parts(tmp_path / "out.xlsx")[part]


def test_a_spill_that_is_blocked_stops_the_run(office, tmp_path):
    spills = {"D1:D1": "=DISCOUNT_FACTOR({1;2;3},0.05)"}
    with pytest.raises(InputError, match="D1:D3, and other cells are in its way"):
        recalculated(office, write(tmp_path / "in.xlsx", {}, spills, {"D3": "mine"}))
    assert not (tmp_path / "out.xlsx").exists()


def test_a_long_chain_of_cells_is_calculated_in_the_right_order(office, tmp_path):
    """Each cell needs the one below, so Calc re-enters Basic."""
    formulas = {f"D{row}": f"=ZERO_RATE(1,D{row + 1})+0.0001" for row in range(1, 501)}
    sheet, _ = recalculated(office, write(tmp_path / "in.xlsx", formulas | {"D501": "=0"}))
    assert sheet["D1"].value == pytest.approx(0.05)


def test_changed_inputs_and_added_policies_change_the_reserve(office, tmp_path):
    book = openpyxl.load_workbook(shipped_path("reserving"))
    names = {"policies", "model", "mortality", "terms", "curve", "settings"}
    before = read_named_ranges(shipped_path("reserving"), {*names, "net_liability"})

    def cells(name):
        title, address = next(book.defined_names[name].destinations)
        return book[title][address]

    policies = cells("policies")
    spare = next(row for row in policies if row[0].value is None)
    for new, old in zip(spare, policies[1], strict=True):
        new.value = "added" if old is policies[1][0] else old.value
    cells("curve")[-1][0].value = None
    cells("curve")[3][1].value += 0.01
    book.save(path := tmp_path / "in.xlsx")
    recalculated(office, path)
    after = read_named_ranges(tmp_path / "out.xlsx", {*names, "net_liability"})
    found = after.pop("net_liability")[0][0]
    assert found == pytest.approx(udfs.VALUE_BOOK(**after)["net"].sum(), rel=1e-9)
    assert found != pytest.approx(before["net_liability"][0][0], rel=1e-5)


def test_a_name_may_refer_to_an_excel_table(office, tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "in.xlsx") as book:
        sheet, columns = book.add_worksheet(), [{"header": "term"}, {"header": "zero"}]
        sheet.add_table(
            "A1:B3", {"name": "Rates", "columns": columns, "data": [[1, 0.01], [2, 0.02]]}
        )
        book.define_name("curve", "=Rates[#All]")
        sheet.write_formula("E5", "=ZERO_RATE(2,curve)")
    assert recalculated(office, path)[0]["E5"].value == pytest.approx(0.02)


def test_a_workbook_that_unpacks_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="bytes unpacked, and the limit is 1,000"):
        WorkbookXml(shipped_path("reserving"))


def test_a_linked_picture_is_kept_but_not_fetched(office, tmp_path):
    requests = []

    class Listener(socketserver.BaseRequestHandler):
        def handle(self):
            requests.append(self.request.recv(100))

    with xlsxwriter.Workbook(path := tmp_path / "in.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_formula("A1", "=1+1")
        sheet.insert_image("C3", Path(__file__).parents[2] / "docs" / "images" / "reserving.png")
    parts, links = read_parts(path), "xl/drawings/_rels/drawing1.xml.rels"
    with socketserver.TCPServer(("127.0.0.1", 0), Listener) as server:
        target = f'"http://127.0.0.1:{server.server_address[1]}/logo.png" TargetMode="External"'
        replace_in(parts, "xl/drawings/drawing1.xml", "r:embed", "r:link")
        replace_in(parts, links, '"../media/image1.png"', target)
        write_parts(path, parts)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            sheet, _ = recalculated(office, path)
        finally:
            server.shutdown()
    assert (sheet["A1"].value, requests) == (2, [])
    assert read_parts(tmp_path / "out.xlsx")[links] == parts[links]


def test_a_workbooks_own_macros_are_kept_but_not_run(office, tmp_path):
    parts = read_parts(write(tmp_path / "in.xlsx", {"D1": "=OWN()", "D2": "=ZERO_RATE(1,0.05)"}))
    plain = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet.main+xml"
    replace_in(
        parts, "[Content_Types].xml", plain, "application/vnd.ms-excel.sheet.macroEnabled.main+xml"
    )
    write_parts(path := tmp_path / "in.xlsm", parts)
    with ExcelFile(path) as file:
        vba = "Function OWN()\r\nOWN = 1\r\nEnd Function\r\n"
        vba += "Function ZERO_RATE(a, b)\r\nZERO_RATE = 1\r\nEnd Function\r\n"
        vba += 'Sub Auto_Open()\r\nRange("D2").Value = 1\r\nEnd Sub\r\n'
        file.add_vba_project().add_module("Own", vba)
        file.save()
    sheet, _ = recalculated(office, path)
    assert [sheet["D1"].value, sheet["D2"].value] == ["#NAME?", pytest.approx(0.05)]
    changed = {
        n for n, part in read_parts(path).items() if read_parts(tmp_path / "out.xlsm")[n] != part
    }
    assert changed == {"xl/worksheets/sheet1.xml"}


def test_no_function_is_one_of_calcs_own(office, tmp_path):
    """Calc's own would be called in its place, and would not ask Python."""
    formulas = {f"D{row}": f"={name}()" for row, name in enumerate(FUNCTIONS, start=1)}
    _, outcome = recalculated(office, write(tmp_path / "in.xlsx", formulas))
    assert outcome.calls == len(FUNCTIONS) - 1  # WHY_ERROR is answered apart


def test_the_self_tests_workbook_passes_in_calc(office, tmp_path):
    known_values.write_workbook(path := tmp_path / "in.xlsx")
    recalculated(office, path)
    found = read_named_ranges(tmp_path / "out.xlsx", {"found"})["found"]
    assert known_values.failures([row[0] for row in found]) == []


def test_the_command_lists_errors_and_fails_on_them_only_if_strict(office, tmp_path, capsys):
    path = write(tmp_path / "in.xlsx", {"D1": '=ZERO_RATE("soon",0.05)', "D2": "=1+1"})
    with pytest.raises(SystemExit, match="1"):
        main(["recalc", str(path), "-o", str(tmp_path / "out.xlsx"), "--strict"])
    printed = capsys.readouterr()
    assert "2 formulas, 1 of them with an error" in printed.out
    assert "D1: #VALUE! ZERO_RATE: term is 'soon'" in printed.err


@pytest.mark.parametrize(
    ("given", "output", "words"),
    [
        ("none.xlsx", "out.xlsx", "cannot be read"),
        ("text.xlsx", "out.xlsx", "not an .xlsx"),
        ("zip.xlsx", "out.xlsx", "not an .xlsx"),
        ("in.xlsx", "in.xlsx", "one of the inputs"),
        ("in.xlsx", "out.csv", "must end in .xlsx"),
        ("in.xlsx", "out.xlsx", "needs LibreOffice"),
    ],
)
def test_the_command_names_what_is_wrong(tmp_path, monkeypatch, capsys, given, output, words):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XLVA_SOFFICE", str(tmp_path / "absent"))
    write(tmp_path / "in.xlsx", {})
    (tmp_path / "text.xlsx").write_text("a,b")
    zipfile.ZipFile("zip.xlsx", "w").close()
    with pytest.raises(SystemExit, match="1"):
        main(["recalc", given, "-o", output])
    assert words in capsys.readouterr().err
    assert not list(tmp_path.glob("*out*"))
