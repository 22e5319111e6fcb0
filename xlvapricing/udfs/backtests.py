"""The worksheet function for dynamic hedges over a history."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
import pandas as pd

from xlvapricing.hedging.backtest.dynamic import Backtest
from xlvapricing.hedging.backtest.past_markets import Dated, Past
from xlvapricing.hedging.settings import BacktestSettings
from xlvapricing.inputs.arguments.backtests import read_curves, read_surfaces
from xlvapricing.inputs.arguments.funds import funds_on_offer, read_indices
from xlvapricing.inputs.arguments.hedges import liability_from
from xlvapricing.inputs.arguments.models import read_start
from xlvapricing.inputs.market.history import dated_settings_reader, read_history
from xlvapricing.market.curves import Curve
from xlvapricing.market.history import PriceHistory
from xlvapricing.market.quotes import Quotes
from xlvapricing.memo import memoised
from xlvapricing.models.base import IndexModel
from xlvapricing.models.indices import ONE_INDEX
from xlvapricing.udfs import samples
from xlvapricing.udfs.arguments import (
    FundsTable,
    IndicesTable,
    OptionalMortality,
    TermsBlock,
    optional,
    required,
)
from xlvapricing.udfs.declaration import OMITTED, Sample, worksheet_function
from xlvapricing.udfs.hedging import CATEGORY, Liability, choice_of_view

_WEEKS = np.arange(9)
_PRICES = Sample(
    "weekly_closes",
    "Weekly closes, made up",
    pd.DataFrame(
        {
            "date": (np.datetime64("2024-01-05") + 7 * _WEEKS).astype(str),
            "close": [100.0, 102.0, 99.0, 95.0, 90.0, 93.0, 96.0, 94.0, 98.0],
        }
    ),
)
_MODEL = Sample("flat_vol_model", "Black-Scholes", {"model": "bs", "vol": 0.2, "rate": 0.04})


_run = memoised(4)(Backtest)
"""So that one run, with its refits, serves both views."""


@worksheet_function(
    CATEGORY, example=(samples.POLICIES, _PRICES, _MODEL, samples.MAKEHAM), remember=True
)
def HEDGE_BACKTEST(
    liability: Liability,
    prices: Annotated[PriceHistory, required("prices", "A table of date and close.", read_history)],
    model: Annotated[
        tuple[type[IndexModel], Mapping[str, float]],
        required(
            "model",
            "A model block. With surfaces, as for CALIBRATE: its values start the first fit, or are "
            "held.",
            read_start,
        ),
    ],
    mortality: OptionalMortality = OMITTED,
    terms: TermsBlock = OMITTED,
    curve: Annotated[
        Curve | Dated[Curve] | None,
        optional(
            "Any curve; or its history, a table of date with rate, or with term and zero or par. If "
            "left out, the model's own interest.",
            read_curves,
        ),
    ] = OMITTED,
    settings: Annotated[
        BacktestSettings,
        optional(
            "A block: strategy, from_date, to_date, rebalance_days, fixed, option_maturity, "
            "index_cost, option_cost, bond_cost.",
            dated_settings_reader(BacktestSettings),
            BacktestSettings(),
        ),
    ] = OMITTED,
    surfaces: Annotated[
        Dated[Quotes] | None,
        optional(
            "A table of quotes with a date column. The model is refitted to each.", read_surfaces
        ),
    ] = OMITTED,
    view: Annotated[
        str,
        choice_of_view(
            "summary (the default), a row for each strategy; or steps, a row for each date.",
            ("summary", "steps"),
        ),
    ] = OMITTED,
    funds: FundsTable = OMITTED,
    indices: IndicesTable = OMITTED,
) -> pd.DataFrame:
    """How delta, delta-vega and delta-rho hedges of a liability would have fared over a history.

    The liability is as it stood on the first date. Each date uses the latest close, curve and surface
    up to it, and nothing later. Profit is after interest and costs, and is explained by Greek. A hedge
    of vega needs surfaces, and one of rho a history of curves. `prices` is the first index's, so with
    `funds` or `indices` the liability must be wholly in that.
    """
    past = Past(prices, *model, curve, surfaces, settings)
    offered = funds_on_offer(funds, ONE_INDEX if indices is None else read_indices(indices))
    backtest = _run(liability_from(liability, terms, offered), mortality, past)
    return pd.DataFrame(backtest.summary() if view == "summary" else backtest.steps())
