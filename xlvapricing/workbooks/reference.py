"""The reference page, from the declarations: `python -m xlvapricing.workbooks.reference`."""

import dataclasses
import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from xlvapricing.guarantees.contracts.terms import SERIES, TOPICS
from xlvapricing.inputs.market.yields import FIT_SETTINGS
from xlvapricing.market.curve_families import CURVE_FAMILIES
from xlvapricing.models.registry import MODELS
from xlvapricing.mortality.registry import MORTALITY_FAMILIES
from xlvapricing.parameters import Parameter, settings_parameters
from xlvapricing.udfs.declaration import FUNCTIONS, Declaration, DeclaredParameter
from xlvapricing.workbooks.writer.areas import formula_text

PAGE = Path(__file__).parents[2] / "docs" / "functions.md"

_FIRST = ("Options", "Curves and calibration", "Mortality", "Guarantees", "Scenarios", "Hedging")
_OPENING = """\
# Functions

<!-- Written by: python -m xlvapricing.workbooks.reference -->

Each function is the same in a cell and in Python, where it is in `xlvapricing.udfs`. `[x]` is
optional. The names in the examples are ranges of `functions.xlsx` (`xlva new functions`).

- Time is in years, rates are continuous unless a label says otherwise, and 5% is `0.05` or `"5%"`.
- Numbers broadcast: a column of strikes and a row of maturities give a grid.
- A **block** is a range of labels with their values beside or below them; in Python, a dict. Labels
  that start with `fit_` are ignored, so that one function's result can be another's argument.
- A **table** is a range with a header row; in Python, a DataFrame. Its columns may be in any order.
- A wrong input gives `#VALUE!` (`InputError`), and a method that cannot reach its accuracy `#NUM!`
  (`NumericalError`). `WHY_ERROR` gives the message.
"""


def by_category() -> dict[str, list[Declaration]]:
    """In the order of the work: the market, the lives, the book, the hedge; then the rest."""
    found = {declaration.category for declaration in FUNCTIONS.values()}
    order = [name for name in _FIRST if name in found] + sorted(found - set(_FIRST))
    return {
        category: [
            FUNCTIONS[name] for name in sorted(FUNCTIONS) if FUNCTIONS[name].category == category
        ]
        for category in order
    }


def labels_of(parameter: DeclaredParameter) -> tuple[Parameter, ...]:
    """The labels of an argument that is a block of its own kind, such as a function's settings."""
    kind = parameter.read_as
    if not isinstance(kind, type):
        return ()
    if dataclasses.is_dataclass(kind):
        is_settings = all("help" in field.metadata for field in dataclasses.fields(kind))
        return settings_parameters(kind) if is_settings else ()
    return tuple(getattr(kind, "PARAMETERS", ()))


def _table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    header = list(header)
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(
        f"| {' | '.join(c.replace('|', chr(92) + '|') for c in row)} |" for row in lines
    )


def _allowed(parameter: Parameter) -> str:
    if parameter.choices:
        return ", ".join(f"`{choice}`" for choice in parameter.choices)
    if parameter.kind in ("flag", "text"):
        return "TRUE, FALSE" if parameter.kind == "flag" else "text"
    limits = ["whole"] if parameter.kind == "whole" else []
    if parameter.low > -math.inf:
        limits.append(f"{'>' if parameter.strict else '≥'} {parameter.low:g}")
    if parameter.high < math.inf:
        limits.append(f"≤ {parameter.high:g}")
    return ", ".join(limits)


def _default(parameter: Parameter) -> str:
    default = parameter.default
    if parameter.required:
        return "required"
    if isinstance(default, bool):
        return str(default).upper()
    if isinstance(default, int | float):
        return f"{default:.12g}" if math.isfinite(default) else ""
    return f"`{default}`" if default else ""


def _labels(parameters: Iterable[Parameter]) -> str:
    rows = ([f"`{each.label}`", each.help, _allowed(each), _default(each)] for each in parameters)
    return _table(("Label", "Meaning", "Values", "Default"), rows)


def _families(label: str, families: Mapping[str, Any]) -> Iterator[str]:
    yield f"## {label.capitalize()} blocks"
    yield f"The label `{label}` names the family."
    shared = [
        parameter
        for parameter in next(iter(families.values())).PARAMETERS
        if all(parameter in family.PARAMETERS for family in families.values())
    ]
    if shared:
        yield from ("Every family takes these labels.", _labels(shared))
    for name, family in families.items():
        yield f"### `{name}`"
        yield _labels(each for each in family.PARAMETERS if each not in shared)
        if "parameters_for" in vars(family):
            yield "Its numbered labels can go on beyond these."


def _terms() -> Iterator[str]:
    yield "## Terms"
    yield (
        "All are optional. A column of `policies` overrides a plan's term, and that a shared one. "
        "[Contracts](contracts.md) has their rules."
    )
    spans = {labels[0]: f"{labels[0]}` to `{labels[-1]}" for labels in SERIES}
    later = {label for labels in SERIES for label in labels[1:]}
    for topic, terms in TOPICS.items():
        yield f"### {topic}"
        yield _labels(
            dataclasses.replace(each, label=spans.get(each.label, each.label))
            for each in terms
            if each.label not in later
        )


def _own_blocks() -> dict[tuple[Parameter, ...], list[tuple[str, str]]]:
    """The functions and arguments that take each set of labels."""
    users: dict[tuple[Parameter, ...], list[tuple[str, str]]] = {}
    for declarations in by_category().values():
        for declaration in declarations:
            for parameter in declaration.parameters:
                if labels := labels_of(parameter):
                    users.setdefault(labels, []).append((declaration.name, parameter.name))
    return users


def _link(heading: str, text: str) -> str:
    return f"[{text}](#{heading.lower().replace(' ', '-')})"


def _function(
    declaration: Declaration, headings: Mapping[tuple[Parameter, ...], str]
) -> Iterator[str]:
    def meaning(parameter: DeclaredParameter) -> str:
        heading = headings.get(labels_of(parameter)) or {
            "model": "Model blocks",
            "terms": "Terms",
        }.get(parameter.name)
        return parameter.help + (f" {_link(heading, 'Labels')}." if heading else "")

    yield f"### {declaration.name}"
    yield f"`{declaration.usage}`"
    yield from filter(None, (declaration.summary, declaration.details))
    if declaration.parameters:
        rows = ([f"`{each.name}`", meaning(each)] for each in declaration.parameters)
        yield _table(("Argument", "Meaning"), rows)
    yield f"Example: `{formula_text(declaration.name, declaration.example)}`"


def _paragraphs() -> Iterator[str]:
    blocks = _own_blocks()
    headings = {labels: f"{users[0][0]} {users[0][1]}" for labels, users in blocks.items()}
    yield _OPENING.rstrip()
    yield _table(
        ("Category", "Functions"),
        (
            [category, ", ".join(_link(each.name, each.name) for each in declarations)]
            for category, declarations in by_category().items()
        ),
    )
    for category, declarations in by_category().items():
        yield f"## {category} functions"
        for declaration in declarations:
            yield from _function(declaration, headings)
    yield from _families("model", MODELS)
    yield from _families("curve", CURVE_FAMILIES)
    yield from _families("mortality", MORTALITY_FAMILIES)
    yield from _terms()
    yield "## Settings and other blocks"
    for labels, users in blocks.items():
        yield f"### {headings[labels]}"
        if len(users) > 1:
            yield f"Also for {', '.join(name for name, _ in users[1:])}."
        yield _labels(labels)
    for family, labels in FIT_SETTINGS.items():
        yield from (f"### CURVE_FIT settings for `{family}`", _labels(labels))


def reference_page() -> str:
    return "\n\n".join(_paragraphs()) + "\n"


if __name__ == "__main__":
    PAGE.parent.mkdir(exist_ok=True)
    PAGE.write_text(reference_page(), encoding="utf-8", newline="\n")
