"""Random choices that rest on a policy's id and the seed, and so not on the other rows or their order."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.numerics.arrays import FloatArray, IntArray
from xlvapricing.numerics.jit import kernel

Keys = NDArray[np.uint64]
_MULTIPLIER = np.uint64(2862933555777941757)


def keys_of(book: Book, seed: int) -> Keys:
    """The id 7 and the text "7" have one key."""
    ids = np.arange(1, len(book) + 1) if book.ids is None else book.ids
    texts = np.array(list(map(str, ids.tolist())), dtype=object)
    return np.asarray(pd.util.hash_array(texts, hash_key=f"{seed:016x}", categorize=False))


def uniforms(keys: Keys) -> FloatArray:
    """Above 0 and below 1, from the keys' upper halves."""
    return np.asarray(((keys >> np.uint64(32)) + 0.5) / 2.0**32)


@kernel
def buckets(keys: Keys, count: int) -> IntArray:
    """One of so many for each key. With more buckets, only the keys that the new ones need will move
    (Lamping and Veach, 2014)."""
    found = np.zeros(keys.size, dtype=np.int64)
    for row in range(keys.size):
        key, following = keys[row], 0
        while following < count:
            found[row], key = following, key * _MULTIPLIER + np.uint64(1)
            following = int((following + 1) * 2.0**31 / (float(key >> np.uint64(33)) + 1.0))
    return found
