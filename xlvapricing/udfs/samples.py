"""Ranges that several examples share. The figures are the papers', or made up."""

import numpy as np
import pandas as pd

from xlvapricing.udfs.declaration import Sample

HHW = Sample(
    "hhw_model",
    "Heston-Hull-White: the base case of Levendis and Maré (2022)",
    {
        "model": "hhw",
        "v0": 0.04,
        "kappa": 1.0,
        "vbar": 0.05,
        "sigma": 0.38,
        "rho_sv": -0.92,
        "lambda": 0.05,
        "eta": 0.02,
        "rho_sr": 0.3,
        "r0": 0.04,
        "theta": 0.07,
    },
)
CURVE = Sample(
    "par_curve",
    "Par yields, made up",
    pd.DataFrame({"term": [1.0, 2.0, 5.0, 10.0, 30.0], "par": [0.04, 0.042, 0.045, 0.048, 0.05]}),
)
MAKEHAM = Sample(
    "makeham_law",
    "The Standard Ultimate Life Table's law (Dickson, Hardy and Waters)",
    {"mortality": "makeham", "a": 0.00022, "b": 2.7e-6, "c": 1.124},
)
TERMS = Sample(
    "contract_terms", "Contract terms, made up", {"fee": 0.02, "rider_fee": 0.005, "rollup": 0.03}
)
LAPSING_TERMS = Sample("lapsing_terms", "The same, with lapses", {**TERMS.value, "lapse": 0.05})
STRIKES = Sample("strike_column", "Strikes", np.array([[80.0], [100.0], [120.0]]))
MATURITIES = Sample("maturity_row", "Maturities", np.array([[1.0, 5.0, 10.0]]))
POLICIES = Sample(
    "policy_table",
    "Policies, made up",
    pd.DataFrame(
        {
            "id": ["A1", "A2", "A3"],
            "product": ["gmmb", "gmdb", "gmmb+gmdb"],
            "fund": [100_000.0, 80_000.0, 120_000.0],
            "guarantee": [100_000.0, 100_000.0, 100_000.0],
            "term": [10.0, 15.0, 7.5],
            "age": [50.0, 62.5, 45.0],
            "sex": ["M", "F", "F"],
            "count": [10.0, 5.0, 8.0],
        }
    ),
)
