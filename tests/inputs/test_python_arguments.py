"""Dicts and arrays take shorter ways in than a sheet's cells, and must mean the same."""

import math

import numpy as np
import pytest

from tests.cases import heston
from xlvapricing import InputError, udfs
from xlvapricing.inputs.arguments.models import read_index_model
from xlvapricing.inputs.cells.arrays import broadcast
from xlvapricing.notes import collect_notes

HESTON = heston(0.04, 1.5, 0.06, 0.7, -0.6)


def outcome(block):
    with collect_notes() as notes:
        try:
            return read_index_model(block), notes
        except InputError as error:
            return str(error), notes


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"kappa": 2},
        {"kappa": True},
        {"kappa": 10**400},
        {"rho_sv": -1.0},
        {"rho_sv": -1.5},
        {"v0": 20.0},
        {"v0": 20.0, "vbar": 0.04},
        {"v0": 0.2, "vbar": 0.25},
        {"v0": "20%"},
        {"dividend": math.nan},
        {"sigma": math.inf},
        {"fit_rmse": 0.01},
        {"vol": 0.2},
        {"model": "Heston"},
        {"model": "heston2"},
        {3: 1.0},
    ],
    ids=lambda change: str(change)[:30],
)
def test_a_dict_is_read_as_its_cells_are(change):
    block = HESTON | change
    assert outcome(block) == outcome([list(pair) for pair in block.items()])


@pytest.mark.parametrize("rows", [3, 400])
def test_small_and_large_ranges_broadcast_as_in_numpy(rows):
    grid = np.arange(rows * 4.0).reshape(4, rows).T
    arrays = {"a": np.array(True), "b": grid, "c": grid[::-1, :1], "d": np.arange(4)}
    shape, columns = broadcast(**arrays)
    assert shape == (rows, 4)
    for column, expected in zip(columns, np.broadcast_arrays(*arrays.values()), strict=True):
        np.testing.assert_array_equal(column, expected.ravel(), strict=True)


@pytest.mark.parametrize("size", [3, 300])
@pytest.mark.parametrize("bad", [math.nan, math.inf, -1.0, np.ma.masked])
def test_one_bad_number_in_an_array_is_named(size, bad):
    strikes = (np.ma if bad is np.ma.masked else np).ones(size)
    strikes[1] = bad
    with pytest.raises(InputError, match="strike, value 2"):
        udfs.OPTION_PRICE("put", 1, strikes, 1, HESTON, 0.03)
