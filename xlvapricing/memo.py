"""Memoising on the values of arguments, which from a sheet are lists and so cannot be hashed."""

import functools
import hashlib
import pickle
import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from xlvapricing.notes import collect_notes, note

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_LARGEST_INPUT = 4_000_000  # bytes; with the count of entries, this bounds a cache's memory


def _key(arguments: object) -> bytes | None:
    # Pickles tell True from 1 and a row from a column, which equality does not.
    try:
        packed = pickle.dumps(arguments, protocol=5)
    except (pickle.PicklingError, TypeError, AttributeError):
        return None
    if len(packed) > _LARGEST_INPUT:
        return None
    return packed if len(packed) < 16_000 else hashlib.blake2b(packed).digest()


def memoised(
    entries: int = 64,
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Keep the latest results, and repeat their notes. Callers must not change a result."""

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        cache: OrderedDict[bytes, tuple[Result, list[str]]] = OrderedDict()
        lock = threading.Lock()

        @functools.wraps(function)
        def wrapper(*args: Any, **kwargs: Any) -> Result:
            key = _key((args, kwargs))
            if key is None:
                return function(*args, **kwargs)
            with lock:
                entry = cache.get(key)
                if entry is not None:
                    cache.move_to_end(key)
            if entry is None:
                with collect_notes() as notes:
                    entry = function(*args, **kwargs), notes
                with lock:
                    cache[key] = entry
                    if len(cache) > entries:
                        cache.popitem(last=False)
            for text in entry[1]:
                note(text)
            return entry[0]

        return wrapper

    return decorate
