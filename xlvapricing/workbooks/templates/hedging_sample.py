"""The hedging template's inputs: the papers' own cases, and a made-up history."""

from typing import Any

import numpy as np
import pandas as pd

from xlvapricing.udfs.market.two_assets import HESTON2
from xlvapricing.udfs.results import table_with_blanks

# Levendis (2023), Tables 6.1, 6.3 and 6.5. His alpha is kappa times vbar. He gives no starting
# variance, so it is that of his Heston fit to the same surface (Levendis and Maré, 2022).
TOP40 = 52_552.0
SVJJ_PRICING = {
    "model": "svjj",
    "v0": 0.0433,
    "kappa": 0.9995,
    "vbar": 0.03332,
    "sigma": 0.3827,
    "rho_sv": -0.9205,
    "jump_rate": 0.0583,
    "jump_mean": 0.0,
    "jump_vol": 0.0058,
    "vjump_mean": 0.0058,
    "jump_rho": 0.0097,
    "rate": 0.07,
}
SVJJ_REAL_WORLD = {
    "model": "svjj",
    "v0": 0.0433,
    "kappa": 6.0176,
    "vbar": 0.04799,
    "sigma": 0.4543,
    "rho_sv": -0.9374,
    "jump_rate": 4.7284,
    "jump_mean": 0.0,
    "jump_vol": 0.0137,
    "vjump_mean": 0.0077,
    "jump_rho": -0.3052,
    "drift": 0.118,
}
LONG_CALL = pd.DataFrame({"kind": ["call"], "strike": [TOP40], "maturity": [5.0], "units": [1.0]})


def listed_calls() -> pd.DataFrame:
    """The thesis' twenty calls, and cash."""
    return table_with_blanks(
        {
            "kind": ["call"] * 20 + ["cash"],
            "moneyness": [0.8, 0.9, 1.0, 1.1, 1.15] * 4 + [None],
            "maturity": [*np.repeat([0.25, 0.5, 0.75, 1.0], 5).tolist(), None],
        }
    )


# Hu (2021), Tables 4 and 6. The starting force of mortality is the one that gives his prices.
REGIMES = {
    "model": "regime",
    "vol_1": 0.1,
    "vol_2": 0.2,
    "rate_1": 0.04,
    "rate_2": 0.01,
    "a_12": 0.4,
    "a_21": 0.3,
    "start": 1,
    "drift_1": 0.05,
    "drift_2": 0.02,
}
FELLER = {"mortality": "feller", "mu0": 0.004952, "a": 0.08, "sigma": 0.0105}
GMMB = pd.DataFrame(
    {"product": ["gmmb"], "fund": [100.0], "guarantee": [100.0], "term": [10.0], "age": [50.0]}
)
GMMB_TERMS = {"fee": 0.02, "rider_fee": 0.0144135, "fee_timing": "annual"}
GMMB_INSTRUMENTS = table_with_blanks(
    {
        "kind": ["put"] * 3 + ["survivor_bond"] * 2 + ["bond"] * 2,
        "strike": [100.0] * 3 + [None] * 4,
        "maturity": [10.0, 11.0, 12.0, 10.0, 11.0, 10.0, 11.0],
    }
)
GMMB_GREEKS = {
    "match": "greeks",
    "match_greeks": "value, delta, gamma, d_rate_1, d_vol_1, d_mortality, d2_mortality",
    "greek_scale": "raw",
}

# Levendis (2023), Tables 6.7 and 6.8. The model is that of his chapter 4.
SPREAD_SPOTS = [100.0, 96.0]
SPREAD_CALL = pd.DataFrame({"kind": ["spread"], "strike": [3.0], "maturity": [1.0], "units": [1.0]})
SPREAD_PRICING: dict[str, Any] = HESTON2.value
SPREAD_DRIFTS = {"drift_1": 0.13, "drift_2": 0.11}
SPREAD_INSTRUMENTS = table_with_blanks(
    {
        "kind": ["call"] * 3 + ["put"] * 3 + ["cash"],
        "asset": [1, 1, 1, 2, 2, 2, None],
        "moneyness": [0.8, 1.0, 1.15, 0.9, 1.0, 1.2, None],
        "maturity": [0.5] * 6 + [None],
        "lower": [None] * 6 + [-100.0],
    }
)
ARMSTRONG = {"method": "least_squares", "horizon": 0.25, "budget_share": 1.0, "lower": 0.0}
CHOIE_NOVOMESTKY = {"method": "superhedge", "horizon": 0.25, "lower": 0.0}
HU_STRATEGIES: dict[str, dict[str, Any]] = {
    "exact": {"method": "exact"},
    "limited": {"method": "least_squares", "lower": -100.0, "upper": 100.0},
    "sparse": {"method": "sparse", "penalty": 1.0},
}

_WEEKS = 78


def made_up_history() -> dict[str, pd.DataFrame]:
    """Weekly prices, rates and one-year vols, with a crash in which vols rise and rates fall."""
    shocks = np.random.default_rng(7).standard_normal((3, _WEEKS + 1)).cumsum(axis=1)
    shocks, weeks = shocks - shocks[:, :1], np.arange(_WEEKS + 1)
    crash = np.interp(weeks, [28, 36, 70], [0.0, 1.0, 0.2])
    dates = (np.datetime64("2021-01-08") + 7 * weeks).astype(str)
    close = np.round(1000 * np.exp(0.002 * weeks + 0.02 * shocks[0] - 0.3 * crash), 1)
    rate = np.round(0.045 + 0.0005 * shocks[1] - 0.012 * crash, 4)
    vol = np.round(0.2 + 0.003 * shocks[2] + 0.1 * crash, 4)
    return {
        "prices": pd.DataFrame({"date": dates, "close": close}),
        "rates": pd.DataFrame({"date": dates, "rate": rate}),
        "surfaces": pd.DataFrame({"date": dates, "maturity": 1.0, "moneyness": 1.0, "vol": vol}),
    }
