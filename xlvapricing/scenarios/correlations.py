"""The correlations of a model's factors, as its generator makes them."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from xlvapricing.models.economy import Economy
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.scenarios.simulated import SimulatedScenarios, SimulationSettings

# A parameter rho_xy correlates the factors with the letters x and y.
_FACTORS = {"s": "index", "1": "index_1", "2": "index_2", "v": "variance", "r": "short_rate"}
_INSTANT = 2.0**-26
_INSTANTS = 32
_MOST_SCENARIOS = 10_000


def _probing_times() -> FloatArray:
    """A run of instants, after most of a year in which the states have spread. It starts off the
    round terms, at which the forward rate jumps."""
    return 0.9 + _INSTANT * np.arange(_INSTANTS + 1)


def agreements(economy: Economy[Any], settings: SimulationSettings) -> dict[str, tuple[float, int]]:
    """For each correlation whose factors move: the share of instants in which they move the same
    way, and how many instants were seen.

    The parameters are instantaneous correlations, which moves over a month do not have. Counting
    signs keeps a jump from swamping the rest.
    """
    labels = [
        label
        for label in economy.model.values
        if label[:4] == "rho_" and len(label) == 6 and set(label[4:]) <= set(_FACTORS)
    ]
    if not labels:
        return {}
    count = min(settings.scenarios, _MOST_SCENARIOS) // 2 * 2
    alone, few = Economy(economy.model, economy.curve), replace(settings, scenarios=count)
    block = SimulatedScenarios(alone, _probing_times(), few, block_size=count).block(0)
    variance = np.sum([np.asarray(block.variance(n)) for n in range(len(block.names))], axis=0)
    paths = {name: block.log_index(number) for number, name in enumerate(block.names)}
    paths |= {"variance": variance, "short_rate": np.asarray(block.short_rate)}
    # One of each antithetic pair, and none whose variance is so near zero that it is not normal.
    kept = 2 * np.flatnonzero(variance[0, ::2] > 0.01 * variance[0].mean())

    def surprises(letter: str) -> FloatArray:
        """One move less the next, in which the drift cancels."""
        moves = np.diff(paths[_FACTORS[letter]][:, kept], axis=0)
        surprise = moves[0::2] - moves[1::2]
        return np.where(np.abs(surprise) > 1e-14, surprise, 0.0)

    found = {}
    for label in labels:
        signs = np.sign(surprises(label[4])) * np.sign(surprises(label[5]))
        seen = int(np.count_nonzero(signs))
        if seen > signs.size / 2:
            found[label] = (int((signs > 0).sum()) / seen, seen)
    return found


def correlation_from(share: float) -> float:
    """That of two normals whose signs agree so often (Sheppard, 1899)."""
    return -math.cos(math.pi * share)


def correlation_band(share: float, seen: int, width: float) -> tuple[float, float]:
    """From Wilson's (1927) interval for the share."""
    pull = width**2 / seen
    centre = (share + 0.5 * pull) / (1.0 + pull)
    reach = math.sqrt(pull * share * (1.0 - share) + 0.25 * pull**2) / (1.0 + pull)
    return correlation_from(max(centre - reach, 0.0)), correlation_from(min(centre + reach, 1.0))
