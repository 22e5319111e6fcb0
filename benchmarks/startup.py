"""From starting Python to the first price; and the first run on a machine, which compiles."""

import tempfile

from benchmarks import Row, agree, best_time
from benchmarks.options import HHW
from benchmarks.processes import run_python

_FIRST_PRICE = f"""
from xlvapricing import udfs
print(udfs.HHW_PUT(100, 100, 10, {HHW | {"r0": 0.04, "theta": 0.07}}))
"""


def run():
    gap = agree(abs(float(run_python("-c", _FIRST_PRICE)[0]) - 12.107442), 1e-4)
    ours, theirs = (
        best_time(lambda _, script=script: run_python("-c", script), 6, 10)
        for script in (_FIRST_PRICE, "import numpy, numba, pandas")
    )
    yield Row(
        "From starting Python to the first price, s",
        "Importing numpy, numba and pandas",
        ours,
        theirs,
        gap,
        1 / 3,
    )

    with tempfile.TemporaryDirectory() as cache, tempfile.TemporaryDirectory() as folder:
        printed, seconds = run_python(
            "-m", "xlvapricing", "demo", "-o", folder, NUMBA_CACHE_DIR=cache
        )
    if "Compiling" not in printed:
        raise AssertionError("The first run did not say that it was compiling.")
    yield Row("The first demo, compiling everything, s", "A minute", seconds, 60.0, "", 1)
