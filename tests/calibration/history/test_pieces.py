"""The estimators' densities, scores and simulation, against plain versions and closed forms."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from tests.calibration.history.histories import REGIME, SVJJ, VG, simulate
from xlvapricing import udfs
from xlvapricing.calibration.history.independent_returns import vg_log_densities
from xlvapricing.calibration.history.long_simulation import LongSimulation
from xlvapricing.calibration.history.regimes import RegimeFilter
from xlvapricing.calibration.history.score_generator import CHAINS, ScoreGenerator
from xlvapricing.inputs.arguments.models import read_index_model
from xlvapricing.market.history import Returns

POINT = np.array([0.04, 0.02, 0.07, 0.5, 0.88, -0.03, 0.07, 0.01, 0.02, -0.01, 0.03])


def plain_log_likelihood(point, values):
    mean, omega, alpha, gamma, beta, *weights = point
    h, total = 1.0, 0.0
    for value in values:
        z = (value - mean) / math.sqrt(h)
        p = 1 + sum(
            weight * special.eval_hermitenorm(order, z) / math.sqrt(math.factorial(order))
            for order, weight in enumerate(weights, start=3)
        )
        factor = 0.01 + 0.99 * p * p / (1 + np.sum(np.square(weights)))
        total += math.log(factor / math.sqrt(h)) - z * z / 2
        h = omega + alpha * h * (z - gamma) ** 2 + beta * h
    return total


def test_scores_are_the_gradient_of_a_plain_likelihood():
    values = np.random.default_rng(0).standard_t(6, 150)
    total, scores, _ = ScoreGenerator(POINT).run(values)
    assert total == pytest.approx(plain_log_likelihood(POINT, values), abs=1e-9)
    slopes = [
        (plain_log_likelihood(POINT + step, values) - plain_log_likelihood(POINT - step, values))
        / 2e-6
        for step in 1e-6 * np.eye(POINT.size)
    ]
    assert scores.sum(axis=0) == pytest.approx(slopes, rel=1e-5)


def test_chains_side_by_side_score_as_they_do_alone():
    values, generator = (
        np.random.default_rng(1).standard_normal((60, CHAINS)),
        ScoreGenerator(POINT),
    )
    alone = [generator.run(chain)[1][10:].mean(axis=0) for chain in values.T]
    assert generator.batch_scores(values, 10) == pytest.approx(np.array(alone), abs=1e-11)


@pytest.mark.parametrize("per_year", [252, 12])
def test_the_long_simulation_has_the_models_transform(per_year):
    """Over years, so that the variance's level, persistence, correlation and jumps all show."""
    simulation = LongSimulation(8000, per_year, 1.0, seed=1)
    returns, variances = (part[simulation.burn_in :] for part in simulation.run(SVJJ))
    yearly = returns.reshape(-1, per_year, CHAINS).sum(axis=1) - SVJJ["drift"]
    starts = variances[per_year - 1 :: per_year][:-1].ravel()
    assert starts.mean() == pytest.approx(0.025 + 3 * 0.015 / 4, rel=0.03)
    z, year = np.array([[2.0, 5.0, 9.0]]) + 0j, np.ones(1)
    base, unit = (read_index_model(SVJJ | {"v0": v0}).log_transform(z, year) for v0 in (0.0, 1.0))
    exact = np.exp(base + starts[:, None] * (unit - base)).mean(axis=0)
    simulated = np.exp(1j * yearly[1:].reshape(-1, 1) * z).mean(axis=0)
    assert np.abs(simulated - exact).max() < 0.02


def test_the_long_simulation_is_continuous_in_the_rate_of_jumps():
    simulation = LongSimulation(200, 252, 1.0, seed=1)
    paths = [simulation.run(SVJJ | {"jump_rate": rate})[0] for rate in (3.0, 3.01, 9.0, 3.0)]
    assert 0 < np.abs(paths[1] - paths[0]).max() < 0.1 * SVJJ["jump_vol"]
    assert np.array_equal(paths[3], paths[0])


def test_the_vg_density_is_a_gamma_mixture_of_normals():
    sigma, nu, theta = VG["vg_sigma"], VG["vg_nu"], VG["vg_theta"]
    centre = (VG["drift"] + math.log(1 - theta * nu - sigma**2 * nu / 2) / nu) / 12
    values = np.array([-0.3, -0.05, 0.0, 0.02, 0.15])

    def mixed(clock):
        normal = stats.norm.pdf(values, centre + theta * clock, sigma * math.sqrt(clock))
        return normal * stats.gamma.pdf(clock, 1 / 12 / nu, scale=nu)

    expected = np.log(integrate.quad_vec(mixed, 0, 3, epsrel=1e-8)[0])
    assert vg_log_densities(Returns(values, 12), VG, 1e-7) == pytest.approx(expected, abs=1e-6)


def test_vg_by_moments_has_the_samples_four_moments():
    (closes,), _ = simulate(VG, 500, 12, 1)
    fit = udfs.HISTORY_FIT(closes, "vg", {"method": "moments", "periods_per_year": 12})
    grid, returns = np.linspace(-1.5, 1.5, 30_001), np.diff(np.log(closes))
    chances = np.exp(vg_log_densities(Returns(grid, 12), fit, 1e-7)) * 1e-4
    powers = np.arange(1, 5)[:, None]
    assert grid**powers @ chances == pytest.approx((returns**powers).mean(axis=1), rel=1e-5)


def test_the_regime_filter_is_hamiltons_when_switches_are_rare_within_a_period():
    from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

    (closes,), _ = simulate(REGIME, 3000, 252, 1)
    returns = np.diff(np.log(closes))
    variances = np.array([REGIME["vol_1"], REGIME["vol_2"]]) ** 2 / 252
    means = np.array([REGIME["drift_1"], REGIME["drift_2"]]) / 252 - variances / 2
    peer = MarkovRegression(returns, 2, switching_variance=True).filter(
        np.array([1 - REGIME["a_12"] / 252, REGIME["a_21"] / 252, *means, *variances])
    )
    densities, chances = RegimeFilter(Returns(returns, 252), 2).run(REGIME)
    assert densities.sum() == pytest.approx(peer.llf, abs=0.5)
    assert chances == pytest.approx(peer.filtered_marginal_probabilities[-1], abs=0.01)
