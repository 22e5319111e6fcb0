from functools import partial

from tests.cases import standard_table
from tests.published import Case
from xlvapricing import udfs
from xlvapricing.calibration.survival_fit import information_criteria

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
        "Dickson, Hardy and Waters",
        "That table at 5%: the annuity-due at 65",
        [13.54979],
        partial(udfs.LIFE_ANNUITY, 65, standard_table(), {"rate_annual": 0.05}),
        5e-6,
    ),
    Case(
        "Dickson, Hardy and Waters",
        "The whole-life assurance at 65",
        [0.354772],
        partial(udfs.LIFE_ASSURANCE, "whole_life", 65, standard_table(), {"rate_annual": 0.05}),
        5e-7,
    ),
    Case(
        "Hu (2021), Tables 1 and 2",
        "BIC of `ou`, `feller` and `two_factor`, from his squared errors and 61 points",
        [-584.21, -589.46, -585.47],
        lambda: [
            information_criteria(error, 61, parameters)[1]
            for error, parameters in ((0.003694, 2), (0.003389, 2), (0.003162, 4))
        ],
        0.015,  # his squared errors have four digits
    ),
    Case(
        "Computed",
        "CIR++ on that table: age 50, horizon 20, t 5, gamma .9, omega .05, xi .03, mu0 .02; mu_t .002, .02",
        [0.930853919, 0.912431928],
        partial(udfs.CIRPP_SURVIVAL, 50, 20, standard_table(), _CIRPP, None, 5, [0.002, 0.02]),
        1e-9,
    ),
]
