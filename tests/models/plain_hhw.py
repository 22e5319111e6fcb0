"""The full Heston-Hull-White put, by the plainest means: slow, and sharing nothing with the product.

It solves the transform's own equation by second-order differences on even grids, with Richardson's
extrapolation, and integrates over u by Gauss's rule.
"""

from itertools import pairwise

import numpy as np
from scipy.linalg import solve_banded


def _transform(model, maturity, u, top, points, steps):
    kappa, vbar, sigma, rho_sv = (model[label] for label in ("kappa", "vbar", "sigma", "rho_sv"))
    z, width = u[:, None] - 0.5j, top / points
    # Cell centres, and fluxes weighted by y**(dimension - 1): none crosses zero.
    y, edges, dimension = (
        (np.arange(points) + 0.5) * width,
        np.arange(points + 1) * width,
        4 * kappa * vbar / sigma**2,
    )
    mass, flux = (
        np.diff(edges**dimension) / dimension,
        sigma**2 / 8 * edges[1:-1] ** (dimension - 1) / width,
    )
    up, down = np.append(flux, 0) / mass, np.append(0, flux) / mass
    centre = np.diff(edges ** (dimension + 1)) / (dimension + 1) / mass
    f, times = np.ones((u.size, points), complex), maturity * np.linspace(0, 1, steps + 1) ** 2
    for start, end in pairwise(times):
        b = model["eta"] * -np.expm1(-model["lambda"] * (start + end) / 2) / model["lambda"]
        drift = (1j * z * rho_sv * sigma - kappa) * y / 2 + (1j * z - 1) * model.get(
            "rho_vr", 0
        ) * sigma * b / 2
        above, below = up + drift / (2 * width), down - drift / (2 * width)
        above[:, -1], below[:, 0] = 0, 0
        own = -above - below - z * (z + 1j) / 2 * (y**2 + 2 * model["rho_sr"] * b * centre + b**2)
        bands = (
            -(end - start)
            / 2
            * np.array([np.roll(above.ravel(), 1), own.ravel(), np.roll(below.ravel(), -1)])
        )
        bands[1] += 1
        f = 2 * solve_banded((1, 1), bands, f.ravel()).reshape(f.shape) - f
    near = np.argsort(np.abs(y - np.sqrt(model["v0"])))[:6]
    return np.polyfit(y[near] - np.sqrt(model["v0"]), f[:, near].T, 5)[-1]


def plain_puts(model, maturity, strikes, top, u_end, points=200, steps=60):
    """For a spot of 100 and no interest today. `top` bounds the root of the variance."""
    nodes, weights = np.polynomial.legendre.leggauss(48)
    x = (nodes + 1) / 2 * np.arcsinh(2 * u_end)
    u, weights = np.sinh(x) / 2, weights * np.cosh(x) * np.arcsinh(2 * u_end) / 4
    coarse, fine = (_transform(model, maturity, u, top, n * points, n * steps) for n in (1, 2))
    waves = np.exp(1j * np.outer(np.log(100 / strikes), u)) * (4 * fine - coarse) / 3
    return strikes - np.sqrt(100 * strikes) / np.pi * (waves.real @ (weights / (u**2 + 0.25)))
