"""How time and memory grow with the work, and what a second thread gains."""

import json
import os
import sys
import time

import numba
import numpy as np

from benchmarks import Row, agree, best_time
from benchmarks.books import TERMS, book, life_table
from benchmarks.options import HHW, RATE, moved
from benchmarks.processes import peak_megabytes, run_python
from xlvapricing import udfs
from xlvapricing.numerics.threads import in_order

_GIGABYTE_IN_MB = 1000.0
_NOISE = 0.85  # what a ratio of two timings can lose on a quiet machine


def _formula(size, number=0):
    return udfs.VALUE_BOOK(book(size), moved(HHW, number), life_table(), TERMS, RATE)["net"].sum()


def _projection(size, number=0):
    policies, terms = book(size, longest=15.0), TERMS | {"ratchet": 1}
    settings = {"scenarios": 10_000, "greeks": False}
    return udfs.VALUE_BOOK(policies, moved(HHW, number), life_table(), terms, RATE, settings)[
        "net"
    ].sum()


def _scenarios(size, number=0):
    settings = {"method": "mc", "scenarios": size}
    return udfs.HHW_PUT(100.0, 100.0, 30.0, moved(HHW, number), RATE, settings)


_WORK = {
    "policies by formula": (_formula, 100_000),
    "policies by projection at 10,000 scenarios": (_projection, 10_000),
    "scenarios": (_scenarios, 100_000),
}


def _measure(name, size):
    """Run in a process of its own: prints the seconds, and the peak memory in MB."""
    work = _WORK[name][0]
    work(600)
    start = time.perf_counter()
    work(size, 1)
    print(json.dumps([time.perf_counter() - start, peak_megabytes()]))


@numba.njit(nogil=True)
def _arithmetic(count):
    values = np.linspace(0.0, 1.0, 256)
    for _ in range(count):
        for index in range(values.size):
            values[index] = values[index] * (values[index] * 0.25 + 0.5) + 0.1
    return values.sum()


def _gain(work):
    """The speed-up from a second thread, and the gap between the two answers."""
    times, answers = [], []
    for threads in ("1", "2"):
        os.environ["XLVA_THREADS"] = threads
        times.append(best_time(work, 5, 6.0))
        answers.append(work(0))
    os.environ["XLVA_THREADS"] = "1"
    return times[0] / times[1], agree(abs(answers[0] - answers[1]), 0.0)


def run():
    bare, _ = _gain(lambda _: sum(in_order(_arithmetic, [200_000] * 64)))
    for name, (work, size) in _WORK.items():
        some = size if work is not _projection else size // 5
        gain, gap = _gain(lambda number, work=work, some=some: work(some, number))
        yield Row(
            f"{some:,} {name}: time on two threads, as a share of one's",
            "A bare arithmetic loop",
            1 / gain,
            1 / bare,
            gap,
            0.85,
        )
    for name, (_, size) in _WORK.items():
        (time_0, memory_0), (time_1, memory_1) = (
            json.loads(run_python("-m", "benchmarks.scaling", name, str(count))[0].splitlines()[0])
            for count in (size, 10 * size)
        )
        yield Row(
            f"{10 * size:,} {name}, s", "Ten times a tenth of them", time_1, 10 * time_0, "", _NOISE
        )
        yield Row(
            f"The same: peak MB ({memory_0:.0f} for a tenth)",
            "A gigabyte",
            memory_1,
            _GIGABYTE_IN_MB,
            "",
            1,
        )


if __name__ == "__main__":
    _measure(sys.argv[1], int(sys.argv[2]))
