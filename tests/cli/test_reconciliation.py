from dataclasses import replace

import pytest

from tests.cli.running import named, xlva
from tests.cli.test_run import VALUE_ONLY
from xlvapricing.inputs.files import import_file
from xlvapricing.notes import collect_notes
from xlvapricing.reserving import job

HEADER = "id,product,fund,guarantee,term,age,sex,count\n"
ROWS = "A,gmmb,100,120,10,50,M,3\nB,gmdb,200,150,5,60,F,\n\nC,gmmb,50,50,1,70,F,0.5\n"
TOTALS = {"rows": 3, "policies": 4.5, "funds": 525, "guarantees": 535}


@pytest.fixture
def run(tmp_path):
    def run(text, *options):
        (tmp_path / "book.csv").write_text(text)
        files = ("--policies", tmp_path / "book.csv", "-o", tmp_path / "report.xlsx")
        return xlva("run", *files, *options, **VALUE_ONLY)

    return run


def test_what_was_read_is_set_against_what_was_valued(run, tmp_path):
    assert run(HEADER + ROWS, "--json").json["reconciliation"] == {
        "passed_over": 0,
        "read": TOTALS,
        "valued": TOTALS,
        "difference": dict.fromkeys(TOTALS, 0),
    }
    assert named(tmp_path / "report.xlsx", "reconciliation")[1:] == [
        ["Read", *TOTALS.values()],
        ["Valued", *TOTALS.values()],
        ["Difference", 0, 0, 0, 0],
    ]
    printed = run(HEADER + ROWS).out
    assert printed.count("3 rows, 4.5 policies, funds 525, guarantees 535\n") == 2


def test_lines_that_are_no_policies_are_counted(run, tmp_path):
    text = HEADER + ROWS.replace("\n\n", "\nClosed book\n") + "Total,,350,320,,,,4.5\n\nSigned\n"
    assert run(text, "--json").json["reconciliation"]["passed_over"] == 3
    lines = named(tmp_path / "report.xlsx", "reconciliation")
    assert [line[1] for line in lines[1:]] == [6, 3, 3, 3, 0]
    assert "3 other lines passed over" in run(text).out


@pytest.mark.parametrize(
    ("total", "wrong"),
    [
        ("Total,,350,320,,,,4.5", []),
        ("Total,,525,535,,,,", []),
        ("Average,,117,107,,,,", []),
        ("Total,,300,270,,,,\nTotal,,50,50,,,,", []),
        ("Total,,450,320,,,,6", ["fund", "count"]),
        ("Total,,350,320,,,,\nGrand total,,350,900,,,,", ["guarantee"]),
    ],
)
def test_a_files_own_total_is_set_against_its_rows(total, wrong, tmp_path):
    (tmp_path / "book.csv").write_text(f"{HEADER}{ROWS}{total}\n")
    with collect_notes() as notes:
        assert len(import_file("policies", tmp_path / "book.csv")) == 3
    assert [text.split()[3] for text in notes if text.startswith("The total of")] == wrong


def test_a_row_that_is_lost_on_the_way_stops_the_run(run, monkeypatch):
    whole = job.run

    def without_the_first(inputs, *rest):
        return whole(replace(inputs, book=inputs.book.take(slice(1, None))), *rest)

    monkeypatch.setattr(job, "run", without_the_first)
    message = run(HEADER + ROWS).refusal()
    assert "valued (2 rows, 1.5 policies, funds 225, guarantees 175)" in message
