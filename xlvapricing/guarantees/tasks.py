"""Work on a book, cut into tasks that any process can do.

The parts are the same wherever they are worked on, and results are added up in their order, so the
figures do not depend on who does the tasks.
"""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.numerics.arrays import IntArray
from xlvapricing.numerics.threads import in_order

Result = TypeVar("Result")
Task = Callable[[], Any]
Runner = Callable[[Iterable[Task]], Iterator[Any]]
"""Gives the tasks' results, in order. The tasks can be pickled."""
Progress = Callable[[str], None]

PART = 4096
_QUIET_SECONDS = 10.0


def run_here(tasks: Iterable[Task]) -> Iterator[Any]:
    return (task() for task in tasks)


def announcing(progress: Progress) -> Progress:
    """`progress`, for news that is only worth telling after a long silence."""
    last = time.monotonic()

    def announce(text: str) -> None:
        nonlocal last
        if time.monotonic() - last > _QUIET_SECONDS:
            last = time.monotonic()
            progress(text)

    return announce


@dataclass(frozen=True)
class Parts:
    book: Book
    runner: Runner = run_here
    progress: Progress = lambda _: None

    def take(self, rows: IntArray) -> "Parts":
        return replace(self, book=self.book.take(rows))

    def _announced(self, results: Iterator[Any], count: int) -> Iterator[Any]:
        announce = announcing(self.progress)
        for done, result in enumerate(results, start=1):
            announce(f"{done / count:.0%} done")
            yield result

    def spread(self, tasks: Iterable[Task], count: int) -> Iterator[Any]:
        """The results of so many small tasks, which in this process take a thread each."""
        here = self.runner is run_here
        return self._announced(
            in_order(lambda task: task(), tasks) if here else self.runner(tasks), count
        )

    def map(self, works: Sequence[Callable[[Book], Result]]) -> Iterator[list[Result]]:
        """For each of the `works` in turn, its result on each part. A part has threads of its own."""
        count = math.ceil(len(self.book) / PART)
        tasks = (partial(work, part) for work in works for part in self.book.parts(PART))
        results = []
        for result in self._announced(self.runner(tasks), count * len(works)):
            results.append(result)
            if len(results) == count:
                yield results
                results = []
