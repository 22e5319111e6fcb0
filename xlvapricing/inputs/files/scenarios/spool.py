"""Arrays of numbers in temporary files, so that a set of any size takes little memory."""

import itertools
import shutil
import tempfile
import weakref
from pathlib import Path
from typing import Any

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.numerics.arrays import FloatArray

_BYTES = 8
_ROOM_TO_SPARE = 50_000_000


class SpooledArray:
    """It keeps no file open, as Windows could then not remove it. A copy in another process of this
    machine can read it for as long as the original lives."""

    def __init__(self, path: Path, shape: tuple[int, int], spool: "Spool") -> None:
        self._path, self._shape, self._spool = path, shape, spool
        with path.open("wb") as file:
            file.truncate(_BYTES * shape[0] * shape[1])
        weakref.finalize(self, path.unlink, missing_ok=True)

    def __getstate__(self) -> dict[str, Any]:
        return {"_path": self._path, "_shape": self._shape}

    def __len__(self) -> int:
        return self._shape[0]

    def __getitem__(self, rows: slice) -> FloatArray:
        first, end, _ = rows.indices(len(self))
        width = self._shape[1]
        values = np.fromfile(self._path, count=(end - first) * width, offset=_BYTES * first * width)
        return values.reshape(-1, width)

    def __setitem__(self, places: Any, values: Any) -> None:
        np.memmap(self._path, np.float64, "r+", shape=self._shape)[places] = values


class Spool:
    """A temporary folder, which goes when the last of its arrays does."""

    def __init__(self) -> None:
        self._folder, self._numbers = (
            Path(tempfile.mkdtemp(prefix="xlva-scenarios-")),
            itertools.count(),
        )
        self._free = shutil.disk_usage(self._folder).free - _ROOM_TO_SPARE
        weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)

    def new(self, shape: tuple[int, int]) -> SpooledArray:
        # A write to a mapped file on a full disk would kill the process, so the room is counted first.
        self._free -= _BYTES * shape[0] * shape[1]
        if self._free < 0:
            raise InputError(
                f"There is too little room in {self._folder.parent} to unpack the scenarios. Free some, "
                "or name another folder in the environment variable TMPDIR."
            )
        return SpooledArray(self._folder / str(next(self._numbers)), shape, self)
