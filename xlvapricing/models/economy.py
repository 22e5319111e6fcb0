"""A model together with its interest."""

from collections.abc import Mapping
from typing import Generic, TypeVar

from xlvapricing.errors import InputError
from xlvapricing.market.curves import Curve, ShiftedCurve
from xlvapricing.models.base import IndexModel, Model

AnyModel = TypeVar("AnyModel", bound=Model)


class Economy(Generic[AnyModel]):
    """`curve` is the one that was given, or else the model's own, which follows its parameters."""

    def __init__(self, model: AnyModel, curve: Curve | None = None) -> None:
        chosen = curve or model.own_curve()
        if chosen is None:
            raise InputError(
                "There is no interest rate: give the curve argument, or add rate to the model block."
            )
        self.model, self.curve, self._given_curve = model, chosen, curve

    @property
    def has_own_curve(self) -> bool:
        return self._given_curve is None

    def with_model(self, model: AnyModel) -> "Economy[AnyModel]":
        return Economy(model, self._given_curve)

    def nudged(self, changes: Mapping[str, float]) -> "Economy[AnyModel]":
        return self.with_model(self.model.nudge(changes))

    def with_rates_shifted(self, shift: float) -> "Economy[AnyModel]":
        return Economy(self.model, ShiftedCurve(self.curve, shift))


IndexEconomy = Economy[IndexModel]
