"""The pension template: Hansson's (2016) study of curve shapes, life tables and parameter risk."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xlvapricing.guarantees.contracts.terms import TERMS
from xlvapricing.inputs.arguments.models import block_parameters
from xlvapricing.mortality.laws import Makeham
from xlvapricing.parameters import Parameter, settings_parameters
from xlvapricing.reserving.parameter_risk import ParameterRiskSettings
from xlvapricing.workbooks.templates import pension_study as study
from xlvapricing.workbooks.writer.areas import Area
from xlvapricing.workbooks.writer.charts import Axis, Chart, Series
from xlvapricing.workbooks.writer.document import Document
from xlvapricing.workbooks.writer.page import Page
from xlvapricing.workbooks.writer.result_labels import PARAMETER_RISK
from xlvapricing.workbooks.writer.styles import PERCENT, PRICE, SCIENTIFIC

TITLE = "A pension with a guaranteed rate"

_PREMIUM = 100.0
_ERAS = {
    "1920s": (0.0015, 4.0e-5, 1.107),
    "1950s": (0.0001, 4.4e-5, 1.103),
    "1980s": (0.0001, 2.5e-5, 1.107),
    "2000s": (0.0001, 8.3e-6, 1.116),
}
"""Makeham's a, b and c, of about the weight of British insured men's tables."""


@dataclass(frozen=True)
class _Inputs:
    policies: Area
    model: Area
    mortality: Area
    terms: Area
    curve: Area

    def policy(self, row: int | None = None) -> list[Area | str | None]:
        """The arguments from product to model: of all the policies, or of one."""
        columns = [self.policies.column(label) for label in ("fund", "guarantee", "term", "age")]
        chosen = columns if row is None else [column.rows(row, 1) for column in columns]
        return ["pension", *chosen, None, self.model]


def _makeham(a: float, b: float, c: float) -> dict[str, object]:
    return {"mortality": "makeham", "a": a, "b": b, "c": c}


def _inputs(page: Page) -> _Inputs:
    page.text(
        "The rate's parameters, the curve and the terms are Hansson's. The Heston parameters are ours, "
        "as he gives none. The life table is a made-up law of about the weight of his, for British men "
        "of 2010-12. Put your own in their place."
    )
    page.sheet.set_portrait()
    top, ages = page.row, study.AGES
    page.section("Policies")
    columns = {
        "age": ages,
        "term": study.RETIREMENT_AGE - ages,
        "fund": _PREMIUM,
        "guarantee": _PREMIUM,
    }
    policies = page.table(pd.DataFrame(columns), name="policies", shown={"age": "0", "term": "0"})
    page.section("Market model")
    model = page.block(study.MODEL, block_parameters(study.MODEL), name="model", spare=2)
    page.section("Contract terms")
    terms = page.block(study.TERMS, TERMS.values(), name="terms", spare=3)
    page.section("Mortality")
    mortality = page.block(_makeham(0.00065, 1.06e-5, 1.1136), Makeham.PARAMETERS, name="mortality")
    page.panel(7, top)
    page.section("Normal curve")
    curve = page.table(study.normal_curve(), name="curve", spare=20, shown={"term": "0"})
    return _Inputs(policies, model, mortality, terms, curve)


def _headings(page: Page, inputs: _Inputs, section: str, names: list[str]) -> Area:
    """A header, and the policies' ages down the side. The page is left at the first of them."""
    page.section(section)
    for column, name in enumerate(["age", *names], start=page.left):
        page.write(page.row, column, name, "header", align="right")
    page.gap()
    ages, look = inputs.policies.column("age"), page.document.format("label", num_format="0")
    for row in range(ages.height):
        cell = ages.rows(row, 1)
        page.sheet.write_formula(page.row + row, page.left, f"={cell}", look, cell.value.item())
    return Area(page.name, page.row, page.left, ages.height, 1, ages.value)


def _summary(page: Page, inputs: _Inputs) -> list[Area]:
    """Returns each policy's terms, with its fair rate."""
    page.text(
        "The contract of Hansson (2016). A single premium buys a fund and a guarantee that grows at a "
        "guaranteed rate. Death before retirement pays the greater of the two; from retirement, a share "
        "of the greater is paid each year for life. The fair rate makes these worth the premium.",
        "Blue figures on cream are inputs; the rest are results. Start on the Inputs sheet.",
    )
    ages = _headings(page, inputs, "Fair guaranteed rate, continuous", ["here", "Hansson's"])
    page.panel(2, ages.top)
    basis = inputs.mortality, inputs.terms, inputs.curve
    fair = page.call("FAIR_ROLLUP", *inputs.policy(), *basis, name="fair_rates", shown=PERCENT)
    for row, rate in enumerate(study.PUBLISHED_RATES, start=ages.top):
        page.write(row, 3, rate, "value", PERCENT)
    page.below_all()
    top, priced = page.row, []
    for row in range(ages.height):
        page.panel(1 + 3 * row, top)
        page.section(f"Terms of policy {row + 1}")
        rate = Area(fair.sheet, fair.top + row, fair.left, 1, 1, fair.value[row])
        shown = {"withdrawal": PERCENT, "payments": "0"}
        block = page.call("WITH_PARAMS", inputs.terms, "rollup", rate, spare=4, shown=shown)
        priced.append(block)
    page.below_all()
    page.gap(4)
    page.text(
        "withdrawal is the share that is paid each year, in so many payments. rollup is the guaranteed "
        "rate, here the fair one."
    )
    return priced


def _compare(
    page: Page, inputs: _Inputs, priced: list[Area], cases: dict[str, tuple[Area, Area]]
) -> None:
    """The fair rate, and the price at the first sheet's rate, for each mortality and curve."""
    top, nets = page.row, []
    ages = _headings(page, inputs, "Fair guaranteed rate", list(cases))
    for column, (mortality, curve) in enumerate(cases.values(), start=2):
        page.panel(column, ages.top)
        page.call("FAIR_ROLLUP", *inputs.policy(), mortality, inputs.terms, curve, shown=PERCENT)
    page.panel(1, page.row)
    ages = _headings(
        page, inputs, "Cost beyond the premium, at the first sheet's rates", list(cases)
    )
    for column, (name, (mortality, curve)) in enumerate(cases.items(), start=2):
        for row, terms in enumerate(priced):
            page.panel(column, ages.top + row)
            page.call("GUARANTEE_PRICE", *inputs.policy(row), mortality, terms, curve, shown=PRICE)
        nets.append(Series(name, ages, Area(page.name, ages.top, column, ages.height, 1)))
    page.panel(8, top)
    page.chart(
        Chart("Cost beyond the premium", nets, Axis("Age", "0"), Axis("", "0"), "column"), rows=13
    )
    page.below_all()


def _curves(page: Page, inputs: _Inputs, priced: list[Area]) -> None:
    page.text(
        "Payments lie decades ahead, so the long end of the curve sets the price, and a spike in short "
        "rates matters little. Hansson only draws his other curves: these are made up in their shapes."
    )
    top, terms = page.row, study.CURVE_TERMS
    shapes = {
        "flat": np.full(terms.size, 0.012),
        "inverted": 0.002 + 0.004 * np.exp(-terms / 10),
        "spike": study.zero_rates(terms) + 0.08 * -np.expm1(-terms) / terms,
    }
    page.gap(14)
    below, curves = page.row, {"normal": inputs.curve}
    for number, (name, zero) in enumerate(shapes.items()):
        page.panel(1 + 2 * number, below)
        page.section(f"Curve: {name}")
        table = pd.DataFrame({"term": terms, "zero": zero.round(5)})
        curves[name] = page.table(table, name=f"curve_{name}", shown={"term": "0"})
    page.panel(8, below)
    lines = [
        Series(name, each.column("term"), each.column("zero")) for name, each in curves.items()
    ]
    page.chart(Chart("Zero rates", lines, Axis("Years", "0", 0, 100), Axis("", "0%")))
    page.panel(1, top)
    _compare(
        page, inputs, priced, {name: (inputs.mortality, each) for name, each in curves.items()}
    )


def _tables(page: Page, inputs: _Inputs, priced: list[Area]) -> None:
    page.text(
        "Longer lives make the death benefit cheaper and the pension dearer. In each law the force at "
        "age x is a + b c^x. They are made up, of "
        "about the weight of British insured men's tables. For the real ones, point the formulas at "
        'LIFE_TABLE("A1924-29", 2), "A1949-52", "AM80" or "AMC00".'
    )
    top, below, cases = page.row, page.row + 14, {}
    for number, (name, law) in enumerate(_ERAS.items()):
        page.panel(1 + 3 * (number % 2), below + 6 * (number // 2))
        page.section(name)
        cases[name] = page.block(_makeham(*law), name=f"mortality_{name}"), inputs.curve
    page.panel(1, top)
    _compare(page, inputs, priced, cases)


def _risk(page: Page, inputs: _Inputs, priced: list[Area]) -> None:
    page.text(
        "The cost beyond the premium, when the parameters have the errors of Hansson's fit. His "
        "covariance is of eta and of the level that the short rate reverts to. Here it is carried onto "
        "eta and the zero rates, so that it serves any curve."
    )
    table = study.key_rate_covariance()
    page.section("Covariance")
    covariance = page.table(
        table, name="covariance", shown=dict.fromkeys(table.columns, SCIENTIFIC)
    )
    page.section("Settings")
    settings = page.block(
        {"level": 0.95, "draws": 10_000},
        settings_parameters(ParameterRiskSettings),
        name="risk_settings",
        spare=1,
    )
    top = page.row
    shown = dict.fromkeys(("net", "mean", "stdev", "var", "cte"), PRICE) | {"level": "0.0%"}
    for row, terms in enumerate(priced):
        page.panel(1 + 3 * row, top)
        page.section(f"Policy {row + 1}")
        basis = inputs.mortality, covariance, terms, inputs.curve, settings
        explained = PARAMETER_RISK if row == len(priced) - 1 else [Parameter("net", " ")]
        page.call("PARAMETER_RISK", *inputs.policy(row), *basis, shown=shown, parameters=explained)


def write(document: Document) -> None:
    summary = document.page("Summary", TITLE, [20, 12, 12] * 3)
    inputs = _inputs(document.page("Inputs", "Inputs", [20, 12, 12, 12, 24, 14, 10, 10]))
    priced = _summary(summary, inputs)
    widths = [*[12] * 6, 3, *[14] * 5]
    _curves(document.page("Curves", "The shape of the curve", widths), inputs, priced)
    _tables(document.page("Tables", "A century of life tables", widths), inputs, priced)
    _risk(document.page("Risk", "Parameter risk", [15] * 10), inputs, priced)
