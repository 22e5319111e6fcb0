"""What ten funds over five indices cost, beside the same book in one index."""

import numpy as np
import pandas as pd

from benchmarks import Row, agree, best_time
from benchmarks.books import FIVE_INDICES, TERMS, book, life_table
from benchmarks.options import HHW, RATE, moved
from xlvapricing import udfs

_POLICIES, _FUNDS = 1000, 10
_BOOKS = {
    "ratchets": ("gmmb+gmdb", {"ratchet": 1}),
    "withdrawals and dynamic lapses": (
        "gmwb+gmdb",
        {"ratchet": 1, "withdrawal": 0.05, "dynamic_lapse": 1},
    ),
}


def run():
    rng, table = np.random.default_rng(1), life_table()
    weights = np.vstack([np.eye(5), rng.dirichlet(np.ones(5), _FUNDS - 5)])
    funds = pd.DataFrame(weights, columns=FIVE_INDICES["index"]).assign(
        fund=range(_FUNDS), fee=0.005
    )
    all_in_first = funds.assign(**dict.fromkeys(FIVE_INDICES["index"], 0.0)).assign(large=1.0)
    for name, (product, terms) in _BOOKS.items():
        plain = book(_POLICIES).assign(product=product)
        amounts = rng.dirichlet(np.ones(_FUNDS), _POLICIES) * plain[["fund"]].to_numpy()
        split = plain.assign(**{f"fund_{n}": amounts[:, n] for n in range(_FUNDS)})

        def value(number, policies, fee, *holdings, terms=terms):
            model, settings = moved(HHW, number), {"greeks": False, "method": "mc"}
            own = TERMS | terms | {"fee": fee}
            return udfs.VALUE_BOOK(policies, model, table, own, RATE, settings, *holdings)["net"]

        gaps = value(0, split, 0.02, all_in_first, FIVE_INDICES) - value(0, plain, 0.025)
        yield Row(
            f"{_POLICIES:,} policies with {name}, each in ten funds over five indices, s",
            "The same in one index",
            best_time(
                lambda n, split=split, value=value: value(n, split, 0.02, funds, FIVE_INDICES), 3
            ),
            best_time(lambda n, plain=plain, value=value: value(n, plain, 0.025), 3),
            agree(
                (gaps / plain["fund"]).abs().max(),
                1e-3,
                "of the fund, with every fund in the first index",
            ),
            1 / 3,
        )
