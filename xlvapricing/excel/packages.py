"""An Office file as the parts of its zip archive."""

import zipfile
from collections.abc import Mapping
from pathlib import Path

from xlvapricing.inputs.workbook.file import check_unpacked

_EPOCH = (1980, 1, 1, 0, 0, 0)  # so that the same parts make the same file


def read_parts(path: Path) -> dict[str, bytes]:
    with zipfile.ZipFile(path) as archive:
        check_unpacked(archive, str(path))
        return {name: archive.read(name) for name in archive.namelist()}


def write_parts(path: Path, parts: Mapping[str, bytes]) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(zipfile.ZipInfo(name, _EPOCH), content, zipfile.ZIP_DEFLATED)


def replace_in(parts: dict[str, bytes], name: str, old: str, new: str) -> None:
    if old.encode() not in parts[name]:
        raise LookupError(f"{name} has no {old}")
    parts[name] = parts[name].replace(old.encode(), new.encode(), 1)
