"""A few rows that stand for a book."""

from dataclasses import dataclass, replace

import numpy as np

from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.numerics.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Ladder:
    """Rows at even steps of money along a book, sorted so that like policies are together. From a
    random start, they estimate any total without bias."""

    whole: IntArray
    """Rows of a step or more, which stand for themselves."""
    order: IntArray
    ends: FloatArray
    """Of the other rows in that order, in steps."""
    weights: FloatArray
    """For each row of the book, how many times it counts when it is taken."""

    @classmethod
    def of(cls, book: Book, rows: int) -> "Ladder":
        """That takes so many rows, at most."""
        size, weights = book.count * book.size, np.ones(len(book))
        whole = np.full(len(book), len(book) <= rows)
        size = size + 1e-9 * size.mean() + 1e-300  # so that every row can be taken
        while not whole.all():
            step = size[~whole].sum() / max(rows - np.count_nonzero(whole), 1)
            if not (larger := ~whole & (size > step)).any():
                weights = np.where(whole, 1.0, step / size)
                break
            whole |= larger
        moneyness = book.fund / np.maximum(book.fund + book.guarantee, 1e-300)
        order = np.lexsort((moneyness, book.term // 4, book.riders))
        order = order[~whole[order]]
        return cls(np.flatnonzero(whole), order, np.cumsum(1.0 / weights[order]), weights)

    def rows(self, starts: FloatArray) -> IntArray:
        """Those that are taken from each of `starts`, which are shares of a step."""
        steps = np.arange(round(self.ends[-1]) if self.ends.size else 0)
        places = np.searchsorted(self.ends, starts[:, None] + steps).clip(max=self.order.size - 1)
        return np.hstack([np.tile(self.whole, (starts.size, 1)), self.order[places]])

    def weighted(self, book: Book, rows: IntArray) -> Book:
        few = book.take(rows)
        return replace(few, count=few.count * self.weights[rows])


def representative(book: Book, rows: int) -> Book:
    """At most so many rows, with counts that make them stand for all."""
    ladder = Ladder.of(book, rows)
    return ladder.weighted(book, np.sort(ladder.rows(np.array([0.5]))[0]))
