"""A model together with its interest, and with any further indices."""

from collections.abc import Mapping
from typing import Generic, TypeVar

from xlvapricing.errors import InputError
from xlvapricing.market.curves import Curve, ShiftedCurve
from xlvapricing.models.base import IndexModel, Model
from xlvapricing.models.indices import ONE_INDEX, Indices

AnyModel = TypeVar("AnyModel", bound=Model)


class Economy(Generic[AnyModel]):
    """`curve` is the one that was given, or else the model's own, which follows its parameters."""

    def __init__(
        self, model: AnyModel, curve: Curve | None = None, indices: Indices = ONE_INDEX
    ) -> None:
        chosen = curve or model.own_curve()
        if chosen is None:
            raise InputError(
                "There is no interest rate: give the curve argument, or add rate to the model block."
            )
        if indices is not ONE_INDEX and not isinstance(model, IndexModel) and indices != ONE_INDEX:
            raise InputError(
                f"indices needs a model of one index, but {model.name} has two assets."
            )
        self.model, self.curve, self.indices, self._given_curve = model, chosen, indices, curve

    @property
    def has_own_curve(self) -> bool:
        return self._given_curve is None

    def with_model(self, model: AnyModel) -> "Economy[AnyModel]":
        return Economy(model, self._given_curve, self.indices)

    def with_curve(self, curve: Curve) -> "Economy[AnyModel]":
        return Economy(self.model, curve, self.indices)

    def nudged(self, changes: Mapping[str, float]) -> "Economy[AnyModel]":
        return self.with_model(self.model.nudge(changes))

    def with_rates_shifted(self, shift: float) -> "Economy[AnyModel]":
        return self.with_curve(ShiftedCurve(self.curve, shift))

    def with_vols_shifted(self, shift: float) -> "Economy[AnyModel]":
        model = self.model.replace(self.model.shifted_volatility(shift))
        return Economy(model, self._given_curve, self.indices.with_vols_shifted(shift))

    def with_vols_nudged(self, shift: float) -> "Economy[AnyModel]":
        """For vega. An index's vol may pass below zero, so that the difference stays central."""
        model = self.model.nudge(self.model.shifted_volatility(shift))
        return Economy(model, self._given_curve, self.indices.with_vols_shifted(shift, -1.0))


IndexEconomy = Economy[IndexModel]
