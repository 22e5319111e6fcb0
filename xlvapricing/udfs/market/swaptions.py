"""Worksheet functions for swaptions and the Hull-White short rate."""

import math
from collections.abc import Collection, Mapping
from typing import Annotated, Any

import numpy as np
import pandas as pd

from xlvapricing.calibration.swaption_fit import SwaptionTarget, fit_swaptions
from xlvapricing.inputs.arguments.models import read_labels
from xlvapricing.inputs.cells.arrays import broadcast
from xlvapricing.inputs.market import swaptions as reading
from xlvapricing.market.swaptions import Swaps, SwaptionQuotes, Swaptions
from xlvapricing.numerics.arrays import BoolArray, FloatArray
from xlvapricing.pricing.swaptions import swaption_prices
from xlvapricing.udfs import samples
from xlvapricing.udfs.arguments import GivenCurve, numbers, optional, required, words
from xlvapricing.udfs.declaration import OMITTED, Sample, worksheet_function

_CATEGORY = "Curves and calibration"
_SWAPTIONS = Sample(
    "swaption_quotes",
    "At-the-money normal vols, made up",
    pd.DataFrame(
        {
            "expiry": np.repeat([1.0, 5.0, 10.0], 2),
            "tenor": np.tile([5.0, 10.0], 3),
            "normal_vol": [0.0098, 0.0092, 0.0093, 0.0085, 0.0086, 0.0079],
        }
    ),
)

SwaptionTable = Annotated[
    SwaptionQuotes,
    required(
        "swaptions",
        "A table of expiry, tenor, and normal_vol, vol (Black's) or price; optionally strike, kind, "
        "frequency, shift and weight.",
        reading.read_swaptions,
    ),
]
ShortRate = Annotated[
    tuple[float, float],
    required(
        "model", "A block with lambda and eta, such as an hhw model.", reading.read_short_rate
    ),
]


@worksheet_function(_CATEGORY, example=(5, 10, 0.05, samples.HHW, samples.CURVE))
def SWAPTION_PRICE(
    expiry: Annotated[FloatArray, numbers(reading.EXPIRY)],
    tenor: Annotated[FloatArray, numbers(reading.TENOR)],
    strike: Annotated[FloatArray, numbers(reading.FIXED_RATE, blank=math.nan)],
    model: ShortRate,
    curve: GivenCurve,
    kind: Annotated[
        BoolArray, words("kind", "payer (the default) or receiver.", reading.read_side, np.bool_)
    ] = OMITTED,
    frequency: Annotated[FloatArray, numbers(reading.FREQUENCY, blank=1.0)] = OMITTED,
) -> FloatArray:
    """The Hull-White price of a European swaption, for a notional of 1.

    It is a payer with a yearly fixed leg, unless `kind` and `frequency` say otherwise. One curve
    both projects and discounts.
    """
    shape, columns = broadcast(
        expiry=expiry, tenor=tenor, strike=strike, kind=kind, frequency=frequency
    )
    return swaption_prices(Swaps(Swaptions(*columns), curve), *model).reshape(shape)


@worksheet_function(_CATEGORY, example=(_SWAPTIONS, samples.CURVE), remember=True)
def HW_CALIBRATE(
    swaptions: SwaptionTable,
    curve: GivenCurve,
    model: Annotated[
        Mapping[str, Any],
        optional(
            "A model block, complete or not, that is returned with lambda and eta replaced.",
            reading.read_rate_model,
            {},
        ),
    ] = OMITTED,
    fixed: Annotated[
        Collection[str],
        optional("lambda or eta, to hold it at its value in model.", read_labels, ()),
    ] = OMITTED,
) -> dict[str, Any]:
    """Hull-White's lambda and eta fitted to swaptions, with errors in normal vol as fit_ labels.

    Given an `hhw` block as `model`, the result is that block with both replaced, ready for CALIBRATE.
    """
    return {**model, **fit_swaptions(swaptions, curve, model, fixed).block()}


@worksheet_function(_CATEGORY, example=(_SWAPTIONS, samples.HHW, samples.CURVE))
def SWAPTION_REPORT(swaptions: SwaptionTable, model: ShortRate, curve: GivenCurve) -> pd.DataFrame:
    """Market and Hull-White side by side for each swaption, in normal vol and in price."""
    return pd.DataFrame(SwaptionTarget(swaptions, curve).compare(*model))
