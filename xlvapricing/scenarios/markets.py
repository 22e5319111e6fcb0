"""A block of scenarios as its reader sees it, whether the model has one asset or two."""

from dataclasses import dataclass
from typing import Any

from xlvapricing.models.base import IndexModel, Steps
from xlvapricing.models.economy import Economy
from xlvapricing.models.two_asset.base import ASSETS, TwoAssetModel
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.numerics.random import Stream
from xlvapricing.scenarios.generator import Scenarios, simulate_block


@dataclass(frozen=True)
class MarketPaths:
    """Arrays have a row for each time and a column for each scenario."""

    assets: dict[str, Scenarios]
    """By the suffix of their columns' names."""

    @property
    def rates(self) -> Scenarios:
        """The assets share their interest, so any one of them gives it."""
        return next(iter(self.assets.values()))

    @property
    def log_indices(self) -> dict[str, FloatArray]:
        return {f"index{suffix}": asset.log_index for suffix, asset in self.assets.items()}

    @property
    def variances(self) -> dict[str, FloatArray]:
        return {
            f"variance{suffix}": asset.economy.model.variance(asset.noise.state)
            for suffix, asset in self.assets.items()
        }


def index_models(model: IndexModel | TwoAssetModel) -> dict[str, IndexModel]:
    """Each asset's own model, by the suffix of its columns' names."""
    if isinstance(model, IndexModel):
        return {"": model}
    return {f"_{asset}": model.marginal(asset) for asset in ASSETS}


def market_paths(
    economy: Economy[Any], steps: Steps, stream: Stream, real_world: bool = False
) -> MarketPaths:
    model = economy.model
    if isinstance(model, IndexModel):
        return MarketPaths({"": simulate_block(economy, steps, stream, real_world)})
    noise = (model.simulate_real_world if real_world else model.simulate)(steps, stream)
    return MarketPaths(
        {
            suffix: Scenarios(
                Economy(alone, economy.curve),
                steps.kept_times,
                model.marginal_noise(noise, asset),
                real_world,
            )
            for asset, (suffix, alone) in zip(ASSETS, index_models(model).items(), strict=True)
        }
    )
