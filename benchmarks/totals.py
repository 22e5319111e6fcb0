"""A real book's total to 0.1% of its benefits; with its Greeks; and in a whole run."""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks import Row, agree, best_time, first_release
from benchmarks.books import FIVE_INDICES, REAL_TERMS, life_table, real_book, spread_over
from benchmarks.options import HHW, RATE, moved
from benchmarks.processes import peak_megabytes, run_python
from xlvapricing import udfs
from xlvapricing.workbooks.templates.reserving_sample import reserving_sample

_POLICIES, _LARGE, _ACCURACY = 10_000, 100_000, 0.001
_KEY_RATES = "1, 2, 3, 5, 7, 10, 20, 30"
_CUT, _TRIALS, _SCENARIOS = 150, 100, 512


def _beside_the_first_release(policies, ours):
    """It would take many minutes. So its error is that of a cut of the book over many seeds, and its
    time that of a larger cut, both scaled. Rows that share their scenarios have much the same relative
    error however many they are, and its estimator is still VALUE_BOOK's."""
    cut, table = policies[:_CUT], life_table()
    settings = ({"greeks": False, "scenarios": _SCENARIOS, "seed": seed} for seed in range(_TRIALS))
    runs = np.array(
        [
            udfs.VALUE_BOOK(cut, HHW, table, REAL_TERMS, RATE, each)[["net", "benefit"]].sum()
            for each in settings
        ]
    )
    needed = _SCENARIOS * (runs[:, 0].std(ddof=1) / runs[:, 1].mean() / _ACCURACY) ** 2
    total = udfs.BOOK_TOTAL(cut, HHW, table, REAL_TERMS, RATE, {"greeks": False})
    error = np.hypot(total["stderr"], runs[:, 0].std(ddof=1) / _TRIALS**0.5)
    return Row(
        f"The total of {_POLICIES:,} real contracts, to 0.1% of the benefits, s",
        f"Release 1.0.0, scaled to the {round(needed, -3):,.0f} scenarios that it needs",
        ours,
        first_release.seconds_for_a_policy_and_scenario() * _POLICIES * needed,
        agree(abs(total["net"] - runs[:, 0].mean()) / error, 4, "standard errors"),
        150,
    )


def _whole_run():
    sample, policies = reserving_sample(), real_book(_LARGE).assign(sex="M")
    with tempfile.TemporaryDirectory() as folder:
        policies.assign(**REAL_TERMS).to_csv(path := Path(folder, "policies.csv"), index=False)
        policies[:99].assign(**REAL_TERMS).to_csv(few := Path(folder, "few.csv"), index=False)
        command = ["-m", "benchmarks.totals", "run", "--json", "-o", Path(folder, "report.xlsx")]
        run_python(*command, "--policies", few, "--set", "accuracy=1%")  # compiles
        printed, seconds = run_python(*command, "--policies", path)
    report, _ = json.JSONDecoder().raw_decode(printed)
    megabytes = float(printed.split()[-1])
    basis = (report["model"], sample["mortality"], REAL_TERMS, sample["curve"], {"greeks": False})
    start = time.perf_counter()
    total = udfs.BOOK_TOTAL(policies, *basis)
    alone = time.perf_counter() - start
    gap = agree(abs(total["net"] / report["net"] - 1), 1e-6, "of the total")
    work = f"The whole default run on {_LARGE:,} such policies"
    yield Row(f"{work}, s", "That book's total alone", seconds, alone, gap, 1 / 20)
    yield Row(f"{work}, MB at the peak", "2 GB", megabytes, 2000, "", 1)


def run():
    policies, table = real_book(_POLICIES), life_table()

    def total(number, book=policies, indices=None, **settings):
        found = udfs.BOOK_TOTAL(
            book, moved(HHW, number), table, REAL_TERMS, RATE, settings, None, indices
        )
        agree(found["stderr"] / found["benefit"], _ACCURACY)
        return found

    alone = best_time(lambda number: total(number, greeks=False), 3, 10)
    yield _beside_the_first_release(policies, alone)
    held = spread_over(policies, FIVE_INDICES["index"]), FIVE_INDICES
    gap = abs(
        total(0, *held, key_rates=_KEY_RATES)["net"] / total(0, *held, greeks=False)["net"] - 1
    )
    yield Row(
        "The same in five indices, with all Greeks and eight key rates, s",
        "That total alone",
        best_time(lambda number: total(number, *held, key_rates=_KEY_RATES), 2),
        best_time(lambda number: total(number, *held, greeks=False), 2),
        agree(gap, 1e-9, "of the total"),
        1 / 6,
    )
    yield from _whole_run()


if __name__ == "__main__":
    from xlvapricing.cli.app import main

    try:
        main()
    finally:
        print(peak_megabytes(), file=sys.stderr)
