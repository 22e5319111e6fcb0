"""The thesis' static hedge: 20 calls and cash, 10,000 real-world scenarios, SVJJ."""

import numpy as np
from scipy.optimize import linprog

from benchmarks import Row, agree, best_time
from xlvapricing import udfs
from xlvapricing.hedging.settings import HedgeSettings
from xlvapricing.hedging.static.hedge import HedgeProblem, StaticHedge
from xlvapricing.horizon.instruments import revalue
from xlvapricing.inputs.arguments.hedges import liability_from, read_instruments
from xlvapricing.inputs.arguments.models import read_model
from xlvapricing.inputs.cells.tables import Table
from xlvapricing.models.economy import Economy
from xlvapricing.notes import collect_notes
from xlvapricing.workbooks.templates import hedging_sample as sample
from xlvapricing.workbooks.templates.reserving_sample import reserving_sample

_SAMPLED = 100


def _hedge(settings, number=0):
    model = sample.SVJJ_PRICING | {"v0": 0.0433 + 1e-9 * number}
    basis = (sample.TOP40, model, None, None, None, settings, sample.SVJJ_REAL_WORLD)
    return udfs.STATIC_HEDGE(sample.LONG_CALL, sample.listed_calls(), *basis)


def _seen_scenarios():
    """The optimiser's rows, and the spot and the variance in each."""

    pricing, real_world = map(read_model, (sample.SVJJ_PRICING, sample.SVJJ_REAL_WORLD))
    owed = liability_from(Table(sample.LONG_CALL, "liability"), {})
    basis = (sample.TOP40, Economy(pricing), None, HedgeSettings(lower=0.0), real_world)
    hedge = StaticHedge(HedgeProblem(owed, read_instruments(sample.listed_calls()), *basis))
    future = hedge.problem.future(np.array([0.25]), hedge.instruments)
    rows = [owed.revalue(future, 0.25).values.total, revalue(hedge.instruments, future, 0.25)]
    rows += [future.level(0, 0.25), future.block.state[-1]]
    return hedge.prices, *(each[:10_000] for each in rows)


def _risk_left():
    """A dynamic lapse of next to nothing changes no cash flow, but takes the formula away. Both hedges
    are judged by formula, on scenarios that neither has seen."""
    given, deviations = reserving_sample(), []
    model = udfs.CALIBRATE(given["quotes"], given["spot"], given["model_start"], given["curve"])
    for seed in range(1, 6):

        def basis(lapses, seed=seed):
            terms = given["terms"] | {"dynamic_lapse": lapses}
            settings = given["hedge_settings"] | {"seed": seed}
            return given["spot"], model, given["mortality"], terms, given["curve"], settings

        hedges = (
            udfs.STATIC_HEDGE(given["policies"], given["instruments"], *basis(e)) for e in (1e-9, 0)
        )
        deviations.append(
            [udfs.HEDGE_REPORT(given["policies"], e, *basis(0))["deviation_hedged"] for e in hedges]
        )
    return Row(
        "The deviation left by the template's hedge, found by regression: the worst of five seeds",
        "The same hedge, found by formula",
        *max(deviations, key=lambda pair: pair[0] / pair[1]),
        "",
        1 / 1.25,
    )


def run():
    yield _risk_left()
    prices, target, values, spots, variances = _seen_scenarios()
    calls = sample.listed_calls()[:20].astype({"moneyness": float, "maturity": float})
    strikes = sample.TOP40 * np.append(1.0, calls["moneyness"])
    terms = np.append(5.0, calls["maturity"]) - 0.25

    def one_by_one(number):
        models = (sample.SVJJ_PRICING | {"v0": v + 1e-15 * number} for v in variances[:_SAMPLED])
        pairs = zip(spots, models, strict=False)
        return np.array([udfs.OPTION_PRICE("call", s, strikes, terms, model) for s, model in pairs])

    gap = np.abs(one_by_one(0) - np.column_stack([target, values[:, :20]])[:_SAMPLED]).max()
    pricing = best_time(one_by_one) * target.size / _SAMPLED

    def all_rows(_):
        return linprog(prices, -values, -target, bounds=(0, None)).fun

    with collect_notes():
        yield Row(
            "The thesis' 5-year call: simulate, revalue and solve by least squares",
            f"OPTION_PRICE in each scenario (from {_SAMPLED} of them), with no solve",
            best_time(lambda number: _hedge(sample.ARMSTRONG, number)),
            pricing,
            agree(gap / sample.TOP40, 2e-5, "of the spot"),
            at_least=10.0,
        )
        cost = _hedge(sample.CHOIE_NOVOMESTKY)["cost"].sum()
        yield Row(
            "The same, as a superhedge",
            "That, and HiGHS on all 10,000 rows",
            best_time(lambda number: _hedge(sample.CHOIE_NOVOMESTKY, number)),
            pricing + best_time(all_rows, repeats=2),
            agree(abs(cost / all_rows(0) - 1), 1e-7, "of the cost"),
            at_least=10.0,
        )
