"""One model of each family, each with its own interest."""

from tests.cases import heston, hhw

# Andersen's (2008) case I: 2 kappa vbar is a twenty-fifth of sigma squared.
FELLER_BROKEN = heston(0.04, 0.5, 0.04, 1.0, -0.9, rate=0.03)
_JUMPS = {"jump_rate": 0.4, "jump_mean": -0.12, "jump_vol": 0.1}

ONE_ASSET = {
    "bs": {"model": "bs", "vol": 0.2, "rate": 0.03},
    "heston": FELLER_BROKEN,
    "hhw": hhw(rho_vr=-0.2),
    "merton": {"model": "merton", "vol": 0.15, "rate": 0.03, **_JUMPS},
    "bates": FELLER_BROKEN | {"model": "bates", **_JUMPS},
    "svjj": FELLER_BROKEN | {"model": "svjj", **_JUMPS, "vjump_mean": 0.02, "jump_rho": -0.3},
    "vg": {"model": "vg", "vg_sigma": 0.12, "vg_nu": 0.2, "vg_theta": -0.14, "rate": 0.03},
    "regime": {
        "model": "regime",
        "vol_1": 0.1,
        "vol_2": 0.2,
        "rate_1": 0.04,
        "rate_2": 0.01,
        "a_12": 0.4,
        "a_21": 0.3,
        "start": 1,
    },
}
_HESTON_2 = {
    "model": "heston2",
    "scale_1": 1.0,
    "scale_2": 0.5,
    "v0": 0.04,
    "kappa": 1.0,
    "vbar": 0.04,
    "sigma": 0.4,
    "rho_12": 0.5,
    "rho_1v": -0.5,
    "rho_2v": 0.25,
    "rate": 0.03,
}
TWO_ASSETS = {
    "bs2": {"model": "bs2", "vol_1": 0.1, "vol_2": 0.2, "rho_12": 0.5, "rate": 0.03},
    "heston2": _HESTON_2,
    "hhw2": _HESTON_2
    | {"model": "hhw2", "lambda": 0.1, "eta": 0.01, "rho_1r": 0.3, "rho_2r": -0.2},
}
EVERY_MODEL = ONE_ASSET | TWO_ASSETS
