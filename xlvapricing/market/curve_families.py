"""The families that a curve block can name."""

from xlvapricing.market.curves import NelsonSiegelCurve, ParametricCurve

CURVE_FAMILIES: dict[str, type[ParametricCurve]] = {
    family.name: family for family in (NelsonSiegelCurve,)
}
