"""The choices that `--select` makes within a file."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from xlvapricing.errors import InputError, suggest
from xlvapricing.inputs.cells.values import to_label
from xlvapricing.inputs.cells.vocabulary import squash
from xlvapricing.notes import note

_MOST_LISTED = 60


def listing(options: Iterable[object]) -> str:
    names = [str(option) for option in options]
    if len(names) > _MOST_LISTED:
        return f"{', '.join(names[:3])}, ... {', '.join(names[-3:])} ({len(names):,} in all)"
    return ", ".join(names)


class Selection:
    """One file's view of the labels: its `own` must apply to it, and `shared` ones only may."""

    def __init__(
        self, where: str, own: Mapping[str, str], shared: Mapping[str, str], prefix: str = ""
    ) -> None:
        self.where, self.own, self._prefix = where, own, prefix
        self._values = {**shared, **own}
        self.used: set[str] = set()

    def peek(self, label: str) -> str | None:
        return self._values.get(label)

    def take(self, label: str) -> str | None:
        self.used.add(label)
        return self.peek(label)

    def option(self, label: str, value: str = "...") -> str:
        """How to give that label to this file."""
        return f"--select {self._prefix}{label}={value}"

    def note(self, text: str) -> None:
        note(f"{self.where}: {text}")

    def error(self, text: str) -> InputError:
        return InputError(f"{self.where}: {text}")

    def settle(self, label: str, choices: Sequence[str], shown: str | None = None) -> str | None:
        """How to read something. What the file has `shown` yields only to a label of its own."""
        given = self.peek(label)
        if given is None:
            return shown
        choice = next((each for each in choices if squash(each) == squash(given)), None)
        if label not in self.own and (choice is None or shown not in (None, choice)):
            return shown
        if choice is None:
            raise self.error(f"{label} is '{given}'. {suggest(to_label(given), choices)}")
        self.used.add(label)
        return choice

    def find(self, label: str, options: Sequence[str], *aliases: Sequence[str]) -> int | None:
        """The option that the label names, in full or by a part that no other option has."""
        given = self.peek(label)
        if given is None:
            return None
        wanted = squash(given)
        names = [[squash(name) for name in each] for each in (options, *aliases)]
        searches = [[at for at, name in enumerate(each) if name == wanted] for each in names]
        searches.append([at for at, name in enumerate(names[0]) if wanted and wanted in name])
        for matches in searches:
            if len(matches) == 1:
                self.used.add(label)
                return matches[0]
        return None

    def choose(self, label: str, options: Sequence[str], *aliases: Sequence[str]) -> int:
        """The option that is named, or the only one. An open choice is an error."""
        found = self.find(label, options, *aliases)
        if found is None and len(options) > 1:
            given = self.peek(label)
            cause = f"{label} '{given}' is not one" if given else f"there is more than one {label}"
            raise self.error(
                f"{cause}{' of its choices' if given else ''}. Choose with {self.option(label)} "
                f"from: {listing(options)}."
            )
        return found or 0

    def latest(self, label: str, options: Iterable[str], read: Callable[[str], str] = str) -> str:
        """The date or year that is named, else the latest. `read` spells it as the options do."""
        ordered, given = sorted(set(options)), self.peek(label)
        if given is None:
            if len(ordered) > 1:
                self.note(
                    f"of {len(ordered):,} {label}s the latest, {ordered[-1]}, is taken. For another: "
                    f"{self.option(label)}"
                )
            return ordered[-1]
        wanted = read(given)
        if wanted in ordered:
            self.used.add(label)
            return wanted
        if len(ordered) == 1 and label not in self.own:
            return ordered[0]
        before = sum(option < wanted for option in ordered)
        raise self.error(
            f"it has no {label} {wanted}. It runs from {ordered[0]} to {ordered[-1]}, and the nearest "
            f"are {listing(ordered[max(before - 2, 0) : before + 2])}. Choose with {self.option(label)}"
        )
