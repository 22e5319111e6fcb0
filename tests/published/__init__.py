"""Published and independently computed figures, each beside ours.

Every module here has a `TITLE` and `CASES`, a list of `Case`. `tests/test_published.py` asserts them
all, and `python -m tests.published` writes them to `docs/validation.md`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from xlvapricing.discovery import import_submodules
from xlvapricing.notes import collect_notes


@dataclass(frozen=True)
class Case:
    source: str
    description: str
    expected: Sequence[float]
    compute: Callable[[], object]
    tolerance: float
    """Absolute."""
    needs: Path | None = None
    """A file that is not ours to ship."""

    @property
    def can_run(self):
        return self.needs is None or self.needs.exists()

    def ours(self):
        with collect_notes():
            return np.ravel(np.asarray(self.compute(), dtype=float))


def topics():
    return [module for module in import_submodules(__name__) if hasattr(module, "CASES")]
