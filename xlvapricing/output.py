"""Writing a file whole or not at all."""

import errno
import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from xlvapricing.errors import InputError

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_csv_text(cell: object) -> object:
    """A user's text, led by an apostrophe if a spreadsheet would run it as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell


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


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """A temporary path beside `path`, which replaces it once the block has finished."""
    check_destination(path)
    temporary = path.with_name(f".{secrets.token_hex(4)}.{path.name}")
    try:
        yield temporary
        temporary.replace(path)
    except OSError as error:
        if error.errno == errno.ENOSPC:
            cause = "the disk is full"
        elif isinstance(error, PermissionError):
            cause = "it is open in Excel or another program, or its folder is read-only"
        else:
            cause = error.strerror or str(error)
        raise InputError(f"{path} was not written: {cause}.") from error
    finally:
        temporary.unlink(missing_ok=True)
