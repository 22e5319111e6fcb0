"""Worksheet functions that fit a curve to yields."""

from typing import Annotated, Any

import pandas as pd

from xlvapricing.calibration.curve_fit import BETA0_BAND, CurveFit, fit_parametric
from xlvapricing.calibration.smith_wilson_fit import Extrapolation, fit_smith_wilson
from xlvapricing.errors import InputError, NumericalError
from xlvapricing.inputs.market.yields import FIT_SETTINGS, read_fit_settings, read_yields
from xlvapricing.market.curve_families import CURVE_FAMILIES
from xlvapricing.market.smith_wilson import SmithWilsonCurve
from xlvapricing.market.yields import Yields
from xlvapricing.notes import note
from xlvapricing.parameters import Parameter
from xlvapricing.udfs.arguments import single
from xlvapricing.udfs.declaration import OMITTED, Argument, Sample, worksheet_function

_CATEGORY = "Curves and calibration"
_YIELDS = Sample(
    "zero_yields",
    "Continuous zero rates, made up",
    pd.DataFrame(
        {
            "term": [0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 20.0, 30.0],
            "zero": [0.0309, 0.0321, 0.0345, 0.0368, 0.0401, 0.0426, 0.0446, 0.0474, 0.0481],
        }
    ),
)

# How the yields are read depends on the settings, and those on the family, so the body reads both.
YieldRange = Annotated[
    Any,
    Argument(
        "A table of term with zero, zero_annual, discount or par, and optionally date, frequency and "
        "weight; or a grid with dates down and terms across.",
        lambda value: value,
    ),
]
Family = Annotated[
    str,
    single(
        Parameter(
            "family",
            "nelson_siegel, svensson or smith_wilson.",
            kind="text",
            choices=tuple(FIT_SETTINGS),
        )
    ),
]
CurveSettings = Annotated[
    Any,
    Argument(
        "A block. For smith_wilson: ufr, alpha, last_liquid, convergence_term, cra, va. For the "
        "others: covariance, beta0_band, lambda or lambda2 to hold. For a grid: rates, percent, frequency.",
        lambda value: value,
    ),
]


def _repeated_terms(yields: Yields) -> list[float]:
    """Those with several quotes on one day, the shortest first."""
    repeated = pd.DataFrame({"day": yields.day, "term": yields.term}).duplicated().to_numpy()
    return sorted(yields.term[repeated].tolist())


def _fit(value: Any, name: str, settings: Any) -> CurveFit:
    chosen = read_fit_settings(settings, name)
    yields, family = read_yields(value, chosen), CURVE_FAMILIES[name]
    own = {
        label: v for label, v in chosen.items() if label not in ("rates", "percent", "frequency")
    }
    if family is not SmithWilsonCurve:
        for term in _repeated_terms(yields)[:1]:
            note(
                f"yields has more than one quote at term {term:g} on one day, and each is fitted. If "
                "they are of several days, give each a date."
            )
        by_day = own.pop("covariance", None) == "daily"
        band = own.pop("beta0_band", BETA0_BAND)
        return fit_parametric(yields, family, own, by_day, band)
    if "ufr" not in own:
        raise InputError("smith_wilson needs the setting ufr, the ultimate forward rate.")
    for term in _repeated_terms(yields)[:1]:
        if term <= own.get("last_liquid", term) + 1e-9:
            raise InputError(
                f"yields has more than one quote at term {term:g}, but smith_wilson passes through "
                "every quote. Keep one, or give their mean, or fit nelson_siegel or svensson."
            )
    return fit_smith_wilson(yields, Extrapolation(**own))


@worksheet_function(_CATEGORY, example=(_YIELDS, "nelson_siegel"), remember=True)
def CURVE_FIT(
    yields: YieldRange, family: Family, settings: CurveSettings = OMITTED
) -> dict[str, Any]:
    """A curve block fitted to yields, with standard errors and errors as fit_ labels.

    `nelson_siegel` and `svensson` are fitted by least squares, to one day or to many at once.
    `smith_wilson` passes through one day's yields and extrapolates as EIOPA does; it needs the
    setting `ufr`. The result serves as any function's `curve`.
    """
    return _fit(yields, family, settings).block()


@worksheet_function(_CATEGORY, example=(_YIELDS, "nelson_siegel"), remember=True)
def CURVE_COVARIANCE(
    yields: YieldRange, family: Family, settings: CurveSettings = OMITTED
) -> pd.DataFrame:
    """The covariance of the parameters that CURVE_FIT finds, as the table that PARAMETER_RISK takes."""
    if CURVE_FAMILIES[family] is SmithWilsonCurve:
        raise InputError("smith_wilson passes through every yield, so it has no covariance.")
    fit = _fit(yields, family, settings)
    if fit.covariance is None:
        raise NumericalError(
            "These yields do not settle the covariance. Add terms, or hold lambda in settings."
        )
    labels = [f"curve.{label}" for label in fit.free]
    return pd.DataFrame({"parameter": labels, **dict(zip(labels, fit.covariance, strict=True))})
