"""The value of an option on one or both of two assets at a later date, in many states at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlvapricing.errors import NumericalError
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.threads import in_order
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.pricing.two_asset.payoffs import KINDS, PAYOFFS
from xlvapricing.pricing.two_asset.prices import TwoAssetEconomy, distribution

_TOLERANCES = (1e-6, 1e-5, 1e-4)


@dataclass(frozen=True)
class States:
    """Vectors of one length: where each scenario stands at `time`, in the economy that prices."""

    economy: TwoAssetEconomy
    time: float
    spot_1: FloatArray
    spot_2: FloatArray
    """Prices, which do not include past dividends."""
    state: FloatArray
    """The model's hidden state; through `state_from` if another model made the scenarios."""
    rate: FloatArray
    """The short rate less today's forward rate."""

    @cached_property
    def _interpolation(self) -> tuple[FloatArray, FloatArray]:
        return self.economy.model.state_interpolation(self.state)

    def bond(self, maturity: float) -> FloatArray:
        """The value at `time` of 1 paid at `maturity`."""
        model, curve = self.economy.model, self.economy.curve
        shift = model.log_bond_shift(self.time, maturity - self.time, self.rate, self.state)
        return np.exp(shift + curve.log_discount(maturity) - curve.log_discount(self.time))

    def value(self, kind: str, strike: float, maturity: float) -> FloatArray:
        """The value at `time` of one of `KINDS`. `maturity` counts from today, and is not earlier.

        One transform is inverted for each node of the model's `state_interpolation`.
        """
        model, term = self.economy.model, maturity - self.time
        if term < 0.0:
            raise ValueError("The option has expired by then.")
        first, second = (
            spot * np.exp(-model.dividend(asset) * term)
            for asset, spot in ((1, self.spot_1), (2, self.spot_2))
        )
        strikes, kinds = strike * self.bond(maturity), np.array([KINDS.index(kind)])
        nodes, weights = self._interpolation

        def at_node(node: float, tolerances: tuple[float, ...] = _TOLERANCES) -> FloatArray:
            settings = PricingSettings(tolerance=tolerances[0])
            try:
                law = distribution(model.in_state(node), term, kinds, settings)
                return PAYOFFS[kind](law, first, second, strikes)
            except NumericalError:
                if len(tolerances) == 1:
                    raise
                return at_node(node, tolerances[1:])

        values = np.column_stack(list(in_order(at_node, nodes.tolist())))
        return np.maximum((values * weights).sum(axis=1), 0.0)
