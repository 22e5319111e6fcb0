"""The largest inputs that are read. Each is far above real use, and is checked before the work."""

from pathlib import Path

from xlvapricing.errors import InputError

MOST_FILE_BYTES = 500_000_000
MOST_UNPACKED_BYTES = 2_000_000_000
MOST_XML_BYTES = 20_000_000
MOST_FILE_ROWS = 5_000_000
MOST_SHEET_CELLS = 100_000_000


def refuse_beyond(amount: int, limit: int, what: str, unit: str) -> None:
    if amount > limit:
        raise InputError(f"{what} has {amount:,} {unit}, and the limit is {limit:,}.")


def read_bytes(path: Path) -> bytes:
    """A file's content. A pipe has no size to ask for, so the reading itself is bounded too."""
    try:
        refuse_beyond(path.stat().st_size, MOST_FILE_BYTES, str(path), "bytes")
        with path.open("rb") as file:
            content = file.read() if path.is_file() else file.read(MOST_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"There is no file {path}.") from None
    except OSError as error:
        cause = "it is a folder" if path.is_dir() else error.strerror or error
        raise InputError(f"{path} cannot be read: {cause}.") from error
    refuse_beyond(len(content), MOST_FILE_BYTES, str(path), "bytes or more")
    return content
