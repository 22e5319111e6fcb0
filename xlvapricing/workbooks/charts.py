"""Native Excel charts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from xlvapricing.workbooks.areas import Area
from xlvapricing.workbooks.styles import GENERAL, NAVY, PALETTE

_GRID = {"visible": True, "line": {"color": "#E7E7E7"}}
_SMALL = {"size": 9, "color": "#404040"}


@dataclass(frozen=True)
class Series:
    name: str
    x: Area
    y: Area
    style: Literal["line", "dashes", "points", "band"] = "line"
    colour: int | None = None
    """A place in the palette; else the series' own place."""
    in_legend: bool = True
    low: Area | None = None
    """A band is filled from here up to `y`. List nested bands first, from the widest in; in a chart
    with bands, all series share one evenly spaced `x`."""


@dataclass(frozen=True)
class Axis:
    title: str = ""
    shown: str = GENERAL
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class Chart:
    title: str
    series: Sequence[Series]
    x: Axis
    y: Axis
    kind: Literal["scatter", "column", "bar"] = "scatter"


def _axis(axis: Axis, gridded: bool) -> dict[str, Any]:
    return {
        "name": axis.title or None,
        "name_font": {**_SMALL, "bold": False},
        "num_font": _SMALL,
        "num_format": axis.shown,
        "min": axis.low,
        "max": axis.high,
        "label_position": "low",
        "line": {"color": "#BFBFBF"},
        "major_gridlines": _GRID if gridded else {"visible": False},
    }


def _series(series: Series, place: int, kind: str) -> dict[str, Any]:
    colour = PALETTE[(place if series.colour is None else series.colour) % len(PALETTE)]
    options = {
        "name": series.name,
        "categories": f"={series.x.address}",
        "values": f"={series.y.address}",
    }
    if kind != "scatter":
        return {**options, "fill": {"color": colour}, "gap": 60}
    if series.style == "points":
        marker = {"type": "circle", "size": 3, "fill": {"color": colour}, "border": {"none": True}}
        return {**options, "marker": marker, "line": {"none": True}}
    line = {"color": colour, "width": 1.75 if series.style == "line" else 1.0}
    dashes = {"dash_type": "dash"} if series.style == "dashes" else {}
    return {**options, "marker": {"type": "none"}, "line": line | dashes}


def _tint(colour: str, strength: float) -> str:
    channels = (round(255 - strength * (255 - each)) for each in bytes.fromhex(colour[1:]))
    return f"#{bytes(channels).hex()}"


def _fan(workbook: Any, chart: Chart) -> tuple[Any, list[bool]]:
    """Excel has no band. Areas are painted over each other: each top edge in its band's colour,
    then each bottom edge in the colour that lies outside that band."""
    bands = [series for series in chart.series if series.style == "band"]
    lines = [series for series in chart.series if series.style != "band"]
    colour = PALETTE[(bands[0].colour or 0) % len(PALETTE)]
    tints = [_tint(colour, 0.5 * depth / len(bands)) for depth in range(len(bands) + 1)]
    tops = list(zip(bands, tints[1:], strict=True))
    bottoms = [
        (replace(band, y=band.low, in_legend=False), tint)
        for band, tint in zip(bands, tints, strict=False)
        if band.low is not None
    ]
    drawn, edges = workbook.add_chart({"type": "area"}), tops + bottoms[::-1]
    for edge, tint in edges:
        drawn.add_series(_series(edge, 0, "area") | {"fill": {"color": tint}})
    if lines:
        over = workbook.add_chart({"type": "line"})
        for place, series in enumerate(lines):
            over.add_series(_series(series, place, "scatter"))
        drawn.combine(over)
    return drawn, [edge.in_legend for edge, _ in edges] + [line.in_legend for line in lines]


def draw(workbook: Any, chart: Chart) -> Any:
    is_fan = any(series.style == "band" for series in chart.series)
    if is_fan:
        drawn, in_legend = _fan(workbook, chart)
    else:
        subtype = {"subtype": "straight_with_markers"} if chart.kind == "scatter" else {}
        drawn = workbook.add_chart({"type": chart.kind, **subtype})
        for place, series in enumerate(chart.series):
            drawn.add_series(_series(series, place, chart.kind))
        in_legend = [series.in_legend for series in chart.series]
    drawn.set_title({"name": chart.title, "name_font": {"size": 11, "color": NAVY}})
    categories, values = _axis(chart.x, gridded=False), _axis(chart.y, gridded=not is_fan)
    if is_fan:
        every = max(1, round(chart.series[0].x.height / 10))
        categories |= {"interval_unit": every, "interval_tick": every, "min": None, "max": None}
        values |= {"crossing": "min"}
    # A bar chart lies on its side, and would list its categories from the bottom up.
    if chart.kind == "bar":
        drawn.set_y_axis(categories | {"reverse": True, "crossing": "max"})
        drawn.set_x_axis(values | {"label_position": "next_to"})
    else:
        drawn.set_x_axis(categories)
        drawn.set_y_axis(values)
    hidden = [place for place, shown in enumerate(in_legend) if not shown]
    legend = {"position": "bottom", "font": _SMALL, "delete_series": hidden}
    drawn.set_legend(legend if len(chart.series) > 1 else {"none": True})
    drawn.set_chartarea({"border": {"color": "#D9D9D9"}})
    return drawn
