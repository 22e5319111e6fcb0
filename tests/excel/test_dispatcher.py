"""Excel's own dispatcher, run by pyOpenVBA's interpreter over its model of Excel, into xlwings.

Only the class that reaches the DLL is swapped, for one that converts values as COM does.
"""

import math

import pytest
from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.interpreter._objects import MemberSpec, VBAObject, member, method
from pyopenvba.interpreter._values import EMPTY, VBAArray, VBAErrorValue, VBAInt, error

from xlvapricing.excel.wrappers import source, vba_text, wrappers

SERVER = """Public peer As Object
Public Function Ask(ByVal request As String, ByVal values As Variant) As Variant
    Ask = peer.Ask(request, values)
End Function
Public Sub Press(ByVal book As Object, ByVal buttonName As String, choice, answer, selected)
    peer.Press buttonName & "/" & choice & "/" & answer
End Sub
"""
CONNECT = """Public Sub Connect(ByVal peer As Object)
    Set XlvaPython().peer = peer
End Sub
Public Function Priced(ByVal address As String)
    Priced = OPTION_PRICE("call", 100, 100, 1, Range(address), , "exact")
End Function
Public Sub MendActive()
    XlvaMend ActiveWorkbook
End Sub
"""


def to_python(value):
    if isinstance(value, VBAErrorValue):
        return 0x800A0000 - 2**32 + value.number
    if not isinstance(value, VBAArray):
        return None if value is EMPTY else value
    if value.dimensions == 1:
        return tuple(map(to_python, value.items))
    rows, columns = (range(low, high + 1) for low, high in value.bounds)
    return tuple(tuple(to_python(value.get([r, c])) for c in columns) for r in rows)


def to_vba(value):
    if not isinstance(value, list):
        return VBAInt(value, "Long") if type(value) is int else value
    if not isinstance(value[0], list):
        return VBAArray([(0, len(value) - 1)], items=value)
    by_column = [cell for column in zip(*value, strict=True) for cell in column]
    return VBAArray([(0, len(value) - 1), (0, len(value[0]) - 1)], items=by_column)


class Peer(VBAObject):
    def __init__(self, server):
        self.server, self.is_down, self.pressed = server, False, []

    @method
    def Press(self, request):  # noqa: N802
        self.pressed.append(request)

    @method
    def Ask(self, request, values):  # noqa: N802
        if self.is_down:
            raise error(1000, "Python did not start.")
        return to_vba(self.server.ask(request, *to_python(values)))


def lend(monkeypatch, owner, name, getter):
    """A member of Excel's that the model lacks."""
    spec = MemberSpec(name, "method", getter=getter, varargs=True)
    monkeypatch.setitem(type(owner)._vba_members, name.lower(), spec)


def unavailable(*_):
    raise error(438, "Not in this Excel.")


@pytest.fixture
def excel(server, monkeypatch):
    excel = ExcelApplication()
    excel.add_workbook()
    lend(monkeypatch, excel.application, "CommandBars", unavailable)
    excel.add_module(SERVER, name="XlvaServer", kind="class")
    excel.add_module(source("XlvaDispatch.bas"), name="XlvaDispatch")
    excel.add_module(
        source("XlvaLinks.bas", function_names=vba_text("ZERO_RATE")), name="XlvaLinks"
    )
    excel.add_module(wrappers(with_help=False), name="XlvaFunctions")
    excel.add_module(CONNECT, name="Trial")
    excel.peer = Peer(server)
    excel.run("Connect", excel.peer)
    for row, (label, value) in enumerate({"model": "bs", "vol": 0.2, "rate": 0.05}.items(), 1):
        excel.sheet(1).set_value(f"A{row}", label)
        excel.sheet(1).set_value(f"B{row}", value)
    return excel


@pytest.mark.parametrize("address", ["A1:B3", "A1:B9", "A:B"])
def test_a_range_and_a_skipped_argument_reach_python(excel, address):
    assert excel.run("Priced", address) == pytest.approx(10.450583572)


def test_a_repeating_argument_and_an_array_result_pass_through(excel):
    model = 'WITH_PARAMS(Range("A1:B3"), "vol", 0.3, "rate", Range("B2"))'
    assert excel.evaluate(f"DISCOUNT_FACTOR(2, {model})") == pytest.approx(math.exp(-0.4))
    assert excel.evaluate("XLVA_VERSION()").count(".") == 2


@pytest.mark.parametrize("argument", ['"soon"', "CVErr(2042)", 'Range("B2,B3")'])
def test_a_wrong_input_is_a_real_error(excel, argument):
    assert excel.evaluate(f"CStr(DISCOUNT_FACTOR({argument}, 0.05))") == "Error 2015"


def test_without_python_a_cell_is_an_error_and_why_error_says_why(excel):
    excel.peer.is_down = True
    assert excel.evaluate("CStr(DISCOUNT_FACTOR(1, 0.05))") == "Error 2042"
    assert excel.evaluate('WHY_ERROR(Range("A1"))') == "Python did not start."


def test_why_error_listens_while_the_cells_formula_is_evaluated_again(excel, server, monkeypatch):
    def evaluate(_, formula):
        assert formula == "=1/0"
        return server.ask("calculate", "DISCOUNT_FACTOR", "soon", 0.05)

    excel.sheet(1).set_value("D1", "=1/0")
    lend(monkeypatch, excel.evaluate("ActiveSheet"), "Evaluate", evaluate)
    assert "term is 'soon'" in excel.evaluate('WHY_ERROR(Range("D1"))')
    assert excel.evaluate('WHY_ERROR(Range("B2"))') == ""


def test_a_colleagues_link_is_changed_and_other_links_are_not(excel, monkeypatch):
    book, changed = excel.workbook, []
    theirs = f"C:\\Users\\Other\\XLSTART\\{excel.evaluate('ThisWorkbook.Name')}"
    links = VBAArray([(1, 3)], items=["C:\\data.xlsx", theirs, theirs.replace("XLSTART\\", "not_")])
    lend(monkeypatch, book, "IsAddin", lambda _: False)
    lend(monkeypatch, book, "LinkSources", lambda *_: links)
    lend(monkeypatch, book, "ChangeLink", lambda _, old, new, kind: changed.append((old, new)))
    excel.run("MendActive")
    assert changed == [(theirs, excel.evaluate("ThisWorkbook.FullName"))]


@pytest.mark.parametrize(
    ("is_template", "entered"), [(True, ["=IF(TRUE,1,SUM(ZERO_RATE(1,0)))"]), (False, [])]
)
def test_a_templates_formulas_are_entered_again_and_no_others(
    excel, monkeypatch, is_template, entered
):
    book, seen = excel.workbook, []
    excel.sheet(1).set_value("D1", "=IF(TRUE,1,SUM(ZERO_RATE(1,0)))")
    excel.sheet(1).set_value("D2", "=1+1")
    if is_template:
        excel.evaluate('ActiveWorkbook.Names.Add("xlva_format", "=1")')
    lend(monkeypatch, book, "IsAddin", lambda _: False)
    lend(monkeypatch, book, "LinkSources", lambda *_: EMPTY)
    spec = excel.evaluate("ActiveSheet").vba_get("Range", ["D1"]).vba_member("Formula2")
    monkeypatch.setattr(spec, "setter", lambda cell, value: seen.append(value))
    excel.run("MendActive")
    assert seen == entered


@pytest.mark.parametrize(
    ("tag", "picked", "pressed"),
    [
        ("calibrate||", None, ["calibrate//"]),
        ("import_from_file|open_file|curve", "C:\\a.csv", ["import_from_file/curve/C:\\a.csv"]),
        ("write_report|save_file|", False, []),
    ],
)
def test_the_ribbon_passes_on_what_was_chosen_unless_cancelled(
    excel, monkeypatch, tag, picked, pressed
):
    class Control(VBAObject):
        @member
        def Tag(self):  # noqa: N802
            return tag

    for dialog in ("GetOpenFilename", "GetSaveAsFilename"):
        lend(monkeypatch, excel.application, dialog, lambda *_: picked)
    excel.add_module(source("XlvaRibbon.bas"), name="XlvaRibbon")
    excel.run("XlvaPress", Control())
    assert (excel.peer.pressed, excel.dialogs) == (pressed, [])
