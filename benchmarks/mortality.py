"""Simulated mortality, select and generational tables, and parameter risk."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks import Row, agree, best_time
from xlvapricing import udfs
from xlvapricing.notes import collect_notes
from xlvapricing.workbooks.templates import pension_study as study

MAKEHAM = {"mortality": "makeham", "a": 0.00022, "b": 2.7e-6, "c": 1.124}
FELLER = {"mortality": "feller", "mu0": 0.004952, "a": 0.08, "sigma": 0.0105}


def _paths() -> Row:
    def ours(seed: int) -> float:
        fan = udfs.MORTALITY_SIMULATE(
            50, 30, FELLER, None, None, {"scenarios": 20_000, "seed": seed}
        )
        return float(fan.survival_mean.iloc[-1])

    def theirs(seed: int) -> float:
        generator, growth = np.random.default_rng(seed), np.exp(0.08 / 12)
        unit = 0.0105**2 * (growth - 1) / 0.08 / 4
        force, total = np.full(20_000, 0.004952), 0.0
        for _ in range(360):
            following = unit * generator.noncentral_chisquare(1e-12, force * growth / unit)
            force, total = following, total + (force + following) / 24
        return float(np.exp(-total).mean())

    return Row(
        "Feller mortality: 20,000 paths of 360 months",
        "NumPy's non-central chi-squared",
        best_time(ours),
        best_time(theirs),
        agree(abs(ours(0) - theirs(0)), 0.004, "in survival"),
    )


def _tables() -> Row:
    """Columns that change nothing, so that only the cost of having them is measured."""
    age, count = np.arange(131.0), 20_000
    plain = pd.DataFrame({"age": age, "q": 1 - udfs.SURVIVAL(age, 1, MAKEHAM)})
    by_year = plain.assign(q_1=plain.q, q_2=plain.q.shift(-1), improvement=0.0)
    ages, terms = np.random.default_rng(1).uniform([40, 5], [70, 30], (count, 2)).T
    model = {"model": "bs", "vol": 0.2, "rate": 0.03}

    def value(table: pd.DataFrame, number: int) -> np.ndarray:
        return udfs.GMDB_PRICE(100, 100 + number * 1e-6, terms, ages, None, model, table)

    return Row(
        "20,000 death benefits on a select and generational table",
        "the same on an ultimate table",
        best_time(lambda number: value(by_year, number)),
        best_time(lambda number: value(plain, number)),
        agree(np.abs(value(by_year, 0) - value(plain, 0)).max() / 100, 1e-6, "of the fund"),
    )


def _parameter_risk() -> Row:
    policy = "pension", 100, 100, 30, 35, None, study.MODEL, MAKEHAM, study.key_rate_covariance()

    def deviation(revaluation: str, seed: int) -> float:
        settings = {"revaluation": revaluation, "seed": seed, "draws": 500}
        terms = {**study.TERMS, "rollup": 0.045}
        return udfs.PARAMETER_RISK(*policy, terms, study.normal_curve(), settings)["stdev"]

    return Row(
        "Parameter risk of a pension: 500 draws",
        "each draw valued in full",
        best_time(lambda seed: deviation("polynomial", seed)),
        best_time(lambda seed: deviation("full", seed)),
        agree(
            abs(deviation("polynomial", 0) / deviation("full", 0) - 1), 0.005, "of the deviation"
        ),
    )


def run() -> Iterator[Row]:
    with collect_notes():
        rows = [_paths(), _tables(), _parameter_risk()]
    yield from rows
