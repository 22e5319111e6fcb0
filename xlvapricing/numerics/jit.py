"""How kernels are compiled: lazily, cached on disk, and free of the interpreter's lock."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils

from xlvapricing.numerics.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath, not even fused multiply-add: where LLVM fuses depends on what was compiled before, and a
# fresh process then differs in the last digit from one that loads the cache. `fused` asks for it.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def _cached(function: Function, **options: bool) -> Function:
    compiled = numba.njit(**options, **_OPTIONS)(function)
    # numba falls back from a read-only installation to the user's cache folder by itself, and raises
    # this when that is read-only too.
    with suppress(RuntimeError):
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function of arrays and scalars at its first call."""
    return _cached(function, _nrt=True)


def leaf(function: Function) -> Function:
    """A `kernel` that makes and returns no array. It then counts no references, which in a loop that
    takes views of arrays can cost more than the arithmetic."""
    return _cached(function, _nrt=False)


def inline(function: Function) -> Function:
    """Compile a helper into the kernels that call it, so that their loops can vectorise.

    It cannot be called from Python.
    """
    options = {"forceinline": True, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options, **_OPTIONS)(function))


def fused(builder: Any, left: Any, right: Any, addend: Any) -> Any:
    """For intrinsics: left * right + addend, in one rounding where the processor can."""
    kind = left.type
    suffix = f"v{kind.count}f64" if isinstance(kind, ir.VectorType) else "f64"
    signature = ir.FunctionType(kind, [kind] * 3)
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.fmuladd.{suffix}")
    return builder.call(function, [left, right, addend])
