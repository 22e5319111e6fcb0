"""Finding a package's modules, so that a new function or subcommand needs no entry in a list."""

import pkgutil
from importlib import import_module
from types import ModuleType


def import_submodules(package: str) -> list[ModuleType]:
    """In alphabetical order, with those of its subpackages."""
    found = pkgutil.walk_packages(import_module(package).__path__, f"{package}.")
    return [import_module(module.name) for module in found if not module.ispkg]
