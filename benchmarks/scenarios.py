"""Our three-factor scenarios beside QuantLib's two-factor Heston paths, by the same QE scheme."""

from collections.abc import Iterator

import numpy as np
import QuantLib as ql  # noqa: N813

from benchmarks import Row, agree, best_time
from xlvapricing import udfs

YEARS, STEPS, RATE = 30, 360, 0.04
HESTON = {"v0": 0.04, "kappa": 1.0, "vbar": 0.05, "sigma": 0.38, "rho_sv": -0.92}
MODEL = {"model": "hhw", **HESTON, "lambda": 0.05, "eta": 0.02, "rho_sr": 0.3}
OURS, THEIRS = 20_000, 2000


def ours(seed: int) -> np.ndarray:
    """The variance at the horizon, which has the same law in both models."""
    table = udfs.SCENARIOS(MODEL, YEARS, OURS, RATE, {"seed": seed})
    return table["variance"].to_numpy()[YEARS :: YEARS + 1]


def theirs(seed: int) -> np.ndarray:
    def flat(rate: float) -> ql.YieldTermStructureHandle:
        return ql.YieldTermStructureHandle(
            ql.FlatForward(0, ql.NullCalendar(), rate, ql.Actual365Fixed())
        )

    process = ql.HestonProcess(flat(RATE), flat(0.0), ql.makeQuoteHandle(1.0), *HESTON.values())
    uniforms = ql.UniformRandomSequenceGenerator(2 * STEPS, ql.UniformRandomGenerator(seed))
    generator = ql.GaussianMultiPathGenerator(
        process, ql.TimeGrid(YEARS, STEPS), ql.GaussianRandomSequenceGenerator(uniforms), False
    )
    # Antithetic pairs, as ours are.
    draws = (generator.next, generator.antithetic)
    return np.array([draws[path % 2]().value()[1].back() for path in range(THEIRS)])


def run() -> Iterator[Row]:
    mine, peers = (each(1).reshape(-1, 2).mean(axis=1) for each in (ours, theirs))
    error = np.sqrt(mine.var() / mine.size + peers.var() / peers.size)
    yield Row(
        "A million monthly steps of index, variance and rate",
        "QuantLib's Heston paths, with no rate",
        best_time(ours) / (OURS * STEPS) * 1e6,
        best_time(theirs) / (THEIRS * STEPS) * 1e6,
        agree(abs(mine.mean() - peers.mean()), 4 * error, "in the mean variance"),
        at_least=10,
    )
