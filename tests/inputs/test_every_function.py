"""Whatever a function is given, it returns a finite answer or raises one of our two errors.

Each declared example is spoiled in one place. FUZZ_TRIALS in the environment asks for a longer search.
"""

import datetime
import faulthandler
import math
import os
import random
import re
import sys

import numpy as np
import pandas as pd
import pytest

from xlvapricing import InputError, NumericalError, udfs  # noqa: F401
from xlvapricing.inputs.cells.values import CellError, to_grid
from xlvapricing.udfs.declaration import FUNCTIONS, Sample

TRIALS = int(os.environ.get("FUZZ_TRIALS", "6"))  # for each argument
HANG_SECONDS = 600  # ends a run that would never end; this is no measure of speed
NUMBERS = [
    0.0,
    -0.0,
    1.0,
    -1.0,
    0.5,
    2.0,
    1e-9,
    1e-300,
    5e-324,
    129.9,
    45_000.5,
    1e15,
    1e300,
    -1e300,
]
CELLS = [
    *(None, "", " ", "text", "5%", "6M", "=A1", "#N/A", CellError("#DIV/0!"), True, False),
    *(datetime.datetime(2030, 1, 1), math.nan, math.inf, -math.inf, 10**400, 1j, *NUMBERS),
]
SHAPES = [
    *(
        [],
        [[]],
        [[None, None], [None, None]],
        {},
        pd.DataFrame(),
        np.empty((0, 3)),
        np.ones((2, 2, 2)),
    ),
    *([1.0, 2.0, 3.0], [[1.0], [2.0]], [[1.0, "a"], [None]], [1.0, [2.0]], [["a", "b"]], [[[1.0]]]),
    *({"a": 1.0}, {"a": [1.0, 2.0]}, {1.0: 2.0}, pd.Series([1.0, 2.0]), pd.DataFrame([[1.0, 2.0]])),
]


def spoiled(value, generator):
    """Another cell or shape in its place, or its own cells with one slip."""
    grid = to_grid(value, "example")
    rows, columns = len(grid), len(grid[0])
    slip = generator.randrange(16 if rows * columns > 1 else 3)
    row, column = generator.randrange(rows), generator.randrange(columns)
    if slip == 0:
        return generator.choice(SHAPES)
    if slip < 3:
        return generator.choice(CELLS)
    if slip == 3:
        return generator.choice([grid[:1], grid[:2], grid[1:], [*grid, grid[row]], grid[::-1]])
    if slip == 4:
        return [each[:column] + each[column + 1 :] for each in grid]
    if slip == 5:
        return [list(each) for each in zip(*grid, strict=True)]
    if slip == 6:
        cell = generator.choice(CELLS)
        return [grid[0], *([*each[:column], cell, *each[column + 1 :]] for each in grid[1:])]
    if slip > 8 and isinstance(value, dict):
        column = 1
    grid[row][column] = generator.choice(CELLS)
    return grid


def labels_of(function, example, position):
    """Those that a block takes there, as its refusal of an unknown one lists them."""
    block = example[position] if isinstance(example[position], dict) else {}
    try:
        function(*example[:position], block | {"?": 1.0}, *example[position + 1 :])
    except InputError as error:
        listed = re.search(r"is not one of its labels.*Choose from: (.*)\.", str(error))
        labels = listed[1].split(", ") if listed else []
        return block, [label for label in labels if not re.search(r"_\d\d$", label)]
    return block, []


def is_finite(result):
    cells = (
        cell
        for row in to_grid(np.ravel(result) if isinstance(result, np.ndarray) else result, "result")
        for cell in row
    )
    return all(math.isfinite(cell) for cell in cells if isinstance(cell, float))


@pytest.fixture(autouse=True)
def _no_hang():
    faulthandler.dump_traceback_later(HANG_SECONDS, exit=True, file=sys.__stderr__)
    yield
    faulthandler.cancel_dump_traceback_later()


@pytest.mark.parametrize("name", sorted(FUNCTIONS))
def test_the_outcome_is_an_answer_or_one_of_our_errors(name):
    declared = FUNCTIONS[name]
    example = [each.value if isinstance(each, Sample) else each for each in declared.example]
    example += [None] * (sum(not each.repeats for each in declared.parameters) - len(example))
    faults = []
    for position, value in enumerate(example):
        generator = random.Random(f"{name} {position}")
        block, labels = labels_of(declared.function, example, position)
        for trial in range(TRIALS):
            bad = spoiled(value, generator)
            if labels and trial % 2:
                bad = block | {generator.choice(labels): generator.choice(NUMBERS)}
            try:
                result = declared.function(*example[:position], bad, *example[position + 1 :])
                fault = None if is_finite(result) else "a result that is not finite"
            except (InputError, NumericalError) as error:
                fault = None if str(error) else "an error with no message"
            except Exception as error:  # noqa: BLE001
                frame = pytest.ExceptionInfo.from_current().traceback.filter(
                    lambda f: "xlvapricing" in str(f.path)
                )[-1]
                fault = f"{error!r:.150} at {frame.path.name}:{frame.lineno + 1}"
            if fault:
                faults.append(f"argument {position + 1} as {bad!r:.200}: {fault}")
    assert not faults, "\n".join(faults)
