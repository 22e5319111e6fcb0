"""Finding a package's modules, so that a new function or subcommand needs no entry in a list."""

import pkgutil
from importlib import import_module
from types import ModuleType


def import_submodules(package: str) -> list[ModuleType]:
    """In alphabetical order, without subpackages."""
    found = pkgutil.iter_modules(import_module(package).__path__)
    return [import_module(f"{package}.{module.name}") for module in found if not module.ispkg]
