"""The files of a run, whose policies may be Parquet."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from xlvapricing.errors import InputError
from xlvapricing.inputs.files import import_files
from xlvapricing.inputs.files.layouts.policies.columns import Setting
from xlvapricing.scenarios import export

_KIND = "policies"


def _read_parquet(path: Path) -> pd.DataFrame:
    if not export.has_pyarrow():
        raise InputError(f'{path} needs pyarrow: pip install "xlvapricing[parquet]"')
    try:
        return pd.read_parquet(path)
    except (ValueError, OSError, NotImplementedError) as error:
        raise InputError(f"{path} is not a Parquet file that can be read: {error}") from error


def import_with_large_policies(
    paths: Mapping[str, Path],
    select: Mapping[str, str],
    keep_funds: bool = False,
    setting: Setting | None = None,
) -> dict[str, pd.DataFrame]:
    """`import_files`, where the policies may also be Parquet. `keep_funds` says that a fund map
    is given, so that a policy's funds are not summed."""
    path = paths.get(_KIND)
    if path is None or not path.is_file():
        return import_files(paths, select, setting)
    try:
        with path.open("rb") as file:
            if file.read(4) == b"PAR1":
                if setting and setting.mapping:
                    raise InputError(
                        f"{path} is Parquet, which takes our own labels and no mapping."
                    )
                others = {kind: each for kind, each in paths.items() if kind != _KIND}
                return import_files(others, select) | {_KIND: _read_parquet(path)}
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from error
    if keep_funds and not any(label.rpartition(".")[2] == "funds" for label in select):
        select = {**select, f"{_KIND}.funds": "keep"}
    return import_files(paths, select, setting)
