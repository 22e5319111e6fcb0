"""Worksheet functions for European options."""

from functools import partial
from typing import Annotated, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from xlvapricing.inputs.arguments.models import read_index_model
from xlvapricing.inputs.cells.arrays import broadcast
from xlvapricing.inputs.market.quotes import MATURITY, STRIKE, read_kind
from xlvapricing.market.curves import Curve
from xlvapricing.market.options import Options, implied_vols
from xlvapricing.models.base import DIVIDEND, IndexModel
from xlvapricing.models.economy import Economy
from xlvapricing.numerics.arrays import BoolArray, FloatArray
from xlvapricing.parameters import Parameter
from xlvapricing.pricing import european
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.udfs import samples
from xlvapricing.udfs.arguments import (
    GivenCurve,
    Maturity,
    ModelBlock,
    OptionalCurve,
    Settings,
    Spot,
    Strike,
    numbers,
    required,
    words,
)
from xlvapricing.udfs.declaration import OMITTED, worksheet_function
from xlvapricing.udfs.results import block_or_table

_CATEGORY = "Options"
_CALL, _PUT = np.array(True), np.array(False)

Kind = Annotated[BoolArray, words("kind", "call or put.", read_kind, np.bool_)]
PositiveStrike = Annotated[FloatArray, numbers(STRIKE, strict=True)]
PositiveMaturity = Annotated[FloatArray, numbers(MATURITY, strict=True)]
HhwBlock = Annotated[
    IndexModel,
    required(
        "model",
        "A block of v0, kappa, vbar, sigma, rho_sv, lambda, eta, rho_sr, and optionally rho_vr, "
        "dividend, and r0 with theta.",
        partial(read_index_model, implied="hhw"),
    ),
]


def _options(
    kind: BoolArray, spot: FloatArray, strike: FloatArray, maturity: FloatArray
) -> tuple[tuple[int, ...], Options]:
    shape, columns = broadcast(kind=kind, spot=spot, strike=strike, maturity=maturity)
    return shape, Options(*columns)


def _prices(
    contract: tuple[BoolArray, FloatArray, FloatArray, FloatArray],
    model: IndexModel,
    curve: Curve | None,
    settings: PricingSettings,
) -> FloatArray:
    shape, options = _options(*contract)
    return european.option_prices(options, Economy(model, curve), settings).reshape(shape)


@worksheet_function(_CATEGORY, example=(100, 100, 10, samples.HHW))
def HHW_CALL(
    spot: Spot,
    strike: Strike,
    maturity: Maturity,
    model: HhwBlock,
    curve: OptionalCurve = OMITTED,
    settings: Settings = OMITTED,
) -> FloatArray:
    """The price of a European call in the full Heston-Hull-White model.

    The method `h1hw` gives the papers' approximation instead.
    """
    return _prices((_CALL, spot, strike, maturity), model, curve, settings)


@worksheet_function(_CATEGORY, example=(100, samples.STRIKES, samples.MATURITIES, samples.HHW))
def HHW_PUT(
    spot: Spot,
    strike: Strike,
    maturity: Maturity,
    model: HhwBlock,
    curve: OptionalCurve = OMITTED,
    settings: Settings = OMITTED,
) -> FloatArray:
    """The price of a European put in the full Heston-Hull-White model."""
    return _prices((_PUT, spot, strike, maturity), model, curve, settings)


@worksheet_function(_CATEGORY, example=("put", 100, 100, 10, samples.HHW, samples.CURVE))
def OPTION_PRICE(
    kind: Kind,
    spot: Spot,
    strike: Strike,
    maturity: Maturity,
    model: ModelBlock,
    curve: OptionalCurve = OMITTED,
    settings: Settings = OMITTED,
) -> FloatArray:
    """The price of a European call or put, in any model."""
    return _prices((kind, spot, strike, maturity), model, curve, settings)


@worksheet_function(_CATEGORY, example=("put", 100, 100, 10, samples.HHW))
def OPTION_GREEKS(
    kind: Kind,
    spot: Spot,
    strike: Strike,
    maturity: Maturity,
    model: ModelBlock,
    curve: OptionalCurve = OMITTED,
    settings: Settings = OMITTED,
) -> dict[str, Any] | pd.DataFrame:
    """An option's price and Greeks, as a block; for several options, a table with a row for each.

    Greeks are plain derivatives, per unit: `delta` and `gamma` by the spot, `vega` by a parallel
    shift of the volatility levels, `rho` by a parallel shift of the zero curve, and `d_<label>` by
    each parameter in the model block.
    """
    shape, options = _options(kind, spot, strike, maturity)
    return block_or_table(shape, european.option_greeks(options, Economy(model, curve), settings))


@worksheet_function(_CATEGORY, example=(100, samples.STRIKES, samples.MATURITIES, samples.HHW))
def MODEL_VOL(
    spot: Spot,
    strike: PositiveStrike,
    maturity: PositiveMaturity,
    model: ModelBlock,
    curve: OptionalCurve = OMITTED,
    settings: Settings = OMITTED,
) -> NDArray[Any]:
    """The Black implied vol of a model's option price.

    In a grid, a cell whose price is too small to fix a vol is left blank.
    """
    shape, options = _options(_CALL, spot, strike, maturity)
    vols = european.model_vols(options, Economy(model, curve), settings).reshape(shape)
    lost = np.isnan(vols)
    return np.where(lost, np.array(None), vols) if lost.any() else vols


@worksheet_function(_CATEGORY, example=("call", 10.45, 100, 100, 1, 0.05))
def IMPLIED_VOL(
    kind: Kind,
    price: Annotated[FloatArray, numbers(Parameter("price", "The option's price.", 0.0))],
    spot: Spot,
    strike: PositiveStrike,
    maturity: PositiveMaturity,
    curve: GivenCurve,
    dividend: Annotated[FloatArray, numbers(DIVIDEND, blank=0.0)] = OMITTED,
) -> FloatArray:
    """The Black implied vol of a price, to machine precision."""
    shape, (prices, dividends, *columns) = broadcast(
        price=price, dividend=dividend, kind=kind, spot=spot, strike=strike, maturity=maturity
    )
    return implied_vols(Options(*columns), prices, curve, dividends).reshape(shape)
