"""The inputs of Hansson's (2016, chapter 5) study of the pension contract."""

import numpy as np
import pandas as pd

from xlvapricing.numerics import decay
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.reserving.parameter_risk import covariance_root

AGES = np.array([15.0, 35.0, 55.0])
RETIREMENT_AGE = 65.0
PUBLISHED_RATES = np.array([0.0394, 0.0463, 0.0670])
"""His Table 5.2."""

_SHORT_RATE, _REVERSION = 0.0025, 0.135

MODEL = {
    "model": "hhw",
    "v0": 0.01,
    "kappa": 1.0,
    "vbar": 0.01,
    "sigma": 0.1,
    "rho_sv": -0.5,
    "lambda": _REVERSION,
    "eta": 0.02,
    "rho_sr": 0.0,
}
"""The rate's parameters are his. He does not state Heston's: these are ours, at a vol of 10%."""
TERMS = {"withdrawal": 0.02, "payments": 1, "rollup_compounding": "continuous"}

_LABELS = ["curve.beta0", "curve.beta1", "curve.beta2", "model.eta", "curve.lambda"]
_ESTIMATES = np.array([0.044, -0.012, -0.005, 0.02, 0.98])
_PRINTED = 1e-5 * np.array(
    [
        [0.39, 0.76, 0.69, 0.47, -2.0],
        [0.76, 1.63, 1.57, 0.9, -4.52],
        [0.69, 1.57, 1.77, 0.82, -5.64],
        [0.47, 0.9, 0.82, 0.56, -2.41],
        [-2.0, -4.52, -5.64, -2.41, 21.62],
    ]
)
CURVE_TERMS = np.array([1.0, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40, 50, 65, 80, 100])
_KEY_TERMS = np.array([1.0, 5, 10, 15, 20, 30, 50, 80])


def _labelled(labels: list[str], matrix: FloatArray) -> pd.DataFrame:
    return pd.DataFrame(matrix, labels, labels).rename_axis("label").reset_index()


COVARIANCE = _labelled(_LABELS, _PRINTED)
"""His eq. 5.6, as printed."""


def zero_rates(terms: FloatArray, estimates: FloatArray = _ESTIMATES) -> FloatArray:
    """The curve of his Table 5.1, read as a short rate that reverts to Nelson and Siegel's forward
    function. Read so, and not as a zero curve, it gives back the yields that he fitted it to."""
    beta0, beta1, beta2, eta, speed = estimates
    nodes, weights = np.polynomial.legendre.leggauss(80)
    times = np.outer(terms, (nodes + 1.0) / 2.0)
    level = beta0 + (beta1 + beta2 * speed * times) * np.exp(-speed * times)
    pull = (level * -np.expm1(-_REVERSION * (terms[:, None] - times))) @ weights / 2.0
    convexity = 0.5 * eta**2 * decay.squared_annuity_integral(_REVERSION, terms)
    return np.asarray(pull + (_SHORT_RATE * decay.annuity(_REVERSION, terms) - convexity) / terms)


def normal_curve() -> pd.DataFrame:
    return pd.DataFrame({"term": CURVE_TERMS, "zero": zero_rates(CURVE_TERMS).round(5)})


def key_rate_covariance(only: str | None = None) -> pd.DataFrame:
    """His covariance, carried to first order onto eta and the zero rates that his estimates give.
    `only` keeps the variance of one of his parameters alone."""
    steps = 1e-6 * np.eye(_ESTIMATES.size)
    slopes = [
        (zero_rates(_KEY_TERMS, _ESTIMATES + step) - zero_rates(_KEY_TERMS, _ESTIMATES - step))
        / 2e-6
        for step in steps
    ]
    loadings = np.vstack([np.equal(_LABELS, "model.eta"), np.transpose(slopes)])
    kept = np.diag([float(only in (None, label)) for label in _LABELS])
    root = loadings @ kept @ covariance_root(_PRINTED)
    return _labelled(["model.eta", *(f"curve.zero_{term:g}" for term in _KEY_TERMS)], root @ root.T)
