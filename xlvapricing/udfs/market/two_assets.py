"""Worksheet functions for options on two assets."""

from typing import Annotated, Any

import numpy as np
import pandas as pd

from xlvapricing.inputs.arguments.two_assets import read_two_asset_kind, read_two_asset_model
from xlvapricing.inputs.cells.arrays import broadcast
from xlvapricing.inputs.market.quotes import SPOT, STRIKE
from xlvapricing.models.economy import Economy
from xlvapricing.models.two_asset.base import TwoAssetModel
from xlvapricing.numerics.arrays import FloatArray, IntArray
from xlvapricing.pricing.two_asset.prices import TwoAssetOptions, option_details, option_prices
from xlvapricing.udfs.arguments import Maturity, OptionalCurve, Settings, numbers, required, words
from xlvapricing.udfs.declaration import OMITTED, Sample, worksheet_function
from xlvapricing.udfs.results import block_or_table

_CATEGORY = "Options"
HESTON2 = Sample(
    "heston2_model",
    "Two assets on one variance: the case of Hurd and Zhou (2010)",
    {
        "model": "heston2",
        "scale_1": 1.0,
        "scale_2": 0.5,
        "v0": 0.04,
        "kappa": 1.0,
        "vbar": 0.04,
        "sigma": 0.05,
        "rho_12": 0.5,
        "rho_1v": -0.5,
        "rho_2v": 0.25,
        "dividend_1": 0.05,
        "dividend_2": 0.05,
        "rate": 0.1,
    },
)

Kind = Annotated[
    IntArray,
    words(
        "kind",
        "spread, worst_of or best_of for a call, and with _put added for a put; or call_1, put_1, "
        "call_2 or put_2 on one asset alone.",
        read_two_asset_kind,
        np.int64,
    ),
]
FirstSpot = Annotated[FloatArray, numbers(SPOT, label="spot1", help="Today's price of asset 1.")]
SecondSpot = Annotated[FloatArray, numbers(SPOT, label="spot2", help="Today's price of asset 2.")]
AnyStrike = Annotated[
    FloatArray, numbers(STRIKE, low=-STRIKE.high, help="The strike; it may be zero or negative.")
]
TwoAssetBlock = Annotated[
    TwoAssetModel,
    required("model", "A model block of bs2, heston2 or hhw2.", read_two_asset_model),
]


@worksheet_function(_CATEGORY, example=("spread", 100, 96, 2, 1, HESTON2))
def TWO_ASSET_PRICE(
    kind: Kind,
    spot1: FirstSpot,
    spot2: SecondSpot,
    strike: AnyStrike,
    maturity: Maturity,
    model: TwoAssetBlock,
    curve: OptionalCurve = OMITTED,
    settings: Settings = OMITTED,
) -> FloatArray:
    """The price of a European option on the spread of two assets, or on the worse or the better one.

    A `spread` call pays asset 1 less asset 2 less the strike, if that is positive. The methods are
    `exact` (the default), `fft2`, `mc`, `conditional_mc`, and for `hhw2` the approximation `h1hw`.
    """
    shape, columns = broadcast(
        kind=kind, spot1=spot1, spot2=spot2, strike=strike, maturity=maturity
    )
    return option_prices(TwoAssetOptions(*columns), Economy(model, curve), settings).reshape(shape)


@worksheet_function(_CATEGORY, example=("worst_of", 100, 96, 90, 1, HESTON2), remember=True)
def TWO_ASSET_DETAIL(
    kind: Kind,
    spot1: FirstSpot,
    spot2: SecondSpot,
    strike: AnyStrike,
    maturity: Maturity,
    model: TwoAssetBlock,
    curve: OptionalCurve = OMITTED,
    settings: Settings = OMITTED,
) -> dict[str, Any] | pd.DataFrame:
    """A two-asset option's price, standard error and Greeks, as a block; for several, a table.

    `stderr` is 0 unless the price was simulated. `delta_1`, `delta_2`, `gamma_1`, `gamma_2` and
    `gamma_12` are by the spots; `rho`, `vega` and `d_<label>` are as in OPTION_GREEKS. The setting
    `greeks` = FALSE leaves them out.
    """
    shape, columns = broadcast(
        kind=kind, spot1=spot1, spot2=spot2, strike=strike, maturity=maturity
    )
    details = option_details(TwoAssetOptions(*columns), Economy(model, curve), settings)
    return block_or_table(shape, details)
