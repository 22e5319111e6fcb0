import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from tests.cases import hhw
from xlvapricing import InputError, udfs
from xlvapricing.memo import memoised
from xlvapricing.notes import collect_notes, note
from xlvapricing.udfs.declaration import FUNCTIONS, Sample


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_example_gives_the_same_answer_by_position_and_by_name(name):
    declaration = FUNCTIONS[name]
    values = [each.value if isinstance(each, Sample) else each for each in declaration.example]
    names = [parameter.name for parameter in declaration.parameters if not parameter.repeats]
    first = getattr(udfs, name)(*values)
    again = (
        getattr(udfs, name)(*values)
        if len(values) > len(names)
        else getattr(udfs, name)(**dict(zip(names, values, strict=False)))
    )
    assert isinstance(first, float | str | np.ndarray | dict | pd.DataFrame)
    assert first.equals(again) if isinstance(first, pd.DataFrame) else np.array_equal(first, again)


def test_numbers_and_words_broadcast():
    grid = udfs.OPTION_PRICE([["call"], ["put"]], 100, [[90, 100, 110]], 1, hhw())
    assert grid.shape == (2, 3)
    assert grid[1, 2] == pytest.approx(udfs.HHW_PUT(100, 110, 1, hhw()))
    assert type(udfs.HHW_PUT([[100]], 110, 1, hhw())) is float
    with pytest.raises(InputError, match="do not fit together"):
        udfs.HHW_PUT(100, [90, 100, 110], [1, 2], hhw())


def test_changing_a_result_does_not_change_the_next():
    arguments = ("gmmb", 100, 100, 10, 50, None, {"model": "bs", "vol": 0.2}, 0, None, 0.03)
    udfs.GUARANTEE_DETAIL(*arguments)["net"] = -1.0
    assert udfs.GUARANTEE_DETAIL(*arguments)["net"] > 0


def test_changing_an_input_in_place_changes_the_answer():
    model = hhw()
    before = udfs.HHW_PUT(100, 100, 1, model)
    model["v0"] = 0.09
    assert udfs.HHW_PUT(100, 100, 1, model) > before + 1


def test_with_params_changes_a_block_and_checks_it():
    assert udfs.WITH_PARAMS(hhw(fit_rmse=0.01), "ETA", "1%", "rho_vr", 0.1) == hhw(
        eta=0.01, rho_vr=0.1
    )
    assert udfs.WITH_PARAMS(hhw(), "model", "heston").keys() == {
        "model",
        "v0",
        "kappa",
        "vbar",
        "sigma",
        "rho_sv",
    }
    with pytest.raises(InputError, match="Did you mean 'eta'"):
        udfs.WITH_PARAMS(hhw(), "etta", 0)


def test_the_memo_is_bounded_tells_values_apart_and_repeats_notes():
    calls = []

    @memoised(entries=2)
    def work(value):
        calls.append(value)
        note("careful")

    with collect_notes():
        for value in ([1], [True], [1], [2], [True]):
            work(value)
    with collect_notes() as notes:
        work([2])
    assert repr(calls) == "[[1], [True], [2], [True]]"
    assert notes == ["careful"]


def test_importing_compiles_nothing_and_loads_no_heavy_library():
    script = """
import sys
import numba, pandas
before = set(sys.modules)
from xlvapricing import udfs
heavy = ("scipy.optimize", "scipy.stats", "scipy.special", "scipy.sparse", "scipy.linalg",
         "arch", "statsmodels", "xlwings", "xlsxwriter", "dask", "distributed", "pymort", "clarabel", "typer")
print([name for name in heavy if name in sys.modules and name not in before])
print([name for module in list(sys.modules) if module.startswith("xlvapricing")
       for name, each in vars(sys.modules[module]).items()
       if isinstance(each, numba.core.dispatcher.Dispatcher) and each.signatures])
"""
    printed = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert printed.stdout.split() == ["[]", "[]"]
