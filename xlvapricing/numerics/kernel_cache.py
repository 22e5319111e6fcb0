"""The store of compiled kernels, which never returns one that is stale or damaged.

numba compiles helpers and constants from other files into a kernel, yet checks only the kernel's own
file, and an upgrade leaves its cache in place. So here the key is the source of that file and of every
file of the package that it imports, directly or not.
"""

import hashlib
import pickle
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps

_ROOT = Path(__file__).parents[2]
# ruff refuses relative imports, so these are all of them.
_IMPORT = re.compile(rb"(?:from|import) (xlvapricing[\w.]*)(?: import (\([^)]*\)|.*))?")


@cache
def _read(file: Path) -> tuple[bytes, list[Path]]:
    """A file's digest, and the package's files that it imports."""
    source, imported = file.read_bytes(), []
    for module, names in _IMPORT.findall(source):
        place = _ROOT.joinpath(*module.decode().split("."))
        if not place.is_dir():
            imported.append(place.with_suffix(".py"))
            continue
        imported.append(place / "__init__.py")
        for name in map(bytes.decode, re.findall(rb"\w+", names)):
            imported += [place / f"{name}.py", place / name / "__init__.py"]
    return hashlib.sha256(source).digest(), [each for each in imported if each.is_file()]


@cache
def source_digest(file: Path) -> bytes:
    found, waiting = {file}, [file]
    while waiting:
        further = set(_read(waiting.pop())[1]) - found
        found |= further
        waiting += further
    return hashlib.sha256(b"".join(sorted(_read(each)[0] for each in found))).digest()


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Each entry carries a checksum of its source, signature and code. numba writes the index before
    the code, so after a crash or a race the index alone may point to another kernel's."""

    def _checksum(self, key: Any, code: bytes) -> bytes:
        return hashlib.sha256(self._source_stamp + repr(key).encode() + code).digest()

    def _load_index(self) -> Any:
        with suppress(Exception):  # damaged bytes make pickle raise almost anything
            return dict(super()._load_index())
        return {}

    def load(self, key: Any) -> Any:
        with suppress(Exception):
            checksum, code = super().load(key)
            if checksum == self._checksum(key, code):
                return pickle.loads(code)
        return None

    def save(self, key: Any, data: Any) -> None:
        code = dumps(data)
        with suppress(OSError):  # a full disk costs only the time to compile again
            super().save(key, (self._checksum(key, code), code))


class KernelCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Read now, and not at the first call: the package may be upgraded while Excel has it loaded.
        digest = source_digest(Path(function.__code__.co_filename))
        self._cache_file = _CheckedFiles(self._cache_path, self._impl.filename_base, digest)
