"""The derivatives that steer a fit, and the steps that it takes."""

import mpmath
import numpy as np
import pytest
from scipy.optimize import lsq_linear

from tests.cases import HESTON_LABELS, heston
from tests.models.examples import TYPICAL
from xlvapricing.calibration.least_squares import minimise
from xlvapricing.inputs.arguments.models import read_index_model
from xlvapricing.models.base import IndexModel
from xlvapricing.models.registry import MODELS
from xlvapricing.pricing.fourier.filon import Linearisation
from xlvapricing.pricing.methods import price_slices
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.pricing.unit_prices import Slices

HESTON = heston(0.04, 1.5, 0.06, 0.7, -0.6)
HHW = HESTON | {"model": "hhw", "lambda": 0.05, "eta": 0.02, "rho_sr": 0.3}
BLOCKS = TYPICAL | {"bs": {"model": "bs", "vol": 0.2}, "heston": HESTON, "hhw": HHW}


def textbook_transform(z, time, v0, kappa, vbar, sigma, rho):
    pull = kappa - 1j * rho * sigma * z
    root = mpmath.sqrt(pull**2 + sigma**2 * z * (z + 1j))
    ratio, faded = (pull - root) / (pull + root), mpmath.exp(-root * time)
    level = (pull - root) * time - 2 * mpmath.log((1 - ratio * faded) / (1 - ratio))
    slope = (pull - root) * (1 - faded) / (1 - ratio * faded)
    return (kappa * vbar * level + v0 * slope) / sigma**2


@pytest.mark.parametrize(
    "values",
    [
        (0.04, 1.5, 0.06, 0.7, -0.6),
        (0.2, 50.0, 0.07, 8.0, -0.999),
        (1e-4, 1e-3, 4.0, 8.0, 0.999),
        (0.04, 2.0, 0.04, 1e-3, 0.3),
        (0.04, 1e-3, 0.04, 1e-3, -0.5),
    ],
)
def test_hestons_derivatives_in_the_corners_of_the_search(values):
    z, times = np.array([0.0, 0.7, 11.0, 300.0]) - 0.5j, np.array([0.01, 1.0, 30.0])
    found = read_index_model(heston(*values)).transform_derivatives(np.tile(z, (3, 1)), times)
    for label, order in zip(HESTON_LABELS, np.eye(5, dtype=int).tolist(), strict=True):
        with mpmath.workdps(50):
            expected = [
                [
                    complex(mpmath.diff(textbook_transform, (u, time, *values), (0, 0, *order)))
                    for u in map(mpmath.mpc, z)
                ]
                for time in times.tolist()
            ]
        np.testing.assert_allclose(found[label], expected, rtol=1e-6, atol=1e-12)


def test_no_model_inherits_a_derivative_that_is_not_its_own():
    families = {name for name, each in MODELS.items() if issubclass(each, IndexModel)}
    assert {block["model"] for block in BLOCKS.values()} == families
    z, times = np.tile(np.array([0.0, 2.0, 9.0]) - 0.5j, (2, 1)), np.array([0.5, 8.0])
    for given in map(read_index_model, BLOCKS.values()):
        for model in (given, given.proxy(), *given.variants().values()):
            for label, found in model.transform_derivatives(z, times).items():
                up, down = (model.nudge({label: model[label] + step}) for step in (1e-6, -1e-6))
                expected = (up.log_transform(z, times) - down.log_transform(z, times)) / 2e-6
                np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-8)


@pytest.mark.parametrize("name", BLOCKS)
def test_the_prices_derivatives_are_those_of_pricing_afresh(name):
    model = read_index_model(BLOCKS[name]).proxy()
    labels = [each.label for each in model.parameters if each.search and each.label in model.values]
    slices = Slices(
        np.array([0.5, 4.0]), np.array([0, 9, 18]), np.tile(np.linspace(-0.4, 0.4, 9), 2)
    )

    def moved(label, step=1e-8):
        return model.replace({label: model[label] + step})

    found = Linearisation(model, slices, 1e-11).derivatives(labels, moved)
    for label, row in zip(labels, found, strict=True):
        up, down = (
            price_slices(moved(label, step), slices, PricingSettings(tolerance=1e-13)).time_value
            for step in (1e-5, -1e-5)
        )
        np.testing.assert_allclose(row, (up - down) / 2e-5, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("seed", range(40))
def test_a_narrow_valley_that_runs_into_bounds(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(12, 1)) + 0.02 * rng.normal(size=(12, 4))
    wanted, edge = rng.normal(size=12), np.ones(4)
    best = lsq_linear(matrix, wanted, (-edge, edge), "bvls", tol=1e-14)
    found = minimise(
        lambda x: matrix @ x - wanted, np.zeros(4), -edge, edge, derivatives=lambda _: matrix
    )
    assert found.converged
    assert found.cost == pytest.approx(2 * best.cost, rel=1e-8)


def test_a_search_without_derivatives_ends_and_says_so():
    found = minimise(
        lambda x: x - 1.0,
        np.zeros(2),
        np.full(2, -5.0),
        np.full(2, 5.0),
        derivatives=lambda _: np.full((2, 2), np.nan),
    )
    assert not found.converged
