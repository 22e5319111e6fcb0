"""Scenario sets as generators write them: a long table, or a folder with a file for each series.

A set is parsed once, a few rows at a time, into temporary files, from which its blocks are read.
"""

from collections.abc import Mapping
from pathlib import Path

from xlvapricing.errors import InputError
from xlvapricing.inputs.cells.selection import Selection
from xlvapricing.inputs.cells.values import to_label
from xlvapricing.inputs.files.scenarios import folders, long_tables
from xlvapricing.inputs.files.scenarios.spool import Spool
from xlvapricing.scenarios.supplied import SuppliedScenarios

LABELS = ("step", "returns", "yields")
"""What `select` takes for these files alone, besides a column's label followed by `_column`."""


def read_scenario_file(
    path: Path, select: Mapping[str, str], prefix: str = ""
) -> SuppliedScenarios:
    """`prefix` is how a message should spell a label of `select`."""
    if not path.exists():
        raise InputError(f"There is no file or folder {path}.")
    own = {to_label(label): value for label, value in select.items()}
    selection = Selection(path.resolve().name, own, {}, prefix)
    read = folders.read if path.is_dir() else long_tables.read
    try:
        supplied = read(path, selection, Spool().new)
    except OSError as error:
        raise InputError(
            f"{error.filename or path} cannot be read: {error.strerror or error}."
        ) from error
    for label in own.keys() - selection.used:
        raise InputError(
            f"{selection.option(label, own[label])} matches nothing in {selection.where}. Check it, or "
            "leave it out."
        )
    return supplied
