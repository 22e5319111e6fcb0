"""The short rate of Hull and White (1990), for the models that have one."""

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.market.curves import Curve, VasicekCurve, rate_parameter
from xlvapricing.models.base import Model
from xlvapricing.numerics import decay
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.parameters import Parameter

DYNAMICS = (
    Parameter(
        "lambda",
        "The short rate's speed of reversion.",
        0.0,
        20.0,
        required=True,
        search=(1e-4, 5.0),
        held=True,
    ),
    Parameter(
        "eta",
        "The short rate's volatility, in absolute terms: 0.01 is 100 basis points.",
        0.0,
        0.2,
        required=True,
        fraction=True,
        search=(1e-5, 0.1),
        held=True,
    ),
)
CONSTANT_LEVEL = (
    rate_parameter("r0", "Today's short rate, for when no curve is given."),
    rate_parameter("theta", "The constant level to which the short rate reverts, with r0."),
)


def check_own_interest(model: Model) -> None:
    given = [label for label in ("rate", "r0", "theta") if label in model.values]
    if given not in ([], ["rate"], ["r0", "theta"]):
        raise InputError(
            f"model {model.name} has {' and '.join(given)}. For its own interest give either rate, "
            "or both r0 and theta."
        )


def own_curve(model: Model) -> Curve | None:
    if "r0" not in model.values:
        return None
    return VasicekCurve(model["r0"], model["theta"], model["lambda"], model["eta"])


def log_bond_shift(
    mean_reversion: float,
    volatility: float,
    time: FloatArray | float,
    term: FloatArray | float,
    rate: FloatArray,
) -> FloatArray:
    """See `IndexModel.log_bond_shift` (Brigo and Mercurio, 2006, eq. 3.39)."""
    duration = decay.annuity(mean_reversion, term)
    rate_variance = volatility**2 * decay.annuity(2 * mean_reversion, time)
    return np.asarray(-duration * (rate + 0.5 * duration * rate_variance))
