"""Fits to 104 vols, beside QuantLib's Levenberg-Marquardt.

The surface has the shape of Sepp's DAX one (13 strikes, 8 maturities from two weeks to two years) and
comes from Heston's fit to it, with noise that leaves about the same error.
"""

from functools import partial

import numpy as np
import pandas as pd
import QuantLib as ql  # noqa: N813

from benchmarks import Row, agree
from benchmarks.quantlib_peer import flat_curve, heston_model
from benchmarks.turns import best_times
from xlvapricing import udfs

_SPOT, _RATE = 4468.17, 0.036
_DAX_FIT = {
    "model": "heston",
    "v0": 0.191,
    "kappa": 15.6,
    "vbar": 0.0746,
    "sigma": 3.3,
    "rho_sv": -0.512,
}
_THEIR_START = {
    "v0": 0.1,
    "kappa": 1.0,
    "vbar": 0.1,
    "sigma": 0.5,
    "rho_sv": -0.5,
}  # their test suite's
_DAYS = np.tile([14, 42, 77, 168, 259, 343, 525, 700], 13)
_STRIKES = np.repeat(
    [3400.0, 3600, 3800, 4000, 4200, 4400, 4500, 4600, 4800, 5000, 5200, 5400, 5600], 8
)


def _their_fit(vols):
    """The root mean square error in vol."""
    model, curves = heston_model(_THEIR_START, _RATE, _SPOT), (flat_curve(_RATE), flat_curve(0.0))
    engine, helpers = ql.AnalyticHestonEngine(model, 64), []
    for days, strike, vol in zip(_DAYS.tolist(), _STRIKES.tolist(), vols.tolist(), strict=True):
        quote, by_vol = (
            ql.QuoteHandle(ql.SimpleQuote(vol)),
            ql.BlackCalibrationHelper.ImpliedVolError,
        )
        helpers.append(
            ql.HestonModelHelper(
                ql.Period(days, ql.Days), ql.NullCalendar(), _SPOT, strike, quote, *curves, by_vol
            )
        )
        helpers[-1].setPricingEngine(engine)
    model.calibrate(
        helpers, ql.LevenbergMarquardt(1e-8, 1e-8, 1e-8), ql.EndCriteria(400, 40, 1e-8, 1e-8, 1e-8)
    )
    return float(np.sqrt(np.mean([helper.calibrationError() ** 2 for helper in helpers])))


def run():
    vols = udfs.MODEL_VOL(_SPOT, _STRIKES, _DAYS / 365, _DAX_FIT, _RATE)
    vols += np.random.default_rng(0).normal(0.0, 0.013, vols.size)

    def our_fit(model, number):
        quotes = pd.DataFrame(
            {"maturity": _DAYS / 365, "strike": _STRIKES, "vol": vols + 1e-10 * number}
        )
        return udfs.CALIBRATE(quotes, _SPOT, model, _RATE)["fit_rmse"]

    def their_fit(number):
        return _their_fit(vols + 1e-10 * number)

    full = {"model": "hhw", "lambda": 0.05, "eta": 0.01, "rho_sr": 0.3}
    for name, model, worse, floor in (
        ("Heston", "heston", 1e-7, 20),
        ("The full Heston-Hull-White", full, 2e-4, 1),
    ):
        gap = agree(max(our_fit(model, 0) - their_fit(0), 0.0), worse, "worse a fit, in vol")
        times = best_times(partial(our_fit, model), their_fit, 10)
        yield Row(f"{name} fitted to 104 vols, s", "QuantLib's Heston fit", *times, gap, floor)
