from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from tests.published import Case
from xlvapricing import udfs

TITLE = "Lifetime withdrawals"

LIVES = Path(__file__).parents[3] / "shared" / "valuation_data" / "derived" / "dav2004r_male65.csv"
_BS = {"model": "bs", "vol": 0.15}
_HESTON = {
    "model": "heston",
    "v0": 0.0225,
    "vbar": 0.0225,
    "kappa": 1,
    "sigma": 0.2,
    "rho_sv": -0.5,
}
_HULL_WHITE = _HESTON | {"model": "hhw", "sigma": 0, "rho_sv": 0, "lambda": 1, "eta": 0.2}


def _fair_fee(model, ratchet, steps, near):
    """In basis points, by a secant across `near`.

    Their estate gets the fund at the year's end, so those alive at its start pay the whole year's fee.
    """
    lives = pd.read_csv(LIVES)

    def net(fee):
        terms = {"withdrawal": 0.05, "ratchet": ratchet, "fee": fee, "rider_fee": -np.expm1(-fee)}
        settings = {"scenarios": 200_000, "steps_per_year": steps}
        policy = (100, 100, 57, 65, None, model, lives, terms | {"fee_timing": "annual"})
        return udfs.GLWB_PRICE(*policy, 0.04, settings)

    low, high = 0.97e-4 * near, 1.03e-4 * near
    at_low, at_high = net(low), net(high)
    return 1e4 * (low + (high - low) * at_low / (at_low - at_high))


def _case(source, description, fee, model, ratchet, steps, stderr):
    """The tolerance is three of our standard errors, and 0.1 for their grid."""
    compute = partial(_fair_fee, model, ratchet, steps, fee)
    return Case(source, f"{description}. Ours: ± {stderr}", [fee], compute, 0.1 + 3 * stderr, LIVES)


_FORSYTH = "Forsyth and Vetzal (2014), as recalled and recomputed"
_GOUDENEGE = "Goudenège, Molent and Zanette (2016), as recalled and recomputed"
CASES = [
    _case(
        _FORSYTH,
        "Static `glwb` fair fee in basis points: a man of 65 on DAV 2004R, 5% a year, r .04, `bs` vol "
        ".15. Their deaths are paid at the year's end, which is `fee_timing` `annual` with a "
        "`rider_fee` of 1 − exp(−`fee`). 200,000 scenarios",
        *(35.51, _BS, 0, 1, 0.04),
    ),
    _case(_FORSYTH, "With a yearly ratchet", 64.92, _BS, 1, 1, 0.11),
    _case(
        _GOUDENEGE,
        "No ratchet, under Heston (.0225, 1, .0225, .2, −.5)",
        37.01,
        _HESTON,
        0,
        4,
        0.07,
    ),
    _case(_GOUDENEGE, "That, with a yearly ratchet", 61.66, _HESTON, 1, 4, 0.11),
    _case(
        _GOUDENEGE,
        "No ratchet, vol .15 with Hull-White rates: lambda 1, eta .2, rho_sr −.5",
        *(45.81, _HULL_WHITE | {"rho_sr": -0.5}, 0, 1, 0.16),
    ),
    _case(
        _GOUDENEGE,
        "Those rates, with a yearly ratchet",
        84.71,
        _HULL_WHITE | {"rho_sr": -0.5},
        1,
        1,
        0.28,
    ),
    _case(
        _GOUDENEGE,
        "The same with rho_sr +.5, where a plain simulation of 8 million paths gives 222.9 ± 0.1",
        222.24,
        _HULL_WHITE | {"rho_sr": 0.5},
        1,
        1,
        0.51,
    ),
]
