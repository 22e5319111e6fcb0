"""A book by formula, beside one QuantLib put for each policy-year."""

import numpy as np
import QuantLib as ql  # noqa: N813

from benchmarks import Row, agree, best_time
from benchmarks.books import TERMS, book, life_table
from benchmarks.options import HESTON, RATE, moved
from benchmarks.quantlib_peer import heston_model, option
from xlvapricing import udfs

_SIZE, _SAMPLE = 100_000, 300


def _their_benefits(policies, table):
    """Claims at the end of each year, with no lapses. Terms are whole years."""
    engine = ql.ExponentialFittingHestonEngine(heston_model(HESTON, RATE, spot=1.0))
    benefits = []
    for policy, alive in zip(policies.itertuples(), table, strict=True):
        years = np.arange(1, int(policy.term) + 1)
        funds = policy.fund * np.exp(-TERMS["fee"] * years)
        strikes = policy.guarantee * (1 + TERMS["rollup"]) ** years / funds
        puts = funds * [
            option("put", strike, 365 * year, engine).NPV()
            for strike, year in zip(strikes, years, strict=True)
        ]
        benefits.append(puts @ -np.diff(alive[: years.size + 1]) + puts[-1] * alive[years.size])
    return np.array(benefits)


def run():
    table, policies = life_table(), book(_SIZE)
    sample = policies.head(_SAMPLE).assign(term=lambda rows: rows["term"].round())
    alive = udfs.SURVIVAL(sample[["age"]], np.arange(31.0), table)
    yearly = TERMS | {"lapse": 0.0, "claim_timing": "year_end"}
    checked = udfs.VALUE_BOOK(sample, HESTON, table, yearly, RATE)["benefit"]
    gap = agree(
        (np.abs(checked - _their_benefits(sample, alive)) / sample["fund"]).max(),
        1e-6,
        "of the fund",
    )
    theirs = best_time(lambda _: _their_benefits(sample, alive), 3) * _SIZE / _SAMPLE
    peer = f"A QuantLib put for each policy-year, scaled from {_SAMPLE} policies"
    for timing, terms in (("at the year's end", yearly), ("at once", TERMS)):

        def ours(number, terms=terms):
            return udfs.VALUE_BOOK(
                policies, moved(HESTON, number), table, terms, RATE, {"greeks": False}
            )

        yield Row(
            f"100,000 GMMB+GMDB policies by formula, claims paid {timing}, s",
            peer,
            best_time(ours, 5),
            theirs,
            gap,
            100,
        )
