"""Variance gamma as Black's formula averaged over the gamma clock, with no transform."""

import numpy as np
from scipy import special


def put_delta_gamma(model, strike, maturity, spot=100.0):
    sigma, nu, theta, rate = (model[e] for e in ("vg_sigma", "vg_nu", "vg_theta", "rate"))
    shape = maturity / nu
    logs = np.linspace(-60, np.log(60 + 5 * shape), 6001)
    clock, weights = nu * np.exp(logs), np.exp(shape * logs - np.exp(logs) - special.gammaln(shape))
    weights *= logs[1] - logs[0]
    weights[0] += 1 - weights.sum()  # the clock has all but stood still
    drift = rate + np.log(1 - theta * nu - 0.5 * sigma**2 * nu) / nu
    forward = spot * np.exp(drift * maturity + (theta + 0.5 * sigma**2) * clock)
    deviation = sigma * np.sqrt(clock)
    d1 = np.log(forward / strike) / deviation + 0.5 * deviation
    asset = forward * special.ndtr(-d1)
    put = strike * special.ndtr(deviation - d1) - asset
    gamma = forward * np.exp(-0.5 * d1**2) / (np.sqrt(2 * np.pi) * deviation * spot**2)
    return np.exp(-rate * maturity) * (np.array([put, -asset / spot, gamma]) @ weights)
