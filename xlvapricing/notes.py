"""Notes: what a user must know about a result that is not an error.

Any layer calls `note`. A front end gathers the notes with `collect_notes` and shows them in its
own way; where nobody gathers them, they are Python warnings.
"""

import warnings
from contextvars import ContextVar

_collected: ContextVar[list[str] | None] = ContextVar("notes", default=None)


class ResultWarning(UserWarning):
    """An assumption that was made, a row that was dropped, or a reason to treat a result warily."""


def note(text: str) -> None:
    notes = _collected.get()
    if notes is None:
        warnings.warn(text, ResultWarning, stacklevel=2)
    elif text not in notes:
        notes.append(text)


class collect_notes:  # noqa: N801
    """Gather the notes made inside a `with` block, each once, in order."""

    def __enter__(self) -> list[str]:
        notes: list[str] = []
        self._token = _collected.set(notes)
        return notes

    def __exit__(self, *_: object) -> None:
        _collected.reset(self._token)
