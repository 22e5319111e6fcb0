"""Projection with ratchets, beside lifelib's savings model; and what the Greeks add."""

import tempfile
import time
import warnings
from pathlib import Path

import pandas as pd

from benchmarks import Row, agree, best_time
from benchmarks.books import TERMS, book, life_table
from benchmarks.options import HHW, RATE, moved
from xlvapricing import udfs

_POLICIES, _SCENARIOS = 1000, 10_000


def _lifelib():
    """Seconds per policy-scenario-month of CashValue_ME_EX1, and its GMMBs' values and errors."""
    import lifelib
    import modelx

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        lifelib.create("savings", str(Path(folder) / "savings"))
        model = modelx.read_model(Path(folder) / "savings" / "CashValue_ME_EX1")
        projection = model.Projection
        projection.model_point_table = projection.model_point_moneyness
        start = time.perf_counter()
        claims = projection.pv_claims_over_av("MATURITY")
        seconds = time.perf_counter() - start
        points, months = projection.model_point_table.copy(), projection.max_proj_len() - 1
        claims = pd.DataFrame(claims.reshape(len(points), -1))
        model.close()
    return seconds / (claims.size * months), points, claims.mean(axis=1), claims.sem(axis=1)


def run():
    theirs, points, values, errors = _lifelib()
    plain = {
        "product": "gmmb",
        "fund": points["premium_pp"],
        "guarantee": points["sum_assured"],
        "count": points["policy_count"],
    }
    same = pd.DataFrame(plain).assign(term=10, age=20).reset_index(drop=True)
    ours = udfs.VALUE_BOOK(same, {"model": "bs", "vol": 0.03}, 0, None, 0.02, "mc")
    gap = agree(
        ((ours["net"] - values).abs() / (errors**2 + ours["stderr"] ** 2) ** 0.5).max(),
        4,
        "standard errors",
    )

    table, policies = life_table(), book(_POLICIES)
    months = 12 * policies["term"].sum() * _SCENARIOS

    def value(number, greeks=False):
        settings = {"scenarios": _SCENARIOS, "greeks": greeks}
        return udfs.VALUE_BOOK(
            policies, moved(HHW, number), table, TERMS | {"ratchet": 1}, RATE, settings
        )

    alone = best_time(value, 3)
    yield Row(
        "Projection with ratchets, ns per policy-scenario-month",
        "lifelib's CashValue_ME_EX1",
        1e9 * alone / months,
        1e9 * theirs,
        gap,
        100,
    )
    gap = agree((value(0)["net"] / value(0, True)["net"] - 1).abs().max(), 1e-9, "of the value")
    yield Row(
        "The same with all Greeks, s",
        "Our value alone",
        best_time(lambda n: value(n, True), 2),
        alone,
        gap,
        1 / 6,
    )
