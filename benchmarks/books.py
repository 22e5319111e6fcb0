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
