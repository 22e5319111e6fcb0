"""The two errors that the product raises."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_CHOICES = 24


class InputError(ValueError):
    """An input is wrong. The message names it and says what would be right."""


class NumericalError(ArithmeticError):
    """A method cannot reach its accuracy for these inputs."""


def suggest(word: str, valid: Iterable[str]) -> str:
    """A sentence that names the valid word nearest to a wrong one, and the other choices."""
    choices = list(valid)
    nearest = get_close_matches(word, choices, n=1, cutoff=0.4)
    more = ", and more" if len(choices) > _MOST_CHOICES else ""
    listing = f"Choose from: {', '.join(choices[:_MOST_CHOICES])}{more}."
    return f"Did you mean '{nearest[0]}'? {listing}" if nearest else listing
