"""Worksheet functions that fetch and project life tables."""

from typing import Annotated, Any

import pandas as pd

from xlvapricing.errors import InputError
from xlvapricing.inputs.cells.tables import Table
from xlvapricing.inputs.cells.values import only_cell, show, to_flag, to_value
from xlvapricing.inputs.lives.improvement import improved_table
from xlvapricing.inputs.lives.published_tables import (
    Entry,
    find_table,
    published_table,
    search_tables,
)
from xlvapricing.parameters import Parameter
from xlvapricing.udfs.arguments import optional, required, single, table
from xlvapricing.udfs.declaration import OMITTED, Sample, worksheet_function
from xlvapricing.udfs.lives.mortality import CATEGORY, table_without_nan

_PART = Parameter("part", "Which part, from 1, of a table that has several.", 1, 999, kind="whole")
_YEAR = Parameter("year", "The year for which the table is wanted.", 1800, 2300, kind="whole")
_RATES = Sample(
    "short_life_table",
    "Part of a life table, made up",
    pd.DataFrame({"age": [65.0, 66.0, 67.0], "q": [0.0110, 0.0121, 0.0134]}),
)


def _search_text(value: Any) -> str:
    cell = only_cell(value)
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return f"{cell:g}"
    return str(to_value(cell, Parameter("words", "", kind="text"), "words"))


@worksheet_function(CATEGORY, example=("SA85-90",), remember=True)
def LIFE_TABLE(
    name: Annotated[
        Entry,
        required(
            "name",
            "A published table's name, such as SA85-90 or AM92, or its id in the Society of "
            "Actuaries' library.",
            lambda value: find_table(only_cell(value)),
        ),
    ],
    part: Annotated[
        int | None, optional(_PART.help, lambda value: to_value(only_cell(value), _PART, "part"))
    ] = OMITTED,
) -> pd.DataFrame:
    """A published life table, which any mortality argument takes; or an improvement scale.

    A select table has `q_1`, `q_2`, ... by policy year beside the ultimate `q`; its part 2 is the
    ultimate table alone. It needs the extra `tables`.
    """
    return table_without_nan(published_table(name, part))


@worksheet_function(CATEGORY, example=("South Africa",))
def LIFE_TABLES(
    words: Annotated[str, optional("Words that the name must have.", _search_text, "")] = OMITTED,
) -> pd.DataFrame:
    """The id, name and kind of the published life tables and scales that LIFE_TABLE can give."""
    found = search_tables(words)
    if not found:
        raise InputError(f"No published table has all of {show(words)} in its name.")
    return pd.DataFrame(found)


@worksheet_function(CATEGORY, example=(_RATES, 0.015, 2012, 2026))
def IMPROVED_TABLE(
    life_table: Annotated[
        Table, table("life_table", "A table of age with q, or with male and female; select or not.")
    ],
    scale: Annotated[
        Any,
        required(
            "scale",
            "The yearly fall in q: a number, or a table of age with improvement, with "
            "male_improvement and female_improvement, or with a column for each calendar year.",
            lambda value: value,
        ),
    ],
    base_year: Annotated[
        int, single(_YEAR, label="base_year", help="The year that the table's rates are for.")
    ],
    year: Annotated[int, single(_YEAR)],
    generational: Annotated[
        bool,
        optional(
            "Whether rates go on improving after that year: TRUE unless given.",
            lambda value: to_flag(only_cell(value), "generational"),
            True,
        ),
    ] = OMITTED,
) -> pd.DataFrame:
    """A life table brought forward to a year by an improvement scale, and improving from there on.

    The result has the scale in its own columns, so one table serves lives of every age.
    """
    return table_without_nan(improved_table(life_table, scale, base_year, year, generational))
