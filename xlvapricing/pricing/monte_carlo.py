"""European options by simulation: the second opinion on every transform."""

import numpy as np

from xlvapricing.market.curves import FlatCurve
from xlvapricing.models.base import IndexModel
from xlvapricing.models.economy import Economy
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.pricing.unit_prices import Slices, UnitPrices
from xlvapricing.scenarios.generator import lay_steps, simulate_block, streams


def price(model: IndexModel, slices: Slices, settings: PricingSettings) -> UnitPrices:
    economy = Economy(model, FlatCurve(0.0))
    steps = lay_steps(slices.maturities, settings.steps_per_year)
    rows = np.repeat(np.arange(slices.maturities.size), np.diff(slices.starts))
    strikes = np.exp(slices.log_strikes)[:, None]
    total, squares, pairs = np.zeros(rows.size), np.zeros(rows.size), 0
    for stream in streams(settings):
        noise = simulate_block(economy, steps, stream).noise
        puts = np.maximum(strikes * np.exp(-noise.accrual)[rows] - np.exp(noise.equity)[rows], 0.0)
        paired = 0.5 * (puts[:, 0::2] + puts[:, 1::2])
        total += paired.sum(axis=1)
        squares += (paired**2).sum(axis=1)
        pairs += paired.shape[1]
    mean = total / pairs
    error = np.sqrt(np.maximum(squares / pairs - mean**2, 0.0) / max(pairs - 1, 1))
    return UnitPrices(np.maximum(mean - np.maximum(strikes[:, 0] - 1.0, 0.0), 0.0), error)
