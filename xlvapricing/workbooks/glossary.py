"""What each label means to a reader, its unit, and how its numbers are shown."""

from dataclasses import dataclass
from typing import Any

from xlvapricing.workbooks.styles import (
    DECIMAL,
    GENERAL,
    MONEY,
    PERCENT,
    PRICE,
    SCIENTIFIC,
    WHOLE,
    YEARS,
)


@dataclass(frozen=True)
class Entry:
    number_format: str
    unit: str = ""
    """Stands over a column."""
    meaning: str = ""
    """Stands beside a label of a block that has no `Parameter` to explain it."""


def _all(labels: str, number_format: str, unit: str = "") -> dict[str, Entry]:
    return dict.fromkeys(labels.split(), Entry(number_format, unit))


GLOSSARY: dict[str, Entry] = {
    **_all("id product sex kind stress", GENERAL),
    **_all("fund guarantee", MONEY, "per policy"),
    **_all("claims pv_claims pv_fees pv_net cost change", MONEY, "currency"),
    **_all("term maturity horizon age duration min_maturity", YEARS, "years"),
    **_all("strike forward spot", PRICE, "index points"),
    **_all("price bid ask market_price model_price", PRICE, "per unit"),
    **_all("units lower upper", PRICE, "units"),
    **_all("zero zero_annual par rate rate_annual dividend drift r0 theta eta", PERCENT, "a year"),
    **_all("fee rider_fee rollup lapse vol market_vol model_vol error", PERCENT, "a year"),
    **_all("q male female mx", "0.000000", "death rate"),
    **_all("year scenarios seed steps_per_year", "0"),
    "count": Entry("#,##0.0", "policies"),
    "in_force": Entry("#,##0.000", "policies"),
    "moneyness": Entry("0.0%", "of the spot"),
    "weight": Entry(GENERAL, "relative"),
    "net": Entry(MONEY, "currency", "The net liability: benefits less rider fees."),
    "benefit": Entry(MONEY, "currency", "The value of what the guarantee adds to the fund."),
    "fees": Entry(MONEY, "currency", "The value of the rider fees."),
    "stderr": Entry(MONEY, "currency", "The standard error of a simulation; 0 for a formula."),
    "delta": Entry(DECIMAL, "per 1 of fund", "The derivative by the spot or fund."),
    "gamma": Entry(SCIENTIFIC, "per 1 squared", "The second derivative by the spot or fund."),
    "vega": Entry(MONEY, "per 100% vol", "The derivative by a parallel shift of volatility."),
    "rho": Entry(MONEY, "per 100% rate", "The derivative by a parallel shift of zero rates."),
    "model": Entry(GENERAL, meaning="The model's family."),
    "fit_rmse": Entry(PERCENT, meaning="The root mean square error, in vol."),
    "fit_max_error": Entry(PERCENT, meaning="The largest error, in vol."),
    "fit_quotes": Entry(WHOLE, meaning="Quotes that were used."),
    "fit_dropped": Entry(WHOLE, meaning="Quotes that were of no use."),
    "fit_converged": Entry(GENERAL, meaning="Whether the search settled."),
}


def number_format(label: str, example: Any = None) -> str:
    """For a label that the glossary lacks, or for a small amount, a format that suits the example."""
    chosen = GLOSSARY[label].number_format if label in GLOSSARY else None
    if not isinstance(example, float) or example == 0.0:
        return chosen or GENERAL
    if chosen is not None and not (chosen == MONEY and abs(example) < 1000):
        return chosen
    if abs(example) < 1e-3:
        return SCIENTIFIC
    return MONEY if abs(example) >= 1e4 else PRICE if abs(example) >= 100 else DECIMAL
