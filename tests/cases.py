"""Inputs that many tests share."""

import numpy as np
import pandas as pd

HESTON_LABELS = ("v0", "kappa", "vbar", "sigma", "rho_sv")


def heston(*values, **more):
    return {"model": "heston", **dict(zip(HESTON_LABELS, values, strict=True)), **more}


def hhw(**changes):
    """The base case of Levendis and Maré (2022). `lambda_` stands for `lambda`."""
    base = heston(0.04, 1.0, 0.05, 0.38, -0.92, eta=0.02, rho_sr=0.3, r0=0.04, theta=0.07)
    base |= {"model": "hhw", "lambda": 0.05}
    return base | {label.rstrip("_"): value for label, value in changes.items()}


MAKEHAM = {"mortality": "makeham", "a": 0.00022, "b": 2.7e-6, "c": 1.124}


def standard_table():
    """The Standard Ultimate Life Table of Dickson, Hardy and Waters, as q by whole age."""
    age = np.arange(0.0, 131.0)
    q = -np.expm1(-0.00022 - 2.7e-6 * 1.124**age * 0.124 / np.log(1.124))
    return pd.DataFrame({"age": age, "q": q})
