from functools import partial

from tests.cases import hhw, standard_table
from tests.published import Case
from xlvapricing import udfs

TITLE = "Guarantees"

_TERMS = {"fee": 0.02, "rider_fee": 0.005, "rollup": 0.06}


def _benefits_and_fees(model, **terms):
    policies = {"product": ["gmmb", "gmdb"], "fund": [1e5] * 2, "guarantee": [1e5] * 2}
    policies |= {"term": [10] * 2, "age": [50] * 2}
    book = udfs.VALUE_BOOK(policies, model, standard_table(), _TERMS | terms)
    return [*book["benefit"], book["fees"][0]]


def _gmwb_fees(scenarios, *rates):
    settings = {"scenarios": scenarios, "steps_per_year": 4}
    basis = (50, None, {"model": "bs", "vol": 0.2}, 0)
    return [
        1e4
        * udfs.FAIR_FEE(
            "gmwb", 100, 100, 1 / rate, *basis, {"withdrawal": rate, "payments": 4}, 0.05, settings
        )
        for rate in rates
    ]


def _lifelib():
    funds = [500_000, 450_000, 400_000, 300_000]
    return 100 * udfs.GMMB_PRICE(
        funds, 500_000, 10, 20, None, {"model": "bs", "vol": 0.03}, 0, None, 0.02
    )


CASES = [
    Case(
        "Computed",
        "Fund and guarantee 100,000, term 10, age 50, the standard table, fee .02, rider_fee .005, "
        "rollup .06, claims at the year's end, Base: GMMB benefit, GMDB benefit, fees",
        [48_265.54, 653.048, 4_495.888],
        partial(_benefits_and_fees, hhw(), claim_timing="year_end"),
        0.1,
    ),
    Case(
        "Computed",
        "The same with rho_sr 0 and claims paid at once",
        [46_101.50, 583.069, 4_495.888],
        partial(_benefits_and_fees, hhw(rho_sr=0)),
        0.1,
    ),
    Case(
        "Computed",
        "That, with lapse .04",
        [30_649.78, 441.010, 3_718.805],
        partial(_benefits_and_fees, hhw(rho_sr=0), lapse=0.04),
        0.1,
    ),
    # The tolerances are the reference's 0.1 plus three of our standard errors.
    Case(
        "Computed by quasi-Monte Carlo, ± 0.1",
        "GMWB fair fee in basis points: `bs` vol .2, r .05, 4% and 5% a year withdrawn quarterly "
        "until the guarantee is used up. Ours: 50,000 scenarios",
        [17.69, 28.33],
        partial(_gmwb_fees, 50_000, 0.04, 0.05),
        0.35,
    ),
    Case(
        "Computed by quasi-Monte Carlo, ± 0.1",
        "The same at 10% a year. Ours: 140,000 scenarios",
        [95.81],
        partial(_gmwb_fees, 140_000, 0.1),
        0.55,
    ),
    Case(
        "lifelib",
        "100 GMMBs of 500,000 in 10 years, `bs` vol .03, r .02; funds of 500,000, 450,000, 400,000, 300,000",
        [27_116.49, 340_559.42, 2_044_594.25, 10_936_999.90],
        _lifelib,
        0.01,
    ),
]
