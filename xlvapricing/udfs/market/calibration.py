"""Worksheet functions that fit a model to option quotes."""

from collections.abc import Collection
from typing import Annotated, Any

import numpy as np
import pandas as pd

from xlvapricing.calibration.comparison import by_maturity, compare
from xlvapricing.calibration.surface_fit import CalibrationSettings, calibrate, select_quotes
from xlvapricing.inputs.arguments.models import read_labels, read_start
from xlvapricing.inputs.market.quotes import read_quotes
from xlvapricing.market.quotes import Quotes
from xlvapricing.models.base import IndexModel
from xlvapricing.models.economy import Economy
from xlvapricing.udfs import samples
from xlvapricing.udfs.arguments import (
    ModelBlock,
    OneSpot,
    OptionalCurve,
    optional,
    required,
    settings_of,
)
from xlvapricing.udfs.declaration import OMITTED, Sample, worksheet_function

CATEGORY = "Curves and calibration"
_QUOTES = Sample(
    "vol_quotes",
    "Implied vols, made up",
    pd.DataFrame(
        {
            "maturity": np.repeat([0.5, 1.0, 3.0], 3),
            "strike": np.tile([85.0, 100.0, 115.0], 3),
            "vol": [0.254, 0.2, 0.142, 0.243, 0.2, 0.157, 0.232, 0.211, 0.192],
        }
    ),
)

QuoteTable = Annotated[
    Quotes,
    required(
        "quotes",
        "A table of maturity, strike (or moneyness) and vol, or kind with price or bid and ask; or a "
        "grid of vols with strikes down and maturities across.",
        read_quotes,
    ),
]
Fixed = Annotated[
    Collection[str],
    optional(
        'The labels to hold at their given values, as a range or as "kappa, eta".', read_labels, ()
    ),
]
FitSettings = Annotated[
    CalibrationSettings,
    settings_of(
        CalibrationSettings,
        "A block: method, objective, free, min_maturity, max_deviations, weights.",
    ),
]


@worksheet_function(CATEGORY, example=(_QUOTES, 100, samples.HHW, None, "kappa"), remember=True)
def CALIBRATE(
    quotes: QuoteTable,
    spot: OneSpot,
    model: Annotated[
        tuple[type[IndexModel], dict[str, float]],
        required(
            "model", "A block with the label model; other values are starts, or held.", read_start
        ),
    ],
    curve: OptionalCurve = OMITTED,
    fixed: Fixed = OMITTED,
    settings: FitSettings = OMITTED,
) -> dict[str, Any]:
    """A model block fitted to option quotes, with its errors in vol as fit_ labels.

    For `hhw`, `lambda`, `eta` and `rho_sr` must be given; they and `rho_vr` are held unless the
    setting `free` names them. Forwards come from a `forward` column, else from put-call parity, and
    then `dividend` is the flat yield nearest to them. Unusable quotes are dropped and counted. For
    long guarantees set `weights` to `maturity`, or a chain's many short quotes decide the fit. To
    anchor the long end, add long-dated vols as quotes.
    """
    return calibrate(quotes, spot, *model, curve, fixed, settings).block()


@worksheet_function(CATEGORY, example=(_QUOTES, 100, samples.HHW))
def FIT_REPORT(
    quotes: QuoteTable,
    spot: OneSpot,
    model: ModelBlock,
    curve: OptionalCurve = OMITTED,
    settings: FitSettings = OMITTED,
) -> pd.DataFrame:
    """Market and model side by side, for each quote that a fit would use.

    Prices are for the quote's `kind`, or where it has none for the option out of the money.
    """
    economy = Economy(model, curve)
    vols = select_quotes(quotes, spot, economy, settings)
    return pd.DataFrame(compare(quotes, vols, economy, settings))


@worksheet_function(CATEGORY, example=(_QUOTES, 100, samples.HHW))
def FIT_BY_MATURITY(
    quotes: QuoteTable,
    spot: OneSpot,
    model: ModelBlock,
    curve: OptionalCurve = OMITTED,
    settings: FitSettings = OMITTED,
) -> pd.DataFrame:
    """A model's errors in vol for each band of maturities, and the band's share of a fit's weight.

    An error is the model's vol less the market's, over the quotes of `FIT_REPORT`, unweighted.
    """
    economy = Economy(model, curve)
    vols = select_quotes(quotes, spot, economy, settings)
    return pd.DataFrame(by_maturity(compare(quotes, vols, economy, settings)))
