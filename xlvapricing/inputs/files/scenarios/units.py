"""What a scenario file does not state: the length of a step, and what its figures of growth mean."""

import numpy as np

from xlvapricing.inputs.arguments.scenario_tables import Form
from xlvapricing.inputs.arguments.scenario_units import FEWEST_STEPS, ROUGH, log_moves, roughness
from xlvapricing.inputs.cells.numbers import parse_years
from xlvapricing.inputs.cells.selection import Selection
from xlvapricing.numerics.arrays import FloatArray

STEPS = {"month": 1 / 12, "quarter": 0.25, "year": 1.0}
_FORMS: dict[str, Form] = {"cumulative": "level", "factors": "factor", "rates": "return"}
MEANINGS = {
    "level": "wealth so far",
    "factor": "each step's growth",
    "return": "each step's return",
}


def chosen_step(selection: Selection) -> float | None:
    """In years."""
    given = selection.take("step")
    if given is None:
        return None
    word = given.strip().lower().removesuffix("ly").removesuffix("s")
    step = STEPS.get(word) or parse_years(given)
    if step is None or not 0.0 < step <= 1.0:
        raise selection.error(
            f"step is '{given}', but must be month, quarter, year, or a tenor such as 6M."
        )
    return 1 / round(1 / step) if abs(step * round(1 / step) - 1.0) < 0.01 else step


def form_of(sample: FloatArray, name: str, selection: Selection) -> Form:
    """Of an equity index's figures, by scenario and time from 0.

    A level moves by little beside its distance from the start, and one step's growth does not.
    """
    if (given := selection.settle("returns", tuple(_FORMS))) is not None:
        return _FORMS[given]
    later = sample[:, 1:]
    if not np.nan_to_num(sample[:, 0]).any() and np.nanmedian(np.abs(later)) < 0.5:
        return "return"
    if np.nanmedian(later) > 5.0:
        return "level"
    if later.shape[1] >= FEWEST_STEPS and later.size >= 10 * FEWEST_STEPS:
        rough, spread = roughness(later), np.nanstd(log_moves(later))
        if rough > ROUGH or (rough < 0.5 * ROUGH and spread > 0.015):
            return "factor" if rough > ROUGH else "level"
    raise selection.error(
        f"it is not clear what {name} holds. Add {selection.option('returns', 'cumulative')} for wealth "
        "so far, factors for each step's growth such as 1.02, or rates for such as 0.02."
    )
