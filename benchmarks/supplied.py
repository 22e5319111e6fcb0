"""Whether memory grows with a file of scenarios that is read and valued."""

import sys
import tempfile
from pathlib import Path

from benchmarks import Row
from benchmarks.books import TERMS, book, life_table
from benchmarks.options import HHW, RATE
from benchmarks.processes import peak_megabytes, run_python
from xlvapricing import udfs
from xlvapricing.inputs.files.scenarios import read_scenario_file

_LOT, _LOTS, _YEARS = 2000, 10, 30


def _write(path, lots):
    for lot in range(lots):
        table = udfs.SCENARIOS(HHW, _YEARS, _LOT, RATE, {"output_step": 1 / 12, "seed": lot})
        table["scenario"] += lot * _LOT
        table.to_csv(path, mode="a", header=not lot, index=False, float_format="%.8g")


def _measure(path):
    """Run in a process of its own: prints the peak memory in MB."""
    udfs.VALUE_BOOK(book(100), read_scenario_file(Path(path), {}), life_table(), TERMS)
    print(peak_megabytes())


def run():
    peaks = []
    with tempfile.TemporaryDirectory() as folder:
        for lots in (1, 1, _LOTS):  # the first may have to compile
            path = Path(folder, f"{len(peaks)}.csv")
            _write(path, lots)
            peaks.append(float(run_python("-m", "benchmarks.supplied", path)[0].splitlines()[0]))
        size = path.stat().st_size / 1e6
    work = f"{_LOT * _LOTS:,} monthly scenarios of {_YEARS} years, from a CSV of {size:.0f} MB: peak MB"
    yield Row(work, "A tenth of them", peaks[2], peaks[1], "", 0.67)


if __name__ == "__main__":
    _measure(sys.argv[1])
