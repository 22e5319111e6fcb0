"""How a worksheet function is declared. Its VBA wrapper, help and example all come from this."""

import functools
import inspect
import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import chain, repeat
from typing import Any, get_args

import numpy as np
import pandas as pd

from xlvapricing.errors import NumericalError
from xlvapricing.memo import memoised
from xlvapricing.numerics.arrays import extremes


@dataclass(frozen=True)
class Argument:
    """Annotates a parameter: `read` turns what the user gave into what the function's body takes."""

    help: str
    read: Callable[[Any], Any]


@dataclass(frozen=True, eq=False)
class Sample:
    """A range that examples refer to by name."""

    name: str
    description: str
    value: Any

    def __str__(self) -> str:
        """As it is written in a formula."""
        return self.name


@dataclass(frozen=True)
class DeclaredParameter:
    name: str
    help: str
    optional: bool
    repeats: bool = False
    """It stands for any number of further arguments."""
    read_as: Any = None
    """The type that the function's body gets, from which the reference takes a block's labels."""


@dataclass(frozen=True)
class Declaration:
    name: str
    category: str
    summary: str
    """The docstring's first paragraph, for the Function Wizard."""
    details: str
    parameters: tuple[DeclaredParameter, ...]
    example: tuple[Any, ...]
    """Arguments that work: numbers, texts, `Sample`s, and None for one that is left out."""
    function: Callable[..., Any]

    @property
    def usage(self) -> str:
        """Such as ZERO_RATE(term, curve)."""
        names = (
            "..." if each.repeats else f"[{each.name}]" if each.optional else each.name
            for each in self.parameters
        )
        return f"{self.name}({', '.join(names)})"

    @property
    def example_values(self) -> list[Any]:
        return [each.value if isinstance(each, Sample) else each for each in self.example]


FUNCTIONS: dict[str, Declaration] = {}


def _is_finite(result: Any) -> bool:
    if isinstance(result, float):
        return math.isfinite(result)
    if isinstance(result, np.ndarray) and result.dtype.kind == "f":
        return not result.size or all(map(math.isfinite, extremes(result)))
    if isinstance(result, Mapping):
        return all(_is_finite(value) for value in result.values())
    if isinstance(result, pd.DataFrame):
        return all(_is_finite(column.to_numpy()) for _, column in result.items())
    if isinstance(result, np.ndarray) and result.dtype == object:
        return all(math.isfinite(cell) for cell in result.flat if isinstance(cell, float))
    return True


def _plain(result: Any) -> Any:
    """One number as a float, rather than as one of NumPy's kinds."""
    if isinstance(result, (np.ndarray, np.generic)):
        return result if result.ndim else result.item()
    if isinstance(result, dict):
        return {label: _plain(value) for label, value in result.items()}
    return result


def worksheet_function(
    category: str, example: tuple[Any, ...], remember: bool = False
) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Declare a function whose parameters are all `Annotated` with an `Argument`.

    A parameter with a default is optional, and its reader gets None when it is left out.
    `remember` keeps recent results, for a function that is slow beside the reading of its inputs.
    """

    def declare(body: Callable[..., Any]) -> Callable[..., Any]:
        signature = inspect.signature(body)
        declared = list(signature.parameters.values())
        arguments: list[Argument] = [get_args(each.annotation)[-1] for each in declared]
        repeats = bool(declared) and declared[-1].kind is inspect.Parameter.VAR_POSITIONAL
        named_count = len(declared) - repeats
        required = sum(each.default is each.empty for each in declared[:named_count])
        readers = [argument.read for argument in arguments]

        @np.errstate(all="ignore")  # the result is checked instead
        def evaluate(*values: Any) -> Any:
            each_reader = chain(readers, repeat(readers[-1])) if repeats else readers
            try:
                result = _plain(body(*map(operator.call, each_reader, values)))
            except (ZeroDivisionError, OverflowError, np.linalg.LinAlgError) as error:
                raise NumericalError(
                    f"{body.__name__} cannot be computed: an input is too near zero, or too large."
                ) from error
            if not _is_finite(result):
                raise NumericalError(f"{body.__name__} has no finite result for these inputs.")
            return result

        compute = memoised(16)(evaluate) if remember else evaluate

        @functools.wraps(body)
        def function(*values: Any, **named: Any) -> Any:
            if named or not required <= len(values) <= named_count:
                bound = signature.bind(*values, **named)
                bound.apply_defaults()
                values = bound.args
            result = compute(*values, *[None] * (named_count - len(values)))
            return result.copy() if remember and hasattr(result, "copy") else result

        untyped = [each.replace(annotation=each.empty) for each in declared]
        function.__signature__ = inspect.Signature(untyped)  # type: ignore[attr-defined]
        summary, _, details = inspect.cleandoc(body.__doc__ or "").partition("\n\n")
        parameters = tuple(
            DeclaredParameter(
                each.name,
                argument.help,
                index >= required,
                index >= named_count,
                get_args(each.annotation)[0],
            )
            for index, (each, argument) in enumerate(zip(declared, arguments, strict=True))
        )
        FUNCTIONS[body.__name__] = Declaration(
            body.__name__,
            category,
            " ".join(summary.split()),
            details,
            parameters,
            example,
            function,
        )
        return function

    return declare


OMITTED: Any = None
"""The default of an optional parameter. The body never sees it, but what the reader makes of it."""
