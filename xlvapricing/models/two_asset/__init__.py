"""Models of two assets."""

from xlvapricing.models.base import Model
from xlvapricing.models.two_asset.black_scholes import BlackScholes2
from xlvapricing.models.two_asset.heston import Heston2
from xlvapricing.models.two_asset.heston_hull_white import HestonHullWhite2

FAMILIES: tuple[type[Model], ...] = (BlackScholes2, Heston2, HestonHullWhite2)
