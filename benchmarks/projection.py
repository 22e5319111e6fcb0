"""Projection beside lifelib's savings model; the cost of a step with ratchets; and of the Greeks."""

import tempfile
import warnings
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from benchmarks import Row, agree, best_time
from benchmarks.books import TERMS, book, life_table
from benchmarks.options import HHW, RATE, moved
from benchmarks.turns import best_times
from xlvapricing import udfs

_POLICIES, _SCENARIOS = 1000, 10_000


@contextmanager
def _lifelib_projection():
    import lifelib
    import modelx

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        lifelib.create("savings", str(Path(folder) / "savings"))
        model = modelx.read_model(Path(folder) / "savings" / "CashValue_ME_EX1")
        yield model.Projection
        model.close()


def _beside_lifelib(projection, copies, scenarios, floor):
    """Copies of lifelib's own example: nine GMMBs of ten years, at a vol of 3% and a rate of 2%, with no
    deaths, lapses or fees. Each call of either side makes its scenarios afresh; ours are antithetic."""
    points = pd.concat([projection.model_point_moneyness] * copies)
    points.index = pd.RangeIndex(1, len(points) + 1, name=points.index.name)
    projection.model_point_table, projection.scen_size = points, scenarios
    policies = pd.DataFrame(
        {
            "product": "gmmb",
            "fund": points["premium_pp"],
            "guarantee": points["sum_assured"],
            "count": points["policy_count"],
            "term": points["policy_term"],
            "age": points["age_at_entry"],
        }
    ).reset_index(drop=True)
    settings = {
        "method": "mc",
        "scenarios": projection.scen_size,
        "steps_per_year": 12,
        "greeks": False,
    }

    def ours(number):
        model = {"model": "bs", "vol": 0.03 + 1e-12 * number}
        return udfs.VALUE_BOOK(policies, model, 0, None, 0.02, settings)

    def theirs(_number):
        projection.clear_all()  # modelx keeps every value that it has computed
        return projection.pv_claims_over_av("MATURITY")

    own, claims = ours(0), pd.DataFrame(theirs(0).reshape(len(points), -1))
    errors = (claims.sem(axis=1) ** 2 + own["stderr"] ** 2) ** 0.5
    gap = agree(((own["net"] - claims.mean(axis=1)).abs() / errors).max(), 4, "standard errors")
    work = f"{len(points)} GMMBs, {claims.shape[1]:,} scenarios of {projection.max_proj_len() - 1} months, s"
    return Row(work, "lifelib's CashValue_ME_EX1", *best_times(ours, theirs, 2), gap, floor)


def run():
    with _lifelib_projection() as projection:
        # With only nine policies, most of our time goes on the scenarios, which a book shares.
        rows = [_beside_lifelib(projection, *each) for each in ((1, 10_000, 15), (20, 1024, 100))]
    yield from rows

    table, policies = life_table(), book(_POLICIES)
    months = 12 * policies["term"].sum() * _SCENARIOS

    def value(number, greeks=False, ratchet=1, method="mc"):
        settings = {"method": method, "scenarios": _SCENARIOS, "greeks": greeks}
        terms = TERMS | {"ratchet": ratchet}
        return udfs.VALUE_BOOK(policies, moved(HHW, number), table, terms, RATE, settings)

    plain, formula = value(0, ratchet=0), value(0, ratchet=0, method="exact")
    gap = ((plain["net"] - formula["net"]).abs() / plain["stderr"]).max()
    alone = best_time(value, 3)
    yield Row(
        "Projection with ratchets, ns per policy-scenario-month",
        "The same book without them",
        1e9 * alone / months,
        1e9 * best_time(lambda number: value(number, ratchet=0), 3) / months,
        agree(gap, 5, "standard errors: that and its formula"),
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
