"""The families that a mortality block can name."""

from xlvapricing.mortality.affine import Feller, OrnsteinUhlenbeck, TwoFactor
from xlvapricing.mortality.base import ParametricMortality
from xlvapricing.mortality.laws import Makeham

_FAMILIES: tuple[type[ParametricMortality], ...] = (Makeham, OrnsteinUhlenbeck, Feller, TwoFactor)
MORTALITY_FAMILIES = {family.name: family for family in _FAMILIES}
