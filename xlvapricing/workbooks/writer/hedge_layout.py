"""How a hedge's results are labelled and charted, in the template and in the reserving report."""

from xlvapricing.hedging.backtest.dynamic import CAUSES
from xlvapricing.parameters import Parameter
from xlvapricing.workbooks.writer.areas import Area
from xlvapricing.workbooks.writer.charts import Axis, Chart, Series
from xlvapricing.workbooks.writer.styles import DECIMAL, GENERAL, WHOLE, YEARS

SHARE = "0.0%"
MEASURES = {
    "mean": "The mean profit, after interest",
    "deviation": "The profit's standard deviation",
    "var": "The loss that is not exceeded at that level",
    "cte": "The mean loss beyond it",
    "shortfall": "The chance of holding less than the liability",
}
_MEANINGS = {
    "cost": "Buying at the ask and selling at the bid.",
    "liability": "Its value today.",
    "horizon": "In years.",
    "level": "Of VaR and CTE.",
    "deviation_removed": "The share of the deviation that the hedge removes.",
    "scenarios": "None of them was seen by the optimiser.",
    "proxy_error": "Of the regression for path-dependent policies.",
    "proxy_gap": "Its largest gap from seven full nested valuations.",
    "measure": "Real-world only if there is a drift.",
}
_SIDES = ("unhedged", "hedged")
_GREEKS = ("delta", "gamma", "vega", "rho", "delta_1", "delta_2", "gamma_1", "gamma_2", "gamma_12")
_MEANINGS |= {f"{name}_unhedged": f"{meaning}." for name, meaning in MEASURES.items()}
_MEANINGS |= {f"{name}_unhedged": f"Today's {name} of owing the liability." for name in _GREEKS}
_MEANINGS |= {f"{name}_hedged": "The same, with the hedge." for name in (*MEASURES, *_GREEKS)}
SUMMARY_LABELS = [Parameter(label, meaning) for label, meaning in _MEANINGS.items()]


def formats(money: str) -> dict[str, str]:
    """By the labels of every view."""
    shown = dict.fromkeys(
        ("cost", "liability", "hedge", "profit", "proxy_error", "proxy_gap", *CAUSES), money
    )
    shown |= dict.fromkeys(("deviation", "worst_step"), money)
    shown |= dict.fromkeys(("level", "deviation_removed", "variance_removed", *_SIDES), SHARE)
    for side in _SIDES:
        amounts = (*MEASURES, "profit", "total", "total_mean", "total_deviation", "vega", "rho")
        shown |= {f"{name}_{side}": money for name in amounts} | {f"shortfall_{side}": SHARE}
    return shown | {"time": YEARS, "scenarios": WHOLE, "units": DECIMAL, "measure": GENERAL}


def payoff_chart(table: Area, money: str, index: Axis) -> Chart:
    series = [
        Series(label.capitalize(), table.column("index"), table.column(label), "points")
        for label in ("liability", "hedge")
    ]
    return Chart("Liability and hedge at the horizon", series, index, Axis("Value", money))


def lines_chart(title: str, table: Area, x: str, prefix: str, across: Axis, up: Axis) -> Chart:
    """Unhedged and hedged, from the columns whose labels start with `prefix`."""
    series = [Series(s.capitalize(), table.column(x), table.column(prefix + s)) for s in _SIDES]
    return Chart(title, series, across, up)


def distribution_chart(table: Area, money: str) -> Chart:
    in_millions = table.value["profit"].abs().max() >= 5e6  # in full, the labels would touch
    shown = '#,##0.0,,"m"' if in_millions else money
    across, up = Axis("Profit", shown), Axis("Share of scenarios", "0%", low=0.0)
    return lines_chart("Profit at the horizon", table, "profit", "", across, up)
