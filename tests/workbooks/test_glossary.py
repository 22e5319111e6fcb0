import pytest

from xlvapricing.udfs.declaration import FUNCTIONS
from xlvapricing.workbooks.writer.formats import meanings
from xlvapricing.workbooks.writer.glossary import number_format


@pytest.mark.parametrize("name", ["CALIBRATE", "CURVE_FIT", "HISTORY_FIT", "HW_CALIBRATE"])
def test_every_measure_of_a_fit_is_explained(name):
    block = FUNCTIONS[name].function(*FUNCTIONS[name].example_values)
    explained = dict(zip(block, meanings(block), strict=True))
    measures = [label for label in block if label.startswith("fit_")]
    assert measures
    assert [label for label in measures if not explained[label]] == []


def test_an_error_of_a_derivative_is_not_taken_for_a_derivative():
    assert meanings(["d_v0", "d_v0_stderr"]) == [
        "The derivative by v0.",
        "The standard error of d_v0.",
    ]


def test_gamma_is_the_greek_only_beside_delta():
    assert "second derivative" in meanings(["delta", "gamma"])[1]
    assert meanings(["gamma", "omega", "xi", "mu0"])[0] == ""
    assert number_format("gamma", 0.9) == "0.0000"
