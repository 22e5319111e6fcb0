from functools import partial

from tests.cases import standard_table
from tests.published import Case
from xlvapricing import udfs

TITLE = "Survival"

_CIRPP = {"gamma": 0.9, "omega": 0.05, "xi": 0.03, "mu0": 0.02}

CASES = [
    Case(
        "Dickson, Hardy and Waters",
        "Standard Ultimate Life Table: 1 − q50, 10p50, and from age 50.5 for 10.25 years",
        [1 - 0.001208527, 0.980297173, 0.978389051],
        partial(udfs.SURVIVAL, [50, 50, 50.5], [1, 10, 10.25], standard_table()),
        1e-9,
    ),
    Case(
        "Computed",
        "CIR++ on that table: age 50, horizon 20, t 5, gamma .9, omega .05, xi .03, mu0 .02; mu_t .002, .02",
        [0.930853919, 0.912431928],
        partial(udfs.CIRPP_SURVIVAL, 50, 20, standard_table(), _CIRPP, None, 5, [0.002, 0.02]),
        1e-9,
    ),
]
