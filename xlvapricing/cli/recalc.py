"""`xlva recalc`."""

from pathlib import Path
from typing import Annotated

import typer

from xlvapricing.cli import terminal
from xlvapricing.errors import InputError
from xlvapricing.notes import collect_notes
from xlvapricing.output import check_destination

_MOST_LISTED = 20


def recalc(
    workbook: Annotated[
        Path, typer.Argument(help="An .xlsx or .xlsm file. Its macros are not run.")
    ],
    output: Annotated[Path, typer.Option("-o", "--output", help="The recalculated copy.")],
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 1 if a formula shows an error.")
    ] = False,
) -> None:
    """Recalculate a workbook's formulas in LibreOffice, without Excel."""
    from xlvapricing.excel.calc.office import running_office
    from xlvapricing.excel.calc.recalc import recalculate
    from xlvapricing.excel.calc.workbook_xml import WorkbookXml

    book = WorkbookXml(workbook)
    check_destination(output, [workbook], suffixes=[workbook.suffix.lower()])
    with terminal.progress() as step, collect_notes() as notes:
        step("Starting LibreOffice")
        with running_office() as office:
            step("Calculating")
            outcome = recalculate(office, book, output)
    terminal.show_notes(notes)
    for address, why in list(outcome.errors.items())[:_MOST_LISTED]:
        terminal.say(f"{address}: {why}")
    errors = f"{len(outcome.errors):,} of them with an error" if outcome.errors else "no errors"
    typer.echo(f"{output}: {outcome.formulas:,} formulas, {errors}.")
    if strict and outcome.errors:
        raise InputError("Some formulas show an error.")


COMMANDS = {"recalc": recalc}
