"""A book in one index, beside the same work in release 1.0.0. It needs the project's git history."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from subprocess import PIPE

import numpy as np

from benchmarks import Row, agree
from benchmarks.books import REAL_TERMS, TERMS, book, life_table, real_book
from xlvapricing import udfs
from xlvapricing.notes import collect_notes

_RELEASE = "08915a9"
_ROOT = Path(__file__).parents[1]
_TURNS = 25
_NOISE = 0.9  # what a ratio of two timings can lose on a quiet machine
_RATCHET = TERMS | {"ratchet": 1}
_WITHDRAWALS = _RATCHET | {"withdrawal": 0.05, "dynamic_lapse": 1}


_LOSSES = "The one-year losses of 200 policies with ratchets"
# Release 1.0.0 has no accuracy. At this one, the regression's error is still below that release's.
_LIKE_ERRORS = {"accuracy": 0.004} if hasattr(udfs, "BOOK_TOTAL") else None
_REAL, _COUNTS = 600, (512, 2560)


def _value(policies, model, terms, rate, greeks=False, **settings):
    settings["greeks"] = greeks
    return udfs.VALUE_BOOK(policies, model, life_table(), terms, rate, settings)["net"].sum()


_WORK = {
    "20,000 policies by formula": lambda model, rate: _value(book(20_000), model, TERMS, rate),
    "200 policies with ratchets": lambda model, rate: _value(book(200), model, _RATCHET, rate),
    "20 policies with withdrawals, and their Greeks": lambda model, rate: _value(
        book(20).assign(product="gmwb+gmdb"), model, _WITHDRAWALS, rate, greeks=True
    ),
    _LOSSES: lambda model, rate: udfs.BOOK_LOSSES(
        book(200), model | {"drift": 0.07}, life_table(), _RATCHET, rate, _LIKE_ERRORS
    ).std(),
}
_TIMED = {
    str(count): lambda model, rate, count=count: _value(
        real_book(_REAL), model, REAL_TERMS, rate, scenarios=count
    )
    for count in _COUNTS
}


def _serve(model, rate):
    """Run in a process of its own, on either release: does each work that is named, and times it."""
    for number, name in enumerate(sys.stdin):
        start = time.perf_counter()
        with collect_notes():
            answer = float((_WORK | _TIMED)[name.strip()](model, rate + 1e-9 * number))
        print(json.dumps([time.perf_counter() - start, answer]), flush=True)


def _start(package):
    from benchmarks.options import HHW, RATE

    # -P keeps the working folder off the path, so that the package given is the one imported.
    command = [sys.executable, "-P", "-m", "benchmarks.first_release", json.dumps([HHW, RATE])]
    environment = os.environ | {"PYTHONPATH": f"{package}{os.pathsep}{_ROOT}"}
    return subprocess.Popen(command, stdin=PIPE, stdout=PIPE, text=True, env=environment)


def _ask(process, name):
    print(name, file=process.stdin, flush=True)
    return json.loads(process.stdout.readline())


@contextmanager
def _released():
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "release.zip")
        subprocess.run(["git", "archive", "-o", archive, _RELEASE], check=True, cwd=_ROOT)
        shutil.unpack_archive(archive, folder, "zip")
        shutil.rmtree(Path(folder, "benchmarks"))
        with _start(folder) as process:
            yield process


def seconds_for_a_policy_and_scenario():
    """Of the real book, in release 1.0.0. It leaves out the policies' set-up."""
    with _released() as process:
        few, many = (min(_ask(process, str(count))[0] for _ in range(3)) for count in _COUNTS)
    return (many - few) / _REAL / (_COUNTS[1] - _COUNTS[0])


def run():
    with _start(_ROOT) as today, _released() as released:
        for name in _WORK:
            # They take turns, so that a busy spell of the machine slows both alike.
            turns = [(_ask(today, name), _ask(released, name)) for _ in range(_TURNS)]
            ours, theirs = np.median(turns, axis=0)
            # The losses come from regressions on different paths, each with an error of a few per cent.
            gap = agree(
                abs(ours[1] / theirs[1] - 1), 0.05 if name == _LOSSES else 1e-3, "of the answer"
            )
            yield Row(f"{name}, s", "Release 1.0.0", ours[0], theirs[0], gap, _NOISE)


if __name__ == "__main__":
    _serve(*json.loads(sys.argv[1]))
