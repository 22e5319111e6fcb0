"""QuantLib's objects, set up as its documentation does."""

import QuantLib as ql  # noqa: N813

TODAY = ql.Date(1, 1, 2020)
HESTON_LABELS = ("v0", "kappa", "vbar", "sigma", "rho_sv")
ql.Settings.instance().evaluationDate = TODAY


def flat_curve(rate):
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, ql.Actual365Fixed()))


def heston_model(block, rate, spot=100.0):
    values = (block[label] for label in HESTON_LABELS)
    quote = ql.QuoteHandle(ql.SimpleQuote(spot))
    return ql.HestonModel(ql.HestonProcess(flat_curve(rate), flat_curve(0.0), quote, *values))


def option(kind, strike, days, engine):
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if kind == "call" else ql.Option.Put, strike)
    instrument = ql.VanillaOption(payoff, ql.EuropeanExercise(TODAY + int(days)))
    instrument.setPricingEngine(engine)
    return instrument
