"""Heston and Heston-Hull-White prices, beside QuantLib's."""

import numpy as np
import QuantLib as ql  # noqa: N813

from benchmarks import Row, agree, best_time
from benchmarks.quantlib_peer import flat_curve, heston_model, option
from benchmarks.turns import best_times
from xlvapricing import udfs

HESTON = {"model": "heston", "v0": 0.04, "kappa": 1.0, "vbar": 0.05, "sigma": 0.38, "rho_sv": -0.92}
HHW = HESTON | {"model": "hhw", "lambda": 0.05, "eta": 0.02, "rho_sr": 0.3}
RATE = 0.04


def moved(block, number):
    return block | {"v0": block["v0"] + 1e-9 * number}


def _surface():
    strikes, days = np.linspace(75.0, 125.0, 21)[:, None], np.array([91, 274, 456])
    maturities, model = days / 365, heston_model(HESTON, RATE)
    engine = ql.ExponentialFittingHestonEngine(model)
    options = [
        option("call", float(strike), day, engine) for strike in strikes[:, 0] for day in days
    ]

    def ours(number):
        return udfs.OPTION_PRICE("call", 100.0, strikes, maturities, moved(HESTON, number), RATE)

    def theirs(number):
        model.setParams([0.05, 1.0, 0.38, -0.92, moved(HESTON, number)["v0"]])
        return [each.NPV() for each in options]

    gap = agree(np.abs(ours(0).ravel() - theirs(0)).max(), 1e-8)
    return Row(
        "63 Heston prices, s",
        "QuantLib's exponential fitting",
        *best_times(ours, theirs, 40),
        gap,
        12,
    )


def _full_model():
    def ours(number):
        return udfs.HHW_PUT(100.0, 100.0, 10.0, moved(HHW, number), RATE)

    def theirs(number):
        rates = ql.HullWhiteProcess(flat_curve(RATE), HHW["lambda"], HHW["eta"])
        engine = ql.FdHestonHullWhiteVanillaEngine(
            heston_model(moved(HHW, number), RATE), rates, HHW["rho_sr"]
        )
        return option("put", 100.0, 3650, engine).NPV()

    gap = agree(abs(ours(0) - theirs(0)) / 100, 2e-3, "of spot: the peer's own error")
    times = best_time(ours, 500), best_time(theirs, 3)
    return Row(
        "One full Heston-Hull-White put at 10 years, s",
        "QuantLib's finite differences, default grid",
        *times,
        gap,
        100,
    )


def run():
    yield _surface()
    yield _full_model()
