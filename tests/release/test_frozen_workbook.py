"""`format_1.xlsx` is the first release's reserving template with a few inputs changed.

It stands for users' saved work, so it must never be written again. Its results are the sample's,
and so are stale, as they are when it is edited without the add-in.
"""

from pathlib import Path

import openpyxl
import pytest

from tests.cli.running import xlva
from xlvapricing import udfs
from xlvapricing.inputs.workbook.named_ranges import FORMAT_VERSION

FROZEN = Path(__file__).with_name("format_1.xlsx")


def cells(workbook, name):
    """By openpyxl, not by our own reader."""
    ((sheet, address),) = workbook.defined_names[name].destinations
    rows = ([cell.value for cell in row] for row in workbook[sheet][address])
    return [row for row in rows if any(cell is not None for cell in row)]


def test_it_is_read_whole_and_valued_as_the_functions_value_it(tmp_path):
    workbook = openpyxl.load_workbook(FROZEN, data_only=True)
    assert workbook.defined_names["xlva_format"].attr_text == "1"
    quotes, start, curve, fit = (
        cells(workbook, name) for name in ("quotes", "model_start", "curve", "fit_settings")
    )
    model = udfs.CALIBRATE(quotes, 51_500, start, curve, None, fit)
    policies, mortality, terms, settings = (
        cells(workbook, name) for name in ("policies", "mortality", "terms", "settings")
    )
    net = udfs.VALUE_BOOK(policies, model, mortality, terms, curve, settings)["net"].sum()

    result = xlva("run", FROZEN, "-o", tmp_path / "report.xlsx", "--json").json
    assert result["net"] == pytest.approx(net, rel=1e-6)
    assert (result["spot"], result["policies"], result["model"]["eta"]) == (51_500, 25, 0.015)
    assert len(result["stresses"]) == 8
    assert len(result["hedge"]) == 6
    assert result["risk"]["horizon"] == 2
    assert [row["level"] for row in result["risk"]["levels"]] == [0.75, 0.98, 0.995]


@pytest.mark.parametrize(("command", "output"), [("run", "report.xlsx"), ("scenarios", "set.csv")])
def test_a_workbook_of_a_later_format_is_refused(command, output, tmp_path):
    workbook = openpyxl.load_workbook(FROZEN, data_only=True)
    workbook.defined_names["xlva_format"].attr_text = str(FORMAT_VERSION + 1)
    workbook.save(tmp_path / "later.xlsx")
    (out := tmp_path / "out").mkdir()
    message = xlva(command, tmp_path / "later.xlsx", "-o", out / output).refusal(out)
    assert "made by a later version" in message
    assert "Upgrade" in message
