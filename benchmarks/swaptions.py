"""A grid of Hull-White swaptions, beside QuantLib's Jamshidian engine."""

import numpy as np
import QuantLib as ql  # noqa: N813

from benchmarks import Row, agree, best_time
from xlvapricing import udfs

EXPIRIES, TENORS = np.array([[1, 2, 3, 5, 7, 10, 15, 20]]).T, np.array([[1, 2, 5, 10, 20, 30]])
RATE, STRIKE = 0.03, 0.035


def _quantlib():
    """The instruments are built once, so that only their pricing is timed."""
    today, days = ql.Date(15, 1, 2020), ql.Thirty360(ql.Thirty360.BondBasis)
    ql.Settings.instance().evaluationDate = today
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, RATE, days))
    year, calendar, model = ql.Period(1, ql.Years), ql.NullCalendar(), ql.HullWhite(curve)
    index = ql.IborIndex("", year, 0, ql.EURCurrency(), calendar, ql.Unadjusted, False, days, curve)
    engine, swaptions = ql.JamshidianSwaptionEngine(model), []
    for expiry, tenor in np.broadcast(EXPIRIES, TENORS):
        start = today + int(expiry) * year
        dates = ql.MakeSchedule(start, start + int(tenor) * year, year, calendar=calendar)
        swap = ql.VanillaSwap(ql.Swap.Payer, 1.0, dates, STRIKE, days, dates, index, 0.0, days)
        swaptions.append(ql.Swaption(swap, ql.EuropeanExercise(start)))
        swaptions[-1].setPricingEngine(engine)

    def prices(number):
        model.setParams(ql.Array([0.05, 0.01 + 1e-9 * number]))
        return [each.NPV() for each in swaptions]

    return prices


def run():
    def ours(number):
        model = {"lambda": 0.05, "eta": 0.01 + 1e-9 * number}
        return udfs.SWAPTION_PRICE(EXPIRIES, TENORS, STRIKE, model, RATE).ravel()

    theirs = _quantlib()
    agreement = agree(np.abs(ours(0) - theirs(0)).max(), 1e-7, "of the notional")
    yield Row("48 Hull-White swaptions", "QuantLib", best_time(ours), best_time(theirs), agreement)
