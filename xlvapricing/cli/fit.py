"""`xlva fit`: a real-world model from a file of an index's closes."""

import csv
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from xlvapricing.cli import terminal
from xlvapricing.notes import collect_notes
from xlvapricing.output import check_destination, written_whole

_ERROR = "fit_stderr_"


def _print_block(block: Mapping[str, Any]) -> None:
    for label, value in block.items():
        if not label.startswith(_ERROR):
            shown = f"{value:.6g}" if isinstance(value, float) else value
            error = (
                f"(standard error {block[_ERROR + label]:.2g})" if _ERROR + label in block else ""
            )
            typer.echo(f"{label:<24}{shown!s:<13}{error}".rstrip())


def fit(
    file: Annotated[Path, typer.Argument(help="An index's closes, as its publisher ships them.")],
    family: Annotated[str, typer.Argument(help="A model of one index, such as heston, or garch.")],
    values: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="LABEL=VALUE",
            help="A setting of HISTORY_FIT, such as dividend=2.5%, from_date=1953 or method=moments.",
        ),
    ] = None,
    select: terminal.Select = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="A CSV file to save the model block in.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the block as JSON.")] = False,
) -> None:
    """Fit a real-world model to a history of prices."""
    from xlvapricing.calibration.history.estimate import HistorySettings
    from xlvapricing.calibration.history.fit import fit_history
    from xlvapricing.inputs.files import import_file
    from xlvapricing.inputs.market.history import dated_settings_reader, read_family, read_history

    settings = dated_settings_reader(HistorySettings)(terminal.pairs("--set", values))
    if output is not None:
        check_destination(output, [file], suffixes=[".csv"])
    with terminal.progress() as step, collect_notes() as notes:
        step(f"Reading {file.name}")
        table = import_file("index_history", file, terminal.pairs("--select", select))
        block = fit_history(read_history(table), read_family(family), settings, step)
        if output is not None:
            with written_whole(output) as temporary, temporary.open("w", newline="") as saved:
                csv.writer(saved).writerows([("label", "value"), *block.items()])
    terminal.show_notes(notes)
    if as_json:
        typer.echo(json.dumps(block, indent=2))
    else:
        _print_block(block)


COMMANDS = {"fit": fit}
