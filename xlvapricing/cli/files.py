"""The files that commands take in place of a workbook's ranges."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from xlvapricing.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from xlvapricing.scenarios.supplied import SuppliedScenarios

_KINDS = {
    "quotes": "option_quotes",
    "curve": "curve",
    "swaptions": "swaptions",
    "mortality": "life_table",
    "policies": "policies",
}
CELL_FILES = ("indices", "funds")
"""These hold a range's cells as they are."""
SCENARIO_FILES = ("scenarios", "real_world")

Funds = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A table of fund, fee, and its weight in each index."),
]
Indices = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A table of index, its vol or bond_term, and correlations."),
]


def file_option(help: str) -> Any:
    return typer.Option(metavar="FILE", help=f"{help}, as its publisher ships it.")


def scenarios_option(help: str) -> Any:
    return typer.Option(metavar="PATH", help=f"A file or folder of scenarios {help}.")


def describe_file(path: Path) -> str:
    """A folder's hash is that of its files' hashes, in the order of their names."""

    def digest(each: Path) -> Any:
        with each.open("rb") as file:
            return hashlib.file_digest(file, "sha256")

    if not path.is_dir():
        return f"{path.name} (SHA-256 {digest(path).hexdigest()[:16]})"
    digests = (digest(each).digest() for each in sorted(path.iterdir()) if each.is_file())
    return f"{path.resolve().name} (SHA-256 {hashlib.sha256(b''.join(digests)).hexdigest()[:16]})"


def files_within(paths: Mapping[str, Path]) -> list[Path]:
    """All that is read, so that no output replaces any of it."""
    inner = (each for path in paths.values() if path.is_dir() for each in path.iterdir())
    return [*paths.values(), *inner]


def read_scenario_sets(
    files: Mapping[str, Path], select: Mapping[str, str]
) -> "tuple[dict[str, SuppliedScenarios], dict[str, str]]":
    """Each set, by its option's name; and the rest of `select`, which is for the other files."""
    from xlvapricing.inputs.cells.values import to_label
    from xlvapricing.inputs.files.scenarios import LABELS, read_scenario_file

    paths = {name: path for name, path in files.items() if name in SCENARIO_FILES}
    own: dict[str, dict[str, str]] = {name: {} for name in paths}
    rest, is_alone = {}, files.keys().isdisjoint(_KINDS)
    for given, value in select.items():
        prefix, _, label = to_label(given).rpartition(".")
        if prefix in SCENARIO_FILES and prefix not in paths:
            raise InputError(f"--select {given}: no {prefix} file is given.")
        takers = (
            [prefix]
            if prefix in paths
            else list(paths) * (not prefix and (is_alone or label in LABELS))
        )
        for name in takers:
            own[name][label] = value
        if not takers:
            rest[given] = value
    return {
        name: read_scenario_file(path, own[name], f"{name}.") for name, path in paths.items()
    }, rest


def read_files(
    files: Mapping[str, Path], select: Mapping[str, str], keep_funds: bool = False
) -> "dict[str, pd.DataFrame]":
    """Each publisher's table, by the name of the range that it replaces."""
    from xlvapricing.inputs.files.run_files import import_with_large_policies

    paths = {_KINDS[name]: path for name, path in files.items() if name in _KINDS}
    tables = import_with_large_policies(paths, select, keep_funds)
    return {name: tables[_KINDS[name]] for name in files if name in _KINDS}
