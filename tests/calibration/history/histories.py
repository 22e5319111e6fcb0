"""Made-up histories, from the scenario generator, which shares no code with the estimators."""

import numpy as np

from xlvapricing.inputs.arguments.models import read_index_model
from xlvapricing.numerics.random import Stream
from xlvapricing.scenarios.simulated import lay_steps

HESTON = {"model": "heston", "v0": 0.025, "kappa": 4.0, "vbar": 0.025, "sigma": 0.3}
HESTON |= {"rho_sv": -0.6, "drift": 0.08}
BATES = HESTON | {"model": "bates", "jump_rate": 3.0, "jump_mean": 0.0, "jump_vol": 0.035}
SVJJ = BATES | {"model": "svjj", "vjump_mean": 0.015, "jump_rho": -1.0}
BS = {"model": "bs", "vol": 0.2, "drift": 0.07}
VG = {"model": "vg", "vg_sigma": 0.188, "vg_nu": 0.037, "vg_theta": -0.178, "drift": 0.1}
REGIME = {"model": "regime", "vol_1": 0.12, "vol_2": 0.28, "a_12": 0.8, "a_21": 2.5}
REGIME |= {"drift_1": 0.14, "drift_2": -0.1}


def simulate(block, periods, per_year, count, seed=11):
    """Closes and the model's state, a row for each of `count` independent histories."""
    steps = lay_steps(np.arange(periods + 1) / per_year, 52)
    index, state, *_ = read_index_model(block).simulate_real_world(
        steps, Stream(seed, 0, 2 * count)
    )
    return 100 * np.exp(index[:, ::2].T), state[:, ::2].T
