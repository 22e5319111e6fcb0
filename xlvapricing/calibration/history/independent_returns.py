"""Models whose returns are independent: lognormal and variance gamma."""

import math
from collections.abc import Mapping

import numpy as np

from xlvapricing.calibration.history.estimate import (
    DRIFT_RANGE,
    Estimate,
    HistorySettings,
    Progress,
    Ranges,
    standard_errors,
)
from xlvapricing.calibration.history.likelihood import (
    Likelihood,
    likelihood_measures,
    long_run_covariance,
)
from xlvapricing.errors import InputError
from xlvapricing.market.history import Returns
from xlvapricing.numerics.arrays import FloatArray

VOL_RANGE = (1e-4, 3.0)
_NU_PERIODS = (1 / 60, 10.0)
"""The range of vg_nu, in periods. At the lower end returns are as good as normal."""
_ROUNDING = 0.01
"""The density's peak is rounded over this share of a return's deviation. Where vg_nu is above two
periods the peak is a pole, and the likelihood has no maximum without it."""


def normal_log_densities(values: FloatArray, mean: FloatArray, variance: FloatArray) -> FloatArray:
    return -0.5 * ((values - mean) ** 2 / variance + np.log(2.0 * math.pi * variance))


def fit_lognormal(returns: Returns, _settings: HistorySettings, _progress: Progress) -> Estimate:
    def log_densities(values: Mapping[str, float]) -> FloatArray:
        variance = np.array(values["vol"] ** 2 / returns.per_year)
        mean = values["drift"] / returns.per_year - 0.5 * variance
        return normal_log_densities(returns.values, mean, variance)

    variance = float(returns.values.var()) * returns.per_year
    drift = float(returns.values.mean()) * returns.per_year + 0.5 * variance
    likelihood = Likelihood(log_densities, {"vol": VOL_RANGE, "drift": DRIFT_RANGE})
    return likelihood.estimate_at({"vol": math.sqrt(variance), "drift": drift})


def _correction(sigma: float, nu: float, theta: float) -> float:
    """What the log index gains a year beyond `drift` and the Brownian motion; NaN if nothing can."""
    growth = nu * (theta + 0.5 * sigma**2)
    return math.log1p(-growth) / nu if growth < 1.0 else math.nan


def vg_log_densities(returns: Returns, values: Mapping[str, float], rounding: float) -> FloatArray:
    """The generalised hyperbolic density (Barndorff-Nielsen, 1977), which tends to that of Madan,
    Carr and Chang (1998, eq. 23) as its scale `rounding` tends to 0."""
    from scipy.special import kve

    sigma, nu, theta = values["vg_sigma"], values["vg_nu"], values["vg_theta"]
    shape = 1.0 / (nu * returns.per_year)
    centred = returns.values - (values["drift"] + _correction(sigma, nu, theta)) / returns.per_year
    tilt, gamma = theta / sigma**2, math.sqrt(2.0 / nu) / sigma
    alpha, distance = math.hypot(gamma, tilt), np.hypot(centred, rounding)
    scale = shape * math.log(gamma / rounding) - np.log(kve(shape, rounding * gamma))
    bessel = np.log(kve(shape - 0.5, alpha * distance)) - alpha * distance + rounding * gamma
    power = (shape - 0.5) * np.log(distance / alpha)
    return scale + bessel + power + tilt * centred - 0.5 * math.log(2.0 * math.pi)


def _vg_ranges(returns: Returns) -> Ranges:
    nu = (_NU_PERIODS[0] / returns.per_year, _NU_PERIODS[1] / returns.per_year)
    return {"vg_sigma": VOL_RANGE, "vg_nu": nu, "vg_theta": (-10.0, 10.0), "drift": DRIFT_RANGE}


def _vg_from_moments(raw: FloatArray, per_year: float) -> FloatArray | None:
    """sigma, nu, theta and drift with exactly these four raw moments, if there are any."""
    from scipy.optimize import brentq

    mean, variance = raw[0], raw[1] - raw[0] ** 2
    third = raw[2] - 3 * mean * raw[1] + 2 * mean**3
    fourth = raw[3] - 4 * mean * raw[2] + 6 * mean**2 * raw[1] - 3 * mean**4
    skewness, excess = third / variance**1.5, fourth / variance**2 - 3.0
    if excess <= 1.5 * skewness**2:
        return None
    # With w = theta^2 nu / variance: skewness^2 = nu w (3 - w)^2, and excess = 3 nu (1 + 2w - w^2).
    share = brentq(
        lambda w: w * (3 - w) ** 2 * excess - 3 * (1 + 2 * w - w * w) * skewness**2,
        0,
        1,
        xtol=1e-18,
    )
    nu = excess / (3 * (1 + 2 * share - share**2)) / per_year
    sigma = math.sqrt((1 - share) * variance * per_year)
    theta = math.copysign(math.sqrt(share * variance * per_year / nu), skewness)
    drift = mean * per_year - theta - _correction(sigma, nu, theta)
    return np.array([sigma, nu, theta, drift]) if math.isfinite(drift) else None


def _vg_power_covariance(values: Mapping[str, float], mean: float, per_year: float) -> FloatArray:
    """Of a return's first four powers. The return is a difference of two gamma variables."""
    nu = values["vg_nu"]
    scales = np.roots([1.0, -values["vg_theta"] * nu, -0.5 * values["vg_sigma"] ** 2 * nu])
    cumulants = [mean] + [
        math.factorial(n - 1) * (scales**n).sum() / (nu * per_year) for n in range(2, 9)
    ]
    raw = [1.0]
    for n in range(8):
        raw.append(sum(math.comb(n, k) * cumulants[k] * raw[n - k] for k in range(n + 1)))
    return np.array([[raw[i + j] - raw[i] * raw[j] for j in range(1, 5)] for i in range(1, 5)])


def _rounding(returns: Returns) -> float:
    return _ROUNDING * float(returns.values.std())


def fit_vg_moments(returns: Returns, _settings: HistorySettings, _progress: Progress) -> Estimate:
    """Errors are by the delta method, from the sample's higher moments or the model's, whichever
    give more: a sample that lacks the rare large returns understates its kurtosis and that error."""
    powers = returns.values[:, None] ** np.arange(1, 5)
    raw, steps = powers.mean(axis=0), 1e-6 * returns.values.std() ** np.arange(1, 5)
    points = [raw, *(raw + np.diag(steps))]
    solved = [v for each in points if (v := _vg_from_moments(each, returns.per_year)) is not None]
    if len(solved) < len(points):
        raise InputError(
            "No vg model has the moments of these returns: its excess kurtosis is above 1.5 times "
            "the squared skewness. Use the method likelihood, or the family bs."
        )
    slopes = (np.array(solved[1:]) - solved[0]) / steps[:, None]
    ranges = _vg_ranges(returns)
    values = dict(zip(ranges, solved[0].tolist(), strict=True))
    observed = long_run_covariance(powers @ slopes) / len(returns)
    implied = slopes.T @ _vg_power_covariance(values, raw[0], returns.per_year) @ slopes
    covariance = np.maximum(observed, implied) / len(returns)
    total = float(vg_log_densities(returns, values, _rounding(returns)).sum())
    # Returns that are all but normal overflow the Bessel function.
    measures = likelihood_measures(total, 4, len(returns)) if math.isfinite(total) else {}
    return Estimate(values, standard_errors(covariance, ranges), measures)


def fit_vg_likelihood(
    returns: Returns, _settings: HistorySettings, _progress: Progress
) -> Estimate:
    """It starts from a symmetric model, as one crash throws the moments far off."""
    rounding, vol = _rounding(returns), float(returns.values.std()) * math.sqrt(returns.per_year)
    drift = float(returns.values.mean()) * returns.per_year + 0.5 * vol**2
    start = {"vg_sigma": vol, "vg_nu": 0.5 / returns.per_year, "vg_theta": 0.0, "drift": drift}
    likelihood = Likelihood(
        lambda values: vg_log_densities(returns, values, rounding), _vg_ranges(returns)
    )
    return likelihood.estimate_at(*likelihood.maximum([start]))
