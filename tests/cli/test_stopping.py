"""A command that is stopped, or that runs out of disk, leaves nothing behind and says one thing."""

import os
import signal
import subprocess
import sys
import time

import pytest

from xlvapricing.excel.calc.office import find_soffice
from xlvapricing.workbooks.templates import shipped_path

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")

SCENARIOS = "scenarios -o set.csv --count 5000000 --set model=bs --set vol=0.2 --set rate=0.03"


@pytest.mark.parametrize(
    ("arguments", "under_way"),
    [
        (SCENARIOS.split(), ".*.set.csv"),
        pytest.param(
            ["recalc", shipped_path("hedging"), "-o", "out.xlsx"],
            "xlva-*/workbook.xlsx",
            marks=pytest.mark.skipif(not find_soffice(), reason="needs LibreOffice"),
        ),
    ],
    ids=["scenarios", "recalc"],
)
def test_sigterm_removes_what_is_unfinished(arguments, under_way, tmp_path_factory):
    folder = tmp_path_factory.mktemp("t")  # short, as it holds a socket
    with subprocess.Popen(
        [sys.executable, "-m", "xlvapricing", *arguments],
        cwd=folder,
        env=os.environ | {"TMPDIR": str(folder)},
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        while process.poll() is None and not list(folder.glob(under_way)):
            time.sleep(0.02)
        process.terminate()
        said = process.communicate()[1]
    assert list(folder.iterdir()) == []
    assert said.endswith("Stopped. No file was changed.\n")
    assert process.returncode == 128 + signal.SIGTERM


WRITE_ON_A_FULL_DISK = """
import pathlib, resource
from xlvapricing import InputError
from xlvapricing.workbooks.writer.document import new_document

resource.setrlimit(resource.RLIMIT_FSIZE, (1024, 1024))
try:
    with new_document(pathlib.Path("report.xlsx"), "Title") as document:
        page = document.page("Sheet", "Title", [10])
        page.cells([[row / 7] for row in range(5000)])
except InputError as error:
    print(error)
"""


def test_a_report_that_cannot_be_written_gives_its_message_alone(tmp_path):
    command = [sys.executable, "-c", WRITE_ON_A_FULL_DISK]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("report.xlsx was not written: File too large.\n", "")
    assert list(tmp_path.iterdir()) == []
