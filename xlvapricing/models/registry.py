"""The families that a model block can name."""

from xlvapricing.models import two_asset
from xlvapricing.models.base import Model
from xlvapricing.models.black_scholes import BlackScholes
from xlvapricing.models.heston.model import Heston
from xlvapricing.models.hhw.model import HestonHullWhite
from xlvapricing.models.jumps.bates import Bates
from xlvapricing.models.jumps.svjj import Svjj
from xlvapricing.models.merton import Merton
from xlvapricing.models.regime.model import RegimeSwitching
from xlvapricing.models.variance_gamma import VarianceGamma

_FAMILIES: tuple[type[Model], ...] = (
    BlackScholes,
    Heston,
    HestonHullWhite,
    Merton,
    Bates,
    Svjj,
    VarianceGamma,
    RegimeSwitching,
    *two_asset.FAMILIES,
)
MODELS = {family.name: family for family in _FAMILIES}
