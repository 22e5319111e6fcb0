"""The one look of every template and report."""

from typing import Any

NAVY, BLUE, ORANGE, GREY = "#1F3864", "#2F75B5", "#ED7D31", "#7F7F7F"
PALETTE = (BLUE, ORANGE, "#548235", "#7030A0", "#BF9000", "#C00000", GREY, NAVY)

MONEY = "#,##0;-#,##0;0"
PRICE = "#,##0.00"
WHOLE = "#,##0"
PERCENT = "0.00%"
DECIMAL = "0.0000"
YEARS = "0.00"
SCIENTIFIC = "0.000E+00"
GENERAL = "General"
DATE = "yyyy-mm-dd"
FLAG = '"TRUE";"TRUE";"FALSE"'  # Calc holds a boolean as a number, and would show 1

ALARM = {"bold": True, "italic": False, "font_color": "#FFFFFF", "bg_color": "#C00000"}

_RULE = {"bottom": 1, "bottom_color": "#D9D9D9"}
ROLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 16, "font_color": NAVY},
    "text": {"text_wrap": True, "valign": "top"},
    "guide": {"text_wrap": True, "valign": "top", "font_color": "#595959"},
    "warning": {"text_wrap": True, "valign": "top", "font_color": "#7F4F00", "bg_color": "#FDF0E3"},
    "section": {"bold": True, "font_size": 12, "font_color": NAVY},
    "header": {"bold": True, "font_color": "#FFFFFF", "bg_color": NAVY},
    "unit": {"italic": True, "font_size": 9, "font_color": "#595959"},
    "comment": {"font_size": 9, "font_color": "#595959", "indent": 1},
    "formula": {"font_name": "Consolas", "font_size": 10, "font_color": NAVY},
    "label": _RULE,
    "input": {"font_color": "#0000FF", "bg_color": "#FFFBE6", **_RULE},
    "output": {"bg_color": "#F2F6FB", **_RULE},
    "value": _RULE,
    "total": {"bold": True, "top": 1},
    "headline": {"bold": True, "font_size": 14, "font_color": NAVY, "bg_color": "#DDEBF7"},
}
