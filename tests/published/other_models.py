import math
from functools import partial

from tests.models.examples import HU, LEVENDIS, NGUGI
from tests.published import Case
from xlvapricing import udfs

TITLE = "Jumps, variance gamma and regimes"

_SPOTS = [500, 750, 1000, 1250, 1500]
_FANG = {"model": "vg", "vg_sigma": 0.12, "vg_nu": 0.2, "vg_theta": -0.14, "rate": 0.1}
_FELLER = {"mortality": "feller", "mu0": 0.004952, "a": 0.08, "sigma": 0.0105}
_HU_TERMS = {"fee": 0.02, "fee_timing": "annual"}
_SURVIVING_58828 = -math.log(0.58828) / 10  # a constant force


def _hu_liabilities():
    fee = udfs.FAIR_FEE("gmmb", 100, 100, 10, 50, "M", HU, _FELLER, _HU_TERMS)
    terms = _HU_TERMS | {"rider_fee": fee}
    return udfs.GMMB_PRICE(100, 100, [15, 20, 25, 30, 35], 50, "M", HU, _FELLER, terms)


def _ngugi_guarantees():
    return [
        udfs.GMMB_PRICE(1000, 1000, 10, 50, "M", NGUGI, _SURVIVING_58828, {"rollup": rollup})
        for rollup in (0.05, 0.1)
    ]


CASES = [
    Case(
        "Levendis (2023), Table 6.4, recomputed",
        "svjj (.04, 1, .04, .05, −.5), jump_rate 5, jump_mean 0, jump_vol .01, vjump_mean .02, "
        "jump_rho −.3, r .1, T 1; calls K 20, 30, ... 90",
        [81.903258, 72.855222, 63.811628, 54.795782, 45.885254, 37.253257, 29.176270, 21.975646],
        partial(udfs.OPTION_PRICE, "call", 100, list(range(20, 91, 10)), 1, LEVENDIS),
        1e-6,
    ),
    Case(
        "Levendis (2023), Table 6.4",
        "The same, as printed",
        [81.903234, 72.855205, 63.811614, 54.795772, 45.885217, 37.253208, 29.176272, 21.975674],
        partial(udfs.OPTION_PRICE, "call", 100, list(range(20, 91, 10)), 1, LEVENDIS),
        5e-5,
    ),
    Case(
        "Fang and Oosterlee (2008)",
        "vg sigma .12, nu .2, theta −.14, r .1, K 90; calls T .1, 1",
        [10.993703187, 19.099354724],
        partial(udfs.OPTION_PRICE, "call", 100, 90, [0.1, 1], _FANG),
        1e-9,
    ),
    Case(
        "Ngugi, Maré and Kufakunesu (2015), Table 3",
        "vg sigma .0544·√12, nu .4461/12, theta −.0148·12, r .1056, K 1000, T 1; puts at spot 500, "
        "750, ... 1500",
        [399.8171, 163.3511, 33.1087, 4.1009, 0.4288],
        partial(udfs.OPTION_PRICE, "put", _SPOTS, 1000, 1, NGUGI),
        1e-4,
    ),
    Case(
        "Ngugi, Maré and Kufakunesu (2015), Table 3",
        "The same at T 5",
        [143.2721, 50.4112, 17.2323, 6.0715, 2.2470],
        partial(udfs.OPTION_PRICE, "put", _SPOTS, 1000, 5, NGUGI),
        1e-4,
    ),
    Case(
        "Computed",
        "The same at T 10, which the paper simulates",
        [41.4728, 14.6832, 5.8115, 2.5265, 1.1860],
        partial(udfs.OPTION_PRICE, "put", _SPOTS, 1000, 10, NGUGI),
        1e-4,
    ),
    Case(
        "Ngugi, Maré and Kufakunesu (2015), Tables 5 and 6, recomputed",
        "That model; a GMMB with fund and guarantee 1,000, term 10, survival .58828; rollup 5%, 10%",
        [24.4019, 105.7200],
        _ngugi_guarantees,
        1e-4,
    ),
    Case(
        "Hu (2021), Table 6, recomputed",
        "regime vols .1, .2, rates .04, .01, a_12 .4, a_21 .3, start 1, K 100; puts T 10, 11, 12",
        [8.762527, 8.882073, 8.961210],
        partial(udfs.OPTION_PRICE, "put", 100, 100, [10, 11, 12], HU),
        1e-6,
    ),
    Case(
        "Hu (2021), Table 6, recomputed",
        "That model's bonds at 10 and 11 years",
        [0.778415, 0.761054],
        partial(udfs.DISCOUNT_FACTOR, [10, 11], HU),
        1e-6,
    ),
    Case(
        "Hu (2021), Table 4, recomputed",
        "That model; feller mu0 .004952, a .08, sigma .0105; a 10-year GMMB with fund and guarantee "
        "100, fee .02, fee_timing annual: the fair rider fee",
        [0.0144135],
        partial(udfs.FAIR_FEE, "gmmb", 100, 100, 10, 50, "M", HU, _FELLER, _HU_TERMS),
        1e-7,
    ),
    Case(
        "Hu (2021), Table 5, recomputed",
        "The net liability at that fee; terms 15, 20, ... 35",
        [-4.576, -9.6715, -14.8217, -19.7021, -24.0126],
        _hu_liabilities,
        1e-4,
    ),
]
