"""Everything that a value depends on, other than the policies."""

from dataclasses import dataclass

from xlvapricing.models.economy import IndexEconomy
from xlvapricing.mortality.base import Mortality
from xlvapricing.pricing.settings import PricingSettings


@dataclass(frozen=True)
class Basis:
    economy: IndexEconomy
    mortality: Mortality
    settings: PricingSettings
