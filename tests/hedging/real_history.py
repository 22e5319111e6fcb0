"""The backtests on real history whose results stand in the docs: `python -m tests.hedging.real_history`."""

from pathlib import Path

import numpy as np
import pandas as pd

from tests.cases import MAKEHAM
from xlvapricing import udfs
from xlvapricing.inputs.files import import_file

# The contract of Levendis and Maré (2022, section 7.2), with ten years to run.
GMMB = {"product": ["gmmb"], "fund": [1e5], "guarantee": [1e5], "term": [10], "age": [50]}
TERMS = {"rollup": 0.06}
COSTS = {"index_cost": 0.0005, "option_cost": 0.01, "bond_cost": 0.0005}
_TENORS = {"3 Mo": 0.25, "1 Yr": 1, "2 Yr": 2, "5 Yr": 5, "10 Yr": 10}


def treasury_curves(folder):
    wide = pd.read_csv(folder / "curves" / "yield-curve-rates-1990-2024.csv")
    wide["date"] = pd.to_datetime(wide["Date"], format="%m/%d/%y")
    tall = wide.rename(columns=_TENORS).melt("date", list(_TENORS.values()), "term", "par").dropna()
    return tall.assign(term=tall["term"].astype(np.float64), par=tall["par"] / 100, frequency=2)


def sp500(folder, **settings):
    surfaces = pd.read_csv(folder / "options" / "derived" / "spx_implied_vol_history_2006-2009.csv")
    prices = surfaces[["date", "spot"]].drop_duplicates()
    settings = (
        COSTS | {"from_date": "2008-01-02", "to_date": "2008-12-31", "fixed": "kappa"} | settings
    )
    curves, model = treasury_curves(folder), {"model": "heston", "kappa": 1.0, "dividend": 0.02}
    table = udfs.HEDGE_BACKTEST(GMMB, prices, model, MAKEHAM, TERMS, curves, settings, surfaces)
    return table.set_index("strategy")


def top40(folder, **settings):
    path = folder / "index_history" / "South Africa Top 40 Historical Data.csv"
    prices = import_file("index_history", path)
    # The paper's own fit, with its constant-level Hull-White curve.
    model = {
        "model": "hhw",
        "v0": 0.0433,
        "kappa": 1,
        "vbar": 0.05,
        "sigma": 0.3817,
        "rho_sv": -0.9208,
    }
    model |= {
        "lambda": 0.05,
        "eta": 0.02,
        "rho_sr": 0.3,
        "r0": 0.04,
        "theta": 0.07,
        "dividend": 0.03,
    }
    settings = COSTS | {"from_date": "2020-01-02", "to_date": "2020-12-31"} | settings
    table = udfs.HEDGE_BACKTEST(GMMB, prices, model, MAKEHAM, TERMS, None, settings)
    return table.set_index("strategy")


if __name__ == "__main__":
    data = Path(__file__).parents[3] / "shared" / "data"
    tables = [
        sp500(data),
        sp500(data, option_maturity=5),
        top40(data),
        top40(data, rebalance_days=1),
    ]
    for table in tables:
        print(table.round(3).to_string(), end="\n\n")
