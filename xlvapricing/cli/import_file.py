"""`xlva import`: a publisher's file as the table that the functions take."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer

from xlvapricing.cli import terminal
from xlvapricing.cli.files import MappingFile, describe_file, drafting, files_within
from xlvapricing.errors import InputError
from xlvapricing.notes import collect_notes
from xlvapricing.output import as_csv_text, check_destination, csv_encoding, written_whole


def _import_scenarios(path: Path, choices: Mapping[str, str], output: Path | None) -> None:
    """A block at a time, as a set may be larger than the memory."""
    from xlvapricing.inputs.files.scenarios import read_scenario_file
    from xlvapricing.scenarios import export
    from xlvapricing.scenarios.table import ScenarioSettings, ScenarioTable

    if output is not None:
        check_destination(output, files_within({"": path}), [export.CSV, export.PARQUET])
        export.check_format(output)
    with collect_notes() as notes:
        table = ScenarioTable.of(read_scenario_file(path, choices), None, None, ScenarioSettings())
    terminal.show_notes(notes)
    if output is None:
        sys.stdout.flush()
        for text in export.as_csv(table.blocks()):
            typer.echo(text, nl=False)
        return
    with written_whole(output) as temporary:
        about = table.description() | {"sources": {"model": describe_file(path)}}
        export.write(temporary, output.suffix, table.blocks(), about)


def import_command(
    kind: Annotated[
        str,
        typer.Argument(
            help="life_table, mortality_history, index_history, option_quotes, curve, swaptions, "
            "policies or scenarios."
        ),
    ],
    file: Annotated[
        Path,
        typer.Argument(
            help="The file, as its publisher ships it; for scenarios, a file or a folder."
        ),
    ],
    select: terminal.Select = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", help="A CSV file to write, in place of printing."),
    ] = None,
    mapping: MappingFile = None,
) -> None:
    """Print a publisher's file as the CSV table that the functions take."""
    from xlvapricing.inputs.arguments.scenarios import read_cells_file
    from xlvapricing.inputs.files import import_file
    from xlvapricing.inputs.files.layouts.policies.columns import Setting
    from xlvapricing.inputs.files.layouts.policies.mapping import read_mapping

    choices = terminal.pairs("--select", select)
    if mapping is not None and kind.strip().lower() != "policies":
        raise InputError("--mapping serves only a file of policies.")
    if kind.strip().lower() == "scenarios":
        _import_scenarios(file, choices, output)
        return
    if output is not None:
        others = [Path(path) for label, path in choices.items() if label.endswith("exposures")]
        check_destination(output, [file, *others, *filter(None, [mapping])], suffixes=[".csv"])
    try:
        with collect_notes() as notes, drafting(file, output.parent if output else Path()):
            entries = read_mapping(read_cells_file(mapping), mapping.name) if mapping else {}
            table = import_file(kind, file, choices, Setting(entries))
        for label in table.select_dtypes(exclude="number"):
            table[label] = table[label].map(as_csv_text)
        text = table.to_csv(index=False, lineterminator="\n")
        terminal.show_notes(notes)
        if output is None:
            sys.stdout.flush()
            typer.echo(text.encode(), nl=False)
        else:
            with written_whole(output) as temporary:
                temporary.write_text(text, encoding=csv_encoding(text))
    except KeyboardInterrupt:
        terminal.say("Stopped. No file was changed.")
        raise typer.Exit(130) from None


COMMANDS = {"import": import_command}
