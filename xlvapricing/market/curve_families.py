"""The families that a curve block can name."""

from xlvapricing.market.curves import NelsonSiegelCurve, ParametricCurve
from xlvapricing.market.smith_wilson import SmithWilsonCurve
from xlvapricing.market.svensson import SvenssonCurve

CURVE_FAMILIES: dict[str, type[ParametricCurve]] = {
    family.name: family for family in (NelsonSiegelCurve, SvenssonCurve, SmithWilsonCurve)
}
