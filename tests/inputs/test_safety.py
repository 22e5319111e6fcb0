"""Limits, damaged files, and output that loses nothing."""

import errno
import random
import zipfile
from pathlib import Path

import pytest
import xlsxwriter

from tests.inputs import test_life_tables, test_market_files, test_policy_files
from tests.inputs.reading import refusal, save
from xlvapricing import InputError
from xlvapricing.cli.app import main
from xlvapricing.inputs.cells import limits
from xlvapricing.inputs.files import KINDS, import_file
from xlvapricing.inputs.workbook.named_ranges import read_named_ranges
from xlvapricing.output import check_destination, written_whole

ENTITIES = (
    '<?xml version="1.0"?><!DOCTYPE x [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><XTbML>&b;</XTbML>'
)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (ENTITIES, "entities, which are not expanded"),
        ("<XTbML><Table>", "not well-formed"),
        ("<!DOCTYPE html><html>Sign in</html>", "a web page"),
        (b"%PDF-1.7\n", "neither text nor a workbook"),
        (b"PK\x03\x04 cut short", "not a workbook that can be read"),
        (b"\xd0\xcf\x11\xe0 cut short", "not a workbook that can be read"),
        (" \n", "is empty"),
    ],
)
def test_what_is_not_a_table_is_named(tmp_path, content, words):
    assert words in refusal("life_table", save(tmp_path, content))


def test_a_missing_file_and_a_folder(tmp_path):
    assert "There is no file" in refusal("curve", tmp_path / "absent.csv")
    assert "it is a folder" in refusal("curve", tmp_path)


def test_a_workbooks_entities_are_not_expanded(tmp_path):
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", ENTITIES)
    with pytest.raises(InputError, match="entities"):
        read_named_ranges(tmp_path / "book.xlsx", {"spot"})


@pytest.mark.parametrize(
    ("limit", "content", "words"),
    [
        ("MOST_FILE_BYTES", test_life_tables.CLEAN, "bytes, and the limit is 2"),
        ("MOST_FILE_ROWS", test_life_tables.CLEAN, "4 rows, and the limit is 2"),
        ("MOST_UNPACKED_BYTES", {"Sheet": [["age", "q"]]}, "bytes unpacked, and the limit is 2"),
    ],
)
def test_limits(tmp_path, monkeypatch, limit, content, words):
    monkeypatch.setattr(limits, limit, 2)
    assert words in refusal("life_table", save(tmp_path, content))


def test_one_cell_in_the_far_corner_does_not_exhaust_the_memory(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        sheet.write("A1", "age")
        sheet.write("XFD1048576", "stray")
    assert "17,179,869,184 cells" in refusal("life_table", tmp_path / "book.xlsx")


def test_a_damaged_file_is_read_or_refused(tmp_path):
    generator = random.Random(9)
    samples = [
        *(text for text in test_life_tables.BOTH_SEXES.values() if isinstance(text, str)),
        test_life_tables.GERMAN,
        test_market_files.CHAIN,
        test_market_files.HISTORY,
        test_policy_files.CLEAN,
        test_policy_files.gan_valdez("DBRP", "IBSU", "DBWB"),
        "expiry,tenor,normal_vol\n1Y,5Y,0.007\n2Y,5Y,0.008\n",
        "year,age,deaths,exposure\n2020,60,1,100\n2020,61,2,100\n",
        "date,close\n2020-03-13,1.5\n2020-03-16,2.5\n",
    ]
    slips = [
        "",
        ",",
        "\n",
        '"',
        "-",
        "0",
        "1e999",
        "%",
        "x",
        " ",
        "2020-02-30",
        "age",
        "²",
        ",,,\n",
    ]
    outcomes = set()
    for _ in range(60):
        text = generator.choice(samples)
        for _ in range(generator.randint(1, 3)):
            at = generator.randrange(len(text) + 1)
            text = (
                text[:at] + generator.choice(slips) + text[at + generator.choice([0, 1, 5, 30]) :]
            )
        for kind in KINDS:
            try:
                outcomes.add(len(import_file(kind, save(tmp_path, text))) > 0)
            except InputError:
                outcomes.add("refused")
    assert outcomes == {True, "refused"}


@pytest.fixture
def report(tmp_path):
    return save(tmp_path, "old", "report.xlsx")


@pytest.mark.parametrize(
    ("failure", "raised", "words"),
    [
        (OSError(errno.ENOSPC, "No space"), InputError, "the disk is full"),
        (KeyboardInterrupt("stop"), KeyboardInterrupt, "stop"),
    ],
)
def test_a_failure_while_writing_leaves_the_old_file_and_no_other(report, failure, raised, words):
    def write():
        with written_whole(report) as temporary:
            temporary.write_text("half")
            raise failure

    with pytest.raises(raised, match=words):
        write()
    assert [path.read_text() for path in report.parent.iterdir()] == ["old"]


def test_a_report_that_is_open_is_refused_before_the_work(report, monkeypatch):
    def locked(*_):
        raise PermissionError

    monkeypatch.setattr(Path, "open", locked)
    with pytest.raises(InputError, match="open in Excel"):
        check_destination(report)


def test_a_report_that_is_opened_during_the_work_keeps_both(report, monkeypatch):
    move = Path.replace

    def locked(source, target):
        if target == report:
            raise PermissionError
        return move(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    with (
        pytest.raises(InputError, match=r"open in Excel.*report \(2\)"),
        written_whole(report) as temporary,
    ):
        temporary.write_text("new")
    assert {p.name: p.read_text() for p in report.parent.iterdir()} == {
        "report.xlsx": "old",
        "report (2).xlsx": "new",
    }


def test_an_input_is_never_overwritten(tmp_path, capsys):
    source = save(tmp_path, test_life_tables.GERMAN)
    with pytest.raises(SystemExit) as stop:
        main(["import", "life_table", str(source), "-o", str(tmp_path / "." / source.name)])
    assert stop.value.code == 1
    assert "is one of the inputs" in capsys.readouterr().err
    assert source.read_bytes().decode() == test_life_tables.GERMAN
