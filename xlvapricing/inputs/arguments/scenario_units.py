"""What a set's own figures say of its units: levels or each step's growth, and years or months."""

import math

import numpy as np

from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.scenarios.source import BLOCK
from xlvapricing.scenarios.supplied import VARIANCE, SuppliedScenarios

FEWEST_STEPS, ROUGH = 6, 1.2
# A step's standard deviation of equity returns is about 4% if it is a month, and 15% if a year.
MONTHLY_BELOW, YEARLY_ABOVE = 0.075, 0.11


def log_moves(figures: FloatArray) -> FloatArray:
    """By scenario, from each time to the next."""
    return np.diff(np.log(np.maximum(figures, 1e-300)))


def roughness(figures: FloatArray) -> float:
    """By scenario and time: about 2 for independent steps' growth, and 2 / the steps for their product."""
    logs = np.log(np.maximum(figures, 1e-300))
    return float(np.nanmean(np.diff(logs) ** 2) / (np.nanmean(logs**2) + 1e-300))


def doubts_about(supplied: SuppliedScenarios) -> dict[str, str]:
    """What its figures belie of our own layout, by the label of `select` that would settle it."""
    times, doubts = supplied.times, {}
    equities = [supplied.columns[number] for number in supplied.indices.equities]
    levels = {name: supplied.series[name][:BLOCK] for name in supplied.columns}
    if next(iter(levels.values()))[:, 1:].size < 10 * FEWEST_STEPS:
        return {}
    for name, values in levels.items():
        if times.size > FEWEST_STEPS and roughness(values[:, 1:]) > ROUGH:
            doubts["returns"] = f"{name} looks like each step's growth, not the total return so far"
    if not equities or (times % 1.0).any():
        return doubts
    vols = {
        name: math.sqrt(log_moves(levels[name]).var(axis=0).sum() / times[-1]) for name in equities
    }
    name, least = max(vols, key=vols.__getitem__), YEARLY_ABOVE
    if VARIANCE in supplied.series:  # a year's deviation is its root, and a quarter's half of that
        least = 0.7 * math.sqrt(supplied.series[VARIANCE][:BLOCK].mean())
    if 0.01 < vols[name] < least:
        doubts["step"] = (
            f"{name} has a vol of only {vols[name]:.1%}, as if time counted months or quarters, not years"
        )
    return doubts
