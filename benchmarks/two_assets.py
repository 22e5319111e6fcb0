"""The tables of Levendis (2023), chapters 3 and 4, beside the paper's FFT on the paper's grids.

The peer is kinder than the paper's own code: it is vectorised, and computes the transform once for
all the strikes. Each strike then needs its own FFT, to put it on the lattice.
"""

import numpy as np
from scipy.special import loggamma

from benchmarks import Row, agree, best_time
from tests.published.two_assets import (
    BS2,
    HESTON2,
    HURD_ZHOU,
    SPREAD_STRIKES,
    STULZ,
    WORST_OF_STRIKES,
)
from xlvapricing import udfs


def _log_transform(model, w1, w2, maturity):
    """Of the two log returns, as in Dempster and Hong (2002)."""
    first, second = (model.get(f"scale_{n}", model.get(f"vol_{n}")) for n in (1, 2))
    carry = sum(w * (model["rate"] - model[f"dividend_{n}"]) for n, w in ((1, w1), (2, w2)))
    growth = (first**2 * w1 * (w1 - 1) + second**2 * w2 * (w2 - 1)) / 2
    growth = growth + model["rho_12"] * first * second * w1 * w2
    if model["model"] == "bs2":
        return (carry + growth) * maturity
    kappa, sigma = model["kappa"], model["sigma"]
    pull = kappa - sigma * (model["rho_1v"] * first * w1 + model["rho_2v"] * second * w2)
    root = np.sqrt(pull**2 - 2 * sigma**2 * growth)
    lost = 1 - np.exp(-root * maturity)
    divisor = 2 * root - (root - pull) * lost
    level = 2 * np.log(divisor / (2 * root)) + (root - pull) * maturity
    slope = 2 * growth * lost / divisor
    return carry * maturity + slope * model["v0"] - kappa * model["vbar"] / sigma**2 * level


def hurd_zhou(kind, spots, strikes, maturity, model, size, width):
    """Spread or worst-of calls, by the algorithm of Hurd and Zhou (2010)."""
    step = 2 * width / size
    u = 1j * step * (np.arange(size) - size // 2)
    if kind == "spread":
        w1, w2 = 3 + u[:, None], -1 + u
        payoff = np.exp(loggamma(w1 + w2 - 1) + loggamma(-w2) - loggamma(w1 + 1))
    else:
        w1, w2 = 3.75 + u[:, None], 1.75 + u
        payoff = 1 / (w1 * w2 * (w1 + w2 - 1))
    product = payoff * np.exp(_log_transform(model, w1, w2, maturity) - model["rate"] * maturity)
    lattices = (
        np.fft.ifft2(product * (spots[0] / strike) ** w1 * (spots[1] / strike) ** w2)
        for strike in strikes
    )
    return strikes * [each[0, 0].real for each in lattices] * (size * step / (2 * np.pi)) ** 2


def _row(work, kind, strikes, model, grid, published=None):
    def ours(number=0):
        return udfs.TWO_ASSET_PRICE(kind, 100, 96, strikes, 1 + 1e-9 * number, model)

    def theirs(number=0):
        return hurd_zhou(kind, (100, 96), strikes, 1 + 1e-9 * number, model, *grid)

    if published is None:
        agreement = agree(np.abs(ours() - theirs()).max(), 1e-6, "between the two")
    else:
        agree(np.abs(theirs() - published).max(), 2e-4)
        agreement = agree(np.abs(ours() - published).max(), 5.5e-7, "from the table")
    peer = f"NumPy FFT, N {grid[0]}, width {grid[1]}"
    return Row(work, peer, best_time(ours), best_time(theirs), agreement, at_least=10)


def run():
    yield _row("8 worst-of calls, bs2", "worst_of", WORST_OF_STRIKES, BS2, (512, 120), STULZ)
    yield _row("8 worst-of calls, heston2", "worst_of", WORST_OF_STRIKES, HESTON2, (512, 120))
    yield _row("11 spread calls, heston2", "spread", SPREAD_STRIKES, HESTON2, (256, 40), HURD_ZHOU)
