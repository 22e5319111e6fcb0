"""Each estimator finds the parameters of simulated histories, within the errors that it states."""

import numpy as np
import pytest

from tests.calibration.history.histories import BATES, BS, HESTON, REGIME, SVJJ, VG, simulate
from xlvapricing import udfs

SHORT = {"simulated_years": 500}
CASES = {
    # model, periods, periods a year, histories, settings
    "bs": (BS, 600, 12, 20, {}),
    "vg": (VG, 2400, 12, 6, {}),
    "vg with a pole": (VG | {"vg_nu": 0.01}, 2500, 252, 3, {}),
    "vg by moments": (VG, 6000, 12, 12, {"method": "moments"}),
    "regime, monthly": (REGIME, 2400, 12, 4, {}),
    "regime, daily": (REGIME, 8000, 252, 3, {}),
    "heston, daily": (HESTON, 11_000, 252, 4, SHORT),
    "heston, weekly": (HESTON, 5000, 52, 3, SHORT),
    "bates": (BATES, 20_000, 252, 3, SHORT | {"hermite_order": 8}),
    # Linked jumps mimic rho_sv: it takes centuries of returns to tell them apart.
    "svjj": (SVJJ, 100_000, 252, 3, {"simulated_years": 1500}),
}
# Errors so wide that they would cover anything are no pass. These are shares of the true value.
WIDEST = {"vol": 0.05, "vg_sigma": 0.06, "vg_nu": 0.2, "vol_1": 0.05, "vol_2": 0.06, "a_12": 0.35}
WIDEST |= {"kappa": 0.5, "vbar": 0.6, "sigma": 0.4, "rho_sv": 0.4, "jump_vol": 0.6, "v0": 0.7}


@pytest.mark.parametrize("case", CASES)
def test_estimates_lie_within_their_errors(case):
    model, periods, per_year, count, settings = CASES[case]
    closes, states = simulate(model, periods, per_year, count)
    settings = settings | {"periods_per_year": per_year}
    fits = [udfs.HISTORY_FIT(each, model["model"], settings) for each in closes]
    labels = [label for label in model if f"fit_stderr_{label}" in fits[0]]
    assert set(model) - set(labels) <= {"model", "jump_mean"}
    truth = np.array([[(model | {"v0": end})[k] for k in labels] for end in states[:, -1]])
    values = np.array([[fit[label] for label in labels] for fit in fits])
    errors = np.array([[fit[f"fit_stderr_{label}"] for label in labels] for fit in fits])
    misses = (values - truth) / errors
    assert np.abs(misses).max() < 3.5
    assert np.abs(misses.mean(axis=0)).max() < 3.5 / np.sqrt(count)
    assert 0.5 < np.sqrt(np.mean(misses**2)) < 1.4
    for label, error in zip(labels, np.median(errors, axis=0), strict=True):
        assert error < WIDEST.get(label, np.inf) * abs(model[label]), label
    assert all(fit["fit_converged"] and fit.get("fit_p_value", 1) > 0.001 for fit in fits)


def test_garch_is_recovered_in_yearly_units():
    omega, alpha, beta, growth = 0.0008, 0.08, 0.9, 0.06
    misses = []
    for seed in range(4):
        variance, returns = 0.04, []
        for normal in np.random.default_rng(seed).standard_normal(6000):
            returns.append(growth / 252 + np.sqrt(variance / 252) * normal)
            variance = omega + (alpha * normal**2 + beta) * variance
        fit = udfs.HISTORY_FIT(np.exp(np.cumsum(returns)), "garch", {"periods_per_year": 252})
        truth = {"omega": omega, "alpha": alpha, "beta": beta, "drift": growth + 0.02}
        misses += [(fit[label] - truth[label]) / fit[f"fit_stderr_{label}"] for label in truth]
        assert fit["v0"] == pytest.approx(variance, rel=0.15)
    assert np.abs(misses).max() < 3.5
    assert 0.5 < np.sqrt(np.mean(np.square(misses))) < 1.5


def test_the_chi_squared_test_rejects_heston_where_there_are_jumps():
    (closes,), _ = simulate(BATES, 20_000, 252, 1)
    assert (
        udfs.HISTORY_FIT(closes, "heston", SHORT | {"periods_per_year": 252})["fit_p_value"] < 0.01
    )
