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
]
