"""`xlva run`: the main job."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from xlvapricing.cli import terminal
from xlvapricing.notes import collect_notes
from xlvapricing.output import check_destination
from xlvapricing.version import __version__

if TYPE_CHECKING:
    from xlvapricing.reserving.job import Reserve

_FILE_KINDS = {
    "quotes": "option_quotes",
    "curve": "curve",
    "mortality": "life_table",
    "policies": "policies",
}


def _file(help: str) -> Any:
    return typer.Option(metavar="FILE", help=f"{help}, as its publisher ships it.")


def _describe(path: Path) -> str:
    with path.open("rb") as file:
        return f"{path.name} (SHA-256 {hashlib.file_digest(file, 'sha256').hexdigest()[:16]})"


def _as_json(reserve: "Reserve") -> dict[str, Any]:
    valuation, hedge = reserve.valuation, reserve.hedge
    return {
        "version": __version__,
        "model": reserve.fit.block(),
        "spot": reserve.inputs.market.spot,
        "policies": len(reserve.inputs.book),
        "net": float(valuation.net.sum()),
        "benefit": float(valuation.benefit.sum()),
        "fees": float(valuation.fees.sum()),
        "sensitivities": reserve.sensitivities,
        "stresses": dict(
            zip(reserve.stresses["stress"], reserve.stresses["net"].tolist(), strict=True)
        ),
        "hedge": None if hedge is None else hedge.positions(),
    }


def _print_summary(summary: Mapping[str, Any]) -> None:
    model = summary["model"]
    parameters = ", ".join(
        f"{label} {value:.4g}"
        for label, value in model.items()
        if label != "model" and not label.startswith("fit_")
    )
    lines = {
        "Model": f"{model['model']}: {parameters}",
        "Fit": f"{100 * model['fit_rmse']:.2f} vol points over {model['fit_quotes']:,} quotes",
        "Policies": f"{summary['policies']:,} rows",
        "Benefits": f"{summary['benefit']:,.0f}",
        "Rider fees": f"{summary['fees']:,.0f}",
        "Net liability": f"{summary['net']:,.0f}",
        **({"Hedge cost": f"{sum(summary['hedge']['cost']):,.0f}"} if summary["hedge"] else {}),
        "Report": summary["report"],
    }
    for label, text in lines.items():
        typer.echo(f"{label:<14}{text}")


def run_job(
    workbook: Path | None,
    files: Mapping[str, Path],
    values: Mapping[str, str],
    select: Mapping[str, str],
    output: Path,
    as_json: bool = False,
) -> None:
    from xlvapricing.inputs.files import import_files
    from xlvapricing.inputs.reserving import read_reserving
    from xlvapricing.reserving import job
    from xlvapricing.workbooks.report import write_report
    from xlvapricing.workbooks.run_inputs import RunInputs

    check_destination(output, [*files.values(), *filter(None, [workbook])], suffixes=[".xlsx"])
    with terminal.progress() as step, collect_notes() as notes:
        step("Reading the inputs")
        inputs = RunInputs.from_workbook(workbook)
        tables = import_files({_FILE_KINDS[name]: path for name, path in files.items()}, select)
        for name, path in files.items():
            inputs.replace(name, tables[_FILE_KINDS[name]], _describe(path))
        inputs.set_values(values)
        reserve = job.run(read_reserving(inputs.ranges), step)
        step("Writing the report")
        write_report(output, reserve, inputs, notes)
    sample = inputs.still_sample()
    terminal.show_notes(notes)
    if sample:
        terminal.say(f"Taken from the template's sample: {'; '.join(sample)}.")
    summary = _as_json(reserve) | {"from_sample": sample, "notes": notes, "report": str(output)}
    if as_json:
        typer.echo(json.dumps(summary, indent=2))
    else:
        _print_summary(summary)


def run(
    workbook: Annotated[
        Path | None,
        typer.Argument(help="A copy of the reserving template; else the template itself."),
    ] = None,
    quotes: Annotated[Path | None, _file("Option quotes")] = None,
    curve: Annotated[Path | None, _file("A yield curve")] = None,
    mortality: Annotated[Path | None, _file("A life table")] = None,
    policies: Annotated[Path | None, _file("An in-force file")] = None,
    values: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="LABEL=VALUE",
            help="Any label of the workbook's blocks, or spot, or fixed. A prefix (model, fit, terms, "
            "settings, hedge) picks one block, as in hedge.scenarios=2000.",
        ),
    ] = None,
    select: terminal.Select = None,
    output: Annotated[Path, typer.Option("-o", "--output", help="The report.")] = Path(
        "report.xlsx"
    ),
    as_json: Annotated[bool, typer.Option("--json", help="Print the results as JSON.")] = False,
) -> None:
    """Calibrate, value the book, stress it, hedge it and write the report."""
    given = {"quotes": quotes, "curve": curve, "mortality": mortality, "policies": policies}
    files = {name: path for name, path in given.items() if path is not None}
    run_job(
        workbook,
        files,
        terminal.pairs("--set", values),
        terminal.pairs("--select", select),
        output,
        as_json,
    )


COMMANDS = {"run": run}
