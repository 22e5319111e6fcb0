"""Worksheet functions on price history: real-world fits, and volatility targeting."""

from typing import Annotated, Any

import numpy as np
import pandas as pd

from xlvapricing.calibration.history.estimate import HistorySettings
from xlvapricing.calibration.history.fit import ESTIMATORS, fit_history
from xlvapricing.calibration.history.return_stats import StatsSettings, compare
from xlvapricing.errors import InputError
from xlvapricing.hedging.vol_target.fund import TargetSettings
from xlvapricing.hedging.vol_target.results import distribution, one_path
from xlvapricing.inputs.arguments.models import read_index_model
from xlvapricing.inputs.cells.arrays import read_numbers
from xlvapricing.inputs.cells.values import is_empty, only_cell, to_value
from xlvapricing.inputs.market.history import dated_settings_reader, read_family, read_history
from xlvapricing.market.history import PriceHistory
from xlvapricing.models.base import IndexModel
from xlvapricing.parameters import Parameter
from xlvapricing.udfs.arguments import optional, required, single
from xlvapricing.udfs.declaration import OMITTED, Argument, Sample, worksheet_function
from xlvapricing.udfs.results import table_with_blanks

CATEGORY = "Real world"

TOP40_BATES = Sample(
    "real_world_model",
    "Bates under the real-world measure: the JSE Top40 fit of Levendis (2023), with 2.5% of dividends",
    {
        "model": "bates",
        "v0": 0.0333,
        "kappa": 5.4469,
        "vbar": 0.0333,
        "sigma": 0.4328,
        "rho_sv": -0.8705,
        "jump_rate": 3.9973,
        "jump_mean": 0.0,
        "jump_vol": 0.0147,
        "dividend": 0.025,
        "drift": 0.1143,
    },
)
_PRICES = Sample(
    "monthly_closes",
    "Monthly closes, made up",
    pd.DataFrame(
        {
            "date": [f"{2022 + month // 12}-{month % 12 + 1:02}-01" for month in range(18)],
            "close": np.round(
                100 * np.exp(0.006 * np.arange(18) + 0.05 * np.sin(np.arange(18) ** 2)), 2
            ),
        }
    ),
)
_FEW_PATHS = Sample("target_settings", "A small simulation", {"scenarios": 100, "rate": 0.05})

_TARGET = Parameter(
    "target", "The volatility that the fund aims for.", 0.0, 1.0, strict=True, fraction=True
)
_HORIZON = Parameter("horizon", "Years for which the fund is held.", 0.0, 100.0, strict=True)
_MOST_LISTED = 50
_PRICES_HELP = "A table of date and close: daily, weekly or monthly."


def _list_of(parameter: Parameter, help: str, otherwise: float | None = None) -> Argument:
    """Numbers in any shape, without the blank cells among them."""

    def read(value: Any) -> list[float]:
        numbers = read_numbers(value, parameter, np.nan).ravel()
        given = numbers[~np.isnan(numbers)].tolist() or ([otherwise] if otherwise else [])
        if not 0 < len(given) <= _MOST_LISTED:
            raise InputError(
                f"{parameter.label} has {len(given):,} values, but needs from 1 to {_MOST_LISTED}."
            )
        return given

    return Argument(help, read)


def _dated(settings: type[Any], help: str) -> Argument:
    return optional(help, dated_settings_reader(settings), settings())


Prices = Annotated[PriceHistory, required("prices", _PRICES_HELP, read_history)]
OptionalPrices = Annotated[
    PriceHistory | None,
    optional(f"{_PRICES_HELP} With a model, the past that its paths follow on from.", read_history),
]
RealWorldModel = Annotated[
    IndexModel | None,
    optional("A model block with a drift, as from HISTORY_FIT.", read_index_model),
]
Strategy = Annotated[
    TargetSettings,
    _dated(
        TargetSettings,
        "A block: max_weight, rate, dividend, rebalance_every, refit_every, window, scenarios, seed, "
        "from_date, to_date, periods_per_year.",
    ),
]


@worksheet_function(CATEGORY, example=(_PRICES, "bs"), remember=True)
def HISTORY_FIT(
    prices: Prices,
    family: Annotated[str, Argument(f"One of: {', '.join(ESTIMATORS)}.", read_family)],
    settings: Annotated[
        HistorySettings,
        _dated(
            HistorySettings,
            "A block (dividend, from_date, to_date, periods_per_year, method, regimes, free, "
            "hermite_order, simulated_years, seed), or just the method's name.",
        ),
    ] = OMITTED,
) -> dict[str, Any]:
    """A real-world model block fitted to past closes, with standard errors and the measure of fit.

    Parameters are per year, whatever the frequency of the closes. `drift` is the expected total
    return: for a price index, give the yield as the setting `dividend`. `heston`, `bates` and `svjj`
    are fitted by the efficient method of moments (`emm`), the others by `likelihood`, and `vg` also
    by `moments`. `fit_at_bound` and `fit_weakly_identified` name what the history does not settle.
    """
    return fit_history(prices, family, settings)


@worksheet_function(CATEGORY, example=(_PRICES, TOP40_BATES), remember=True)
def RETURN_STATS(
    prices: Prices,
    model: RealWorldModel = OMITTED,
    settings: Annotated[
        StatsSettings,
        _dated(StatsSettings, "A block: from_date, to_date, periods_per_year, scenarios, seed."),
    ] = OMITTED,
) -> pd.DataFrame:
    """The moments, extremes and autocorrelations of a history's log returns, beside a model's.

    `model` is the mean over simulated histories as long as the real one, and 95% of them lie
    between `model_low` and `model_high`. Figures are per period, except the two `annual_` ones.
    """
    return pd.DataFrame(compare(settings.returns(prices), model, settings))


@worksheet_function(CATEGORY, example=(0.1, 1, TOP40_BATES, None, _FEW_PATHS), remember=True)
def VOL_TARGET(
    target: Annotated[list[float], _list_of(_TARGET, "One or more volatilities to aim for.")],
    horizon: Annotated[
        list[float], _list_of(_HORIZON, "One or more holding periods, in years; else 1.", 1.0)
    ] = OMITTED,
    model: RealWorldModel = OMITTED,
    prices: OptionalPrices = OMITTED,
    settings: Strategy = OMITTED,
) -> pd.DataFrame:
    """The return and realised volatility of a fund managed to a target, by target and horizon.

    Each week the fund holds `target` over a GARCH forecast in the index, up to `max_weight`, and
    the rest in cash. With `model` the paths are simulated; with `prices` alone they are all the
    overlapping stretches of the history. Returns are continuous and per year. Each horizon ends
    with a row for the index itself.
    """
    rows = distribution(target, horizon, model, prices, settings)
    return table_with_blanks({label: [row[label] for row in rows] for label in rows[0]})


@worksheet_function(CATEGORY, example=(0.1, 0.25, TOP40_BATES, None, _FEW_PATHS), remember=True)
def VOL_TARGET_PATH(
    target: Annotated[float, single(_TARGET)],
    horizon: Annotated[
        float | None,
        Argument(
            "Years to show. If left out, all of the history, or 1 year of a model.",
            lambda cell: None if is_empty(cell) else to_value(only_cell(cell), _HORIZON, "horizon"),
        ),
    ] = OMITTED,
    model: RealWorldModel = OMITTED,
    prices: OptionalPrices = OMITTED,
    settings: Strategy = OMITTED,
) -> pd.DataFrame:
    """One path of a fund managed to a target: its value, forecast and weight at each rebalancing.

    With `prices` alone it is the end of the history; with `model`, the first simulated path.
    `index` and `fund` start at 1, with dividends reinvested.
    """
    return table_with_blanks(one_path(target, horizon, model, prices, settings))
