"""What subcommands share: LABEL=VALUE options, progress and notes. Messages go to standard error."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Annotated

import typer
from rich.console import Console

from xlvapricing.errors import InputError

Select = Annotated[
    list[str] | None,
    typer.Option(
        metavar="LABEL=VALUE",
        help="A choice within a file: sex, year, date, country, sheet, table, column, date_order, "
        "units and others. A prefix, as in curve.date, picks one file.",
    ),
]


def pairs(option: str, texts: Iterable[str] | None) -> dict[str, str]:
    values: dict[str, str] = {}
    for text in texts or ():
        label, equals, value = (part.strip() for part in text.partition("="))
        if not (label and equals and value):
            raise InputError(f"{option} takes LABEL=VALUE, but was given '{text}'.")
        if label.lower() in values:
            raise InputError(f"{option} gives {label} twice.")
        values[label.lower()] = value
    return values


def say(text: str) -> None:
    typer.echo(text, err=True)


def show_notes(notes: Iterable[str]) -> None:
    for text in notes:
        say(f"Note: {text}")


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """Yields a function that announces the next step. The first run also says that it compiles."""
    from numba.core import event

    started = time.perf_counter()

    class Announcer(event.Listener):  # type: ignore[misc]
        said = False

        def on_start(self, _event: object) -> None:
            if not self.said:
                self.said = True
                console.print("Compiling for this machine. Only the first run does this.")

        def on_end(self, _event: object) -> None:
            pass

    def step(text: str) -> None:
        console.print(f"[{time.perf_counter() - started:5.1f} s] {text}")

    console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
    try:
        with console.status("Working"), event.install_listener("numba:compile", Announcer()):
            yield step
    except KeyboardInterrupt:
        say("Stopped. No file was changed.")
        raise typer.Exit(130) from None
