"""Writing a table of numbers to Parquet or CSV, a block of rows at a time."""

import io
import json
from collections.abc import Iterable, Iterator, Mapping
from importlib.util import find_spec
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from xlvapricing.errors import InputError
from xlvapricing.output import as_csv_text
from xlvapricing.scenarios.table import Columns
from xlvapricing.version import __version__

PARQUET, CSV = ".parquet", ".csv"


def has_pyarrow() -> bool:
    return find_spec("pyarrow") is not None


def check_format(path: Path) -> None:
    if path.suffix.lower() == PARQUET and not has_pyarrow():
        raise InputError(
            f'{path} needs pyarrow: pip install "xlvapricing[parquet]". Or write to a .csv file.'
        )


def write_parquet(path: Path, blocks: Iterable[Columns], about: Mapping[str, Any]) -> None:
    """`about` goes into the file's metadata, as JSON under the key `xlvapricing`."""
    import pyarrow
    import pyarrow.parquet

    tables = (pyarrow.table(block) for block in blocks)
    first = next(tables)
    metadata = {"xlvapricing": json.dumps({"version": __version__, **about})}
    # Simulated numbers hardly repeat, and trying a dictionary on them is most of the time taken.
    options = {"use_dictionary": ["scenario", "time", "product"], "compression": "snappy"}
    with (
        path.open("wb") as file,
        pyarrow.parquet.ParquetWriter(
            file, first.schema.with_metadata(metadata), **options
        ) as writer,
    ):
        for table in chain([first], tables):
            writer.write_table(table)


def as_csv(blocks: Iterable[Columns]) -> Iterator[bytes]:
    """Numbers only, each with the digits that read back to it exactly. pyarrow is quicker at that."""
    for number, block in enumerate(blocks):
        if number == 0:
            heading = pd.DataFrame(columns=[as_csv_text(label) for label in block])
            yield heading.to_csv(index=False, lineterminator="\n").encode()
        if has_pyarrow():
            import pyarrow
            import pyarrow.csv

            options = pyarrow.csv.WriteOptions(include_header=False)
            text = io.BytesIO()
            pyarrow.csv.write_csv(pyarrow.table(block), text, options)
            yield text.getvalue()
        else:
            yield (
                pd.DataFrame(block).to_csv(header=False, index=False, lineterminator="\n").encode()
            )


def write(path: Path, suffix: str, blocks: Iterable[Columns], about: Mapping[str, Any]) -> None:
    if suffix.lower() == PARQUET:
        write_parquet(path, blocks, about)
    else:
        with path.open("wb") as file:
            file.writelines(as_csv(blocks))
