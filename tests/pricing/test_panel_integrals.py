"""The integral over one panel, against a Gauss rule fine enough for every oscillation."""

import numpy as np
import pytest
from numpy.polynomial import legendre

from xlvapricing.pricing.fourier.filon_integrals import NODES, integrate


@pytest.mark.parametrize("count", [1, 8, 13, 64, 150])
@pytest.mark.parametrize("widest", [0.0, 0.1, 0.6, 20.0], ids=["still", "slow", "mixed", "fast"])
def test_each_layer_at_each_strike(count, widest):
    rng = np.random.default_rng(count)
    centre, half, rotation = 9.0, 5.0, 0.07
    strikes = rotation + widest * rng.uniform(-1, 1, count + 2)
    series = rng.normal(size=(16, 3, 2)) @ [1, 1j] * 0.2 ** np.arange(16.0)[:, None]
    totals = np.ones((3, count + 2))
    panels = np.array([[1, centre, half, rotation, 1e-12], [-2, centre, half, rotation, 1.0]])
    g = np.repeat(legendre.legval(NODES, series)[:, None], 2, axis=1)
    integrate(panels, g, np.array([0, 2, count + 2]), strikes, totals)

    x, weights = legendre.leggauss(100)
    waves = np.exp(1j * (rotation * half * x - strikes[2:, None] * (centre + half * x)))
    expected = ((legendre.legval(x, series) * weights) @ waves.T).real
    np.testing.assert_allclose(totals[:, 2:] - 1.0, expected, rtol=0, atol=1e-13)
    assert (totals[:, :2] == 1.0).all()
