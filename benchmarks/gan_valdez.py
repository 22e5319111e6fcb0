"""190,000 policies of the 19 types of Gan and Valdez (2017), in their market, with their 13 Greeks.

The policies are drawn here, over about the ranges of theirs.
"""

import time

import numpy as np
import pandas as pd

from benchmarks import Row, agree
from benchmarks.books import life_table, spread_over
from xlvapricing import udfs

_THEIR_SECONDS = 108 * 3600
_THEIR_ERROR = 0.0081  # of the value: that of 1,000 shared scenarios, on 340 of their policies
_SWAPS = pd.DataFrame(
    {
        "term": [1, 2, 3, 4, 5, 7, 10, 30],
        "par": np.array([0.28, 0.58, 1.01, 1.42, 1.76, 2.27, 2.73, 3.42]) / 100,
    }
)
_NAMES = ["large", "small", "foreign", "fixed", "money"]
_INDICES = pd.DataFrame(
    {
        "index": _NAMES,
        "vol": [None, 0.2052, 0.1705, 0.0429, 0.005],
        "large": [None, 0.7619, 0.5571, 0.2369, -0.0383],
        "small": [None, None, 0.4433, 0.1303, -0.0334],
        "foreign": [None, None, None, 0.1505, -0.0347],
        "fixed": [None, None, None, None, 0.036],
    }
)
_MIXES = [
    [0.6, 0.4, 0, 0, 0],
    [0.5, 0, 0.5, 0, 0],
    [0.5, 0, 0, 0.5, 0],
    [0, 0.3, 0.7, 0, 0],
    [0.2] * 5,
]
_FUNDS = pd.DataFrame(np.vstack([np.eye(5), _MIXES]), columns=_NAMES).assign(
    fund=range(1, 11), fee=np.array([30, 50, 60, 80, 10, 38, 45, 55, 57, 46]) / 10_000
)
_SINGLE, _GROWTH = ("gmab", "gmdb", "gmib", "gmmb", "gmwb"), ((0.0, 0), (0.05, 0), (0.0, 1))
_TYPES = [(product, *growth) for product in _SINGLE for growth in _GROWTH]
_TYPES += [(f"gmdb+{living}", 0.0, 1) for living in _SINGLE if living != "gmdb"]
_TERMS = {"fee": 0.026, "rider_fee": 0.006, "fee_timing": "arrears", "annuity_rate": 0.08}
_TERMS |= {
    "rollup_compounding": "anniversary",
    "withdrawal": 0.05,
    "renewals": 3,
    "settle_after": 30,
}


def _policies(of_each_type):
    policies = pd.DataFrame(_TYPES * of_each_type, columns=["product", "rollup", "ratchet"])
    rng, size = np.random.default_rng(1), len(policies)
    duration, at_issue = rng.integers(5, 173, size) / 12, rng.integers(20, 30, size)
    premium = rng.uniform(50_000, 500_000, size)
    policies = policies.assign(
        id=policies.index,
        fund=premium * rng.uniform(0.5, 1.2, size),
        guarantee=premium * (1 + policies["rollup"]) ** np.floor(duration),
        term=at_issue - duration,
        age=rng.uniform(37, 62, size),
        duration=duration,
        renewal=at_issue,
    )
    return spread_over(policies, _FUNDS["fund"])


def run():
    settings = {"key_rates": ", ".join(map(str, _SWAPS["term"]))}
    basis = (
        {"model": "bs", "vol": 0.1514},
        life_table(),
        _TERMS,
        _SWAPS,
        settings,
        _FUNDS,
        _INDICES,
    )
    udfs.BOOK_TOTAL(_policies(1), *basis[:4], settings | {"accuracy": 0.02}, *basis[5:])
    policies, start = _policies(10_000), time.perf_counter()
    total = udfs.BOOK_TOTAL(policies, *basis)
    seconds = time.perf_counter() - start
    deltas = max(abs(total[f"delta_{name}_stderr"] / total[f"delta_{name}"]) for name in _NAMES)
    rhos = max(total[f"rho_{term}_stderr"] for term in _SWAPS["term"]) / abs(total["rho"])
    yield Row(
        "190,000 policies like Gan and Valdez's, with five deltas and eight rhos, s",
        "Their published time, on another machine",
        seconds,
        _THEIR_SECONDS,
        f"errors of {agree(total['stderr'] / total['net'], _THEIR_ERROR)} of the value, "
        f"{agree(deltas, _THEIR_ERROR)} of a delta, {agree(rhos, _THEIR_ERROR)} of rho",
        1000,
    )
