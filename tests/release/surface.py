"""The public names, one a line. `python -m tests.release.surface` adds new ones to the record.

Nothing is ever taken out of the record: users' workbooks and scripts rely on every line.
"""

from pathlib import Path

import typer

import xlvapricing
from xlvapricing.cli.app import app
from xlvapricing.guarantees.contracts.products import BITS
from xlvapricing.guarantees.contracts.terms import TERMS
from xlvapricing.inputs import files
from xlvapricing.inputs.market.yields import FIT_SETTINGS
from xlvapricing.inputs.workbook.file import WorkbookFile
from xlvapricing.market.curve_families import CURVE_FAMILIES
from xlvapricing.models.registry import MODELS
from xlvapricing.mortality.registry import MORTALITY_FAMILIES
from xlvapricing.parameters import settings_parameters
from xlvapricing.pricing.methods import METHODS
from xlvapricing.reserving.life_stresses import LifeShocks
from xlvapricing.reserving.stresses import Stress
from xlvapricing.udfs.declaration import FUNCTIONS
from xlvapricing.workbooks.reference import labels_of
from xlvapricing.workbooks.templates import TEMPLATES, shipped_path

RECORD = Path(__file__).with_name("surface.txt")
REQUIRED = " required"


def _labels(block, parameters):
    yield block
    for each in parameters:
        yield f"{block} label {each.label}{REQUIRED * each.required}"
        yield from (f"{block} label {each.label} = {choice}" for choice in each.choices)


def _functions():
    for name, declaration in FUNCTIONS.items():
        yield f"function {name}"
        for place, each in enumerate(declaration.parameters, 1):
            argument = f"{each.name}{'...' * each.repeats}{REQUIRED * (not each.optional)}"
            yield f"function {name} argument {place:02} {argument}"
            if labels := labels_of(each):
                yield from _labels(f"block {name}.{each.name}", labels)


def _blocks():
    kinds = {"model": MODELS, "curve": CURVE_FAMILIES, "mortality": MORTALITY_FAMILIES}
    for kind, families in kinds.items():
        for name, family in families.items():
            yield from _labels(f"{kind} {name}", family.PARAMETERS)
    for name, parameters in FIT_SETTINGS.items():
        yield from _labels(f"block CURVE_FIT.{name}", parameters)
    yield from _labels("block terms", TERMS.values())
    yield from _labels("block stresses", settings_parameters(Stress))
    yield from _labels("block life_shocks", settings_parameters(LifeShocks))
    yield from (f"product {name}" for name in BITS)
    yield from (f"method {name}" for name in METHODS)


def _commands():
    group = typer.main.get_command(app)
    for name, command in {"xlva": group, **group.commands}.items():
        yield f"command {name}"
        for place, each in enumerate(p for p in command.params if p.param_type_name == "argument"):
            yield f"command {name} argument {place + 1:02}{REQUIRED * each.required}"
        for each in (p for p in command.params if p.param_type_name == "option"):
            for flag in each.opts + each.secondary_opts:
                yield f"command {name} flag {flag}{REQUIRED * each.required}"
    yield from (f"import {kind}" for kind in files.KINDS)
    yield from (f"select {label}" for label in files.LABELS)


def _templates():
    for template in TEMPLATES:
        yield f"template {template}"
        for name in WorkbookFile(shipped_path(template).read_bytes(), template).names:
            if not name.startswith("_xl"):  # Excel's own, such as print areas
                yield f"template {template} range {name}"


def current():
    exported = (f"python {name}" for name in xlvapricing.__all__)
    return {*_functions(), *_blocks(), *_commands(), *_templates(), *exported}


def recorded():
    return set(RECORD.read_text(encoding="utf-8").splitlines())


def breaches(record, surface):
    """What has gone, moved or become required. What was required may become optional."""
    gone = [line for line in record if not {line, line.removesuffix(REQUIRED)} & surface]
    demanded = [
        line
        for line in surface - record
        if line.endswith(REQUIRED) and " ".join(line.split()[:2]) in record
    ]
    return sorted(
        [*(f"gone: {line}" for line in gone), *(f"newly required: {line}" for line in demanded)]
    )


if __name__ == "__main__":
    record, surface = recorded() if RECORD.exists() else set(), current()
    if found := breaches(record, surface):
        raise SystemExit("\n".join(found))
    RECORD.write_text("\n".join(sorted(record | surface)) + "\n", encoding="utf-8", newline="\n")
    print(f"Added {len(surface - record)} lines to {RECORD.name}.")
