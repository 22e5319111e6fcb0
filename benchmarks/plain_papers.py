"""The five papers' pricing algorithms on their own grids, in plain vectorised NumPy.

Spot is 100 unless given. Each takes a model block with the product's labels.
"""

import numpy as np
from scipy import integrate, optimize, special

_GOLDEN = (np.sqrt(5) - 1) / 2
_LAGUERRE_NODES, _LAGUERRE_WEIGHTS = special.roots_laguerre(50)


def _heston(u, maturity, model):
    """The log transform of the forward, and the roots that the jumps' integral needs."""
    kappa, sigma = model["kappa"], model["sigma"]
    pull = kappa - 1j * model["rho_sv"] * sigma * u
    root = np.sqrt(pull**2 + sigma**2 * u * (u + 1j))
    ratio, faded = (pull - root) / (pull + root), np.exp(-root * maturity)
    level = (pull - root) * maturity - 2 * np.log((1 - ratio * faded) / (1 - ratio))
    slope = (pull - root) * (1 - faded) / (1 - ratio * faded)
    return (kappa * model["vbar"] * level + model["v0"] * slope) / sigma**2, pull, root


def _bond_variance(maturity, model):
    speed = model["lambda"]
    lost = np.expm1(-speed * maturity)
    return model["eta"] ** 2 * (speed * maturity + lost - lost**2 / 2) / speed**3


def levendis_mare_calls(strikes, maturities, model, rate, end=50):
    """Levendis and Maré (2022), 7.1.7: H1-HW, by the trapezium rule up to 50 in steps of 0.01."""
    kappa, sigma, speed = model["kappa"], model["sigma"], model["lambda"]
    damping, v = 0.75, np.linspace(0, end, 100 * end + 1)
    u, maturity = v - 1j * (1 + damping), maturities[:, None]
    time = maturity * np.linspace(1e-6, 1, 201)
    scale = sigma**2 * -np.expm1(-kappa * time) / (4 * kappa)
    shape, centre = (
        2 * kappa * model["vbar"] / sigma**2,
        model["v0"] * np.exp(-kappa * time) / scale,
    )
    mean_vol = (
        np.sqrt(2 * scale) * special.poch(shape, 0.5) * special.hyp1f1(-0.5, shape, -centre / 2)
    )
    duration = -np.expm1(-speed * (maturity - time)) / speed
    covariance = model["rho_sr"] * model["eta"] * integrate.simpson(mean_vol * duration, x=time)
    variance = _bond_variance(maturity, model) + 2 * covariance[:, None]
    transform = np.exp(_heston(u, maturity, model)[0] - variance / 2 * u * (u + 1j))
    damped = transform / ((damping + 1j * v) * (damping + 1 + 1j * v))
    k = np.log(strikes[:, None] / 100) - rate * maturities
    integrand = (np.exp(-1j * v * k[..., None]) * damped).real
    return 100 * np.exp(-damping * k) * np.trapezoid(integrand, v) / np.pi


def hansson_puts(strikes, maturities, model, rate):
    """Hansson (2016), eq. 4.12 and 4.17: a golden-section search for the damping, then 50 nodes."""
    k, maturity = (np.log(strikes / 100) - rate * maturities)[:, None], maturities[:, None]
    variance = _bond_variance(maturity, model)

    def integrand(w):
        u = -1j * (w + 1)
        logs = _heston(u, maturity, model)[0] - variance / 2 * u * (u + 1j)
        return (np.exp(logs - w * k) / (w * (w + 1))).real

    low, high = np.full(k.shape, 0.01), np.full(k.shape, 10.0)
    inner = high - _GOLDEN * (high - low)
    least = integrand(inner)
    for _ in range(24):  # to 1e-4, the default of Matlab's fminbnd
        trial = low + high - inner
        there = integrand(trial)
        worse, inner = np.where(there < least, inner, trial), np.where(there < least, trial, inner)
        low, high = np.where(worse < inner, worse, low), np.where(worse > inner, worse, high)
        least = np.minimum(least, there)
    weights = _LAGUERRE_WEIGHTS * np.exp(_LAGUERRE_NODES)
    calls = integrand(inner + 1j * _LAGUERRE_NODES) @ weights / np.pi
    return 100 * (calls + np.expm1(k[:, 0]))


def hansson_rollups(ages, law, pension, model, rate):
    """Hansson (2016), Table 5.2: the growth that makes eq. 3.34 worth its premium, retiring at 65."""

    def net(growth, years, weights):
        return weights @ (100 + hansson_puts(100 * (1 + growth) ** years, years, model, rate)) - 100

    rollups = []
    for age in ages:
        years = np.arange(0.0, 121 - age)
        aged = law["b"] * law["c"] ** age * (law["c"] ** years - 1) / np.log(law["c"])
        alive, years = np.exp(-law["a"] * years - aged), years[1:]
        weights = -np.diff(alive) * (years <= 65 - age) + pension * alive[1:] * (years >= 65 - age)
        rollups.append(optimize.brentq(net, 0.0, 0.1, (years, weights), xtol=1e-7))
    return np.array(rollups)


def _svjj(u, maturity, model):
    """Levendis (2023), 6.2.2: the transform of the log return."""
    logs, pull, root = _heston(u, maturity, model)
    mean, vol, rise = model["jump_mean"], model["jump_vol"], model["vjump_mean"]
    c, drag = 1 - 1j * u * model["jump_rho"] * rise, -rise * u * (u + 1j)
    inside = 1 + ((root - pull) * c + drag) / (2 * root * c) * np.expm1(-root * maturity)
    nu = (pull + root) * maturity / ((pull + root) * c - drag)
    nu += 2 * drag / ((root * c) ** 2 - (drag - pull * c) ** 2) * np.log(inside)
    growth = np.exp(mean + vol**2 / 2) / (1 - model["jump_rho"] * rise) - 1
    jumps = np.exp(1j * u * mean - (vol * u) ** 2 / 2) * nu - maturity * (1 + 1j * u * growth)
    return np.exp(logs + model["jump_rate"] * jumps + 1j * u * model["rate"] * maturity)


def levendis_calls(strikes, maturity, model):
    """Levendis (2023), Table 6.4: Hurd and Zhou's FFT of 256 by 256 points, up to 40 and damped by
    (-3, 1), for a spread whose second asset is all but worthless."""
    step = 80 / 256
    u1, u2 = (step * np.arange(256) - 40 + 1j * damping for damping in (-3, 1))
    gammas = special.loggamma(1j * (u1[:, None] + u2) - 1) + special.loggamma(-1j * u2)
    payoff = np.exp(gammas - special.loggamma(1j * u1 + 1)[:, None])
    terms = _svjj(u1, maturity, model)[:, None] * payoff
    prices = []
    for strike in strikes:
        moved = np.outer(
            np.exp(1j * u1 * np.log(100 / strike)), np.exp(1j * u2 * np.log(1e-4 / strike))
        )
        prices.append(strike * np.fft.ifft2(terms * moved)[0, 0].real * (80 / (2 * np.pi)) ** 2)
    return np.exp(-model["rate"] * maturity) * np.array(prices)


def _vg_drift(model):
    sigma, nu, theta = model["vg_sigma"], model["vg_nu"], model["vg_theta"]
    return model["rate"] + np.log(1 - theta * nu - sigma**2 * nu / 2) / nu


def ngugi_puts(spots, strike, model):
    """Ngugi, Maré and Kufakunesu (2015), Table 3: Gauss-Kronrod over the gamma clock at 1 and 5
    years, and 100 runs of 10,000 scenarios at 10."""
    sigma, nu, theta, rate = (model[e] for e in ("vg_sigma", "vg_nu", "vg_theta", "rate"))
    maturity = np.array([1.0, 5.0])

    def black(share):
        clock = share * maturity
        forward = spots[:, None] * np.exp(
            _vg_drift(model) * maturity + (theta + sigma**2 / 2) * clock
        )
        deviation, shape = sigma * np.sqrt(clock), maturity / nu
        d1 = np.log(forward / strike) / deviation + deviation / 2
        density = np.exp(
            special.xlogy(shape, shape * share) - shape * share - special.gammaln(shape)
        )
        return (
            (strike * special.ndtr(deviation - d1) - forward * special.ndtr(-d1)) * density / share
        )

    short = np.exp(-rate * maturity) * integrate.quad_vec(black, 0, 4, epsrel=1e-6)[0]
    generator = np.random.default_rng(1)
    clock = generator.gamma(10 / nu, nu, 1_000_000)
    logs = theta * clock + sigma * np.sqrt(clock) * generator.standard_normal(clock.size)
    growth = np.exp(logs + 10 * _vg_drift(model))
    long = [np.exp(-10 * rate) * np.maximum(strike - spot * growth, 0).mean() for spot in spots]
    return np.column_stack([short, long])


def hu_puts(maturities, model, points=2048, width=15.0):
    """Hu (2021), eq. 43, at the money. No grid is stated: this is the coarsest as good as the table."""
    x = (np.arange(points) - points // 2) * width / points
    u = 2 * np.pi * np.fft.rfftfreq(points, width / points)[:, None]
    vols, rates = (np.array([model[f"{stem}_1"], model[f"{stem}_2"]]) for stem in ("vol", "rate"))
    exponents = 1j * u * (rates - vols**2 / 2) - (vols * u) ** 2 / 2 - rates
    generator = np.array([[-model["a_12"], model["a_12"]], [model["a_21"], -model["a_21"]]])
    values, vectors = np.linalg.eig(generator + exponents[..., None] * np.eye(2))
    loadings = vectors[:, 0] * np.linalg.solve(vectors, np.ones((len(u), 2, 1)))[..., 0]
    steps = (loadings * np.exp(maturities[:, None, None] * values)).sum(axis=-1)
    payoff = np.fft.rfft(100 * np.maximum(-np.expm1(x), 0))
    return np.fft.irfft(steps * payoff)[:, points // 2]
