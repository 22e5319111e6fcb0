"""The worksheet functions. Each is the same from a cell and from Python.

Every module here is imported, and the functions that it declares become attributes of the package.
"""

from collections.abc import Callable
from typing import Any

from xlvapricing.discovery import import_submodules
from xlvapricing.errors import suggest
from xlvapricing.udfs.declaration import FUNCTIONS

import_submodules(__name__)
globals().update({name: declaration.function for name, declaration in FUNCTIONS.items()})
__all__ = sorted(FUNCTIONS)


def __getattr__(name: str) -> Callable[..., Any]:
    """Only reached for a name that is no function's. It also gives type checkers their type."""
    raise AttributeError(f"xlvapricing.udfs has no function {name}. {suggest(name, FUNCTIONS)}")
