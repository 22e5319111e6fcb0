"""Five indices, two funds and a policy in them, for the tests to share."""

import numpy as np
import pandas as pd
from scipy.stats import norm

from tests.cases import MAKEHAM
from tests.guarantees.test_projection import (
    FEES,
)
from xlvapricing import udfs

BS = {"model": "bs", "vol": 0.2}
INDICES = [
    ["index", "vol", "vol_scale", "bond_term", "us", "small"],
    ["us", None, None, None, None, None],
    ["small", None, 1.3, None, 0.8, None],
    ["world", 0.15, None, None, 0.5, -0.1],
    ["bonds", None, None, 7, None, None],
    ["cash", None, None, 0, None, None],
]
NAMES = [row[0] for row in INDICES[1:]]
FUNDS = [
    ["fund", "fee", *NAMES],
    ["growth", 0.01, 0.5, 0.3, 0.2, None, None],
    [7.0, 0.002, 0.2, None, None, 0.6, 0.2],
]


def policies(product="gmmb+gmdb", **columns):
    given = {"product": [product], "guarantee": 100.0, "term": 8.5, "age": 60.0}
    return pd.DataFrame(
        given | (columns or {"fund_growth": 50.0, "fund_7": 30.0, "fund_world": 15.0})
    )


def value(table, model=BS, terms=FEES, funds=FUNDS, indices=INDICES, **settings):
    settings = {"scenarios": 2048} | settings
    return udfs.VALUE_BOOK(table, model, MAKEHAM, terms, 0.03, settings, funds, indices)


def black_put(fund, strike, years, vol, rate=0.03):
    deviation = vol * np.sqrt(years)
    d = np.log(fund / strike * np.exp(rate * years)) / deviation + deviation / 2
    return strike * np.exp(-rate * years) * norm.cdf(deviation - d) - fund * norm.cdf(-d)
