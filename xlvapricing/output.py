"""Writing a file whole or not at all."""

import errno
import itertools
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from xlvapricing.errors import InputError

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_csv_text(cell: object) -> object:
    """A user's text, led by an apostrophe if a spreadsheet would run it as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell


def from_csv_text(text: str) -> str:
    """The inverse of `as_csv_text`."""
    return text[1:] if text[:1] == "'" and text[1:].startswith(FORMULA_STARTS) else text


def csv_encoding(text: str) -> str:
    """Excel reads a CSV file as UTF-8 only after a byte-order mark."""
    return "utf-8" if text.isascii() else "utf-8-sig"


def check_destination(
    path: Path, inputs: Iterable[Path] = (), suffixes: Sequence[str] = ()
) -> None:
    """Refuse, before any work is done, a path that could not or should not be written."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"The name {path} must end in {' or '.join(suffixes)}.")
    if not path.absolute().parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist.")
    if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
        raise InputError(f"{path} is one of the inputs. Write the result to another file.")
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not an ordinary file. Give the name of one.")
    try:
        if path.exists():
            path.open("r+b").close()  # Windows refuses this while Excel has the file
        elif not os.access(path.absolute().parent, os.W_OK):
            raise PermissionError
    except OSError as error:
        raise InputError(f"{path} cannot be written: {_cause(error)}.") from error


def _cause(error: OSError) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return "the disk is full"
    if isinstance(error, PermissionError):
        return "it is open in Excel or another program, or it or its folder is read-only"
    return error.strerror or str(error)


def _move(temporary: Path, path: Path) -> None:
    """If `path` was opened during the work, the finished file is kept under another name."""
    try:
        temporary.replace(path)
    except PermissionError as error:
        names = (path.with_stem(f"{path.stem} ({number})") for number in itertools.count(2))
        spare = temporary.replace(next(name for name in names if not name.exists()))
        raise InputError(
            f"{path} was not written: {_cause(error)}. The result is in {spare}."
        ) from error


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """A temporary path beside `path`, which replaces it once the block has finished."""
    check_destination(path)
    target = path.resolve() if path.is_symlink() else path
    temporary = target.with_name(f".{secrets.token_hex(4)}.{target.name[-100:]}")
    try:
        yield temporary
        with temporary.open("r+b") as file:
            os.fsync(file.fileno())  # some disks report that they are full only now
        if target.exists():
            with suppress(OSError):  # some file systems have no modes
                shutil.copymode(target, temporary)
        _move(temporary, target)
    except OSError as error:
        raise InputError(f"{path} was not written: {_cause(error)}.") from error
    finally:
        temporary.unlink(missing_ok=True)
