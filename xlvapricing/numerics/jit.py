"""How kernels are compiled: lazily, cached on disk, and free of the interpreter's lock."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-add is allowed. Reordering sums and assuming finite values are not.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "nsz"},
    "no_cfunc_wrapper": True,
}


def _cached(function: Function, **options: bool) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, **options, **_OPTIONS)(function))
    except RuntimeError:
        # numba falls back from a read-only installation to the user's cache folder by itself, and
        # raises this when that is read-only too.
        return cast(Function, numba.njit(**options, **_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """Compile a function of arrays and scalars at its first call."""
    return _cached(function, _nrt=True)


def leaf(function: Function) -> Function:
    """A `kernel` that makes and returns no array. It then counts no references, which in a loop that
    takes views of arrays can cost more than the arithmetic."""
    return _cached(function, _nrt=False)


def inline(function: Function) -> Function:
    """Compile a helper into the kernels that call it, so that their loops can vectorise.

    It cannot be called from Python. numba's cache does not notice a change to a helper in another
    file: after editing one, delete the `*.nbi` files.
    """
    options = {"forceinline": True, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options, **_OPTIONS)(function))
