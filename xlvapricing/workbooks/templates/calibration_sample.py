"""The calibration template's inputs. All of them are made up."""

import numpy as np
import pandas as pd

SPOT, DIVIDEND = 5_000.0, 0.02
RATE_MODEL = {"model": "hhw", "rho_sr": 0.2}
FIT_SETTINGS = {"objective": "vol", "min_maturity": 0.08}
POLICY = {
    "product": "gmmb",
    "fund": 100_000.0,
    "guarantee": 100_000.0,
    "term": 20.0,
    "age": 45.0,
    "sex": "M",
}
TERMS = {"fee": 0.015, "rider_fee": 0.0, "rollup": 0.02, "lapse": 0.02}
MORTALITY = {"mortality": "makeham", "a": 0.00022, "b": 2.7e-6, "c": 1.124}


def yields() -> pd.DataFrame:
    return pd.DataFrame(
        {
            "term": [0.25, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30],
            "zero": np.array([281, 286, 299, 317, 336, 361, 381, 396, 412, 416, 419]) / 10_000,
        }
    )


def swaptions() -> pd.DataFrame:
    vols = [96, 92, 85, 94, 89, 83, 90, 84, 77, 82, 77, 70, 73, 68, 63]
    return pd.DataFrame(
        {
            "expiry": np.repeat([1.0, 2.0, 5.0, 10.0, 20.0], 3),
            "tenor": np.tile([2.0, 5.0, 10.0], 5),
            "normal_vol": np.array(vols) / 10_000,
        }
    )


def quotes() -> pd.DataFrame:
    """An SSVI surface, which is none of the models that are fitted to it."""
    maturity = np.repeat([0.1, 0.25, 0.5, 1.0, 2.0, 3.0], 7)
    steps = np.tile([-5, -3, -2, -1, 0, 1, 2], 6)
    moneyness = np.round(np.exp(0.1 * steps * np.sqrt(maturity)), 2)
    level = (0.2 - 0.04 * np.exp(-maturity)) ** 2 * maturity
    x, rho = (np.log(moneyness) - 0.01 * maturity) * 0.95 / np.sqrt(level * (1 + level)), -0.68
    variance = 0.5 * level * (1 + rho * x + np.sqrt((x + rho) ** 2 + 1 - rho**2))
    vol = np.round(np.sqrt(variance / maturity), 4)
    return pd.DataFrame({"maturity": maturity, "strike": np.round(SPOT * moneyness), "vol": vol})
