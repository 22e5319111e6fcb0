"""Maximum likelihood for any model without a hidden state, from its transform alone."""

import math
from collections.abc import Mapping
from typing import TypeGuard

import numpy as np

from xlvapricing.calibration.history.estimate import (
    DRIFT_RANGE,
    Estimate,
    HistorySettings,
    Progress,
)
from xlvapricing.calibration.history.likelihood import Likelihood
from xlvapricing.market.history import Returns
from xlvapricing.models.base import IndexModel, Model
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.pricing.methods import unit_prices
from xlvapricing.pricing.settings import PricingSettings

_SETTINGS = PricingSettings(tolerance=1e-15)
_LEAST_DENSITY = 1e-7  # well above the rounding of a Fourier integral, so that the search is smooth


def has_independent_returns(family: type[Model]) -> TypeGuard[type[IndexModel]]:
    return issubclass(family, IndexModel) and family.in_state is IndexModel.in_state


def fit_from_transform(
    family: type[IndexModel], returns: Returns, _settings: HistorySettings, _progress: Progress
) -> Estimate:
    period = np.full(len(returns), 1.0 / returns.per_year)

    def densities(values: Mapping[str, float]) -> FloatArray:
        log_strikes = returns.values - values["drift"] * period
        prices = unit_prices(family(values), period, log_strikes, _SETTINGS, derivatives=True)
        return np.maximum(prices.derivatives()[1] * np.exp(-log_strikes), 0.0)

    vol = float(returns.values.std()) * math.sqrt(returns.per_year)
    drift = float(returns.values.mean()) * returns.per_year + 0.5 * vol**2
    ranges = {each.label: each.search for each in family.PARAMETERS if each.search is not None}
    likelihood = Likelihood(
        lambda values: np.log(densities(values) + _LEAST_DENSITY), {**ranges, "drift": DRIFT_RANGE}
    )
    starts = [{**each, "drift": drift} for each in family.starting_points(vol, vol, ())]
    estimate = likelihood.estimate_at(*likelihood.maximum(starts))
    outliers = int((densities(estimate.values) < _LEAST_DENSITY).sum())
    if outliers:
        note(
            f"The fit treats {outliers} of the returns as outliers: it gives them next to no chance."
        )
    return estimate
