"""Publishers' files, as the tables that the functions take."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd


def import_files(paths: Mapping[str, Path], select: Mapping[str, str]) -> dict[str, pd.DataFrame]:
    """A table for each kind of file."""
    return {kind: pd.read_csv(path) for kind, path in paths.items()}
