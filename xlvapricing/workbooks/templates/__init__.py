"""The templates by name. `python -m xlvapricing.workbooks.templates` writes the shipped copies again."""

import datetime
import pkgutil
import shutil
from importlib import import_module
from pathlib import Path

from xlvapricing.errors import InputError, suggest
from xlvapricing.notes import collect_notes
from xlvapricing.output import written_whole

# A fixed date, so that writing a template twice gives the same file.
_CREATED = datetime.datetime(2026, 1, 1)
_SUFFIX = "_template"
_EXAMPLES = "functions"  # a manual, which holds nobody's data

TEMPLATES = [
    module.name.removesuffix(_SUFFIX)
    for module in pkgutil.iter_modules([str(Path(__file__).parent)])
    if module.name.endswith(_SUFFIX)
]
"""Each has a module here with `TITLE` and `write(document)`. Copying one does not import it."""


def shipped_path(name: str) -> Path:
    """In an installed package the copies lie within it; in a checkout, at its top."""
    if name not in TEMPLATES:
        raise InputError(f"There is no template '{name}'. {suggest(name, TEMPLATES)}")
    here = Path(__file__).parents[1]
    folder = here / "shipped" if (here / "shipped").is_dir() else here.parents[1] / "workbooks"
    return folder / f"{name}.xlsx"


def refuse_existing(path: Path) -> None:
    if path.exists():
        raise InputError(f"{path} exists already, and may hold your work. Choose another name.")


def copy_template(name: str, path: Path) -> None:
    source = shipped_path(name)
    refuse_existing(path)
    with written_whole(path) as temporary:
        shutil.copyfile(source, temporary)


def write_template(name: str, path: Path) -> None:
    """Lay the template out and calculate its cached values."""
    from xlvapricing.workbooks.templates.checks import write_checks
    from xlvapricing.workbooks.writer.document import new_document

    template = import_module(f"{__package__}.{name}{_SUFFIX}")
    with collect_notes(), new_document(path, template.TITLE, _CREATED) as document:
        template.write(document)
        if name != _EXAMPLES:
            write_checks(document)
