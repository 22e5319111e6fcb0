"""Made-up books of any size."""

import numpy as np
import pandas as pd

from xlvapricing import udfs

TERMS = {"fee": 0.02, "rider_fee": 0.005, "rollup": 0.02, "lapse": 0.03}


def life_table():
    ages = np.arange(0.0, 121.0)
    law = {"mortality": "makeham", "a": 0.00022, "b": 2.7e-6, "c": 1.124}
    return pd.DataFrame({"age": ages, "q": 1 - udfs.SURVIVAL(ages, 1, law)})


def book(size, shortest=5.0, longest=30.0):
    rng = np.random.default_rng(size)
    return pd.DataFrame(
        {
            "id": np.arange(size),
            "product": "gmmb+gmdb",
            "fund": rng.uniform(60_000, 160_000, size),
            "guarantee": 100_000.0,
            "term": rng.uniform(shortest, longest, size),
            "age": rng.uniform(35, 75, size),
        }
    )


REAL_TERMS = {
    "fee": 0.02,
    "rider_fee": 0.01,
    "ratchet": 1,
    "withdrawal": 0.05,
    "lapse": 0.03,
    "dynamic_lapse": 1,
}
FIVE_INDICES = pd.DataFrame(
    {
        "index": ["large", "small", "foreign", "bonds", "cash"],
        "vol_scale": [None, 1.3, None, None, None],
        "vol": [None, None, 0.17, None, None],
        "bond_term": [None, None, None, 7.0, 0.0],
        "large": [None, 0.76, 0.56, None, None],
        "small": [None, None, 0.44, None, None],
    }
)


def real_book(size):
    """A third each of three products, of uneven sizes and ages. A glwb runs to age 115."""
    rng = np.random.default_rng(size)
    product = np.resize(["gmmb+gmdb", "gmwb+gmdb", "glwb"], size)
    guarantee, age = np.round(rng.lognormal(11.3, 0.7, size), -2), rng.uniform(50, 78, size)
    return pd.DataFrame(
        {
            "id": np.arange(size),
            "product": product,
            "fund": guarantee * rng.uniform(0.6, 1.4, size),
            "guarantee": guarantee,
            "term": np.where(product == "glwb", 115 - age, rng.uniform(5, 25, size)),
            "age": age,
            "duration": rng.uniform(0, 10, size),
        }
    )


def spread_over(policies, names):
    """Each policy's fund, shared at random among those funds."""
    shares = np.random.default_rng(1).dirichlet(np.ones(len(names)), len(policies))
    amounts = shares * policies[["fund"]].to_numpy()
    return policies.assign(**{f"fund_{name}": amounts[:, n] for n, name in enumerate(names)})
