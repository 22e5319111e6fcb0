"""Today's market, in which liabilities and instruments are priced."""

import math
from dataclasses import dataclass
from typing import Any

from xlvapricing.errors import InputError, suggest
from xlvapricing.guarantees.tasks import Progress, Runner, run_here
from xlvapricing.models.economy import Economy, IndexEconomy
from xlvapricing.models.further_indices import marginal
from xlvapricing.models.indices import ONE_INDEX
from xlvapricing.models.two_asset.base import ASSETS, TwoAssetModel
from xlvapricing.mortality.base import Mortality
from xlvapricing.pricing.settings import DEFAULT_ACCURACY
from xlvapricing.scenarios.simulated import SimulationSettings
from xlvapricing.scenarios.supplied import SuppliedScenarios, model_behind


@dataclass(frozen=True)
class Market:
    """Its assets, counted from 0, are the two of a two-asset model, or else the indices."""

    levels: tuple[float, ...]
    """One for each asset. One alone serves all of several indices."""
    pricing: Economy[Any] | SuppliedScenarios
    mortality: Mortality | None
    simulation: SimulationSettings
    mortality_scale: float = 1.0
    """Other than 1 only to take a derivative."""
    accuracy: float = DEFAULT_ACCURACY
    """Of what has no formula."""
    runner: Runner = run_here
    progress: Progress = lambda _: None

    def __post_init__(self) -> None:
        given, needed = len(self.levels), len(self.names)
        if given != needed and (given > 1 or self.has_two_assets):
            has_one = self.pricing.indices == ONE_INDEX
            whose = f"model {self.economy.model.name}" if has_one else "indices"
            raise InputError(f"spot has {given} cells, but {whose} needs {needed}.")

    @property
    def economy(self) -> Economy[Any]:
        """For what only a model can give. Supplied scenarios are refused."""
        return model_behind(self.pricing)

    @property
    def has_two_assets(self) -> bool:
        return isinstance(self.pricing, Economy) and isinstance(self.pricing.model, TwoAssetModel)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(map(str, ASSETS)) if self.has_two_assets else self.pricing.indices.names

    @property
    def spots(self) -> tuple[float, ...]:
        return self.levels * (len(self.names) // len(self.levels))

    @property
    def equities(self) -> list[int]:
        return [0, 1] if self.has_two_assets else self.pricing.indices.equities

    def bond_term(self, asset: int) -> float | None:
        return None if self.has_two_assets else self.pricing.indices.members[asset].bond_term

    def number_of(self, asset: str, what: str) -> int:
        """Of an asset that is given by its name, or by its place from 1. Blank is the first."""
        if asset in self.names:
            return self.names.index(asset)
        if not asset or (asset.isdecimal() and 0 < int(asset) <= len(self.names)):
            return int(asset or 1) - 1
        if len(self.names) == 1 and asset.isdecimal():
            raise InputError(f"{what} is on asset {asset}, but model has only one.")
        raise InputError(
            f"{what} is on asset {asset}, which is none here. {suggest(asset, self.names)}"
        )

    def asset(self, number: int) -> IndexEconomy:
        economy = self.economy
        if isinstance(economy.model, TwoAssetModel):
            return Economy(economy.model.marginal(number + 1), economy.curve)
        if number == 0:
            return economy
        return Economy(marginal(economy.model, economy.indices, number), economy.curve)

    def prepaid(self, asset: int, time: float) -> float:
        """The price index at that time, for each 1 of the total-return index."""
        return self.spots[asset] * math.exp(-self.asset(asset).model.dividend * time)

    def needed_mortality(self, purpose: str) -> Mortality:
        if self.mortality is None:
            raise InputError(f"mortality is blank, but {purpose}. Give 0 for none.")
        return self.mortality
