"""Correlations as parameters, and the check that three of them can hold at once."""

import math
from collections.abc import Mapping

from xlvapricing.errors import InputError
from xlvapricing.parameters import Parameter


def correlation_parameter(
    label: str, help: str, required: bool = True, held: bool = False
) -> Parameter:
    return Parameter(
        label, help, -1.0, 1.0, required=required, fraction=True, search=(-0.999, 0.999), held=held
    )


def check_correlations(where: str, correlations: Mapping[str, float]) -> None:
    """Refuse the three correlations among three factors if no such factors exist."""
    (first, a), (second, b), (third, c) = correlations.items()
    room = math.sqrt((1 - a * a) * (1 - b * b))
    if abs(c - a * b) > room + 1e-12:
        raise InputError(
            f"{where}: {first} {a:g}, {second} {b:g} and {third} {c:g} cannot all hold, as their "
            f"matrix is not a correlation matrix. With the first two, {third} must lie between "
            f"{a * b - room:.4f} and {a * b + room:.4f}."
        )
