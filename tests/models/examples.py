"""Blocks of the models with jumps and regimes: the papers' own, and seeded random ones."""

import math

import numpy as np

from tests.cases import heston
from xlvapricing.inputs.arguments.models import read_index_model

LEVENDIS = heston(0.04, 1, 0.04, 0.05, -0.5, rate=0.1) | {
    "model": "svjj",
    "jump_rate": 5,
    "jump_mean": 0,
    "jump_vol": 0.01,
    "vjump_mean": 0.02,
    "jump_rho": -0.3,
}
NGUGI = {
    "model": "vg",
    "vg_sigma": 0.0544 * math.sqrt(12),
    "vg_nu": 0.4461 / 12,
    "vg_theta": -0.0148 * 12,
    "rate": 0.1056,
}
HU = {"model": "regime", "vol_1": 0.1, "vol_2": 0.2, "a_12": 0.4, "a_21": 0.3, "start": 1}
HU |= {"rate_1": 0.04, "rate_2": 0.01}

BATES = heston(0.03, 2, 0.04, 0.5, -0.7, rate=0.03) | {"model": "bates"}
BATES |= {"jump_rate": 0.5, "jump_mean": -0.15, "jump_vol": 0.12}
SVJJ = BATES | {"model": "svjj", "vjump_mean": 0.1, "jump_rho": -0.6}
VG = {"model": "vg", "vg_sigma": 0.17, "vg_nu": 0.4, "vg_theta": -0.18, "rate": 0.03}
THREE_REGIMES = {"model": "regime", "vol_1": 0.2, "vol_2": 0.1, "vol_3": 0.45}
THREE_REGIMES |= {"rate_1": 0.03, "rate_2": 0.06, "rate_3": -0.01, "p_1": 0.5, "p_2": 0.3}
THREE_REGIMES |= {"a_12": 0.8, "a_13": 0.3, "a_21": 0.5, "a_31": 1.5, "a_32": 0.4}
MERTON = {"model": "merton", "vol": 0.15, "rate": 0.03}
MERTON |= {"jump_rate": 0.5, "jump_mean": -0.15, "jump_vol": 0.12}
TYPICAL = {"merton": MERTON, "bates": BATES, "svjj": SVJJ, "vg": VG, "regime": HU}
TYPICAL |= {"three": THREE_REGIMES}


def log_uniform(generator, low, high):
    return math.exp(generator.uniform(math.log(low), math.log(high)))


def random_block(name, generator):
    """Parameters as wild as real fits give."""

    def draw(**ranges):
        return {label: log_uniform(generator, *each) for label, each in ranges.items()}

    block = {"model": name}
    if name == "bs":
        return block | draw(vol=(0.01, 1))
    if name == "vg":
        return (
            block
            | draw(vg_sigma=(0.05, 0.5), vg_nu=(0.01, 1))
            | {"vg_theta": generator.uniform(-0.5, 0.2)}
        )
    if name == "regime":
        regimes = range(1, generator.integers(2, 5) + 1)
        block |= draw(**{f"vol_{i}": (0.03, 0.6) for i in regimes})
        block |= draw(**{f"a_{i}{j}": (0.02, 30) for i in regimes for j in regimes if i != j})
        return block | {f"rate_{i}": generator.uniform(-0.01, 0.1) for i in regimes}
    block |= draw(v0=(0.003, 0.4), kappa=(0.05, 15), vbar=(0.005, 0.3), sigma=(0.02, 3))
    block["rho_sv"] = generator.uniform(-0.95, 0.6)
    if name == "hhw":
        block |= draw(eta=(0.003, 0.02), **{"lambda": (0.01, 0.5)})
        block["rho_sr"] = generator.uniform(-0.2, 0.2)
    if name in ("bates", "svjj"):
        block |= draw(jump_rate=(0.02, 5), jump_vol=(0.02, 0.4))
        block["jump_mean"] = generator.uniform(-0.4, 0.1)
    if name == "svjj":
        block |= draw(vjump_mean=(0.002, 0.5)) | {"jump_rho": generator.uniform(-3, 1)}
    return block


def random_models(name, count, seed=1):
    generator = np.random.default_rng(seed)
    return [read_index_model(random_block(name, generator)) for _ in range(count)]


def without(block, *labels):
    return {label: value for label, value in block.items() if label not in labels}
